"""Samples as CSV."""

from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from slurrywatch.conditions.table import value_column
from slurrywatch.duty.fields import FIELDS
from slurrywatch.model.digits import number_cells
from slurrywatch.model.samples import Cube, Samples, State
from slurrywatch.plant.model import Plant
from slurrywatch.report.time_cells import time_cells

_HEADINGS = ("time", "pump", *FIELDS, "state")
POINTS_HEADER = (",".join([*_HEADINGS, "point"]) + "\n").encode()
_STATES = np.array([f"{state.label}," for state in State], "S")
_ROWS_AT_ONCE = 1000  # so that they stay in the processor's cache


def spreadsheet_text(text: str) -> str:
    """The text, kept from being read as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _cell(text: str) -> str:
    text = spreadsheet_text(text.replace("\0", ""))
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',"\r\n') else text


def _text_cells(texts: Sequence[str]) -> NDArray[np.bytes_]:
    return np.array([f"{_cell(text)},".encode() for text in texts], "S")


class SamplesCsv:
    """A row for each time and pump, with an empty cell for an absent value. The conditions come last."""

    def __init__(self, plant: Plant) -> None:
        self._zone = plant.site.zone
        own = (value_column(*each) for pump in plant.pumps.values() for each in pump.conditions.items())
        self._conditions = list(dict.fromkeys(own))
        headings = [_cell(column.partition(":")[2]) for column in self._conditions]
        self.header = (",".join([*_HEADINGS, *headings]) + "\n").encode()

    def write(self, file: BinaryIO, samples: Samples) -> None:
        file.writelines(self.texts(samples))

    def texts(self, samples: Samples) -> Iterator[bytes]:
        """Each has some whole lines."""
        times = [np.repeat(part, len(samples.pumps)) for part in time_cells(samples.times, self._zone)]
        return _texts(samples, times, self._conditions)


def write_points(file: BinaryIO, samples: Samples, points: Sequence[str]) -> None:
    """For one pump's steady points, which have names and no times."""
    file.writelines(_texts(samples, [np.full(len(points), b",")], after=[_text_cells(points)]))


def _number_columns(values: Cube) -> NDArray[np.uint32]:
    """The cells of [column, row], without the padding that all rows have: dropping it byte by byte is slower."""
    words = number_cells(values.T.copy()).view(np.uint32)
    return words.compress(np.bitwise_or.reduce(words, axis=0) != 0, axis=1)


def _texts(
    samples: Samples,
    times: list[NDArray[np.bytes_]],
    conditions: Sequence[str] = (),
    after: Sequence[NDArray[np.bytes_]] = (),
) -> Iterator[bytes]:
    count = len(samples.times) * len(samples.pumps)
    before = [*times, np.tile(_text_cells(samples.pumps), len(samples.times))]
    states = _STATES[samples["state"].ravel().astype(np.intp)]
    fields, further = (
        np.array([samples[name].ravel() for name in names], np.float32).reshape(len(names), count)
        for names in (FIELDS, conditions)
    )
    widest = max([16, *(part.itemsize for part in after)])  # of the cells that may end a line
    for start in range(0, count, _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        parts = [
            *(part[rows, np.newaxis] for part in before),
            _number_columns(fields[:, rows]),
            states[rows, np.newaxis],
            *([_number_columns(further[:, rows])] if conditions else ()),
            *(part[rows, np.newaxis] for part in after),
        ]
        lines = np.hstack([part.view(np.uint8) for part in parts])
        # The last byte of each line that is not zero is its last cell's comma.
        last = lines.shape[1] - 1 - np.argmax(lines[:, : -widest - 1 : -1] != 0, axis=1)
        lines[np.arange(len(lines)), last] = ord("\n")
        yield lines.tobytes().translate(None, b"\0")
