"""A Parquet file as numbered rows of cells."""

from collections.abc import Iterator, Sequence

import pyarrow
import pyarrow.parquet

from collector.files.options import FileError
from collector.files.packing import File


def parquet_rows(file: File) -> Iterator[tuple[int, Sequence[object]]]:
    try:
        with file.open_to_seek() as raw:
            table = pyarrow.parquet.ParquetFile(raw)
            yield 1, table.schema_arrow.names
            line = 2
            for batch in table.iter_batches(batch_size=20_000):
                yield from enumerate(zip(*map(_cells, batch.columns), strict=True), start=line)
                line += batch.num_rows
    except (pyarrow.ArrowException, OSError) as error:
        raise FileError(file.path, None, f"is not a readable Parquet file: {error}") from error


def _cells(column: pyarrow.Array) -> list[object]:
    if pyarrow.types.is_timestamp(column.type):
        column = column.cast(pyarrow.timestamp("us", "UTC" if column.type.tz else None), safe=False)
    elif pyarrow.types.is_decimal(column.type):
        column = column.cast(pyarrow.float64())
    return list(column.to_pylist())
