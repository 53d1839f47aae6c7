"""With `influxdb.interval`, one point stands for all of a pump's samples in that interval.

A point is made only once its interval is over, and always from all that the store has of it, to the digits that the
store keeps. So it is the same whenever it is sent, and nothing but the outbox has to be remembered.
"""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

import numpy as np

from analytics.arrays import floats, positive
from collector.readings import Readings
from slurrywatch.influx.lines import published
from slurrywatch.model.samples import Samples, joined
from slurrywatch.plant.model import Plant
from slurrywatch.store import codec, outbox, samples
from slurrywatch.store.database import Database
from slurrywatch.store.outbox import Owed
from slurrywatch.store.scans_by_pump import ScansByPump

#: The extremes that a point has beside its means: those toward a limit. A condition's `value` has both.
EXTREMES = {
    "npsh_margin_m": ("lowest",),
    "velocity_ratio": ("lowest", "highest"),
    "flow_m3h": ("lowest", "highest"),
    "flow_estimated_m3h": ("lowest", "highest"),
    "suction_pressure_kpa": ("lowest",),
    "discharge_pressure_kpa": ("highest",),
    "density_kgm3": ("highest",),
    "speed_rpm": ("highest",),
    "motor_power_kw": ("highest",),
    "value": ("lowest", "highest"),
}
_SAMPLES_AT_ONCE = 500  # so that the work stays in the processor's cache
_PICKS = {"lowest": np.fmin, "highest": np.fmax}


@lru_cache
def _layout(columns: tuple[str, ...]) -> tuple[list[int], dict[str, list[int]], tuple[str, ...]]:
    """The places of the published columns, those among them with each kind of extreme, and the points' columns."""
    fields = [(name, place) for own in published(columns).values() for name, place in own.items()]
    places = [place for _, place in fields]
    extremes = {
        kind: [row for row, (name, _) in enumerate(fields) if kind in EXTREMES.get(name, ())]
        for kind in _PICKS
    }
    names = [columns[place] for place in places]
    return places, extremes, (*names, *(f"{kind}:{names[row]}" for kind in _PICKS for row in extremes[kind]))


def _points_of(part: Samples, interval: int) -> Samples:
    """A row at the start of each interval that has samples. Absent values are left out of its means."""
    places, extremes, columns = _layout(part.columns)
    starts = np.flatnonzero(np.diff(part.times // interval, prepend=-1))
    points = np.empty((len(columns), len(starts), len(part.pumps)), dtype=np.float32)
    at_once = max(_SAMPLES_AT_ONCE // len(part.times), 1)
    for pumps in (slice(first, first + at_once) for first in range(0, len(part.pumps), at_once)):
        values = codec.as_stored(part.values[places, :, pumps])
        known = ~np.isnan(values)
        sums, counts = (np.add.reduceat(each, starts, axis=1) for each in (np.where(known, values, 0), known))
        points[..., pumps] = np.concatenate(
            [
                sums / positive(floats(counts)),
                *(pick.reduceat(values[extremes[kind]], starts, axis=1) for kind, pick in _PICKS.items()),
            ]
        )
    return Samples(part.times[starts] // interval * interval, part.pumps, columns, points)


class IntervalReader(outbox.Reader):
    """Gives points in place of samples. What lies in an interval that is not over stays in the outbox.

    The newest scan tells which are over. Without any, `now` does, for a store that no service is adding to.
    """

    def __init__(self, db: Database, interval: int, now: int | None) -> None:
        super().__init__(db)
        self._interval = interval
        self._open_from = self._start(
            db.one("SELECT max(time) FROM scans") or now or samples.last_time(db) or 0
        )
        self._scans = ScansByPump(db)

    def _start(self, time: int) -> int:
        return time // self._interval * self._interval

    def scans(self) -> Generator[Owed, None, None]:
        query = (
            "SELECT outbox.id, time / ?1 * ?1 FROM outbox CROSS JOIN scans ON scans.id = scan"
            " WHERE scan IS NOT NULL AND time < ?2 ORDER BY scan DESC"
        )
        rows = self._db.execute(query, self._interval, self._open_from).fetchall()
        for start, entries in groupby(rows, itemgetter(1)):
            end = start + self._interval - 1
            parts = list(samples.unregrouped(self._db, start, end))
            # After a restart, the interval's first part is in the series already.
            query = "SELECT 1 FROM series WHERE last >= ? AND first <= ? LIMIT 1"
            if len(parts) > 1 or self._db.one(query, start, end):
                pumps = dict.fromkeys(pump_id for part in parts for pump_id in part.pumps)
                points = [each for pump_id in pumps for each in self.points(pump_id, start, end)]
            else:
                points = [_points_of(part, self._interval) for part in parts]
            yield Owed([entry for entry, _ in entries], points)

    def series(self) -> Generator[Owed, None, None]:
        query = (
            "SELECT outbox.id, pump, times,"
            " ifnull(outbox.first, series.first), ifnull(outbox.last, series.last) AS until"
            " FROM outbox CROSS JOIN series ON series.id = series"
            " WHERE series IS NOT NULL AND until < ? ORDER BY series DESC"
        )
        with closing(self._db.execute(query, self._open_from)) as rows:
            for entry, pump_id, times, first, last in rows:
                points = self.points(pump_id, first, last)
                yield Owed([entry], [outbox.only_owed(each, times, self._interval) for each in points])

    def points(self, pump_id: str, first: int, last: int) -> list[Samples]:
        """Of the intervals that these times touch and that are over, as one part or none."""
        start, end = self._start(first), min(self._start(last) + self._interval, self._open_from) - 1
        parts = [*samples.read_regrouped(self._db, pump_id, start, end), *self._scans.of(pump_id, start, end)]
        return [_points_of(joined(parts), self._interval)] if any(len(part.times) for part in parts) else []

    def count(self) -> int:
        query = "SELECT count(*) FROM scans JOIN outbox ON scans.id = scan WHERE time >= ?"
        return super().count() - int(self._db.one(query, self._open_from))


def in_whole_intervals(plant: Plant, blocks: Iterable[Readings]) -> Iterator[Readings]:
    """The same rows, in blocks that part no interval, so that `import` sends no point before it is complete."""
    if not (interval := plant.influx_interval_ms):
        yield from blocks
        return
    rest: list[Readings] = []
    for block in blocks:
        times, values, quality = (
            np.concatenate([getattr(part, name) for part in (*rest, block)])
            for name in ("times", "values", "quality")
        )
        rows, cut = Readings(times, values, quality), np.searchsorted(times, times[-1] // interval * interval)
        rest = [rows.rows(slice(cut, None))]
        if cut:
            yield rows.rows(slice(cut))
    yield from rest
