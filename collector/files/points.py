"""The rows of test sheets, which have no times and say nothing of each other."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from collector.files.gathered import Gathered
from collector.files.options import Wanted
from collector.files.paged import paged
from collector.files.records import Records, Series
from collector.readings import Quality, Readings


class Place(NamedTuple):
    path: Path
    line: int
    name: str  # what the sheet calls the row, if anything


class Points(Gathered):
    """A series' times are indexes into `places`."""

    def __init__(self, files: Sequence[Records], wanted: Wanted) -> None:
        super().__init__(files, wanted)
        self.places: list[Place] = []
        parts: dict[str, list[Series]] = {name: [] for name in self.tags}
        for file in files:
            lines = list(file.points or ())
            for name, own in parts.items():
                own += [
                    replace(part, times=paged(len(self.places) + np.searchsorted(lines, part.times[:])))
                    for part in self._parts(file, name)
                ]
            self.places += [Place(file.path, *point) for point in (file.points or {}).items()]
        self.series = {name: Series.joined(own) for name, own in parts.items()}

    def readings(self, names: Sequence[str]) -> Readings:
        """A row for each place and a column for each name."""
        values = np.full((len(self.places), len(names)), np.nan)
        quality = np.full(values.shape, Quality.MISSING, dtype=np.uint8)
        for column, name in enumerate(names):
            if series := self.series.get(name):
                rows, own = series.times[:], series.quality[:]
                values[rows, column] = np.where(own == Quality.GOOD, series.values[:], np.nan)
                quality[rows, column] = own
        return Readings(np.arange(len(self.places)), values, quality)
