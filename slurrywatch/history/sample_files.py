"""samples.csv or samples.parquet, from pieces that were formatted apart for each part of the plant."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO, Literal, TypeAlias

import numpy as np
import pyarrow

from slurrywatch.model.samples import Samples
from slurrywatch.plant.model import Plant
from slurrywatch.report.samples_csv import SamplesCsv

Format: TypeAlias = Literal["csv", "parquet"]
Write: TypeAlias = Callable[[pyarrow.Table], None]

_SAMPLES_AT_ONCE = 65_000


class CsvPieces:
    """A piece has one column, of whole lines."""

    def __init__(self, plant: Plant) -> None:
        self._csv = SamplesCsv(plant)

    def piece(self, samples: Samples) -> pyarrow.Table:
        chunks = [_lines(text) for text in self._csv.texts(samples)]
        return pyarrow.table({"line": pyarrow.chunked_array(chunks, pyarrow.large_binary())})

    @contextmanager
    def writing(self, file: BinaryIO) -> Iterator[Write]:
        def write(table: pyarrow.Table) -> None:
            for lines in table["line"].chunks:
                _, ends, text = lines.buffers()
                start, end = np.frombuffer(ends, np.int64)[[lines.offset, lines.offset + len(lines)]].tolist()
                file.write(text[start:end])

        file.write(self._csv.header)
        yield write


def _lines(text: bytes) -> pyarrow.Array:
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1  # no name holds a line break
    buffers = [None, pyarrow.py_buffer(np.append(0, ends)), pyarrow.py_buffer(text)]
    return pyarrow.Array.from_buffers(pyarrow.large_binary(), len(ends), buffers)


class ParquetPieces:
    def __init__(self, plant: Plant) -> None:
        from slurrywatch.report.samples_parquet import SamplesParquet  # late, since it is slow to import

        self._parquet = SamplesParquet(plant)

    def piece(self, samples: Samples) -> pyarrow.Table:
        return self._parquet.table(samples)

    @contextmanager
    def writing(self, file: BinaryIO) -> Iterator[Write]:
        with self._parquet.writer(file) as writer:
            yield writer.write_table


Pieces: TypeAlias = CsvPieces | ParquetPieces
FORMATS: dict[str, type[Pieces]] = {"csv": CsvPieces, "parquet": ParquetPieces}


def interleaved(
    pieces: Sequence[pyarrow.Table], parts: Sequence[Sequence[str]], pump_ids: Sequence[str]
) -> Iterator[pyarrow.Table]:
    """Each part's piece for the same times, by time and then in the order of `pump_ids`."""
    if len(pieces) == 1:
        yield from pieces
        return
    rows, at_once = len(pieces[0]) // len(parts[0]), max(_SAMPLES_AT_ONCE // len(pump_ids), 1)
    places: dict[str, tuple[int, int, int]] = {}
    before = 0
    for part in parts:
        places |= {pump_id: (before, index, len(part)) for index, pump_id in enumerate(part)}
        before += len(part)
    pumps_before, within, widths = np.array([places[pump_id] for pump_id in pump_ids]).T
    for first in range(0, rows, at_once):
        count = min(at_once, rows - first)
        slices = [
            p.slice(first * len(part), count * len(part)) for p, part in zip(pieces, parts, strict=True)
        ]
        order = count * pumps_before + within + np.arange(count)[:, np.newaxis] * widths
        yield pyarrow.concat_tables(slices).take(order.ravel())
