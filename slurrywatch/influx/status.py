"""The measurements that say how each pump stands now, for the Grafana dashboards."""

from collections.abc import Iterable
from functools import cache
from itertools import compress, cycle, repeat

import numpy as np

from analytics.arrays import Floats
from analytics.curve import CurveSet, PumpCurve
from slurrywatch.conditions.stage import ConditionStage
from slurrywatch.conditions.table import named_by, normal_column
from slurrywatch.duty.estimates import estimated
from slurrywatch.duty.fields import FIELDS, is_assumed
from slurrywatch.duty.needs import Installation
from slurrywatch.influx.field_sets import field_sets
from slurrywatch.influx.lines import lines_of, series_key
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.samples import Samples, State
from slurrywatch.plant.units import HOUR, RPM

CURVE_POINTS = 21
STATUS_EVERY_MS = 10_000
#: Repeated in `status`, since `pump` has no point to say that a pump has lost its values.
STATUS_FIELDS = (
    *("flow_m3h", "flow_estimated_m3h", "head_m", "efficiency_pct", "density_kgm3", "density_estimated_kgm3"),
    *("velocity_ratio", "npsh_margin_m", "head_loss_pct"),
)
#: For each field that the plant file often fixes, the one in which `status` repeats it if so.
ASSUMED = {"density_kgm3": "density_assumed_kgm3", "speed_rpm": "speed_assumed_rpm"}
_ESTIMATED = {"flow": "flow, V/V_L and wear", "density": "wear, without a density"}


class StatusLines:
    """Each pump's state, worst alarm, main values, and duty brought to the speed of its curve."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, plant = fleet, fleet.plant
        self._is_assumed = {
            field: np.array([is_assumed(plant, pump_id, field) for pump_id in fleet.ids]) for field in ASSUMED
        }
        self._keys = [
            series_key("status", {"site": plant.site.name, "area": pump.area, "pump": pump_id})
            for pump_id, pump in plant.pumps.items()
        ]
        self._estimated = [self._not_measured(index) for index in range(len(fleet))]

    def _not_measured(self, index: int) -> str:
        kind = estimated(Installation(self._fleet.plant, self._fleet.ids[index])).partition(" ")[0]
        fixed = [
            f"{FIELDS[field].label.lower()} is assumed" for field in ASSUMED if self._is_assumed[field][index]
        ]
        return "; ".join([_ESTIMATED[kind], *fixed] if kind else fixed) or "nothing"

    def __call__(self, samples: Samples, active: Iterable[Alarm]) -> list[str]:
        fleet, worst = self._fleet, dict[str | None, int]()
        for alarm in active:
            worst[alarm.pump] = max(worst.get(alarm.pump, 0), alarm.rank)
        on_curve = np.where(np.isnan(samples["head_ratio"][0]), np.nan, samples["speed_rpm"][0])
        ratio = fleet.curves.speed / RPM / on_curve
        columns = {
            "state": samples["state"][0],
            "curve_flow_m3h": samples["flow_m3h"][0] * ratio,
            "curve_head_m": samples["head_m"][0] * ratio**2,
        } | {field: samples[field][0] for field in STATUS_FIELDS}
        has_data = (
            columns["state"] != State.UNKNOWN
        )  # without any, an assumed value would pass for a sign of life
        for field, marked in ASSUMED.items():
            columns[marked] = np.where(self._is_assumed[field] & has_data, samples[field][0], np.nan)
            if field in columns:
                columns[field] = np.where(self._is_assumed[field], columns[marked], columns[field])
        columns["alarm"] = np.array([worst.get(pump_id, 0) for pump_id in fleet.ids])
        numbers, now = field_sets(list(columns), np.array(list(columns.values()))), int(samples.times[0])
        return [
            f'{key} {text},estimated="{estimated}" {now}'
            for key, text, estimated in zip(self._keys, numbers, self._estimated, strict=True)
        ]


class CurveLines:
    """Each pump's curve on water and on its present slurry: a point a millisecond, from the scan's time."""

    def __init__(self, fleet: Fleet) -> None:
        plant = fleet.plant
        self._keys = [
            series_key("curve", {"site": plant.site.name, "pump": pump_id}) for pump_id in fleet.ids
        ]
        self._flows, self._heads = np.full((2, len(fleet), CURVE_POINTS), np.nan)
        points = cache(_points)
        for index, pump in enumerate(fleet.pumps):
            if curve := plant.curve_of(pump):
                self._flows[index], self._heads[index] = points(curve, plant.trim_of(pump))

    def __call__(self, samples: Samples) -> list[str]:
        fields = {
            "flow_m3h": self._flows.ravel() * HOUR,
            "water_head_m": self._heads.ravel(),
            "slurry_head_m": (self._heads * samples["head_ratio_expected"].T).ravel(),
        }
        keys, start = (key for key in self._keys for _ in range(CURVE_POINTS)), int(samples.times[0])
        return lines_of(keys, fields, cycle(map(str, range(start, start + CURVE_POINTS))))


def _points(curve: PumpCurve, trim: float) -> tuple[Floats, Floats]:
    flows = np.linspace(curve.head.low, curve.head.high, CURVE_POINTS) * trim
    return flows, CurveSet([curve], trim).at(flows[:, np.newaxis], curve.speed).head[:, 0]


class ConditionLines:
    """With the quality, so that a condition without a value has a point too."""

    def __init__(self, stage: ConditionStage) -> None:
        self._stage, fleet, self._keys = stage, stage.table.fleet, dict[str, list[str]]()
        for column, (row, pumps) in stage.table.columns.items():
            _, unit = named_by(column) or ("", "")
            tags = {"site": fleet.plant.site.name, "name": stage.table.names[row], "unit": unit}
            self._keys[column] = [
                series_key("condition_status", tags | {"pump": pump_id})
                for pump_id in compress(fleet.ids, pumps)
            ]

    def __call__(self, samples: Samples) -> list[str]:
        table, outlook, lines = self._stage.table, self._stage.outlook, []
        for column, (row, pumps) in table.columns.items():
            fields = {
                "quality": samples[f"quality:{table.names[row]}"][0, pumps],
                "value": samples[column][0, pumps],
                "normal": samples[normal_column(column)][0, pumps],
                "warning": table.warning[row, pumps],
                "critical": table.critical[row, pumps],
                "remaining_p50_h": outlook.hours_left[1, row, pumps],
            }
            lines += lines_of(self._keys[column], fields, repeat(str(samples.times[0])))
        return lines
