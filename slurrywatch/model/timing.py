"""Looking back in time over rows that arrive in pieces of any length.

Each class keeps what it needs of one piece in the array that it is given, so that a live scan at a time and a
whole file at once give the same answers. Rows are times; the other axes are independent.

Long pieces are several times quicker with each column's rows next to each other in memory, which numpy then keeps.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analytics.arrays import Flags, Floats, Indexes, floats, known_or
from collector.readings import Times

SHORTEST_GAP = 600.0
RECENT_INTERVALS = 5
_GAP_FACTOR = 4
_LONG_AGO = -(1 << 52)


def stacked(quantities: Sequence[Floats]) -> Floats:
    """Arrays of [time, pump] as one of [time, quantity, pump], each still whole in memory."""
    return np.stack(quantities).swapaxes(0, 1)


def rows_of(values: Floats, rows: Indexes) -> Floats:
    """`values[rows]`, with each column's rows next to each other."""
    return values[rows] if len(rows) == 1 else np.take(values.T, rows, axis=-1).T


def fill_forward(values: Floats, before: Floats) -> Floats:
    """Each NaN replaced by the last number above it, or by `before`."""
    is_absent = np.isnan(values)
    if len(values) == 1 or not is_absent.any() or is_absent.all():
        return np.where(is_absent, before, values)
    columns, is_known = values.T.copy(), ~is_absent.T.copy()
    columns[..., 0], is_known[..., 0] = known_or(values[0], before).T, True
    known = np.flatnonzero(is_known)
    return np.repeat(columns.ravel()[known], np.diff(known, append=columns.size)).reshape(columns.shape).T


def _running(operation: np.ufunc, values: Floats | Flags) -> Floats:
    """Down each column. numpy takes as long over one row as over dozens."""
    return floats(values if len(values) == 1 else operation.accumulate(values, axis=0))


class LastKnown:
    """The last number given in each column, up to and including each row."""

    def __init__(self, kept: Floats) -> None:
        self._kept = kept

    def __call__(self, values: Floats) -> Floats:
        filled = fill_forward(values, self._kept)
        self._kept[:] = filled[-1]
        return filled

    def before(self, values: Floats) -> Floats:
        """The same, but leaving out each row itself."""
        first = self._kept[np.newaxis].copy()
        return np.concatenate([first, self(values)[:-1]])


class Previous:
    """The row before each row."""

    def __init__(self, kept: Floats) -> None:
        self._kept = kept

    def __call__(self, values: Floats) -> Floats:
        shifted = np.concatenate([self._kept[np.newaxis], values[:-1]])
        self._kept[:] = values[-1]
        return shifted


class RunningTotal:
    """The sum of each column so far, or since its last row with `reset`. Whole numbers keep it exact."""

    def __init__(self, kept: Floats) -> None:
        self._kept = kept

    def __call__(self, values: Floats | Flags, reset: Flags | None = None) -> Floats:
        totals: Floats = self._kept + (_running(np.add, values) if values.any() else values)
        if reset is not None and reset.any() and totals[-1].any():
            totals = totals - _running(np.maximum, totals * reset)  # totals never fall, so this is the latest
        self._kept[:] = totals[-1]
        return totals


class RunningHighest:
    """The highest of each column so far, or from its last row with `reset` on. For whole numbers from 0 to 2³²."""

    def __init__(self, kept: Floats) -> None:
        self._kept = kept

    def __call__(self, values: Floats, reset: Flags) -> Floats:
        lifts = _running(np.add, reset) * 2.0**32  # puts each stretch above all before it
        highest: Floats = np.maximum(_running(np.maximum, values + lifts), self._kept) - lifts
        self._kept[:] = highest[-1]
        return highest


