"""Several tags' pages, merged into rows. Where the pages end has no effect on them."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from collector.historians.layout import Grid
from collector.historians.tag import Pages, Record, Series, Tag, last_of, part_of, series_of
from collector.holding import FOREVER, held_quality
from collector.readings import Numbers, Qualities, Quality, Readings, Times

PAGE = 10_000  # records of one tag


@dataclass(frozen=True)
class Bookmark:
    """All that is needed to carry on with the records from `position`. The lists have an entry for each tag."""

    grid: Grid
    holds: list[int]  # with 0, a record counts for its own row only
    position: int
    standing: list[Record | None]
    idle: list[float] = field(default_factory=list)  # a value up to this is given to one row only


class Rows:
    """Only `leading` tags make rows. `bookmark` is for what follows the last block."""

    def __init__(self, tags: Sequence[Tag], leading: Collection[Tag], bookmark: Bookmark) -> None:
        self.tags, self._leading, self.bookmark = tags, leading, bookmark
        self.bad: Counter[Tag] = Counter()  # records
        self.empty: Counter[Tag] = Counter()  # rows without a value, unless `idle` withheld it
        self.expired: Counter[Tag] = Counter()  # those of them whose last record was too old

    def blocks(self, end: int, whole: int = 1) -> Iterator[Readings]:
        """The rows before `end`, with a column for each tag. Blocks are parted at multiples of `whole` ms."""
        grid, holds, standing = self.bookmark.grid, self.bookmark.holds, self.bookmark.standing
        idle, end = self.bookmark.idle or [np.nan] * len(holds), grid.end_of_rows_before(end)
        readers = [Pages(tag, self.bookmark.position, end, PAGE) for tag in self.tags]
        while (known := min(pages.position for pages in readers)) < end:
            for pages in readers:
                if pages.position == known:
                    pages.read_next()
            known = min(pages.position for pages in readers)
            cut = grid.end_of_rows_before(
                known - grid.reach if known >= end else (known - grid.reach) // whole * whole
            )
            taken = {tag: pages.take(cut) for tag, pages in zip(self.tags, readers, strict=True)}
            self.bad.update({tag: int(np.count_nonzero(new.quality)) for tag, new in taken.items()})
            times = grid.rows_of(np.concatenate([taken[tag].times for tag in self._leading]))
            records = [
                series_of([held] if held else []) + new
                for held, new in zip(standing, taken.values(), strict=True)
            ]
            standing = [last_of(series) for series in records]
            if len(times):
                # Just after the last row, so that what the historian gets late is still found next time.
                position = int(times[-1]) + grid.reach + 1
                by_then = [last_of(part_of(series, series.times < position)) for series in records]
                columns = [
                    self._at(times, *each) for each in zip(self.tags, records, holds, idle, strict=True)
                ]
                self.bookmark = Bookmark(grid, holds, position, by_then, idle)
                values, quality = (np.column_stack(part) for part in zip(*columns, strict=True))
                yield Readings(times, values, quality)

    def _at(
        self, times: Times, tag: Tag, series: Series, hold: int, idle: float
    ) -> tuple[Numbers, Qualities]:
        if not len(series.times):
            self.empty[tag] += len(times)
            return np.full(len(times), np.nan), np.full(len(times), Quality.MISSING, np.uint8)
        latest = np.searchsorted(series.times, times + self.bookmark.grid.reach, side="right") - 1
        last = part_of(series, latest)
        ages, is_held = (
            times - last.times,
            (np.diff(latest, prepend=-1) == 0) | (last.times < self.bookmark.position),
        )
        quality = held_quality(last.quality, last.values, ages, is_held, hold or FOREVER, idle)
        is_idle = (latest >= 0) & (quality == Quality.MISSING)
        quality[latest < 0] = Quality.MISSING
        if not hold:
            quality[ages > self.bookmark.grid.early] = Quality.MISSING
        self.empty[tag] += int(np.count_nonzero(quality[~is_idle]))
        self.expired[tag] += int(np.count_nonzero(quality == Quality.STALE))
        return np.where(quality == Quality.GOOD, last.values, np.nan), quality
