"""The records of any number of files, aligned on one time axis."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from collector.files.gathered import Gathered
from collector.files.options import FileOptions, Wanted
from collector.files.records import Records, Series
from collector.readings import Quality, Readings, Times

_SHORTEST_HOLD = 3_600_000
_FOREVER = 1 << 61


class History(Gathered):
    """`resting` are the tags that may rightly go days without a record.

    `following` tags add no rows: they are read at the times of the others.
    """

    def __init__(
        self,
        files: Sequence[Records],
        wanted: Wanted,
        options: FileOptions,
        resting: Collection[str] = (),
        following: Collection[str] = (),
    ) -> None:
        super().__init__(files, wanted)
        for name in self.tags:
            self.series[name] = self._in_order(
                name, [part for file in files for part in self._parts(file, name)]
            )
            for file in files:  # so that a large history is not held twice
                file.series.pop(name, None)
        self.times, self._reach = self._axis(
            [series for name, series in self.series.items() if self.tags[name] not in following]
        )
        self._holds = {
            name: self._hold(series, self.tags[name] in resting, options)
            for name, series in self.series.items()
        }

    def _in_order(self, name: str, parts: list[Series]) -> Series:
        """Sorted, with one record for each time: the last good one, or else the last."""
        if len(parts) == 1 and (parts[0].times[1:] > parts[0].times[:-1]).all():
            return parts[0]
        whole = Series.joined(parts)
        times, values, quality = whole.times, whole.values, whole.quality
        order = np.lexsort((quality != Quality.MISSING, quality == Quality.GOOD, times))
        times, values, quality = times[order], values[order], quality[order]
        last = np.append(times[1:] != times[:-1], True)[: len(times)]
        conflicts = np.count_nonzero(
            ~last[:-1] & (quality[:-1] == Quality.GOOD) & (values[1:] != values[:-1])
        )
        if conflicts:
            self.notes.append(
                f"{name}: times with more than one value: {conflicts}; the last one given is used"
            )
        return Series(times[last], values[last], quality[last])

    def _axis(self, leading: list[Series]) -> tuple[Times, int]:
        """The rows' times, and how far past its time a row gathers records."""
        axes: list[Times] = []
        for series in leading:
            if not any(np.array_equal(series.times, axis) for axis in axes):
                axes.append(series.times)
        times = axes[0] if len(axes) == 1 else np.unique(np.concatenate([np.empty(0, np.int64), *axes]))
        logged = [
            series.times[series.quality != Quality.MISSING] for series in leading if _is_sparse(series, times)
        ]
        if len(logged) < len(leading) or not logged:
            return times, 0
        busiest = max(logged, key=len)
        if len(busiest) < 3 or len(times) < 1.5 * len(busiest):
            return times, 0
        # Each tag has time stamps of its own, so one row gathers a round of them.
        step = int(np.median(np.diff(busiest)))
        step = round(step, -3) if step >= 950 else step
        early = step // 20
        return np.unique((times - times[0] + early) // step) * step + times[0], step - early - 1

    def _hold(self, series: Series, resting: bool, options: FileOptions) -> int:
        """The milliseconds for which a value is carried forward: none in a column that is usually full."""
        if (
            not _is_sparse(series, self.times)
            and not self._reach
            and np.array_equal(series.times, self.times)
        ):
            return 0
        if options.hold is not None:
            return round(options.hold * 1000)
        logged = series.times[series.quality != Quality.MISSING]
        if resting or len(logged) < 3:
            return _FOREVER
        return max(_SHORTEST_HOLD, 20 * int(np.median(np.diff(logged))))

    def hold_over(self, name: str, time: int, value: float) -> None:
        """A tag's value from before these files, which stands for the first rows if the tag is logged on change."""
        if self._holds.get(name) and time < (series := self.series[name]).times.min(initial=_FOREVER):
            self.series[name] = Series(
                np.insert(series.times, 0, time),
                np.insert(series.values, 0, value),
                np.insert(series.quality, 0, Quality.GOOD),
            )

    def blocks(self, names: Sequence[str], rows: int) -> Iterator[Readings]:
        """Readings with a column for each name, `rows` at a time. A name that the files lack is missing."""
        records = {name: self._records(name) for name in self.series}
        expired: Counter[str] = Counter()
        self.notes += [
            f"{name}: empty in {count} rows"
            for name, series in self.series.items()
            if not self._holds[name] and (count := np.count_nonzero(series.quality == Quality.MISSING))
        ]
        for start in range(0, len(self.times), rows):
            times = self.times[start : start + rows]
            values = np.full((len(times), len(names)), np.nan)
            quality = np.full(values.shape, Quality.MISSING, dtype=np.uint8)
            for column, name in enumerate(names):
                series = records.get(name)
                if series is None or not len(series.times):
                    continue
                latest = np.searchsorted(series.times, times + self._reach, side="right") - 1
                # A zero, as of a stopped pump, is not logged again until it changes.
                fresh = (times - series.times[latest] <= self._holds[name]) | (series.values[latest] == 0)
                quality[:, column] = np.where(
                    latest < 0, Quality.MISSING, np.where(fresh, series.quality[latest], Quality.STALE)
                )
                values[:, column] = np.where(
                    quality[:, column] == Quality.GOOD, series.values[latest], np.nan
                )
                expired[name] += int(np.count_nonzero(quality[:, column] == Quality.STALE))
            yield Readings(times, values, quality)
        self.notes += [
            f"{name}: rows without a value because its last record was too old to hold: {count}"
            for name, count in expired.items()
            if count
        ]

    def _records(self, name: str) -> Series:
        series = self.series[name]
        if not self._holds[name]:
            return series
        logged = series.quality != Quality.MISSING
        return Series(series.times[logged], series.values[logged], series.quality[logged])


def _is_sparse(series: Series, axis: Times) -> bool:
    """Whether a tag's records usually skip rows, as when it is logged on change or at times of its own."""
    if len(series.times) == len(axis) and not (series.quality == Quality.MISSING).any():
        return False
    rows = np.searchsorted(axis, series.times[series.quality != Quality.MISSING])
    return len(rows) < 2 or bool(np.mean(np.diff(rows) > 1) > 0.3)
