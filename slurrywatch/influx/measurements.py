"""The measurements beside `pump`: alarms, wear, and what the Grafana dashboards need."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from analytics.curve import CurveSet
from analytics.wear.hour import HOUR_MS
from slurrywatch.duty.estimates import estimated
from slurrywatch.duty.needs import Installation
from slurrywatch.influx.lines import line
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.samples import Samples, State
from slurrywatch.plant.model import Plant
from slurrywatch.plant.units import HOUR, RPM
from slurrywatch.wear.assessment import WearAssessment
from slurrywatch.wear.summary import wear_figures

CURVE_POINTS = 21
STATUS_EVERY_MS = 10_000
#: Repeated in `status`, since `pump` has no point to say that a pump has lost its values.
STATUS_FIELDS = (
    *("flow_m3h", "flow_estimated_m3h", "head_m", "efficiency_pct", "density_kgm3", "density_estimated_kgm3"),
    *("velocity_ratio", "npsh_margin_m", "head_loss_pct"),
)
_ESTIMATED = {"flow": "flow, V/V_L and wear", "density": "wear, without a density"}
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


def alarm_state_line(plant: Plant, alarm: Alarm, is_on: bool, now: int) -> str:
    """Repeated while an alarm is active, so that an alert rule need look back only a minute."""
    fields: dict[str, float | str | None] = {"active": is_on, "message": alarm.message, "rank": alarm.rank}
    return line("alarm_state", _alarm_tags(plant, alarm), fields, now)


def _wear_line(pump_id: str, assessment: WearAssessment, now: int) -> str:
    """One point an hour, so that years of it are quick to query."""
    figures = wear_figures(assessment)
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

    def __call__(self, index: int, assessment: WearAssessment, now: int) -> None:
        if self._fleet.plant.influxdb and assessment.followed:
            pump_id = self._fleet.ids[index]
            self._lines.append((pump_id, now, _wear_line(pump_id, assessment, now)))

    def take(self) -> list[tuple[str, int, str]]:
        """The pump, time and text of each line since the last call."""
        lines, self._lines = self._lines, []
        return lines


def status_lines(fleet: Fleet, samples: Samples, active: Iterable[Alarm]) -> Iterator[str]:
    """Each pump's state, worst alarm, main values, and duty brought to the speed of its curve."""
    worst: dict[str | None, int] = {}
    for alarm in active:
        worst[alarm.pump] = max(worst.get(alarm.pump, 0), alarm.rank)
    on_curve = np.where(np.isnan(samples["head_ratio"][0]), np.nan, samples["speed_rpm"][0])
    ratio = fleet.curves.speed / RPM / on_curve
    columns = {
        "state": samples["state"][0],
        "curve_flow_m3h": samples["flow_m3h"][0] * ratio,
        "curve_head_m": samples["head_m"][0] * ratio**2,
    } | {field: samples[field][0] for field in STATUS_FIELDS}
    is_assumed = ~fleet.has("density") | ~np.isnan(fleet.of_instruments("density", "fixed"))
    columns["density_kgm3"] = np.where(
        is_assumed & (columns["state"] == State.UNKNOWN), np.nan, columns["density_kgm3"]
    )
    site, now = fleet.plant.site.name, int(samples.times[0])
    for pump_id, pump, *values in zip(
        fleet.ids, fleet.pumps, *(c.tolist() for c in columns.values()), strict=True
    ):
        fields = dict(zip(columns, values, strict=True)) | {"alarm": worst.get(pump_id, 0)}
        fields["estimated"] = _ESTIMATED.get(
            estimated(Installation(fleet.plant, pump_id)).partition(" ")[0], "nothing"
        )
        yield line("status", {"site": site, "area": pump.area, "pump": pump_id}, fields, now)


def curve_lines(fleet: Fleet, samples: Samples) -> Iterator[str]:
    """Each pump's curve on water and on its present slurry: a point a millisecond, from the scan's time."""
    start, by_curve = int(samples.times[0]), {}
    for index, pump in enumerate(fleet.pumps):
        if curve := fleet.plant.curve_of(pump):
            trim = fleet.plant.trim_of(pump)
            if (curve, trim) not in by_curve:
                flows = np.linspace(curve.head.low, curve.head.high, CURVE_POINTS) * trim
                heads = CurveSet([curve], trim).at(flows[:, np.newaxis], curve.speed).head[:, 0]
                by_curve[curve, trim] = list(zip((flows * HOUR).tolist(), heads.tolist(), strict=True))
            tags, ratio = (
                {"site": fleet.plant.site.name, "pump": fleet.ids[index]},
                float(samples["head_ratio_expected"][0, index]),
            )
            for point, (flow, head) in enumerate(by_curve[curve, trim]):
                yield line(
                    "curve",
                    tags,
                    {"flow_m3h": flow, "water_head_m": head, "slurry_head_m": head * ratio},
                    start + point,
                )
