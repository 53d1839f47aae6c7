"""The measurements that say how each pump stands now, for the Grafana dashboards."""

from collections.abc import Iterable, Iterator

import numpy as np

from analytics.curve import CurveSet
from slurrywatch.conditions.stage import ConditionStage
from slurrywatch.conditions.table import named_by, normal_column
from slurrywatch.duty.estimates import estimated
from slurrywatch.duty.fields import FIELDS, is_assumed
from slurrywatch.duty.needs import Installation
from slurrywatch.influx.lines import line
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.samples import Samples, State, rounded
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
        self._estimated = [self._not_measured(index) for index in range(len(fleet))]

    def _not_measured(self, index: int) -> str:
        kind = estimated(Installation(self._fleet.plant, self._fleet.ids[index])).partition(" ")[0]
        fixed = [
            f"{FIELDS[field].label.lower()} is assumed" for field in ASSUMED if self._is_assumed[field][index]
        ]
        return "; ".join([_ESTIMATED[kind], *fixed] if kind else fixed) or "nothing"

    def __call__(self, samples: Samples, active: Iterable[Alarm]) -> Iterator[str]:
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
        site, now = fleet.plant.site.name, int(samples.times[0])
        for pump_id, pump, text, *values in zip(
            fleet.ids, fleet.pumps, self._estimated, *(c.tolist() for c in columns.values()), strict=True
        ):
            fields = dict(zip(columns, values, strict=True)) | {
                "alarm": worst.get(pump_id, 0),
                "estimated": text,
            }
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


def condition_lines(stage: ConditionStage, samples: Samples) -> Iterator[str]:
    """With the quality, so that a condition without a value has a point too."""
    table, outlook, now = stage.table, stage.outlook, int(samples.times[0])
    for column, (row, pumps) in table.columns.items():
        name, unit = named_by(column) or ("", "")
        fields = {
            "quality": samples[f"quality:{name}"][0],
            "value": samples[column][0],
            "normal": samples[normal_column(column)][0],
            "warning": table.warning[row],
            "critical": table.critical[row],
            "remaining_p50_h": outlook.hours_left[1, row],
        }
        rows = np.array(list(fields.values()), dtype=np.float64).T[pumps].tolist()
        for index, values in zip(np.flatnonzero(pumps).tolist(), rows, strict=True):
            tags = {
                "site": table.fleet.plant.site.name,
                "pump": samples.pumps[index],
                "name": name,
                "unit": unit,
            }
            yield line("condition_status", tags, dict(zip(fields, map(rounded, values), strict=True)), now)
