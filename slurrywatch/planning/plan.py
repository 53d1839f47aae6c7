"""One pump's line in the shutdown plan, as plain data for the API, the pages and the CSV."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from analytics.wear.hour import HOUR_MS
from slurrywatch.display import Display
from slurrywatch.model.samples import Samples, iso_time, rounded
from slurrywatch.planning import words
from slurrywatch.planning.adjusting import adjusting
from slurrywatch.planning.calendar import Stop, next_two
from slurrywatch.planning.lives import PumpHistory
from slurrywatch.planning.outlook import LATELY_MS, Outlook, outlook_of
from slurrywatch.planning.slowing import slowings
from slurrywatch.planning.summary import use_figures
from slurrywatch.plant.units import RPM
from slurrywatch.wear.summary import wear_figures

Line: TypeAlias = dict[str, Any]

#: The most urgent first. The first three make the list to rebuild.
VERDICTS = ("at_limit", "at_risk", "rebuild", "unknown", "undated", "keep")
TO_REBUILD = VERDICTS[:3]


def line_of(history: PumpHistory, display: Display) -> Line:
    """All but the verdict, which depends on the chance that is asked for."""
    plant, now, assessment = history.records.plant, history.records.now, history.assessment
    lately = history.meter.hours(now - LATELY_MS, now + HOUR_MS)
    outlook, stops = outlook_of(assessment, lately, now), next_two(plant, history.pump_id, now)
    # Without its wear, a rebuild that was not logged would be missed.
    wear, life = (wear_figures(assessment), history.present_life()) if assessment else ({}, None)
    dates = [iso_time(stop.start, plant.site.zone) for stop in stops]
    return {
        "pump": history.pump_id,
        "area": plant.pumps[history.pump_id].area,
        "forecast": outlook.basis,
        **dict(zip(("next_shutdown", "shutdown_after"), [*dates, None, None], strict=False)),
        **_chances(outlook, stops),
        "least_chance_pct": rounded(100 * stops[0].least_chance) if stops else None,
        "usage_pct": None if outlook.usage is None else round(100 * outlook.usage),
        **{key: wear.get(key) for key in ("head_loss_pct", "efficiency_loss_pct", "head_loss_limit_pct")},
        "remaining_hours": wear["remaining_hours"] if outlook.life else None,
        "wear_estimated": wear.get("estimated", []),
        "since": life and iso_time(life.start, plant.site.zone),
        "began_by": life and life.began_by,
        **use_figures(life),
        "findings": words.findings(display, outlook, assessment),
        **_options(history, display, outlook, stops, lately),
    }


def _chances(outlook: Outlook, stops: Sequence[Stop], stretch: float = 1.0) -> dict[str, int | None]:
    chances: list[int | None] = [*outlook.chances(stops, stretch), None, None]
    return {"chance_next_pct": chances[0], "chance_after_pct": chances[1]}


def _options(
    history: PumpHistory, display: Display, outlook: Outlook, stops: list[Stop], lately: Samples
) -> Line:
    assessment = history.assessment
    if not (assessment and outlook.life and (steady := assessment.tracker.recent.steady)):
        return {"slower": [], "adjustment": None, "option_findings": []}
    slower, adjusted = (
        slowings(history.records, history.pump_id, lately, steady),
        adjusting(history, assessment),
    )
    left = max(assessment.remaining.p50 if assessment.remaining else 0.0, 1.0)
    return {
        "slower": [
            {
                "speed_rpm": round(each.speed / RPM, 1),
                "slower_by_pct": round(100 * (1 - each.share)),
                "extra_hours": round(left * (each.stretch - 1)),
                **_chances(outlook, stops, each.stretch),
                "flow_lost_pct": round(100 * (1 - each.flow_share), 1),
                "solids_lost_tph": each.tonnes_lost and round(each.tonnes_lost, 1),
                "velocity_ratio": each.velocity_ratio and round(each.velocity_ratio, 2),
            }
            for each in (slower if isinstance(slower, list) else ())
        ],
        "adjustment": adjusted
        and {
            "gain_pct": round(100 * adjusted.gain, 1),
            "extra_hours": round(adjusted.hours),
            **_chances(outlook, [] if adjusted.is_in_forecast else stops, 1 + adjusted.hours / left),
            "from_adjustments": adjusted.seen,
            "is_in_forecast": adjusted.is_in_forecast,
        },
        "option_findings": [
            *([] if isinstance(slower, list) else [words.obstacle(display, slower)]),
            words.adjustment(display, adjusted),
        ],
    }


def judged(lines: Iterable[Line], least_chance_pct: float | None = None) -> list[Line]:
    """Each with its `verdict`, the most urgent first. Without a chance given, that of its next shutdown holds."""
    found = []
    for line in lines:
        least = least_chance_pct or line["least_chance_pct"]
        found.append(
            {"pump": line["pump"], "verdict": _verdict(line, least)} | line | {"least_chance_pct": least}
        )
    return sorted(
        found,
        key=lambda line: (
            VERDICTS.index(line["verdict"]),
            line["chance_after_pct"] or 100,
            line["chance_next_pct"] or 100,
            -(line["head_loss_pct"] or line["efficiency_loss_pct"] or 0),
        ),
    )


def _verdict(line: Line, least: float) -> str:
    if line["forecast"] != "forecast":
        return "at_limit" if line["forecast"] == "at_limit" else "unknown"
    for verdict, chance in (("at_risk", line["chance_next_pct"]), ("rebuild", line["chance_after_pct"])):
        if chance is None:
            return "undated"
        if chance < least:
            return verdict
    return "keep"
