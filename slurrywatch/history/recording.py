"""One unbroken run of the pipeline into the store, over new readings or over those that are stored already."""

from collections.abc import Sequence

from analytics.arrays import Flags, known_or
from analytics.wear.hour import HOUR_MS, Hour
from collector.readings import Readings
from slurrywatch.duty.inputs import stored_readings
from slurrywatch.influx.measurements import WearLines, alarm_line
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.samples import Samples, joined
from slurrywatch.pipeline.pipeline import LAST_TIME, Pipeline
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.plant.model import Plant
from slurrywatch.store import alarms, checkpoints, events, outbox, replay, rollups, samples, spans, wear
from slurrywatch.store.alarms import Origin
from slurrywatch.store.database import Database
from slurrywatch.store.resume import keep_what_conditions_learned, resume

_ROWS_AT_ONCE = 20_000


class Recording:
    """It carries on from what the store has of these pumps before `start`. `position` is its last row's time.

    The service's own alarms are never changed where its samples follow. With `keeps_alarms`, none are.
    """

    def __init__(
        self, plant: Plant, db: Database, pump_ids: Sequence[str], start: int, *, keeps_alarms: bool = False
    ) -> None:
        self._plant, self._db, self.pump_ids, self._keeps_alarms = plant, db, pump_ids, keeps_alarms
        self._roll_up, part = RollUp(plant), plant.with_line_mates(pump_ids)
        lasts = {pump_id: last for pump_id in part.pumps if (last := spans.last_before(db, pump_id, start))}
        inherited = alarms.open_at(db, {pump_id: lasts[pump_id] for pump_id in pump_ids if pump_id in lasts})
        self.pipeline = pipeline = Pipeline(part, list(inherited), events.read(db))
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

        is_followed = spans.first_after(db, pump_ids[0], self.position) is not None
        self._open = {
            alarm.id: alarm
            for alarm, origin in inherited.items()
            if not (
                keeps_alarms
                or alarm in pipeline.alarms.unclaimed
                or (is_followed and origin == Origin.SERVICE)
            )
        }
        self._wear_lines = WearLines(pipeline.fleet)
        pipeline.wear.observers.append(self._wear_lines)
        for index, pump_id in enumerate(pipeline.fleet.ids):
            if pump_id in pump_ids:
                self._resume_tracker(index, pump_id, start, lasts.get(pump_id, 0))
            else:
                pipeline.wear.replace(index, None)

    def _resume_tracker(self, index: int, pump_id: str, start: int, last: int) -> None:
        stage, first_hour = self.pipeline.wear, start // HOUR_MS * HOUR_MS
        under_way = stage.open_hour(index)
        if under_way is not None and under_way < first_hour and wear.has_hour(self._db, pump_id, under_way):
            stage.end_open_hour(index)  # later data has ended it already
            under_way = None
        until = first_hour if under_way is None else under_way
        stage.replace(
            index,
            replay.replayed(self._db, self._plant, pump_id, self.pipeline.events[pump_id], until, last + 1),
        )

    def add(self, readings: Readings) -> None:
        """Rows from a history file that are later than `position`, with no stored sample before or among them."""
        for own in self._process(readings, live=False):
            self._add_series(own)
            rollups.merge(self._db, self._roll_up(own), own.times)
        self._save_progress()

    def rework(self, before: int, *, through_live: bool = False) -> bool:
        """Work one pump's stored samples out again, from `position` on. Returns False if it had to stop early.

        It stops at an hour whose samples have expired, and after the first hour that the service recorded.
        """
        db, (pump_id,) = self._db, self.pump_ids
        while (first := spans.first_after(db, pump_id, self.position)) is not None and first < before:
            start = first // HOUR_MS * HOUR_MS
            end = start + HOUR_MS * self._hours_at_once
            stored = samples.read(db, pump_id, start, end - 1)
            self._hours_at_once = min(
                max(self._hours_at_once * _ROWS_AT_ONCE // (len(stored.times) + 1), 1),
                4 * self._hours_at_once,
            )
            end = int(spans.broken_hours(db, stored, start, end - 1).min(initial=end))
            live_times = stored.times[(stored["live"][:, 0] == 1) & (stored.times >= first)]
            if not through_live and (self._has_met_live or len(live_times)):
                end = min(
                    end,
                    (self.position if self._has_met_live else int(live_times[0])) // HOUR_MS * HOUR_MS
                    + HOUR_MS,
                )
            chosen = (stored.times >= first) & (stored.times < min(end, before))
            if not chosen.any():
                return False
            with db.transaction():
                self._replace(stored, chosen)
        return True

    def _replace(self, stored: Samples, chosen: Flags) -> None:
        db, old, (pump_id,) = self._db, stored.rows(chosen), self.pump_ids
        first, last = int(old.times[0]), int(old.times[-1])
        if not self.count and old["seconds"][0, 0] > 0:  # the sample before it may have expired
            memory, before = self.pipeline.memory, first - round(1000 * float(old["seconds"][0, 0]))
            memory.restore({LAST_TIME: known_or(memory.save()[LAST_TIME][:, :1], before)}, [0])
        if not self._keeps_alarms:
            alarms.forget_imported(db, pump_id, first, last)
        parts = []
        for run, live in samples.beside(db, old, self.pipeline.fleet.ids[1:]).by_origin():
            parts += self._process(stored_readings(run, self.pipeline.channels), live=live)
        samples.take_out(db, pump_id, first, last)
        self._add_series(new := joined(parts))
        hours = joined([stored.rows(~chosen & (stored.times // HOUR_MS <= last // HOUR_MS)), new])
        db.execute(
            "DELETE FROM rollups WHERE pump = ? AND hour > ? AND hour <= ?", pump_id, first - HOUR_MS, last
        )
        rollups.merge(db, self._roll_up(hours), hours.times)
        self._save_progress()

    def _process(self, readings: Readings, *, live: bool) -> list[Samples]:
        """Stores the wear and the alarms, and returns each pump's samples."""
        if live:
            self._cut_alarms_short()
            self._has_met_live = True
        outcome = self.pipeline.process(readings, live=live)
        self.position, self.count = int(readings.times[-1]), self.count + len(readings.times)
        self._save_hours([pair for pair in outcome.hours if pair[0] in self.pump_ids], self._whole_from)
        outbox.add_lines(self._db, [text for _, _, text in self._wear_lines.take()])
        ended = []
        for alarm in () if live or self._keeps_alarms else outcome.alarms:
            if alarm.cleared is not None:
                ended += [alarm] * bool(self._open.pop(alarm.id, None))
            elif alarm.id in self._open or (
                alarm.pump in self.pump_ids and not alarms.is_of_the_service(self._db, alarm.id)
            ):
                self._open[alarm.id] = alarm
        self._store_alarms(ended, Origin.HISTORY)
        return [outcome.samples.of_pump(index) for index in range(len(self.pump_ids))]

    def _save_hours(self, hours: list[tuple[str, Hour]], whole_from: int) -> None:
        for is_whole in (False, True):
            chosen = [pair for pair in hours if (pair[1].start >= whole_from) == is_whole]
            wear.forget_cache(self._db, wear.save_hours(self._db, chosen, overwrite=is_whole))

    def _add_series(self, own: Samples) -> None:
        samples.add_series(self._db, samples.series_rows(own), own.columns, self._plant.influxdb is not None)

    def _store_alarms(self, ended: list[Alarm], origin: Origin) -> None:
        alarms.save(self._db, ended, origin)
        if self._plant.influxdb:
            outbox.add_lines(self._db, [alarm_line(self._plant, alarm) for alarm in ended])

    def _cut_alarms_short(self) -> None:
        self._store_alarms(
            [alarm.cleared_at(self.position) for alarm in self._open.values()], Origin.CUT_SHORT
        )
        self._open = {}

    def _save_progress(self) -> None:
        alarms.save(
            self._db, [alarm.cleared_at(self.position) for alarm in self._open.values()], Origin.CUT_SHORT
        )
        checkpoints.save(self._db, self.position, self.pipeline.memory.save(), self._replaces_from)

    def finish(self) -> None:
        if not self.count:
            return
        with self._db.transaction():
            self._cut_alarms_short()
            following = spans.first_after(self._db, self.pump_ids[0], self.position)
            if following is not None and (
                hour := self.pipeline.wear.end_open_hour(0)
            ):  # nothing else will end it
                is_whole = following >= hour.start + HOUR_MS
                self._save_hours(
                    [(self.pump_ids[0], hour)], self._whole_from if is_whole else samples.FOREVER
                )
