"""A thickness that wears away at a steady pace: a straight line through its readings, against running hours.

The readings may come each hour or each month. Every array ends in the axes of the parts.
"""

import numpy as np

from analytics.arrays import Flags, Floats, floats, positive

STATE_SIZE = 7
_MEMORY_HOURS = 1500.0  # the pace changes with the ore
_LEAST_READINGS, _LEAST_HOURS = 2.0, 120.0
_SIGNIFICANT = 4.0  # standard errors of the pace
_NEW_PART, _BEYOND_SCATTER = 0.03, 5.0  # a reading this far above the line is of a new part
_PACE_DOUBT, _Z90 = 0.25, 1.2816


class Thinning:
    """Works in place on `state`, which has STATE_SIZE rows. Its sums count time back from the present."""

    def __init__(self, state: Floats) -> None:
        self._state, self._sums, self._age = state, state[:6], state[6]

    def start(self, where: Flags) -> None:
        self._state[:, where] = 0.0

    def add(self, hours: Floats, reading: Floats) -> None:
        """After so many running hours. The reading is NaN where there is no new one."""
        count, t, tt, y, ty, yy = self._sums
        moved = [count, t - hours * count, tt - 2 * hours * t + hours**2 * count, y, ty - hours * y, yy]
        known, none = ~np.isnan(reading), np.zeros(reading.shape)
        # It forgets by readings too, or those of each month would never add up to a line.
        kept = np.where(count > 5, np.exp(-hours / _MEMORY_HOURS), 1.0)
        self._sums[:] = kept * floats(moved) + np.where(
            known, [none + 1, none, none, reading, none, reading**2], 0
        )
        self._age += hours

    def line(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The thickness now, its change in a running hour, that one's standard error, and the readings' scatter."""
        count = positive(self._sums[0])
        t, tt, y, ty, yy = self._sums[1:] / count
        spread = positive(np.round(tt - t**2, 6))
        pace = (ty - t * y) / spread
        scatter = np.sqrt(
            np.maximum(yy - y**2 - pace**2 * spread, 0) * count / positive(count - _LEAST_READINGS)
        )
        return y - np.nan_to_num(pace) * t, pace, scatter / np.sqrt(count * spread), scatter

    def is_of_new_part(self, reading: Floats) -> Flags:
        level, _, _, scatter = self.line()
        return np.asarray(reading - level > np.fmax(_NEW_PART * level, _BEYOND_SCATTER * scatter))

    def hours_to(self, limit: Floats) -> Floats:
        """P10, P50 and P90 of the running hours; NaN unless it clearly wears."""
        level, pace, error, _ = self.line()
        pace = np.where((-pace > _SIGNIFICANT * error) & (self._age >= _LEAST_HOURS), -pace, np.nan)
        middle = np.maximum(level - limit, 0) / positive(pace)
        doubt = np.exp(_Z90 * np.hypot(_PACE_DOUBT, error / positive(pace)))
        return floats([middle / doubt, middle, middle * doubt])
