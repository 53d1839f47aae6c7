"""What every collector gives: numbers with a time and a quality."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[np.float64]
Qualities: TypeAlias = NDArray[np.uint8]
Times: TypeAlias = NDArray[np.int64]  # milliseconds since 1970, UTC


class Quality(IntEnum):
    """Why a reading can or cannot be used. The numbers are stored, so they never change."""

    GOOD = 0
    MISSING = 1
    NO_ANSWER = 2
    STALE = 3
    # From here on the link works and the fault is the instrument's or its address's.
    BAD = 4
    UNCERTAIN = 5
    BAD_ADDRESS = 6
    NO_VALUE = 7
    OUT_OF_RANGE = 8
    FROZEN = 9
    SPIKE = 10
    BELOW_CARRIER = 11
    FORCED = 12  # set by hand at the source
    CONTRADICTED = 13  # it says stopped, or running, against the pump's other signals
    STANDSTILL = 14  # all of the pump's values from its source have stopped moving

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class Readings:
    """A row for each time and a column for each point. Only values of good quality may be used."""

    times: Times
    values: Numbers
    quality: Qualities
    details: Mapping[int, str] = field(default_factory=dict)  # by column: what a source said of a bad point

    def rows(self, chosen: slice) -> "Readings":
        return Readings(self.times[chosen], self.values[chosen], self.quality[chosen])

    def columns(self, start: int, end: int) -> "Readings":
        details = {column - start: text for column, text in self.details.items() if start <= column < end}
        return Readings(self.times, self.values[:, start:end], self.quality[:, start:end], details)
