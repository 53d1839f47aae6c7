"""Lives and the comparison of parts as plain data, for the API, the pages and the CSV."""

from datetime import tzinfo
from statistics import fmean
from typing import Any

from slurrywatch.model.events import Part
from slurrywatch.model.samples import iso_time, rounded
from slurrywatch.planning.comparison import Tally
from slurrywatch.planning.lives import Life


def use_figures(life: Life | None) -> dict[str, Any]:
    """`at_least` names the figures that lack a part of the life, and `estimated` those of a fixed flow or density."""
    hours, starts, tonnes = (life.hours, life.starts, life.tonnes) if life else (None, None, None)
    counts = {"running_hours": hours, "starts": starts, "tonnes": tonnes}
    return {
        "running_hours": hours and round(hours.value, 1),
        "starts": starts and round(starts.value),
        "tonnes": tonnes and round(tonnes.value),
        "at_least": [name for name, count in counts.items() if count and not count.is_whole],
        "estimated": ["tonnes"] if life and tonnes and life.has_assumed_tonnes else [],
    }


def _names(part: Part | None) -> dict[str, str | None]:
    return dict(zip(("part", "material", "supplier"), part[:3] if part else (None,) * 3, strict=True))


def _with_cost(figures: dict[str, Any], per_tonne: float | None) -> dict[str, Any]:
    """The cost per tonne is as sure as the tonnes are."""
    of_tonnes = {key: per_tonne is not None and "tonnes" in figures[key] for key in ("at_least", "estimated")}
    return {
        **{key: value for key, value in figures.items() if key not in of_tonnes},
        "cost_per_tonne": per_tonne and rounded(per_tonne),
        "at_least": figures["at_least"],
        "at_most": ["cost_per_tonne"] * of_tonnes["at_least"],
        "estimated": figures["estimated"] + ["cost_per_tonne"] * of_tonnes["estimated"],
    }


def life_figures(life: Life, zone: tzinfo) -> dict[str, Any]:
    figures: dict[str, Any] = {
        "pump": life.pump,
        **_names(life.part),
        "since": iso_time(life.start, zone),
        "began_by": life.began_by,
        "until": life.end and iso_time(life.end, zone),
        "ended_by": life.ended_by,
        "is_running": life.end is None,
        "work_order": life.work_order,
        "head_loss_pct": life.head_loss and round(100 * life.head_loss.share, 1),
        **use_figures(life),
        "cost": life.cost,
    }
    figures["at_least"] += ["head_loss_pct"] * bool(life.head_loss and life.head_loss.is_old)
    figures["at_least"] += ["cost"] * life.lacks_a_price
    return _with_cost(figures, life.cost_per_tonne)


def tally_figures(tally: Tally) -> dict[str, Any]:
    hours = tally.hours
    figures = {
        **_names(tally.part),
        "pumps": len(tally.pumps),
        "lives_running": tally.running,
        "lives_ended": tally.ended,
        "lives_compared": len(hours),
        "running_hours": round(fmean(hours), 1) if hours else None,
        "shortest_hours": round(min(hours), 1) if hours else None,
        "longest_hours": round(max(hours), 1) if hours else None,
        "tonnes": round(fmean(tally.tonnes)) if tally.tonnes else None,
        "at_least": sorted(tally.at_least),
        "estimated": ["tonnes"] * tally.has_assumed_tonnes,
    }
    return _with_cost(figures, tally.cost / tally.costed_tonnes if tally.costed_tonnes else None)
