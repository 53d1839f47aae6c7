"""Queues what the store has for InfluxDB again. Transactions are short, so the service may be running."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from analytics.arrays import floats
from analytics.wear.hour import HOUR_MS
from analytics.wear.tracker import Tracker
from slurrywatch.duty.fields import FIELDS
from slurrywatch.influx.intervals import IntervalReader
from slurrywatch.influx.lines import line, sample_lines
from slurrywatch.influx.measurements import WearLines, alarm_line
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.events import events_by_pump
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.samples import Samples, rounded
from slurrywatch.pipeline.rollups import hourly_means
from slurrywatch.plant.model import Plant
from slurrywatch.store import alarms, events, outbox, rollups, samples, wear
from slurrywatch.store.database import Database
from slurrywatch.store.samples import FOREVER
from slurrywatch.wear.assessment import WearAssessment
from slurrywatch.wear.setup import setup_of
from slurrywatch.wear.stage import TrackerWithEvents

_AT_ONCE = 1000


def queue_again(
    plant: Plant, db: Database, start: int, chosen: Sequence[str] | None, after_pump: Callable[[], None]
) -> None:
    """With no pumps `chosen`, it takes those that have left the plant file too, and alarms without a pump."""
    # Scans go first: one that is regrouped meanwhile is then queued as a scan or as a series.
    if chosen is None:
        outbox.add_scans(db, start)
    for pump_id in chosen or ():
        _add(db, iter(sample_lines(plant.site.name, *_newest(plant, db, pump_id, start))))
    _add_alarms(plant, db, start, chosen)
    fleet = Fleet(plant)
    for pump_id in chosen or dict.fromkeys([*plant.pumps, *rollups.pumps(db)]):
        outbox.add_series(db, pump_id, max(start, _first_whole_interval(plant, db, pump_id)))
        _add(db, _hourly_lines(plant, db, pump_id, start))
        if pump_id in plant.pumps:
            _add(db, _wear_lines(fleet, db, pump_id, start))
        after_pump()


def _first_whole_interval(plant: Plant, db: Database, pump_id: str) -> int:
    """What is left of an interval that has partly expired would give a wrong mean."""
    oldest, oldest_summed = (
        db.one(f"SELECT min(first) FROM {table} WHERE pump = ?", pump_id) or 0
        for table in ("series", "rollups")
    )
    interval = plant.influx_interval_ms
    return -(-oldest // interval) * interval if interval and oldest_summed < oldest else 0


def _newest(plant: Plant, db: Database, pump_id: str, start: int) -> list[Samples]:
    """What to write for a pump's scans that are not regrouped yet."""
    with db.transaction(writing=False):
        parts = samples.recent(db, pump_id, start, FOREVER)
        if parts and (interval := plant.influx_interval_ms):
            return IntervalReader(db, interval, None).points(pump_id, int(parts[0].times[0]), FOREVER)
    return parts


def queue_set_aside(plant: Plant, db: Database) -> int:
    """An alarm's old line would undo a later clearing, so its present one goes instead. Returns the count."""
    with db.transaction():
        rows = db.execute("SELECT id, line FROM rejected WHERE line LIKE 'alarm,%'").fetchall()
        for row_id, text in rows:
            raised = int(text.rpartition(" ")[2])
            for alarm in alarms.between(db, raised, raised):
                present = alarm_line(plant, alarm).partition("\n")[0]  # the clearing's own line is unchanged
                if (
                    alarm.raised == raised
                    and present.partition(" active=")[0] == text.partition(" active=")[0]
                ):
                    db.execute("UPDATE rejected SET line = ? WHERE id = ?", present, row_id)
    return outbox.add_set_aside(db)


def _add(db: Database, lines: Iterator[str]) -> None:
    while some := list(islice(lines, _AT_ONCE)):
        outbox.add_lines(db, some)


def _add_alarms(plant: Plant, db: Database, start: int, chosen: Sequence[str] | None) -> None:
    def add(found: Iterable[Alarm]) -> None:
        _add(db, (alarm_line(plant, alarm) for alarm in found if chosen is None or alarm.pump in chosen))

    with db.transaction():  # or an active alarm's line could follow its clearing, and undo it
        add(alarms.active(db))
    add(alarm for alarm in alarms.between(db, start, FOREVER) if alarm.cleared is not None)


def _hourly_lines(plant: Plant, db: Database, pump_id: str, start: int) -> Iterator[str]:
    """The means of the hours whose samples have expired, wholly or in part."""
    gone = [first // HOUR_MS * HOUR_MS for first, _ in rollups.expired(db, pump_id, start, FOREVER)]
    tags = {"site": plant.site.name, "pump": pump_id}
    for part in rollups.read_parts(db, pump_id, start, FOREVER):
        hours = part.rows(np.isin(part.times, gone))
        means = floats([hourly_means(hours, name) for name in FIELDS])
        for time, values in zip(hours.times.tolist(), means[:, :, 0].T, strict=True):
            if np.isfinite(values).any():
                fields = dict(zip(FIELDS, map(rounded, values.tolist()), strict=True))
                yield line("pump_hourly", tags, fields, time)


def _wear_lines(fleet: Fleet, db: Database, pump_id: str, start: int) -> Iterator[str]:
    """Each hour's estimate rests on all earlier hours, so the replay begins with the first."""
    plant, index, lines = fleet.plant, fleet.ids.index(pump_id), WearLines(fleet)
    tracked = TrackerWithEvents(
        Tracker(setup_of(plant, pump_id)), deque(events_by_pump(plant, events.read(db))[pump_id])
    )
    now = 0
    while hours := wear.read_hours(db, pump_id, now, FOREVER, _AT_ONCE):
        for hour in hours:
            now = hour.start + HOUR_MS
            tracked.add(hour)
            tracked.apply_events(now + 1)
            if now >= start:
                lines(index, WearAssessment(plant, plant.pumps[pump_id], tracked.tracker), now)
        yield from (text for _, _, text in lines.take())
