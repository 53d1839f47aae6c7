"""What each pump did in its last hour of steady running, to hold the present against."""

import numpy as np

from analytics.arrays import Flags, Floats, floats, known_or, positive
from collector.readings import Times
from slurrywatch.model.memory import Memory
from slurrywatch.model.timing import LastKnown, RunningTotal, fill_forward, rows_of, stacked

_BLOCK_MS = 10 * 60_000
_BLOCKS = 5
_RESOLUTION = 1e4  # sums of whole numbers are the same however the rows are cut into pieces


class UsualDuty:
    """The median of the means of the last five blocks of ten minutes that had data, or else the mean so far.

    Values are [time, quantity, pump], and 0 or more.
    """

    def __init__(self, memory: Memory, quantities: int) -> None:
        self._block = memory.keep("usual.block")
        self._totals, self._at_start = memory.keep("usual.totals", 0.0, 4 * quantities).reshape(
            2, 2, quantities, -1
        )
        self._means = memory.keep("usual.means", each=_BLOCKS * quantities).reshape(_BLOCKS, quantities, -1)
        self._median = memory.keep("usual.median", each=quantities)

    def forget(self, pumps: Flags) -> None:
        self._totals[..., pumps] = self._at_start[..., pumps] = 0
        self._means[..., pumps] = self._median[..., pumps] = np.nan

    def __call__(self, times: Times, values: Floats) -> Floats:
        """Each row's own values are left out."""
        terms = stacked([known_or(np.rint(_RESOLUTION * values), 0.0), floats(~np.isnan(values))])
        totals = RunningTotal(self._totals)(terms) - terms
        blocks = np.broadcast_to((times // _BLOCK_MS)[:, np.newaxis], (len(times), len(self._block)))
        is_start = blocks != np.concatenate([self._block[np.newaxis], blocks[:-1]])
        self._block[:] = blocks[-1]
        at_start, medians = self._at_start[np.newaxis].copy(), self._median[np.newaxis].copy()
        if len(rows := np.flatnonzero(is_start.any(axis=1))):
            ends = np.where(is_start[rows, np.newaxis, np.newaxis], totals[rows], np.nan)
            starts = fill_forward(ends, self._at_start)
            at_start = np.concatenate([at_start, starts])
            medians = np.concatenate([medians, self._medians(_mean(ends - at_start[:-1]))])
            self._at_start[:] = starts[-1]
        index = np.cumsum(is_start.any(axis=1))
        usual = rows_of(medians, index)
        if len(early := np.flatnonzero(np.isnan(usual).any(axis=(1, 2)))):
            usual[early] = known_or(usual[early], _mean(totals[early] - at_start[index[early]]))
        return usual

    def _medians(self, means: Floats) -> Floats:
        recent, has_data = [], ~np.isnan(means)
        for kept in self._means:  # each passes its last mean on to the next
            recent.append(means)
            means = np.where(has_data, LastKnown(kept).before(means), np.nan)
        ordered = np.sort(recent, axis=0)
        middle = np.maximum((~np.isnan(ordered)).sum(axis=0, keepdims=True) - 1, 0) // 2
        return LastKnown(self._median)(np.take_along_axis(ordered, middle, axis=0)[0])


def _mean(sums_and_counts: Floats) -> Floats:
    return sums_and_counts[:, 0] / positive(sums_and_counts[:, 1]) / _RESOLUTION
