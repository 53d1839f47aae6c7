"""Hourly sums and extremes of samples. They are kept for years, and reports and long trends are made from them."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Floats, floats, positive
from analytics.wear.hour import HOUR_MS
from collector.readings import Times
from slurrywatch.conditions.table import named_by, normal_column
from slurrywatch.duty.fields import FIELDS
from slurrywatch.model.samples import Samples, State
from slurrywatch.plant.model import Plant
from slurrywatch.wear.selection import USE_LABELS

VELOCITY_ZONES = ("heavy deposit", "some deposit", "preferred", "wasteful")
_ZONE_LIMITS = (("deposition", "critical"), ("deposition", "warning"), ("high_velocity", "ratio"))
NPSH_BANDS = ("cavitating", "marginal", "clear")
#: The fields whose lowest and highest value each hour keeps. Each costs 8 bytes an hour for every pump.
FIELDS_WITH_EXTREMES = (
    *("velocity_ratio", "npsh_margin_m", "flow_m3h", "flow_estimated_m3h", "head_m"),
    *("suction_pressure_kpa", "discharge_pressure_kpa", "density_kgm3", "density_estimated_kgm3"),
    *("cw_pct", "solids_tph", "speed_rpm", "motor_power_kw", "shaft_power_kw", "efficiency_pct"),
    *("bep_flow_pct", "head_ratio", "velocity_ms", "line_resistance_ratio", "avoidable_power_kw"),
)
_EXTREMES = {"lowest": np.fmin, "highest": np.fmax}


class RollUp:
    """Makes Samples with a row for each hour. `merged` joins the parts of an hour, or several hours.

    The columns are `sum:FIELD` and `count:FIELD`; `hours:NAME` in each state, zone, band and use; and `total:kwh`,
    `total:m3`, `total:t` and `total:avoidable_kwh` while turning; and `lowest:FIELD` and `highest:FIELD`.
    An extreme that is NaN beside a count above zero is unknown: older releases kept none.

    Nor did they keep `total:starts`, or the static head. `hours:with starts` are those in which a start would have
    been counted, and `hours:with tonnes` those that `total:t` covers.
    """

    def __init__(self, plant: Plant) -> None:
        self._plant = plant

    def __call__(self, samples: Samples) -> Samples:
        hour = samples.times // HOUR_MS
        starts = np.flatnonzero(np.diff(hour, prepend=-1))
        sums = {
            name: np.add.reduceat(column, starts, axis=0, dtype=np.float64)
            for name, column in self._terms(samples)
        }
        extremes = {
            f"{kind}:{field}": pick.reduceat(samples[field], starts, axis=0)
            for field in (*FIELDS_WITH_EXTREMES, *filter(named_by, samples.columns))
            for kind, pick in _EXTREMES.items()
        }
        values = np.array([*sums.values(), *extremes.values()], np.float32)
        return Samples(hour[starts] * HOUR_MS, samples.pumps, (*sums, *extremes), values)

    def _terms(self, samples: Samples) -> Iterator[tuple[str, NDArray[Any]]]:
        conditions = [each for own in filter(named_by, samples.columns) for each in (own, normal_column(own))]
        for field in (*FIELDS, "static_head_m", *conditions):
            known = ~np.isnan(samples[field])
            yield f"sum:{field}", np.where(known, samples[field], 0)
            yield f"count:{field}", known
        hours, state = samples["seconds"] / 3600, samples["state"]
        for each in State:
            yield f"hours:{each.label}", hours * (state == each)
        turning = hours * (state >= State.STARTING)
        limits = self._plant.alarm_limits(samples.pumps)
        ratio, margin = samples["velocity_ratio"], samples["npsh_margin_m"]
        zone = sum(ratio >= limits(kind, key) for kind, key in _ZONE_LIMITS)
        for index, name in enumerate(VELOCITY_ZONES):
            yield f"hours:{name}", turning * ((zone == index) & ~np.isnan(ratio))
        band = (margin >= 0).astype(int) + (margin >= limits.wanted_npsh_margin(floats(samples["npshr_m"])))
        for index, name in enumerate(NPSH_BANDS):
            yield f"hours:{name}", turning * ((band == index) & ~np.isnan(margin))
        for use, label in USE_LABELS.items():
            yield f"hours:{label}", hours * (samples["use"] == use)
        for name, rate in (
            ("kwh", "motor_power_kw"),
            ("m3", "flow_m3h"),
            ("t", "solids_tph"),
            ("avoidable_kwh", "avoidable_power_kw"),
        ):
            yield f"total:{name}", turning * np.nan_to_num(samples[rate])
        yield "total:starts", np.nan_to_num(samples["starts"])
        yield "hours:with starts", hours * ((state != State.UNKNOWN) & ~np.isnan(samples["starts"]))
        yield "hours:with tonnes", turning * ~np.isnan(samples["solids_tph"])


def is_extreme(column: str) -> bool:
    return column.partition(":")[0] in _EXTREMES


@cache
def _places(columns: tuple[str, ...], kind: str) -> tuple[list[int], list[int]]:
    """Where the extremes of one kind are among these columns, and where their fields' counts are."""
    fields = [column.partition(":")[2] for column in columns if column.startswith(f"{kind}:")]
    return [columns.index(f"{kind}:{f}") for f in fields], [columns.index(f"count:{f}") for f in fields]


def merged(parts: Samples, times: Times) -> Samples:
    """Roll-ups made into one row for each of `times`, which has a time for each row and never falls.

    Sums add up. An extreme is unknown if any part that has values of its field does not know it.
    """
    starts = np.flatnonzero(np.diff(times, prepend=-1))
    values = np.add.reduceat(np.nan_to_num(parts.values), starts, axis=1, dtype=np.float64)
    for kind, pick in _EXTREMES.items():
        own, counts = _places(parts.columns, kind)
        is_unknown = np.isnan(parts.values[own]) & (parts.values[counts] > 0)
        values[own] = np.where(
            np.logical_or.reduceat(is_unknown, starts, axis=1),
            np.nan,
            pick.reduceat(parts.values[own], starts, axis=1),
        )
    return Samples(times[starts], parts.pumps, parts.columns, values.astype(np.float32))


def hourly_means(hours: Samples, field: str) -> Floats:
    """As [hour, pump]. NaN where the field had no value."""
    return floats(hours[f"sum:{field}"]) / positive(floats(hours[f"count:{field}"]))


def means_over_time(hours: Samples, fields: Sequence[str], most_steps: int) -> tuple[Times, list[Floats]]:
    """Of one pump's roll-ups, in even steps. A step without samples is NaN, so that a line breaks there."""
    if not len(hours.times):
        return hours.times, [np.empty(0) for _ in fields]
    step = HOUR_MS * (int(hours.times[-1] - hours.times[0]) // HOUR_MS // most_steps + 1)
    slots = (hours.times - hours.times[0]) // step

    def total(column: str) -> Floats:
        return floats(np.bincount(slots, np.nan_to_num(hours[column][:, 0])))

    times = hours.times[0] + step * np.arange(slots[-1] + 1)
    return times, [total(f"sum:{field}") / positive(total(f"count:{field}")) for field in fields]
