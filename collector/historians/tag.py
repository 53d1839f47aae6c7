"""One series in a historian, and reading it a page at a time."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from collector.holding import FOREVER
from collector.readings import Numbers, Qualities, Quality, Times
from collector.source import SourceError

PAUSES = (0.0, 2.0, 5.0, 15.0)  # seconds before each new try; an idle session may just have expired

#: A time, a value and its quality.
Record: TypeAlias = tuple[int, float, int]
_Answer = TypeVar("_Answer")


@dataclass(frozen=True)
class Series:
    """Some records of one tag."""

    times: Times
    values: Numbers
    quality: Qualities

    def __add__(self, later: "Series") -> "Series":
        return Series(
            np.append(self.times, later.times),
            np.append(self.values, later.values),
            np.append(self.quality, later.quality),
        )


class HistorianError(Exception):
    """A historian cannot be used, and asking again at once would not help."""


class SettingError(Exception):
    """A historian's keys are wrong, which neither trying again nor doing without a tag would mend."""


class NoHistoryError(Exception):
    """A historian answers, but has no usable history of one tag."""


def retried(server: str, ask: Callable[[], _Answer]) -> _Answer:
    pauses = iter(PAUSES)
    while True:
        try:
            return ask()
        except SourceError as error:
            if (pause := next(pauses, None)) is None:
                raise HistorianError(f"{server}: {error}, after {len(PAUSES) + 1} tries") from error
            time.sleep(pause)


def series_of(records: Sequence[Record]) -> Series:
    times, values, quality = zip(*records, strict=True) if records else ((), (), ())
    return Series(np.array(times, np.int64), np.array(values, np.float64), np.array(quality, np.uint8))


def part_of(series: Series, chosen: slice | NDArray[np.bool_] | NDArray[np.intp]) -> Series:
    return Series(series.times[chosen], series.values[chosen], series.quality[chosen])


def last_of(series: Series) -> Record | None:
    if not len(series.times):
        return None
    return int(series.times[-1]), float(series.values[-1]), int(series.quality[-1])


def one_for_each_time(series: Series) -> Series:
    """In order, with the last good record of each time, or else the last."""
    series = part_of(series, series.quality != Quality.MISSING)
    series = part_of(series, np.lexsort((series.quality == Quality.GOOD, series.times)))
    return part_of(series, np.diff(series.times, append=FOREVER) > 0)


class Tag(ABC):
    """Equal tags are read only once. As text, it says where the series is."""

    @property
    def window(self) -> int:
        """The most milliseconds that one request may cover."""
        return FOREVER

    @property
    def table(self) -> object:
        """What the tag is a column of, where an empty cell may mean that it had no value. Else None."""
        return None

    @property
    def origin(self) -> object:
        """What else, beside its text, decides which records it gives. It has no secret, and a lasting repr."""
        return None

    @property
    def why_bad(self) -> str:
        """What is wrong with the records read so far, if none was good."""
        return "its records hold no number, or one that means no value"

    @abstractmethod
    def read(self, start: int, end: int, most: int) -> Series:
        """The first records from `start` to before `end`, oldest first. A server may give fewer than it has."""

    @abstractmethod
    def before(self, time: int) -> Record | None:
        """The last record before that time."""

    @abstractmethod
    def check(self, first: Series, end: int) -> None:
        """Raise NoHistoryError unless it holds one instrument's numbers, from these first records to `end`."""


class Pages:
    """`records` has all that the tag has before `position`, except those that were taken."""

    def __init__(self, tag: Tag, start: int, end: int, size: int) -> None:
        self._tag, self._end, self._size = tag, end, size
        self.position, self.records = start, series_of([])

    def read_next(self) -> None:
        end = min(self.position + self._tag.window, self._end)
        page = self._tag.read(self.position, end, self._size)
        if not len(page.times):  # a short page proves nothing, since servers have limits of their own
            self.position = end
            return
        # The page may end among the records of one millisecond, so the next one starts with those.
        self.position = max(int(page.times[-1]), int(page.times[0]) + 1)
        whole = one_for_each_time(part_of(page, page.times < self.position))
        self.records += whole

    def take(self, end: int) -> Series:
        count = int(np.searchsorted(self.records.times, end))
        taken, self.records = part_of(self.records, slice(count)), part_of(self.records, slice(count, None))
        return taken