class HeldFor:
    """For how many seconds a condition has held; NaN where it does not.

    A row where it is not `known` pauses the count, and so does a gap, whose `seconds` are 0.
    """

    def __init__(self, kept: Floats) -> None:
        self._kept = kept  # milliseconds; NaN unless it held when last known

    @property
    def is_counting(self) -> bool:
        return not np.isnan(self._kept).all()

    def __call__(self, seconds: Floats, holds: Flags, known: Flags | bool = True) -> Floats:
        if not holds.any():
            self._kept[(holds | known).any(axis=0)] = np.nan
            return np.full(holds.shape, np.nan)
        verdict = floats(~np.isnan(self._kept))
        goes_on = holds & (LastKnown(verdict).before(np.where(holds | known, holds, np.nan)) == 1)
        held = RunningTotal(known_or(self._kept, 0.0))(np.rint(1000 * seconds) * goes_on, ~holds & known)
        self._kept[:] = np.where(verdict == 1, held[-1], np.nan)
        return np.where(holds, held / 1000, np.nan)


class Lagged:
    """The last row that is at least `seconds` older than each row, and its time."""

    def __init__(self, shape: tuple[int, int], seconds: float) -> None:
        self._lag = round(seconds * 1000)
        self._times: Times = np.array([_LONG_AGO])
        self._values = np.full((1, *shape), np.nan)

    def __call__(self, times: Times, values: Floats) -> tuple[Times, Floats]:
        all_times, all_values = np.concatenate([self._times, times]), np.concatenate([self._values, values])
        rows = np.searchsorted(all_times, times - self._lag, side="right") - 1
        self._times, self._values = all_times[rows[-1] :].copy(), all_values[rows[-1] :]
        if len(times) > 1:  # or the whole piece would stay in memory
            self._values = self._values.copy()
        return all_times[rows], rows_of(all_values, rows)

    def saved(self) -> Floats:
        """Each row's time and then its values, for every pump."""
        pumps = self._values.shape[-1]
        times = np.broadcast_to(self._times[:, np.newaxis, np.newaxis], (len(self._times), 1, pumps))
        return np.concatenate([times, self._values], axis=1).reshape(-1, pumps)

    def restore(self, saved: Floats, pumps: Sequence[int]) -> None:
        """All pumps share one set of times, so those with older ones start afresh."""
        rows = saved.reshape(-1, 1 + self._values.shape[1], len(pumps))
        times = rows[:, 0, 0].astype(np.int64)
        if times[-1] > self._times[-1]:
            self._times, self._values = times, np.full((len(times), *self._values.shape[1:]), np.nan)
        if np.array_equal(times, self._times):
            self._values[..., pumps] = rows[:, 1:]


class Intervals:
    """The seconds since each pump's last row, or 0 after a gap.

    A gap is longer than 10 minutes and than 4 times the median of the 5 intervals before it.
    """

    def __init__(self, last_time: Floats, recent: Floats) -> None:
        self._previous, self._recent = Previous(last_time), recent

    def __call__(self, times: Times, period: float = np.inf) -> Floats:
        """`period` is the usual interval at most, where that is known."""
        now = np.broadcast_to(floats(times)[:, np.newaxis], (len(times), self._recent.shape[1]))
        seconds = (now - self._previous(now)) / 1000
        intervals = np.concatenate([self._recent, seconds])
        if np.isnan(intervals).any():  # the first interval stands for those before it
            first = np.take_along_axis(intervals, np.argmax(~np.isnan(intervals), axis=0)[np.newaxis], axis=0)
            intervals = np.where(np.isnan(intervals), np.minimum(first, 86_400 / _GAP_FACTOR), intervals)
            seconds = np.nan_to_num(seconds)
        self._recent[:] = intervals[-RECENT_INTERVALS:]
        if seconds.max() <= SHORTEST_GAP:
            return seconds
        usual = np.median(sliding_window_view(intervals[:-1], RECENT_INTERVALS, axis=0), axis=-1)
        return np.where(
            seconds > np.maximum(SHORTEST_GAP, _GAP_FACTOR * np.minimum(usual, period)), 0.0, seconds
        )
