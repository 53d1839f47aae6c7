"""A Parquet file as numbered rows of cells."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pyarrow
import pyarrow.parquet

from collector.files.arrow_cells import comparable
from collector.files.options import FileError
from collector.files.packing import File
from collector.files.stretch import Stretch

_CELLS_AT_ONCE = 1_000_000
_MOST_ROWS = 20_000
_CONVERTED_AT_ONCE = 2000  # rows
_BUFFER = 1 << 16  # bytes for each column, without which it is read a row group at a time


class ParquetRows:
    def __init__(self, file: File) -> None:
        self._path, self._tables = file.path, _tables(file)
        self._held: pyarrow.Table = None
        self._first, self._line = 2, 2  # the lines of the first row held, and of the next

    def __iter__(self) -> Iterator[tuple[int, Sequence[object]]]:
        with self._errors():
            self._held = next(self._tables)
            yield 1, self._held.schema.names
            while columns := self._ahead(_CONVERTED_AT_ONCE):
                for line, cells in enumerate(
                    zip(*(each.to_pylist() for each in columns), strict=True), self._line
                ):
                    if line != self._line:  # some were skipped
                        break
                    self._line += 1
                    yield line, cells

    def peek(self, count: int) -> Stretch | None:
        with self._errors():
            return Stretch(self._line, columns) if (columns := self._ahead(count)) else None

    def skip(self, count: int) -> None:
        self._line += count

    def _ahead(self, count: int) -> list[pyarrow.Array]:
        """The columns of the next rows, or none at the end."""
        self._held, self._first = self._held.slice(self._line - self._first), self._line
        while len(self._held) < count and (more := next(self._tables, None)) is not None:
            self._held = pyarrow.concat_tables([self._held, more])
        rows = self._held.slice(0, count)
        columns = [comparable(column.combine_chunks()) for column in rows.columns] if len(rows) else []
        for column in columns:
            column.validate(full=True)  # text that is no UTF-8, or a clock beyond the day
        return columns

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (pyarrow.ArrowException, OSError) as error:
            raise FileError(self._path, None, f"is not a readable Parquet file: {error}") from error


def _tables(file: File) -> Iterator[pyarrow.Table]:
    """The first has no rows."""
    with file.open_to_seek() as raw:
        source = pyarrow.parquet.ParquetFile(raw, buffer_size=_BUFFER, pre_buffer=False)
        schema = source.schema_arrow
        yield pyarrow.Table.from_batches([], schema)
        rows = min(_MOST_ROWS, _CELLS_AT_ONCE // max(len(schema), 1) + 1)
        for batch in source.iter_batches(batch_size=rows, use_threads=False):
            yield pyarrow.Table.from_batches([batch])
