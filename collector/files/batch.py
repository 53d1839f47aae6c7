"""Some rows of a table, as the reading of their values sees them."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from collector.files.layout import texts
from collector.files.options import DecimalMark
from collector.files.sheet import Row
from collector.readings import Numbers


class Unread(NamedTuple):
    """The cells of a column that are still to be read, with their rows. `values` has the others' numbers."""

    values: Numbers
    rows: NDArray[np.intp]
    cells: list[object]


class Batch(Protocol):
    @property
    def lines(self) -> NDArray[np.int64]: ...

    def texts(self, column: int) -> list[str]: ...

    def numbers(self, columns: Sequence[int], decimal: DecimalMark | None) -> list[Unread]: ...


class RowBatch:
    """Rows that were read one by one. Every cell is left to be looked at."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows = rows
        self.lines = np.array([line for line, _ in rows], dtype=np.int64)

    def texts(self, column: int) -> list[str]:
        return texts([cells[column] for _, cells in self._rows])

    def numbers(self, columns: Sequence[int], decimal: DecimalMark | None) -> list[Unread]:
        every = np.arange(len(self._rows))
        return [
            Unread(np.empty(len(every)), every, [cells[column] for _, cells in self._rows])
            for column in columns
        ]
