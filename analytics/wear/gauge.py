"""The density gauge's error, as lab samples and water flushes show it."""

import math
from dataclasses import dataclass

_LAB_ERROR = 0.015  # a grab sample tells no less
_FLUSHES_AGREE = 0.015
_LEAST_DRIFT = 0.006
_FLUSHES_APART_MS = 6 * 3_600_000


@dataclass
class DensityGauge:
    """`error` is ln(reading / truth)."""

    error: float = 0.0
    checked_at: float | None = None  # the age at the last check in this life
    water: float | None = None  # what a flush reads without the error; process water may not be clean
    last_flush: float | None = None
    last_flush_time: int = 0

    def by_lab(self, reading: float, lab: float) -> float:
        """The change in the error. `reading` is a logarithm, and `lab` is kg/m³."""
        change = reading - math.log(lab) - self.error
        return change if abs(change) > _LAB_ERROR else 0.0

    def by_flush(self, time: int, above_carrier: float) -> float | None:
        """The change in the error, once two flushes agree: one alone may still carry solids."""
        earlier, is_new = self.last_flush, time - self.last_flush_time >= _FLUSHES_APART_MS
        self.last_flush = above_carrier if is_new or earlier is None else min(earlier, above_carrier)
        self.last_flush_time = time
        if not is_new or earlier is None or abs(above_carrier - earlier) > _FLUSHES_AGREE:
            return None
        if self.water is None:
            self.water = earlier - self.error
        change = above_carrier - self.water - self.error
        return change if abs(change) > _LEAST_DRIFT else 0.0
