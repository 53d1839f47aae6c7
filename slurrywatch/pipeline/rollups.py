"""Hourly sums of samples. They are kept for years, and reports and long trends are made from them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Floats, floats, positive
from analytics.wear.hour import HOUR_MS
from collector.readings import Times
from slurrywatch.duty.fields import FIELDS
from slurrywatch.model.samples import Samples, State
from slurrywatch.plant.model import Plant
from slurrywatch.wear.selection import USE_LABELS

VELOCITY_ZONES = ("heavy deposit", "some deposit", "preferred", "wasteful")
_ZONE_LIMITS = (("deposition", "critical"), ("deposition", "warning"), ("high_velocity", "ratio"))
NPSH_BANDS = ("cavitating", "marginal", "clear")


class RollUp:
    """Makes Samples with a row for each hour, whose columns add up when two parts of an hour are merged.

    They are `sum:FIELD` and `count:FIELD`; `hours:NAME` in each state, zone, band and use; and `total:kwh`,
    `total:m3`, `total:t` and `total:avoidable_kwh` while turning.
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
        return Samples(
            hour[starts] * HOUR_MS, samples.pumps, tuple(sums), np.array(list(sums.values()), np.float32)
        )

    def _terms(self, samples: Samples) -> Iterator[tuple[str, NDArray[Any]]]:
        for field in FIELDS:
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
