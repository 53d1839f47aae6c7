"""The measurements beside `pump`: alarms and wear."""

import math
from collections.abc import Sequence
from typing import Any

from analytics.wear.hour import HOUR_MS
from slurrywatch.influx.lines import line, tag_value
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.fleet import Fleet
from slurrywatch.plant.model import Plant
from slurrywatch.wear.assessment import WearAssessment
from slurrywatch.wear.summary import wear_figures

_WEAR_FIGURES = (
    *(
        "head_loss_pct",
        "efficiency_loss_pct",
        "head_loss_limit_pct",
        "head_offset_pct",
        "life_hours",
        "solids_factor",
    ),
    *("extra_kwh_per_day", "extra_cost_per_day", "forecast"),
)


def _alarm_tags(plant: Plant, alarm: Alarm) -> dict[str, str | None]:
    # An alarm without a pump is one process's, and each process has an area of its own.
    area = plant.pumps[alarm.pump].area if alarm.pump in plant.pumps else plant.area
    return {
        "site": plant.site.name,
        "area": area,
        "pump": alarm.pump,
        "kind": alarm.kind,
        "severity": alarm.severity,
        "subject": alarm.subject,
    }


def alarm_line(plant: Plant, alarm: Alarm) -> str:
    """A point at the time of raising, which clearing writes over.

    InfluxDB 3 may keep either of the two, so a cleared alarm has a second line, for a point of its own.
    """
    tags = _alarm_tags(plant, alarm) | (
        {"area": None} if alarm.pump else {}
    )  # a pump may change its area meanwhile
    fields: dict[str, float | str | None] = {
        "active": alarm.cleared is None,
        "raised": alarm.raised,
        "cleared": alarm.cleared,
        "message": alarm.message,
    }
    raising = line("alarm", tags, fields, alarm.raised)
    if alarm.cleared is None:
        return raising
    clearing = line("alarm_cleared", tags, {"raised": alarm.raised, "message": alarm.message}, alarm.cleared)
    return f"{raising}\n{clearing}"


def alarm_state_line(plant: Plant, alarm: Alarm, is_on: bool, now: int, served: Sequence[str] = ()) -> str:
    """Repeated while an alarm is active, so that an alert rule need look back only a minute."""
    fields: dict[str, float | str | None] = {"active": is_on, "message": alarm.message, "rank": alarm.rank}
    if served:
        fields["pumps"] = "\t".join(["", *map(tag_value, served), ""])
    return line("alarm_state", _alarm_tags(plant, alarm), fields, now)


def _wear_line(pump_id: str, assessment: WearAssessment, figures: dict[str, Any], now: int) -> str:
    """One point an hour, so that years of it are quick to query."""
    fields = {name: figures[name] for name in _WEAR_FIGURES}
    fields |= {
        f"head_loss_{name}_pct": value for name, value in (figures["head_loss_interval_pct"] or {}).items()
    }
    fields["estimated"] = " ".join(figures["estimated"]) or "nothing"
    fields |= {f"remaining_{name}_h": value for name, value in (figures["remaining_hours"] or {}).items()}
    if steady := assessment.tracker.recent.steady:
        fields["solids_effect_pct"] = -100 * math.expm1(-steady.head_drop * (figures["solids_factor"] or 1))
    # This text is always there, so that a query can find the newest point by it.
    fields["limit_date"] = figures["limit_date"] or "none"
    return line(
        "wear", {"site": assessment.plant.site.name, "pump": pump_id}, fields, now // HOUR_MS * HOUR_MS
    )


class WearLines:
    """Observes a wear stage, and gathers its lines if there is an InfluxDB."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._lines: list[tuple[str, int, str]] = []

    def __call__(
        self, index: int, assessment: WearAssessment, now: int, figures: dict[str, Any] | None = None
    ) -> None:
        if self._fleet.plant.influxdb and assessment.followed:
            pump_id = self._fleet.ids[index]
            self._lines.append(
                (pump_id, now, _wear_line(pump_id, assessment, figures or wear_figures(assessment), now))
            )

    def take(self) -> list[tuple[str, int, str]]:
        """The pump, time and text of each line since the last call."""
        lines, self._lines = self._lines, []
        return lines
