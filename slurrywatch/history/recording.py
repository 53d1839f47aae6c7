"""One unbroken run of the pipeline into the store, over new readings or over those that are stored already."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from analytics.arrays import Flags
from analytics.wear.hour import HOUR_MS, Hour
from collector.readings import Readings
from slurrywatch.duty.inputs import stored_readings
from slurrywatch.history.recorded_alarms import RecordedAlarms
from slurrywatch.history.recorder import Recorder, Worked, learn
from slurrywatch.history.workers import Held, Job
from slurrywatch.model.samples import Samples
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.plant.model import Plant
from slurrywatch.store import alarms, checkpoints, events, outbox, replay, rollups, samples, spans, wear
from slurrywatch.store.alarms import Origin
from slurrywatch.store.database import Database
from slurrywatch.store.frontier import Frontier
from slurrywatch.store.resume import keep_what_conditions_learned, resume
from slurrywatch.store.samples import FOREVER

# Each step is one transaction, so these bound how long a service has to wait.
_ROWS_AT_ONCE, _SAMPLES_AT_ONCE, _HOURS_AT_ONCE = 20_000, 100_000, 4000


class Recording:
    """It carries on from what the store has of these pumps before `start`. `position` is its last row's time.

    The service's own alarms are never changed where its samples follow. With `keeps_alarms`, none are.
    """

    def __init__(
        self,
        plant: Plant,
        db: Database,
        frontier: Frontier,
        pump_ids: Sequence[str],
        start: int,
        *,
        keeps_alarms: bool = False,
    ) -> None:
        self._plant, self._db, self._frontier, self.pump_ids = plant, db, frontier, pump_ids
        self._keeps_alarms, part = keeps_alarms, plant.with_line_mates(pump_ids).for_a_worker()
        lasts = {pump_id: last for pump_id in part.pumps if (last := spans.last_before(db, pump_id, start))}
        own_lasts = {pump_id: lasts[pump_id] for pump_id in pump_ids if pump_id in lasts}
        inherited = alarms.open_at(db, own_lasts, also_unfinished=True)
        pipeline = Pipeline(part, list(inherited), events.of_pumps(db, list(part.pumps)))
        self.channels, self._mates = pipeline.channels, pipeline.fleet.ids[len(pump_ids) :]
        used = resume(db, pipeline, lasts)
        if keeps_alarms:
            keep_what_conditions_learned(db, pipeline)
        self._replaces_from = {pump_id: used.get(pump_id, start) for pump_id in pump_ids}
        # Unless a checkpoint has them, the first hour's earlier samples may have expired.
        hour, unsaved = start // HOUR_MS * HOUR_MS, set(pump_ids) - used.keys()
        is_broken = any(not spans.is_whole(db, pump_id, hour) for pump_id in unsaved)
        self._whole_from = hour + HOUR_MS * is_broken if unsaved else 0
        self.position, self.count = start - 1, 0
        self._has_met_live, self._hours_at_once = False, 1

        is_followed = self._following(pump_ids[0]) < FOREVER
        carried_on = [
            alarm
            for alarm, origin in inherited.items()
            if not (
                keeps_alarms
                or alarm in pipeline.alarms.unclaimed
                or (is_followed and origin == Origin.SERVICE)
            )
        ]
        self._alarms = RecordedAlarms(plant, db, frontier, pump_ids, carried_on)
        self._learned_from: dict[str, int] = {}
        self._outdated = set[int]()  # hours that were worked out again, and are not saved yet
        self._hours_learned, self._hours_stored = Counter[str](), Counter[str]()
        self._starting = self._start(pipeline, start, lasts)  # it runs with the first rows, if there are any

    def _following(self, pump_id: str) -> int:
        return min(spans.first_after(self._db, pump_id, self.position) or FOREVER, self._frontier.time)

    def _start(self, pipeline: Pipeline, start: int, lasts: dict[str, int]) -> Job[None]:
        db, stage, first_hour = self._db, pipeline.wear, start // HOUR_MS * HOUR_MS
        for index, pump_id in enumerate(self.pump_ids):
            under_way = stage.open_hour(index)
            if under_way is not None and under_way < first_hour and wear.has_hour(db, pump_id, under_way):
                stage.end_open_hour(index)  # later data has ended it already
                under_way = None
            until = first_hour if under_way is None else under_way
            held = Held(
                tracked := replay.from_cache(db, self._plant, pump_id, pipeline.events[pump_id], until)
            )
            learned = tracked.tracker.until
            while hours := wear.read_hours(db, pump_id, learned, until, _HOURS_AT_ONCE):
                learned = yield from held.call(learn, hours)
            (tracked := held.opened()).apply_events(lasts.get(pump_id, 0) + 1)
            stage.replace(index, tracked)
            self._learned_from[pump_id] = learned
        for index in range(len(self.pump_ids), len(pipeline.fleet)):
            stage.replace(index, None)
        self._recorder = Held(Recorder(pipeline, len(self.pump_ids)))

    def add(self, readings: Readings) -> Job[None]:
        """Rows from a history file that are later than `position`, with no stored sample before or among them."""
        yield from self._starting
        for rows in self._steps(readings):
            worked = yield from self._recorder.call(Recorder.work, [(rows, False)], None, None)
            with self._frontier.writing():
                self._store(worked, len(rows.times))

    def _steps(self, readings: Readings) -> Iterator[Readings]:
        """A service may send after any step, so each ends with a whole one of InfluxDB's intervals."""
        most_rows, most_hours = (max(n // len(self.pump_ids), 1) for n in (_SAMPLES_AT_ONCE, _HOURS_AT_ONCE))
        interval = self._plant.influx_interval_ms or 1
        while len(times := readings.times):
            end = min(
                (times[:most_rows][-1] // interval + 1) * interval,
                (times[0] // HOUR_MS + most_hours) * HOUR_MS,
            )
            count = int(np.searchsorted(times, end))
            yield readings.rows(slice(count))
            readings = readings.rows(slice(count, None))

    def rework(self, before: int, *, through_live: bool = False) -> Job[bool]:
        """Work one pump's stored samples out again, from `position` on. Returns False if it had to stop early.

        It stops at an hour whose samples have expired, and after the first hour that the service recorded.
        """
        db, (pump_id,) = self._db, self.pump_ids
        while (first := self._following(pump_id)) < (before := min(before, self._frontier.time)):
            start = first // HOUR_MS * HOUR_MS
            end = min(start + HOUR_MS * self._hours_at_once, spans.end_of_a_batch(db, pump_id, first))
            with db.transaction(writing=False):
                stored = samples.read(db, pump_id, start, end - 1)
                end = int(spans.broken_hours(db, stored, start, end - 1).min(initial=end))
            self._hours_at_once = min(
                max(self._hours_at_once * _ROWS_AT_ONCE // (len(stored.times) + 1), 1),
                4 * self._hours_at_once,
                _HOURS_AT_ONCE,
            )
            live_times = stored.times[(stored["live"][:, 0] == 1) & (stored.times >= first)]
            if not through_live and (self._has_met_live or len(live_times)):
                met_at = self.position if self._has_met_live else int(live_times[0])
                end = min(end, met_at // HOUR_MS * HOUR_MS + HOUR_MS)
            chosen = (stored.times >= first) & (stored.times < min(end, before))
            if not chosen.any():
                return False
            yield from self._replace(stored, chosen)
        return True

    def _replace(self, stored: Samples, chosen: Flags) -> Job[None]:
        yield from self._starting
        db, old, (pump_id,) = self._db, stored.rows(chosen), self.pump_ids
        first, last, seconds = int(old.times[0]), int(old.times[-1]), float(old["seconds"][0, 0])
        runs = samples.beside(db, old, self._mates).by_origin()
        rest_until = min((last // HOUR_MS + 1) * HOUR_MS, self._frontier.time)
        worked = yield from self._recorder.call(
            Recorder.work,
            [(stored_readings(run, self.channels), live) for run, live in runs],
            stored.rows(~chosen & (stored.times < rest_until)),
            first - round(1000 * seconds) if not self.count and seconds > 0 else None,
        )
        with self._frontier.writing():
            # The service goes on adding to the hour that holds the frontier.
            query = "SELECT last FROM rollups WHERE pump = ? AND hour = ?"
            summed_until = db.one(query, pump_id, last // HOUR_MS * HOUR_MS) or 0
            meanwhile = (
                samples.read(db, pump_id, rest_until, summed_until) if summed_until >= rest_until else None
            )
            if not self._keeps_alarms:
                alarms.forget_imported(db, pump_id, first, last)
            samples.take_out(db, pump_id, first, last)
            db.execute(
                "DELETE FROM rollups WHERE pump = ? AND hour > ? AND hour <= ?",
                pump_id,
                first - HOUR_MS,
                last,
            )
            self._outdated.update(np.unique(old.times // HOUR_MS * HOUR_MS).tolist())
            self._store(worked, len(old.times))
            self._drop_outdated(before=last // HOUR_MS * HOUR_MS)
            if meanwhile and len(meanwhile.times):
                rollups.merge(db, RollUp(self._plant)(meanwhile), meanwhile.times)

    def _store(self, worked: Worked, rows: int) -> None:
        db, self.count = self._db, self.count + rows
        for run in worked.runs:
            if run.live:
                self._alarms.cut_short(self.position)
                self._has_met_live = True
            self.position = run.last
            self._hours_learned.update(pump_id for pump_id, _ in run.hours)
            self._hours_stored.update(self._save_hours(run.hours, self._whole_from))
            outbox.add_lines(db, run.lines)
            if not (run.live or self._keeps_alarms):
                self._alarms.follow(run.alarms)
        samples.add_series(db, worked.series, worked.columns, self._plant.influxdb is not None)
        rollups.merge(db, worked.sums, worked.summed_times)
        self._alarms.save_open(self.position)
        if not (self._has_met_live and self._frontier.has_service):  # or it could replace the service's own
            checkpoints.save(db, self.position, worked.memory, self._replaces_from)

    def _save_hours(self, hours: list[tuple[str, Hour]], whole_from: int) -> list[str]:
        changed = []
        for is_whole in (False, True):
            chosen = [pair for pair in hours if (pair[1].start >= whole_from) == is_whole]
            changed += wear.save_hours(self._db, chosen, overwrite=is_whole)
        self._outdated -= {hour.start for _, hour in hours}
        wear.note_changed_past(self._db, changed)
        return changed

    def _drop_outdated(self, before: int) -> None:
        """An hour that has ended without being saved again is now a gap."""
        ended = {start for start in self._outdated if start < before}
        self._outdated -= ended
        wear.delete_hours(self._db, self.pump_ids[0], [start for start in ended if start >= self._whole_from])

    def finish(self) -> Job[None]:
        if not self.count:
            return
        db, endings = self._db, (yield from self._recorder.call(Recorder.finish))
        with self._frontier.writing():
            self._alarms.cut_short(self.position)
            for pump_id, (hour, cache, until) in zip(self.pump_ids, endings, strict=True):
                if hour and (following := self._following(pump_id)) < FOREVER:  # nothing else will end it
                    if following >= hour.start + HOUR_MS:
                        self._save_hours([(pump_id, hour)], self._whole_from)
                    elif (
                        not self._frontier.has_service or (samples.last_time(db) or 0) >= hour.start + HOUR_MS
                    ):
                        self._save_hours([(pump_id, hour)], FOREVER)
                if not hour:
                    self._drop_outdated(before=self._following(pump_id) // HOUR_MS * HOUR_MS)
                # With it, the service has the new wear at once. It must be what the stored hours would give.
                in_store = wear.count_hours(db, pump_id, self._learned_from[pump_id], until)
                if (
                    cache
                    and until
                    and in_store == self._hours_stored[pump_id] == self._hours_learned[pump_id]
                ):
                    wear.cache(db, {pump_id: cache})
