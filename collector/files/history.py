"""The records of any number of files, aligned on one time axis."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from collector.files.gathered import Gathered
from collector.files.held import HeldSeries
from collector.files.options import FileOptions, Wanted
from collector.files.ordering import ends_of_runs, in_time_order, median_of, rises, steps_across, union
from collector.files.paged import Paged, constant, mapped, pages_of
from collector.files.records import Records, Series
from collector.files.spool import Spool, Spooled
from collector.holding import FOREVER, hold_for, idle_level, round_of
from collector.readings import Quality, Readings, Times

_ROWS_AT_ONCE = 500
_SURVEYED = 1000  # records at each end


class History(Gathered):
    """`resting` are the tags that may rightly go days without a record.

    `following` tags add no rows: they are read at the times of the others.
    The `idling` ones among them are low while their pump stands.
    """

    def __init__(
        self,
        files: Sequence[Records],
        wanted: Wanted,
        options: FileOptions,
        resting: Collection[str] = (),
        following: Collection[str] = (),
        idling: Collection[str] = (),
    ) -> None:
        super().__init__(files, wanted)
        self._spool = Spool()
        #: By its parts' ids, as columns share their times.
        self._rising: dict[tuple[int, ...], Paged | None] = {}
        for name in self.tags:
            self.series[name] = self._in_order(
                name, [part for file in files for part in self._parts(file, name)]
            )
        self.times, self._reach = self._axis(
            [series for name, series in self.series.items() if self.tags[name] not in following]
        )
        #: The series that have a record for each row, and usually a value in it.
        self._full = {
            name
            for name, series in self.series.items()
            if not self._reach and series.times.equals(self.times) and not _is_sparse(series, self.times)
        }
        #: The milliseconds for which a value is carried forward.
        self._holds = {
            name: 0 if name in self._full else _hold(series, self.tags[name] in resting, options)
            for name, series in self.series.items()
        }
        self._idle = {
            name: _idle_level(series) if self.tags[name] in idling and options.hold is None else np.nan
            for name, series in self.series.items()
        }

    def _in_order(self, name: str, parts: list[Series]) -> Series:
        """Sorted, with one record for each time: the last good one, or else the last."""
        whole = Series.joined(parts)
        if (key := tuple(id(part.times) for part in parts)) not in self._rising:
            self._rising[key] = whole.times if rises(whole.times) else None
        if (shared := self._rising[key]) is not None:
            return replace(whole, times=shared)
        kept = [Spooled(self._spool, dtype) for dtype in (np.int64, np.float64, np.uint8)]
        conflicts = 0
        for times, values, quality in in_time_order(whole.times, whole.values, whole.quality):
            if not (last := ends_of_runs(times)).all():
                order = np.lexsort((quality != Quality.MISSING, quality == Quality.GOOD, times))
                values, quality = values[order], quality[order]
                conflicts += int(
                    (~last[:-1] & (quality[:-1] == Quality.GOOD) & (values[1:] != values[:-1])).sum()
                )
            for column, page in zip(kept, (times, values, quality), strict=True):
                column.append(page[last])
        if conflicts:
            self.notes.append(
                f"{name}: times with more than one value: {conflicts}; the last one given is used"
            )
        return Series(*kept)

    def _axis(self, leading: list[Series]) -> tuple[Paged, int]:
        """The rows' times, and how far past its time a row gathers records."""
        axes = list({id(series.times): series.times for series in leading}.values())
        axes[1:] = [axis for axis in axes[1:] if not axis.equals(axes[0])]
        times = axes[0] if len(axes) == 1 else union(axes, self._spool)
        if not leading or not all(_is_sparse(series, times) for series in leading):
            return times, 0
        busiest = max(leading, key=_count_logged)
        if (count := _count_logged(busiest)) < 3 or len(times) < 1.5 * count:
            return times, 0
        # Each tag has time stamps of its own, so one row gathers a round of them.
        (step, early), first = round_of(_usual_step(busiest)), times[0]
        rounds = mapped(lambda page: (page - first + early) // step * step + first, times)
        return union([rounds], self._spool), step - early - 1

    def hold_over(self, name: str, time: int, value: float) -> None:
        """A tag's value from before these files, which stands for the first rows if the tag is logged on change."""
        if self._holds.get(name) and time < (series := self.series[name]).times[:1].min(initial=FOREVER):
            record = np.int64(time), np.float64(value), np.uint8(Quality.GOOD)
            self.series[name] = Series.joined([Series(*(constant(1, each) for each in record)), series])

    def blocks(self, names: Sequence[str], rows: int) -> Iterator[Readings]:
        """Readings with a column for each name, `rows` at a time. A name that the files lack is missing."""
        expired: Counter[str] = Counter()
        self.notes += [
            f"{name}: empty in {count} rows"
            for name, series in self.series.items()
            if not self._holds[name] and (count := (series.quality == Quality.MISSING).count())
        ]
        full = {column: self.series[name] for column, name in enumerate(names) if name in self._full}
        held = {
            column: HeldSeries(self.series[name], self._holds[name], self._reach, self._idle[name])
            for column, name in enumerate(names)
            if name in self.series and name not in self._full
        }
        # With many columns a block has few rows, and a read for so few would cost more than the rows do.
        at_once = rows * max(_ROWS_AT_ONCE // rows, 1)
        for start in range(0, len(self.times), at_once):
            times = self.times[own := slice(start, start + at_once)]
            values = np.empty((len(names), len(times)))
            quality = np.full(values.shape, Quality.MISSING, dtype=np.uint8)
            for column, series in full.items():
                values[column], quality[column] = series.values[own], series.quality[own]
            for column, records in held.items():
                values[column], quality[column] = records.at(times)
                expired[names[column]] += int(np.count_nonzero(quality[column] == Quality.STALE))
            values[quality != Quality.GOOD.value] = np.nan
            for first in range(0, len(times), rows):
                block = slice(first, first + rows)
                yield Readings(times[block].copy(), values[:, block].T.copy(), quality[:, block].T.copy())
        self.notes += [
            f"{name}: rows without a value because its last record was too old to hold: {count}"
            for name, count in expired.items()
            if count
        ]


def _hold(series: Series, resting: bool, options: FileOptions) -> int:
    if options.hold is not None:
        return round(options.hold * 1000)
    if resting or _count_logged(series) < 3:
        return FOREVER
    return hold_for(_usual_step(series))


def _idle_level(series: Series) -> float:
    ends = slice(_SURVEYED), slice(max(len(series.times) - _SURVEYED, _SURVEYED), None)
    times, values, quality = (
        np.concatenate([part[end] for end in ends]) for part in (series.times, series.values, series.quality)
    )
    return idle_level(times, np.where(quality == Quality.GOOD, values, np.nan))


def _logged(series: Series) -> Iterator[Times]:
    return (times[own] for _, times, own in pages_of(series.times, series.quality != Quality.MISSING))


def _count_logged(series: Series) -> int:
    return (series.quality != Quality.MISSING).count()


def _usual_step(series: Series) -> int:
    return int(median_of(steps_across(_logged(series))))


def _is_sparse(series: Series, axis: Paged) -> bool:
    """Whether a tag's records usually skip rows, as when it is logged on change or at times of its own."""
    count = _count_logged(series)
    if count == len(series.times) == len(axis):
        return False
    skips = accumulate(int((steps > 1).sum()) for steps in steps_across(map(axis.places, _logged(series))))
    return count < 2 or any(so_far / (count - 1) > 0.3 for so_far in skips)
