"""A pump's conditions as plain data, for summary.json and the API."""

from typing import Any

from slurrywatch.conditions import words
from slurrywatch.conditions.stage import ConditionStage
from slurrywatch.display import Display
from slurrywatch.model.samples import rounded


def condition_summary(
    stage: ConditionStage | None, index: int, display: Display
) -> dict[str, dict[str, Any]]:
    if not stage:
        return {}
    outlook, found = stage.outlook, {}
    for name, condition in stage.table.fleet.pumps[index].conditions.items():
        at = stage.table.names.index(name), index
        hours = dict(
            zip(("p10", "p50", "p90"), map(rounded, outlook.hours_left[:, *at].tolist()), strict=True)
        )
        findings = (
            words.standing(display, condition, outlook, at),
            words.trend(display, condition, outlook, at),
        )
        found[name] = {
            "unit": condition.unit_name,
            "direction": "high" if condition.sign > 0 else "low",
            "warning": rounded(condition.alarm_limits[0]),
            "critical": rounded(condition.alarm_limits[1]),
            "recent_level": rounded(outlook.level[at]),
            "recent_normal": rounded(outlook.normal[at]),
            "departs": bool(outlook.departs[at]),
            "next_limit": None if hours["p50"] is None else rounded(outlook.limit[at]),
            "remaining_hours": None if hours["p50"] is None else hours,
            "findings": [sentence for sentence in findings if sentence],
        }
    return found
