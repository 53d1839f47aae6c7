"""The quick path: a batch of rows as Arrow's columns.

It decides nothing. It covers the very rows that the careful reader would take next, converts the cells that can be
read only one way, and hands over the rest. If a row has no time, the careful reader gets the whole batch.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow

from collector.files.arrow_cells import bytes_of, cells_at, distinct
from collector.files.batch import Unread
from collector.files.bulk_numbers import is_of_numbers, plain_numbers
from collector.files.bulk_times import bulk_stamps
from collector.files.layout import TimeColumns, texts
from collector.files.options import DecimalMark
from collector.files.sheet import Row
from collector.files.times import Stamps

_NO_ROWS = np.empty(0, np.intp)


class Stretch:
    def __init__(self, first_line: int, columns: Sequence[pyarrow.Array]) -> None:
        self._columns = columns
        self.lines = first_line + np.arange(len(columns[0]), dtype=np.int64)

    def fits(self, width: int) -> bool:
        """Whether there is a cell under each heading, and nothing beyond them."""
        return len(self._columns) >= width and all(
            pyarrow.types.is_string(column.type) and not len(bytes_of(column)[1])
            for column in self._columns[width:]
        )

    def last_row(self) -> Row:
        return int(self.lines[-1]), [column[-1].as_py() for column in self._columns]

    def stamps(self, times: TimeColumns) -> Stamps | None:
        return bulk_stamps(times, self._columns)

    def texts(self, column: int) -> list[str]:
        cells = self._columns[column]
        if not pyarrow.types.is_string(cells.type) and not pyarrow.types.is_integer(cells.type):
            return texts(cells.to_pylist())
        different, codes = distinct(cells)
        found: list[str] = np.array(texts(different), dtype=object)[codes].tolist()
        return found

    def numbers(self, columns: Sequence[int], decimal: DecimalMark | None) -> list[Unread]:
        own = [self._columns[column] for column in columns]
        if len({cells.type.id for cells in own}) == 1 and (
            pyarrow.types.is_string(own[0].type) or is_of_numbers(own[0])
        ):
            values = plain_numbers(pyarrow.concat_arrays(own), decimal).reshape(len(own), -1)
        else:
            values = np.stack([plain_numbers(cells, decimal) for cells in own])
        is_read = np.isfinite(values)
        found = [Unread(numbers, _NO_ROWS, []) for numbers in values]
        for index in np.flatnonzero(~is_read.all(axis=1)).tolist():
            rows = np.flatnonzero(~is_read[index])
            found[index] = Unread(values[index], rows, cells_at(own[index], rows))
        return found
