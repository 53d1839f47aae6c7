"""A long series as a few dozen means, which are finest at its start and at its end.

The blocks depend only on how many rows there are, so rows may be added in any portions.
"""

from dataclasses import dataclass, field

import numpy as np

from analytics.arrays import Floats, Indexes, floats, positive


@dataclass
class Blocks:
    """A block is at most a `fineness`th of the series, and no longer than its distance from either end."""

    fineness: int
    count: int = 0
    starts: Indexes = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    sums: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    known: Floats = field(default_factory=lambda: np.zeros((0, 0)))

    def add(self, rows: Floats) -> None:
        if not len(rows):
            return
        known = ~np.isnan(rows)
        starts = np.append(self.starts, self.count + np.arange(len(rows)))
        sums, counts = (
            np.vstack([old.reshape(-1, rows.shape[1]), new])
            for old, new in ((self.sums, np.where(known, rows, 0.0)), (self.known, known))
        )
        self.count += len(rows)
        self.starts = np.array(_starts(self.count, self.fineness), dtype=np.intp)
        places = np.searchsorted(starts, self.starts)
        self.sums, self.known = (floats(np.add.reduceat(each, places)) for each in (sums, counts))

    @property
    def sizes(self) -> Floats:
        return floats(np.diff(self.starts, append=self.count))

    @property
    def means(self) -> Floats:
        """NaN for a value that over a fifth of a block's rows lack, since the other means would not be its own."""
        return np.where(
            self.known >= 0.8 * self.sizes[:, np.newaxis], self.sums / positive(self.known), np.nan
        )


def _starts(count: int, fineness: int) -> list[int]:
    """Each block's length is a power of two that divides its start, so a longer series only joins blocks.

    >>> _starts(24, fineness=4)
    [0, 1, 2, 4, 8, 12, 16, 20, 22, 23]
    """
    starts, start = [], 0
    while start < count:
        size = 1
        while start % (2 * size) == 0 and 2 * size <= min(start, count - start - 2 * size, count / fineness):
            size *= 2
        starts.append(start)
        start += size
    return starts
