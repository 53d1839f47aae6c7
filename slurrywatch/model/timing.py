"""Looking back in time over rows that arrive in pieces of any length.

Each class carries what it needs from one piece to the next, so that a live scan at a time and a
whole file at once give the same answers. Rows are times; the other axes are independent.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analytics.arrays import Flags, Floats, floats
from collector.readings import Times

_SHORTEST_GAP = 600.0
_GAP_FACTOR = 4
_RECENT_INTERVALS = 5


def fill_forward(values: Floats, before: Floats) -> Floats:
    """Each NaN replaced by the last number above it, or by `before`."""
    if len(values) == 1:
        return np.where(np.isnan(values), before, values)
    stacked = np.concatenate([before[np.newaxis], values])
    rows = np.arange(len(stacked)).reshape(-1, *[1] * before.ndim)
    latest = np.maximum.accumulate(np.where(np.isnan(stacked), 0, rows), axis=0)
    return np.take_along_axis(stacked, latest, axis=0)[1:]


class LastKnown:
    """The last number given in each column, up to and including each row."""

    def __init__(self, shape: int | tuple[int, ...], start: float = np.nan) -> None:
        self.value = np.full(shape, start)

    def __call__(self, values: Floats) -> Floats:
        filled = fill_forward(values, self.value)
        self.value = filled[-1].copy()
        return filled


class Previous:
    """The row before each row."""

    def __init__(self, shape: int | tuple[int, ...]) -> None:
        self._row = np.full(shape, np.nan)

    def __call__(self, values: Floats) -> Floats:
        shifted = np.concatenate([self._row[np.newaxis], values[:-1]])
        self._row = values[-1].astype(np.float64)
        return shifted


class RunningTotal:
    """The running sum of each column."""

    def __init__(self, shape: int | tuple[int, ...]) -> None:
        self._sum = np.zeros(shape)

    def __call__(self, values: Floats | Flags) -> Floats:
        totals: Floats = self._sum + (values if len(values) == 1 else np.cumsum(values, axis=0))
        self._sum = totals[-1].copy()
        return totals


class HeldFor:
    """For how many seconds a condition has held without a break; NaN where it does not hold."""

    def __init__(self, columns: int) -> None:
        self._since = np.full(columns, np.nan)

    def __call__(self, times: Times, holds: Flags, restart: Flags | None = None) -> Floats:
        now = floats(times)[:, np.newaxis]
        held = np.concatenate([~np.isnan(self._since)[np.newaxis], holds[:-1]])
        if restart is not None:
            held &= ~restart[:, np.newaxis]
        since = np.fmax(np.fmax.accumulate(np.where(holds & ~held, now, np.nan), axis=0), self._since)
        since[~holds] = np.nan
        self._since = since[-1].copy()
        return floats((now - since) / 1000)


class Lagged:
    """Each column's value in the last row that is at least `seconds` older."""

    def __init__(self, columns: int, seconds: float) -> None:
        self._lag = round(seconds * 1000)
        self._times: Times = np.array([-(1 << 62)])
        self._values = np.full((1, columns), np.nan)

    def __call__(self, times: Times, values: Floats) -> Floats:
        all_times, all_values = np.concatenate([self._times, times]), np.concatenate([self._values, values])
        rows = np.searchsorted(all_times, times - self._lag, side="right") - 1
        self._times, self._values = all_times[rows[-1] :].copy(), all_values[rows[-1] :].copy()
        return all_values[rows]


class Intervals:
    """The seconds since the last row, or 0 after a gap.

    A gap is longer than 10 minutes and than 4 times the median of the 5 intervals before it.
    """

    def __init__(self) -> None:
        self._last: int | None = None
        self._recent = np.empty(0)

    def __call__(self, times: Times) -> Floats:
        if self._last is None:
            self._last = int(times[0])
            return np.concatenate([[0.0], self(times[1:])]) if len(times) > 1 else np.zeros(1)
        seconds = np.diff(times, prepend=self._last) / 1000
        if not len(self._recent):
            self._recent = np.full(_RECENT_INTERVALS, min(seconds[0], 86_400 / _GAP_FACTOR))
        intervals = np.concatenate([self._recent, seconds])
        self._last, self._recent = int(times[-1]), intervals[-_RECENT_INTERVALS:]
        if seconds.max() <= _SHORTEST_GAP:
            return seconds
        usual = np.median(sliding_window_view(intervals[:-1], _RECENT_INTERVALS), axis=1)
        return np.where(seconds > np.maximum(_SHORTEST_GAP, _GAP_FACTOR * usual), 0.0, seconds)
