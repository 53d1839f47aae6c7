"""A wear assessment as plain data, for summary.json, the API and InfluxDB."""

import math
from typing import Any

from analytics.wear.forecast import Quantiles
from slurrywatch.display import Display
from slurrywatch.model.samples import iso_time, rounded
from slurrywatch.wear import words
from slurrywatch.wear.assessment import Interval, WearAssessment, lost_share


def _number(value: float | None) -> float | None:
    return None if value is None else rounded(value)


def _percent(name: str, interval: Interval | None) -> dict[str, Any]:
    return {
        f"{name}_pct": interval and rounded(100 * interval.value),
        f"{name}_interval_pct": interval
        and {"p10": rounded(100 * interval.low), "p90": rounded(100 * interval.high)},
    }


def _hours(hours: Quantiles | None) -> dict[str, float | None] | None:
    return hours and {name: round(value, 1) for name, value in hours._asdict().items()}


def wear_figures(assessment: WearAssessment) -> dict[str, Any]:
    tracker, zone = assessment.tracker, assessment.plant.site.zone

    def date(hours: float | None) -> str | None:
        return None if hours is None else iso_time(assessment.date_after(hours), zone)[:10]

    return {
        **_percent("head_loss", assessment.head_loss),
        **_percent("efficiency_loss", assessment.efficiency_loss),
        "head_loss_limit_pct": rounded(100 * assessment.pump.wear.head_loss_limit),
        "estimated": [name.partition(" ")[0] for name in assessment.estimated],
        "since": tracker.started and iso_time(tracker.started, zone),
        "as_of": iso_time(tracker.until, zone) if tracker.until else None,
        "life_hours": rounded(tracker.age),
        "forecast": assessment.basis,
        "remaining_hours": _hours(assessment.remaining),
        "limit_date": date(assessment.remaining and assessment.remaining.p50),
        "first_limit": next(iter(assessment.limits), None),
        "speed_limit_hours": _hours(assessment.limits.get("speed")),
        "power_limit_hours": _hours(assessment.limits.get("power")),
        **_percent("head_offset", assessment.head_offset),
        **_percent("efficiency_offset", assessment.efficiency_offset),
        "solids_factor": _number(assessment.solids_factor),
        "density_gauge_error_pct": assessment.density_error and rounded(100 * assessment.density_error),
        "extra_kwh_per_day": _number(assessment.extra_kwh_a_day),
        "extra_cost_per_day": _number(assessment.extra_cost_a_day),
        "cheapest_rebuild_hours": _number(assessment.cheapest_rebuild),
        "cheapest_rebuild_date": date(assessment.cheapest_rebuild),
    }


def wear_summary(assessment: WearAssessment, display: Display) -> dict[str, Any]:
    zone, recovery, check = assessment.plant.site.zone, assessment.recovery, assessment.best_check
    shares = assessment.cause_shares if assessment.is_settled else {}
    return wear_figures(assessment) | {
        "causes": list(shares),
        "cause_shares_pct": {cause: round(100 * share) for cause, share in shares.items()},
        "best_check": check
        and {
            "kind": check.kind,
            "half_interval_pct": rounded(100 * check.before),
            "then_pct": rounded(100 * check.after),
        },
        "sudden_drop_causes": assessment.sudden_causes if assessment.is_settled else [],
        "unlogged_recovery": recovery and iso_time(recovery[0], zone),
        "findings": words.findings(display, assessment),
        "past_lives": [
            {
                "since": iso_time(life.started, zone),
                "until": iso_time(life.ended, zone),
                "ended_by": life.ended_by,
                "life_hours": rounded(life.age),
                "head_loss_pct": rounded(100 * lost_share(life.head_loss)),
                "efficiency_loss_pct": rounded(100 * lost_share(life.efficiency_loss)),
                "head_offset_pct": rounded(100 * math.expm1(life.offset)),
            }
            for life in assessment.tracker.past
        ],
    }


def urgency(figures: dict[str, Any]) -> tuple[float, int, float]:
    """Sorts the pump with the least life left first, then the most worn, and those with little to go on last."""
    remaining, doubt = figures["remaining_hours"], {"instrument": 1, "thin_data": 1, "no_data": 2}
    return (
        remaining["p50"] if remaining else math.inf,
        doubt.get(figures["forecast"], 0),
        -(figures["head_loss_pct"] or figures["efficiency_loss_pct"] or 0),
    )
