"""A Parquet file as numbered rows of cells."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow
import pyarrow.parquet

from collector.files.options import FileError


def parquet_rows(path: Path) -> Iterator[tuple[int, Sequence[object]]]:
    try:
        file = pyarrow.parquet.ParquetFile(path)
        yield 1, file.schema_arrow.names
        line = 2
        for batch in file.iter_batches(batch_size=20_000):
            yield from enumerate(zip(*map(_cells, batch.columns), strict=True), start=line)
            line += batch.num_rows
    except (pyarrow.ArrowException, OSError) as error:
        raise FileError(path, None, f"is not a readable Parquet file: {error}") from error


def _cells(column: pyarrow.Array) -> list[object]:
    if pyarrow.types.is_timestamp(column.type):
        column = column.cast(pyarrow.timestamp("us", "UTC" if column.type.tz else None), safe=False)
    elif pyarrow.types.is_decimal(column.type):
        column = column.cast(pyarrow.float64())
    return list(column.to_pylist())
