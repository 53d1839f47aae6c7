"""One function for each pump, evaluated for all pumps at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats, Values, floats


@dataclass(frozen=True, eq=False)
class Table:
    """A function sampled at even steps from `low` to `high`, and NaN outside them."""

    low: float
    high: float
    values: Floats

    @property
    def grid(self) -> Floats:
        return np.linspace(self.low, self.high, len(self.values))

    def __call__(self, x: Values) -> Floats:
        return floats(np.interp(x, self.grid, self.values, left=np.nan, right=np.nan))


class TableSet:
    """Tables side by side: column i of the argument is looked up in table i. None gives NaN."""

    def __init__(self, tables: Sequence[Table | None]) -> None:
        blank = Table(np.nan, np.nan, np.full(2, np.nan))
        chosen = [table or blank for table in tables]
        starts: dict[Table, int] = {}
        size = 0
        for table in dict.fromkeys(chosen):
            starts[table] = size
            size += len(table.values)
        self._values = np.concatenate([table.values for table in starts])
        self._start = np.array([starts[table] for table in chosen])
        self._steps = np.array([len(table.values) - 1 for table in chosen])
        self._low = floats([table.low for table in chosen])
        self._span = floats([table.high - table.low for table in chosen])

    def __call__(self, x: Floats) -> Floats:
        share = (x - self._low) / self._span
        inside = (share >= -1e-6) & (share <= 1 + 1e-6)  # an end point survives rounding
        position = np.where(inside, share, 0) * self._steps
        step = np.minimum(position.astype(np.intp), self._steps - 1)
        left, right = self._values[self._start + step], self._values[self._start + step + 1]
        return np.where(inside, left + (position - step) * (right - left), np.nan)
