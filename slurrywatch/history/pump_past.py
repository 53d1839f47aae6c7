"""Copies what one store has of a pump, and another lacks, in short transactions."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from analytics.wear.hour import HOUR_MS
from slurrywatch.influx.measurements import alarm_line
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.samples import Samples, joined, no_samples
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.plant.model import Plant
from slurrywatch.store import alarms, corrections, events, journal, outbox, rollups, samples, spans, wear
from slurrywatch.store.alarms import Origin
from slurrywatch.store.database import Database
from slurrywatch.store.frontier import Frontier
from slurrywatch.store.samples import FOREVER

_AT_ONCE = 1000  # rows or hours


class PumpPast:
    """The pump is `old` in the source, and `new` in `db`.

    `recent` are its samples in the source that are not regrouped yet.
    Where both cover a time, `db` keeps its own, unless it carries on from a source with a later recompute.
    """

    def __init__(
        self,
        plant: Plant,
        source: Database,
        old: str,
        recent: list[Samples],
        db: Database,
        new: str,
        frontier: Frontier,
    ) -> None:
        self._plant, self._source, self._old = plant, source, old
        self._db, self._new, self._frontier = db, new, frontier
        regrouped = spans.last_before(source, old, FOREVER) or 0
        self._recent = joined([no_samples(old), *recent])
        self._scans: list[int] = self._recent.times[[0, -1]].tolist() if recent else []
        self._last = max([regrouped, *self._scans])
        self._own_last, self._recomputes = 0, corrections.count(source, old)
        self._alarm_ids: dict[str, str] = {}
        self._taken = Counter[str]()

    @property
    def newness(self) -> tuple[int, int]:
        """Of several sources, the highest must be copied first."""
        return self._last, self._recomputes

    @property
    def later_recomputes(self) -> int:
        """How many more the source has had than this store. Negative if it has had fewer."""
        return self._recomputes - corrections.count(self._db, self._new)

    @property
    def _carries_on(self) -> bool:
        """Whether the next service here starts where the source ends."""
        return not self._frontier.has_service and self._own_last <= self._last

    def copy(self, after_samples: Callable[[], None]) -> Counter[str]:
        """Returns how much it added. The samples go last, since they tell which times this store has covered."""
        self._own_last = spans.last_before(self._db, self._new, FOREVER) or 0
        self._drop_outdated()
        self._copy_events()
        self._copy_wear()
        self._copy_alarms()
        self._copy_shelves()
        self._copy_journal()
        self._copy_checkpoints()
        start = 0
        while (start := self._next_hour(start)) < self._frontier.time:
            end = min(start + _AT_ONCE * HOUR_MS, spans.end_of_a_batch(self._source, self._old, start))
            self._copy_samples(start, min(end, self._frontier.time) - 1)
            after_samples()
            start = end
        return self._taken

    def _drop_outdated(self) -> None:
        """They are then copied like any other hours that this store lacks."""
        if self.later_recomputes <= 0:
            return
        for hours in corrections.outdated(self._source, self._old, self._db, self._new, self._scans):
            if not self._carries_on:
                return
            corrections.drop(self._db, self._new, hours)
            self._taken["hours replaced"] += len(hours)
        corrections.note_count(self._db, self._new, self._recomputes)

    def _copy_events(self) -> None:
        added, removed = events.take_over(self._source, self._old, self._db, self._new)
        self._taken.update({"events": added, "events removed": removed})

    def _copy_wear(self) -> None:
        db, new, start, count, is_same = self._db, self._new, 0, 0, True
        is_as_correct = self.later_recomputes >= 0
        while theirs := wear.read_hours(self._source, self._old, start, self._frontier.time, _AT_ONCE):
            end = theirs[-1].start + HOUR_MS
            with self._frontier.writing():
                own = {hour.start: hour.running for hour in wear.read_hours(db, new, start, end, -1)}
                better = [
                    (new, hour)
                    for hour in theirs
                    if hour.start not in own or (is_as_correct and hour.running > own[hour.start])
                ]
                wear.note_changed_past(db, wear.save_hours(db, better))
            self._taken["wear hours"] += len(better)
            is_same &= len(better) == len(theirs)
            start, count = end, count + len(theirs)
        cached = wear.cached(self._source, self._old)
        if cached and count and is_same and count == wear.count_hours(self._source, self._old, 0, FOREVER):
            with db.transaction():
                if count == wear.count_hours(db, new, 0, start):
                    wear.cache(db, {new: cached})

    def _copy_alarms(self) -> None:
        query = f"SELECT id, origin, acknowledged, is_returned, {alarms.COLUMNS} FROM alarms WHERE pump = ?"
        for batch in _in_batches(self._source.execute(f"{query} ORDER BY rowid", self._old)):
            with self._frontier.writing():
                for old_id, origin, acknowledged, is_returned, _, *rest in batch:
                    alarm = Alarm(self._new, *rest)
                    self._alarm_ids[old_id] = alarm.id
                    if self._takes(alarm):
                        self._save_alarm(old_id, alarm, Origin(origin), acknowledged, is_returned)

    def _copy_shelves(self) -> None:
        """The newer store's are the ones in force, so one that was lifted there goes here too."""
        db, query = self._db, "SELECT kind, subject, until, reason FROM shelves WHERE pump = ?"
        theirs = self._source.execute(query, self._old).fetchall()
        if self._carries_on and set(theirs) != set(db.execute(query, self._new)):
            with db.transaction():
                db.execute("DELETE FROM shelves WHERE pump = ?", self._new)
                for shelf in theirs:
                    db.execute("INSERT INTO shelves VALUES (?, ?, ?, ?, ?)", self._new, *shelf)

    def _takes(self, alarm: Alarm) -> bool:
        if alarms.by_id(self._db, alarm.id):
            return self._carries_on  # the source may have run on since the last take-over
        is_covered = rollups.covered(self._db, self._new, np.array([alarm.raised]))[0]
        self._taken["alarms"] += (is_new := not is_covered and alarm.raised < self._frontier.time)
        return is_new

    def _save_alarm(
        self, old_id: str, alarm: Alarm, origin: Origin, acknowledged: int | None, is_returned: int
    ) -> None:
        db, carries_on = self._db, self._carries_on
        if alarm.cleared is None and not carries_on:  # nothing would ever clear it
            alarm, origin = (
                alarm.cleared_at(max(min(self._last, self._frontier.time), alarm.raised)),
                Origin.CUT_SHORT,
            )
            if self._plant.influxdb:
                outbox.add_lines(db, [alarm_line(self._plant, alarm)])
        alarms.save(db, [alarm], origin)
        statement = "UPDATE alarms SET (acknowledged, is_returned) = (?, ?) WHERE id = ?"
        db.execute(statement, acknowledged, is_returned and carries_on, alarm.id)
        if carries_on:  # so that nobody is told twice, and the clearing is still told
            query = "SELECT route, recipient, ?, is_clearing, is_sent FROM deliveries WHERE alarm = ? ORDER BY rowid"
            db.execute("DELETE FROM deliveries WHERE alarm = ?", alarm.id)
            db.connection.executemany(
                "INSERT INTO deliveries VALUES (?, ?, ?, ?, ?)", self._source.execute(query, alarm.id, old_id)
            )

    def _copy_journal(self) -> None:
        own = set(journal.between(self._db, 0, FOREVER, self._new))
        theirs = (
            entry._replace(pump=self._new, alarm=self._alarm_ids.get(entry.alarm or "", entry.alarm))
            for entry in reversed(journal.between(self._source, 0, FOREVER, self._old))
        )
        for batch in _in_batches(entry for entry in theirs if entry not in own):
            with self._frontier.writing():
                for entry in batch:
                    journal.add(self._db, entry)
            self._taken["journal entries"] += len(batch)

    def _copy_checkpoints(self) -> None:
        """Only those from where this store has nothing of its own."""
        db, query = self._db, "SELECT time, columns, data FROM checkpoints WHERE pump = ? AND time < ?"
        for time, columns, data in self._source.execute(query, self._old, self._frontier.time):
            if not rollups.covered(db, self._new, np.array([time]))[0]:
                row = self._new, time, db.names_id(self._source.names(columns)), data
                db.execute("INSERT OR IGNORE INTO checkpoints VALUES (?, ?, ?, ?)", *row)

    def _next_hour(self, start: int) -> int:
        """The first from `start` on in which the source has anything."""
        query = "SELECT min(hour) FROM rollups WHERE pump = ? AND hour >= ?"
        hour = self._source.one(query, self._old, start)
        if self._scans and self._scans[-1] >= start:
            hour = min(hour or FOREVER, max(self._scans[0] // HOUR_MS * HOUR_MS, start))
        return FOREVER if hour is None else int(hour)

    def _copy_samples(self, start: int, end: int) -> None:
        """An hour's roll-up comes whole if it can, since its samples may have expired."""
        db, source, new = self._db, self._source, self._new
        query = "SELECT hour, first, last FROM rollups WHERE pump = ? AND hour BETWEEN ? AND ? ORDER BY hour"
        theirs = source.execute(query, self._old, start, end).fetchall()
        own = {hour: span for hour, *span in db.execute(query, new, start, end)}
        has_scans = self._scans and self._scans[0] <= end
        if not has_scans and all(
            h in own and own[h][0] <= first and last <= own[h][1] for h, first, last in theirs
        ):
            return
        apart = [
            (hour, first, last)
            for hour, first, last in theirs
            if last <= end and (hour not in own or last < own[hour][0] or first > own[hour][1])
        ]
        hours, firsts, lasts = np.array([(-1, -1, -1), *apart]).T
        sums = replace(rollups.read(source, self._old, start, end), pumps=(new,))
        parts = [no_samples(new), *samples.read_regrouped(source, self._old, start, end)]
        if (is_within := (self._recent.times >= start) & (self._recent.times <= end)).any():
            parts.append(self._recent.rows(is_within))
        raw = joined(parts)
        raw = raw.rows(~rollups.covered(db, new, raw.times)) if len(raw.times) else raw
        unsummed = raw.rows(raw.times > lasts[np.searchsorted(firsts, raw.times, side="right") - 1])
        rows, is_owed = samples.series_rows(raw), self._is_owed(start, end)
        with self._frontier.writing():
            if apart:
                rollups.merge(db, sums.rows(np.isin(sums.times, hours)), np.sort([*firsts[1:], *lasts[1:]]))
            if len(unsummed.times):
                rollups.merge(db, RollUp(self._plant)(unsummed), unsummed.times)
            if rows:
                samples.add_series(db, rows, raw.columns, is_owed)
        self._taken.update({"samples": len(raw.times), "hourly roll-ups": len(apart)})

    def _is_owed(self, start: int, end: int) -> bool:
        """Whether InfluxDB still lacks any of these samples."""
        series = "SELECT 1 FROM series s JOIN outbox ON series = s.id"
        series += " WHERE pump = ?3 AND s.last >= ?1 AND s.first <= ?2"
        scans = "SELECT 1 FROM scans s JOIN outbox ON scan = s.id WHERE time BETWEEN ?1 AND ?2"
        found = self._source.one(f"{series} UNION ALL {scans} LIMIT 1", start, end, self._old)
        return bool(self._plant.influxdb and found)


def _in_batches(rows: Iterable[Any]) -> Iterator[list[Any]]:
    rest = iter(rows)
    while batch := list(islice(rest, _AT_ONCE)):
        yield batch
