"""Reads one tag's records at the times of the rows."""

from typing import Any

import numpy as np

from collector.files.records import Series
from collector.holding import held_quality
from collector.readings import Numbers, Qualities, Quality, Times

_FEWEST_READ = 256


class HeldSeries:
    """Each row gets the last record up to `reach` after it, which stands for `hold`. Both are milliseconds.

    A value up to `idle` is given to one row only.
    """

    def __init__(self, series: Series, hold: int, reach: int, idle: float = np.nan) -> None:
        self._series, self._hold, self._reach, self._idle = series, hold, reach, idle
        self._next = 0
        # Before the first record, a zero that is missing: it never grows stale.
        self._last: tuple[Any, ...] = np.int64(0), np.float64(0), np.uint8(Quality.MISSING)

    def at(self, rows: Times) -> tuple[Numbers, Qualities]:
        """For times in order, which follow those of the last call."""
        series, ends = self._series, rows + self._reach
        times, values, quality = (np.full(len(rows), last) for last in self._last)
        while len(ahead := series.times[self._next : self._next + max(2 * len(rows), _FEWEST_READ)]):
            count = int(np.searchsorted(ahead, ends[-1], side="right"))
            due = slice(self._next, self._next + count)
            self._next += count
            records = ahead[:count], series.values[due], series.quality[due]
            logged = np.flatnonzero(records[2] != Quality.MISSING) if self._hold else np.arange(count)
            latest = np.searchsorted(records[0][logged], ends, side="right") - 1
            first = np.searchsorted(latest, 0)
            for found, own in zip((times, values, quality), records, strict=True):
                found[first:] = own[logged[latest[first:]]]
            if count < len(ahead):
                break
        is_held = np.diff(times, prepend=self._last[0]) == 0
        self._last = times[-1], values[-1], quality[-1]
        return values, held_quality(quality, values, rows - times, is_held, self._hold, self._idle)
