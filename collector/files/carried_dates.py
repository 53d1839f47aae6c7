"""Dates that stand only on the first of their rows, beside a column of clocks."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from collector.files.layout import TimeColumns
from collector.files.options import FileError
from collector.files.sheet import Row
from collector.files.time_cells import time_cells
from collector.files.times import NO_TIME, read_stamp

_HOUR = 3_600_000


class CarriedDates:
    """Follows one table's dates from batch to batch."""

    def __init__(self, path: Path, times: TimeColumns) -> None:
        self._path, self._times = path, times
        count = 3 if times.form == "parts" else 1
        self._dates, self._clocks = times.columns[:count], times.columns[count:]
        self._dated: Row | None = None  # the last row with a date of its own
        self._last: int | None = None  # the time of the row before, on that date
        self._days, self._direction = 0, 0  # the midnights since that row, and the way the clock runs

    def fill(self, rows: Sequence[Row], cells: list[object], stamps: NDArray[np.int64]) -> dict[int, int]:
        """Completes the `cells` of rows with only a clock, and gives the days by which each has passed its date."""
        timed = stamps[:, :2].max(axis=1) != NO_TIME
        filled: dict[int, int] = {}
        if not self._clocks or not rows:
            return filled
        for index in range(len(rows) - 1 if timed.all() else 0, len(rows)):
            line, own = rows[index]
            if timed[index]:
                self._dated, self._last, self._days, self._direction = (
                    rows[index],
                    int(stamps[index, :2].max()),
                    0,
                    0,
                )
            elif self._dated and not any(_text(own[column]) for column in self._dates):
                whole = [self._dated[1][c] if c in self._dates else cell for c, cell in enumerate(own)]
                cell = time_cells(self._times, [(line, whole)])[0]
                if _text(own[self._clocks[0]]) and (time := max(read_stamp(cell)[:2])) != NO_TIME:
                    self._follow(line, time)
                    cells[index], filled[index] = cell, self._days
        return filled

    def _follow(self, line: int, time: int) -> None:
        step = 0 if self._last is None else time - self._last
        self._last = time
        if abs(step) > 12 * _HOUR and step * (self._direction or 1) < 0:
            self._days += self._direction or 1
        elif step * self._direction < -_HOUR:  # more than daylight saving explains
            raise FileError(
                self._path, line, "has no date, and its clock does not follow on from the row above"
            )
        elif not self._direction:
            self._direction = int(np.sign(step))


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).strip()
