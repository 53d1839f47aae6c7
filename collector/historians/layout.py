"""Which rows a historian's records make, and how long each value stands.

The rules are those for files. A history is never at hand as a whole, so its first records decide.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from collector.historians.tag import Pages, Series, Tag, part_of
from collector.holding import FOREVER, hold_for, round_of
from collector.readings import Times

_SURVEYED = 1000  # records of each tag


@dataclass(frozen=True)
class Grid:
    """A row gathers the records from `early` before its time to `reach` after it. By default, none but its own."""

    step: int = 1
    origin: int = 0
    early: int = 0

    @property
    def reach(self) -> int:
        return self.step - self.early - 1

    def rows_of(self, times: Times) -> Times:
        return np.unique((times - self.origin + self.early) // self.step) * self.step + self.origin

    def end_of_rows_before(self, time: int) -> int:
        """The time of the first record that belongs to none of those rows."""
        return time + (self.origin - time) % self.step - self.early


def survey(tag: Tag, start: int, end: int) -> Series:
    """The tag's first records."""
    pages = Pages(tag, start, end, _SURVEYED + 1)
    while pages.position < end and len(pages.records.times) < _SURVEYED:
        pages.read_next()
    return part_of(pages.records, slice(_SURVEYED))


def lay_out(
    surveys: Mapping[Tag, Series],
    leading: Collection[Tag],
    resting: Collection[Tag],
    end: int,
    step: int | None,
) -> tuple[Grid, list[int]]:
    """The grid, and each tag's hold in milliseconds. Only `leading` tags make rows, and one has a record."""
    origin = min(int(time) for tag in leading for time in surveys[tag].times[:1])
    logged = _side_by_side({tag: surveys[tag].times for tag in leading}, end)
    axis = np.unique(np.concatenate(list(logged.values())))
    full = {tag for tag, times in logged.items() if not _is_sparse(times, axis)}
    busiest = max(logged.values(), key=len)
    grid = Grid()
    if step:
        grid = Grid(step, 0, step - 1)
    elif not full and len(busiest) >= 3 and len(axis) >= 1.5 * len(busiest):
        usual, early = round_of(int(np.median(np.diff(busiest))))
        grid = Grid(usual, origin, early)
    tables = {tag.table for tag in leading}

    def hold(tag: Tag, times: Times) -> int:
        if (step or grid == Grid()) and tag.table is not None and tables == {tag.table}:
            is_full = tag in full if tag in leading else not _is_sparse(times[times <= axis[-1]], axis)
            if is_full:
                return 0
        if tag in resting or len(times) < 3:
            return FOREVER
        return hold_for(int(np.median(np.diff(times))))

    return grid, [hold(tag, series.times) for tag, series in surveys.items()]


def _side_by_side(logged: dict[Tag, Times], end: int) -> dict[Tag, Times]:
    """The tags' times over a stretch that all the busy ones cover, and that is known for each."""
    latest = max((int(times[0]) for times in logged.values() if len(times) == _SURVEYED), default=0)
    if latest > _known_until(logged):
        logged = {tag: survey(tag, latest, end).times for tag in logged}
    until = _known_until(logged)
    return {tag: times[times <= until] for tag, times in logged.items()}


def _known_until(logged: dict[Tag, Times]) -> int:
    return min((int(times[-1]) for times in logged.values() if len(times) == _SURVEYED), default=FOREVER)


def _is_sparse(times: Times, axis: Times) -> bool:
    return len(times) < 2 or bool(np.mean(np.diff(np.searchsorted(axis, times)) > 1) > 0.3)
