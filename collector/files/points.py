"""The rows of test sheets, which have no times and say nothing of each other."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from collector.files.gathered import Gathered
from collector.files.options import Wanted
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
                    Series(len(self.places) + np.searchsorted(lines, part.times), part.values, part.quality)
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
                values[series.times, column] = np.where(series.quality == Quality.GOOD, series.values, np.nan)
                quality[series.times, column] = series.quality
        return Readings(np.arange(len(self.places)), values, quality)
