"""Looks tags up in their historians, to find from when each feed has values."""

from collections.abc import Iterator
from math import nan

import numpy as np

from collector.historians.layout import Grid, survey
from collector.historians.rows import Bookmark, Rows
from collector.historians.tag import NoHistoryError, Record, Series, Tag, series_of
from collector.holding import FOREVER, SHORTEST_HOLD
from collector.readings import Quality, Readings
from slurrywatch.history.historian_feeds import Feed


class Lookup:
    """Of the period from `start` to before `end`, which is `period` in words."""

    def __init__(self, start: int, end: int, now: int, period: str) -> None:
        self._start, self._end, self._now, self._period = start, end, now, period
        self.first: dict[Tag, Series] = {}  # each tag's first records, which may lie past the end
        self.standing: dict[Tag, Record | None] = {}  # its last one before the start

    def first_record(self, tag: Tag) -> int:
        return int(self.first[tag].times.min(initial=FOREVER))

    def has_records(self, tag: Tag) -> bool:
        return self.first_record(tag) < self._end

    def first_value(self, feed: Feed, *, rests: bool) -> int:
        """The time of its first good value. Raises NoHistoryError if it has none."""
        tags = list(dict.fromkeys([feed.value, *feed.companions]))
        standing = [self._look_up(tag, rests=rests or tag != feed.value) for tag in tags]
        column_of = {tag: column for column, tag in enumerate(tags)}
        has_good = np.zeros(len(tags), dtype=bool)
        for block in self._blocks(tags, standing):
            if len(good := block.times[feed.as_column(block, column_of)[1] == Quality.GOOD]):
                return int(good[0])
            has_good |= (block.quality == Quality.GOOD).any(axis=0)
        tag = tags[int(has_good.argmin())]
        refused = "its 'status', 'scale_factor', 'no_value' or range refuses every record"
        why = refused if has_good.all() else tag.why_bad
        raise NoHistoryError(f"{tag} has no good value from {self._period}: {why}")

    def _look_up(self, tag: Tag, *, rests: bool) -> Record | None:
        """The record that stands at the start."""
        if tag not in self.first:
            try:
                tag.check(first := survey(tag, self._start, self._now), self._end)
            except NoHistoryError as error:
                raise NoHistoryError(f"{tag}: {error}") from error
            self.first[tag], self.standing[tag] = first, tag.before(self._start)
        before = self.standing[tag]
        if before and (rests or before[1] == 0 or self._start - before[0] <= SHORTEST_HOLD):
            return before
        if not self.has_records(tag):
            raise NoHistoryError(f"{tag} has no values from {self._period}")
        return None

    def _blocks(self, tags: list[Tag], standing: list[Record | None]) -> Iterator[Readings]:
        """A row at the start, and one for each record. Most feeds need only the first, so that is read apart."""
        held = series_of([record or (0, nan, Quality.MISSING) for record in standing])
        yield Readings(np.array([self._start]), held.values[np.newaxis], held.quality[np.newaxis])
        rows = Rows(tags, tags, Bookmark(Grid(), [FOREVER] * len(tags), self._start, standing))
        yield from rows.blocks(min(self.first_record(tags[0]) + 1, self._end))
        yield from rows.blocks(self._end)
