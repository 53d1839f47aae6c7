"""All that the pipeline carries from one row to the next, so that another process can carry on from it."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from analytics.arrays import Floats
from slurrywatch.model.timing import Lagged

#: Arrays as [value, pump]. The names are stored, so one whose meaning changes needs a new name.
#: An array may grow at its end.
Saved: TypeAlias = dict[str, Floats]


class Memory:
    def __init__(self, pumps: int) -> None:
        self._pumps = pumps
        self._arrays: Saved = {}
        self._lagged: dict[str, Lagged] = {}

    def keep(self, name: str, start: float = np.nan, each: Sequence[str] | int | None = None) -> Floats:
        """An array to change in place: a value for each pump, or a row of them for each name or of a count."""
        if each is None:
            return self.keep(name, start, 1).reshape(self._pumps)
        kept = np.full((each if isinstance(each, int) else len(each), self._pumps), start)
        if isinstance(each, int):
            self._arrays[name] = kept
        else:
            self._arrays.update({f"{name}:{part}": kept[row : row + 1] for row, part in enumerate(each)})
        return kept

    def keep_blocks(self, name: str, rows: int, each: Sequence[str]) -> Floats:
        """As [row, name, pump], NaN at first."""
        kept = np.full((rows, len(each), self._pumps), np.nan)
        self._arrays.update({f"{name}:{part}": kept[:, index] for index, part in enumerate(each)})
        return kept

    def lagged(self, name: str, values: int, seconds: float) -> Lagged:
        self._lagged[name] = Lagged((values, self._pumps), seconds)
        return self._lagged[name]

    def save(self) -> Saved:
        saved = {name: array.copy() for name, array in self._arrays.items()}
        return saved | {name: lagged.saved() for name, lagged in self._lagged.items()}

    def restore(self, saved: Saved, pumps: Sequence[int]) -> None:
        """Into these columns. What the plant file no longer has, or newly has, is left as it starts."""
        for name, values in saved.items():
            if name in self._lagged:
                self._lagged[name].restore(values, pumps)
            elif name in self._arrays and len(values) <= len(self._arrays[name]):
                self._arrays[name][: len(values), pumps] = values
