"""A pump at a glance: its state, its worst alarm, and where its values stand between their limits."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from collector.readings import Quality
from slurrywatch.duty.fields import STAND_INS, estimated_fields, is_assumed
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.samples import Samples, State
from slurrywatch.plant.alarms import AlarmLimits
from slurrywatch.plant.units import HOUR, RPM
from slurrywatch.service.monitor import Monitor
from slurrywatch.web.alarms import ranked

_SKETCH_POINTS = 24


@dataclass(frozen=True)
class Gauge:
    """A moving indicator. Places are in percent of its length, and `severity` is that of its own alarm."""

    field: str
    label: str
    value: float
    place: float | None
    normal: tuple[float, float]
    severity: str


@dataclass(frozen=True)
class Sketch:
    """The head curves and the duty point in a box of 100 by 100."""

    water: str
    slurry: str
    good: tuple[float, float]
    point: tuple[float, float] | None


class Tile:
    def __init__(
        self,
        monitor: Monitor,
        samples: Samples | None,
        index: int,
        alarms: Sequence[Alarm],
        shelved: Sequence[Alarm],
    ) -> None:
        """The alarms are the most severe first."""
        self.shelved = shelved
        self._monitor, self._samples, self.index, self.alarms = monitor, samples, index, alarms
        self.id, self.pump = monitor.fleet.ids[index], monitor.fleet.pumps[index]
        self.state = State(int(samples["state"][0, index]) if samples else State.UNKNOWN)
        self.severity = alarms[0].severity if alarms else ""

    def __getitem__(self, field: str) -> float:
        return float(self._samples[field][0, self.index]) if self._samples else math.nan

    def state_of(self, pump_id: str) -> State:
        """Another pump's, in the same scan."""
        if not self._samples or pump_id not in self._samples.pumps:
            return State.UNKNOWN
        return State(int(self._samples["state"][0, self._samples.pumps.index(pump_id)]))

    @cached_property
    def estimated(self) -> set[str]:
        return estimated_fields(self._monitor.plant, self.id)

    def is_assumed(self, field: str) -> bool:
        return is_assumed(self._monitor.plant, self.id, field)

    def reading(self, field: str) -> float:
        """On a pump without data, an assumed value would pass for a sign of life."""
        return math.nan if self.state == State.UNKNOWN and self.is_assumed(field) else self[field]

    def shown(self, field: str) -> tuple[str, float]:
        """The field, or else the estimate that stands in for it, with that one's error."""
        estimate, error = STAND_INS.get(field, ("", ""))
        return (estimate, self[error]) if estimate in self.estimated else (field, math.nan)

    @cached_property
    def bad_signals(self) -> list[str]:
        return [name for name in self.pump.channels if self[f"quality:{name}"] != Quality.GOOD]

    def severity_of_condition(self, name: str) -> str:
        return next((a.severity for a in self.alarms if (a.kind, a.subject) == ("condition", name)), "")

    @property
    def _wear(self) -> dict[str, Any]:
        return self._monitor.processor.wear.figures[self.index] or {}

    @property
    def remaining_hours(self) -> float | None:
        return float(hours["p50"]) if (hours := self._wear.get("remaining_hours")) else None

    @cached_property
    def limits(self) -> AlarmLimits:
        return self._monitor.plant.alarm_limits([self.id])

    def setting(self, kind: str, key: str) -> float:
        return self.limits(kind, key).item()

    @property
    def wanted_margin(self) -> float:
        """While NPSHr is unknown, the least that is ever wanted."""
        return self.limits.wanted_npsh_margin(np.nan_to_num(self["npshr_m"])).item()

    @property
    def good_region(self) -> tuple[float, float]:
        """In percent of the flow at BEP."""
        curves = self._monitor.fleet.curves
        low, high = (100 * curves.good_region[:, self.index] / curves.best_flow[self.index]).tolist()
        return low, high

    @property
    def gauges(self) -> list[Gauge]:
        limit = 100 * self.pump.wear.head_loss_limit
        preferred = self.setting("deposition", "warning"), self.setting("high_velocity", "ratio")
        return [
            self._gauge("velocity_ratio", "V/V_L", (0.4, 1.7), preferred, ("deposition", "high_velocity")),
            self._gauge("npsh_margin_m", "NPSH margin", (-2, 6), (self.wanted_margin, 6), ("cavitation",)),
            self._gauge(
                "bep_flow_pct", "Flow / BEP", (20, 160), self.good_region, ("off_bep", "recirculation")
            ),
            self._gauge(
                "efficiency_loss_pct" if "density_estimated_kgm3" in self.estimated else "head_loss_pct",
                "Wear",
                (0, 1.2 * limit),
                (0, self.pump.wear.warning_share * limit),
                ("wear",),
            ),
        ]

    def _gauge(
        self,
        field: str,
        label: str,
        ends: tuple[float, float],
        normal: tuple[float, float],
        kinds: tuple[str, ...],
    ) -> Gauge:
        def place(value: float) -> float:
            return (
                0.0
                if math.isnan(value)
                else round(100 * min(max((value - ends[0]) / (ends[1] - ends[0]), 0), 1), 1)
            )

        severity = next((alarm.severity for alarm in self.alarms if alarm.kind in kinds), "")
        # A loss reads 0 until its first hour has ended, which would pass for a sound pump.
        value = math.nan if "wear" in kinds and self._wear.get(field) is None else self[field]
        return Gauge(
            field,
            label,
            value,
            None if math.isnan(value) else place(value),
            (place(normal[0]), place(normal[1])),
            severity,
        )

    @property
    def sketch(self) -> Sketch | None:
        if not (curve := self._monitor.plant.curve_of(self.pump)):
            return None
        flows = np.linspace(curve.head.low, curve.head.high, _SKETCH_POINTS)
        heads = curve.head(flows)
        top, bottom = 1.08 * heads.max(), 0.55 * heads.min()

        def at(flow: float, head: float) -> tuple[float, float]:
            return round(100 * flow / curve.head.high, 1), round(
                100 * min(max((top - head) / (top - bottom), 0), 1), 1
            )

        def path(ratio: float) -> str:
            return (
                ""
                if math.isnan(ratio)
                else " ".join("{},{}".format(*at(q, h * ratio)) for q, h in zip(flows, heads, strict=True))
            )

        point = None
        if not math.isnan(self["head_ratio"]):
            scale = self["speed_rpm"] * RPM / curve.speed * self._monitor.fleet.curves.trims[self.index]
            point = at(self["flow_m3h"] / HOUR / scale, self["head_m"] / scale**2)
        low, high = (at(flow, 0)[0] for flow in curve.good_region)
        return Sketch(path(1.0), path(self["head_ratio_expected"]), (low, high), point)


def tiles(monitor: Monitor, indexes: Sequence[int]) -> list[Tile]:
    samples, ids = monitor.processor.latest.samples, monitor.fleet.ids
    shown, shelved = defaultdict[str | None, list[Alarm]](list), defaultdict[str | None, list[Alarm]](list)
    for alarm in ranked(monitor):
        (shelved if monitor.actions.shelf(alarm) else shown)[alarm.pump].append(alarm)
    return [Tile(monitor, samples, index, shown[ids[index]], shelved[ids[index]]) for index in indexes]
