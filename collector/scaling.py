"""From the numbers a PLC holds to engineering values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from collector.readings import Quality, Readings

# NAMUR NE 43: a 4–20 mA signal is a measurement from 3.8 to 20.5 mA, and a fault beyond.
_UNDER_RANGE = 0.2 / 16
_OVER_RANGE = 0.5 / 16


@dataclass(frozen=True)
class Scaling:
    """value = raw × scale + offset, for a raw number within `raw_limits` that is no "no value" code."""

    scale: float = 1.0
    offset: float = 0.0
    raw_limits: tuple[float, float] = (-math.inf, math.inf)
    no_value: tuple[float, ...] = ()

    @classmethod
    def between(cls, raw: tuple[float, float], scaled: tuple[float, float]) -> "Scaling":
        """The scaling that maps the ends of a raw range onto those of an instrument's range."""
        scale = (scaled[1] - scaled[0]) / (raw[1] - raw[0])
        return cls(scale, scaled[0] - raw[0] * scale, measuring_limits(raw))


def measuring_limits(ends: tuple[float, float]) -> tuple[float, float]:
    """A range, widened by as much as a healthy transmitter may overshoot it."""
    low, high = sorted(ends)
    return low - _UNDER_RANGE * (high - low), high + _OVER_RANGE * (high - low)


class Scaler:
    """Applies one scaling to each column of readings."""

    def __init__(self, scalings: Sequence[Scaling]) -> None:
        self._scale = np.array([scaling.scale for scaling in scalings])
        self._offset = np.array([scaling.offset for scaling in scalings])
        self._low = np.array([scaling.raw_limits[0] for scaling in scalings])
        self._high = np.array([scaling.raw_limits[1] for scaling in scalings])
        most_codes = max((len(scaling.no_value) for scaling in scalings), default=0)
        self._codes = np.full((most_codes, len(scalings)), np.nan, dtype=np.float32)
        for column, scaling in enumerate(scalings):
            self._codes[: len(scaling.no_value), column] = scaling.no_value

    def __call__(self, raw: Readings) -> Readings:
        with np.errstate(over="ignore"):
            values = raw.values.astype(np.float32)  # a stored reading has no more digits than this
        no_value = ~np.isfinite(values)
        for codes in self._codes:
            no_value |= values == codes
        good = raw.quality == Quality.GOOD
        quality = raw.quality.copy(order="K")
        quality[good & ((raw.values < self._low) | (raw.values > self._high))] = Quality.OUT_OF_RANGE
        quality[good & no_value] = Quality.NO_VALUE
        usable = np.where(quality == Quality.GOOD, raw.values, np.nan)
        return Readings(raw.times, usable * self._scale + self._offset, quality)
