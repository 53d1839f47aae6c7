"""`recompute`: the stored raw readings through the plant file as it is now."""

from collections.abc import Iterator

import numpy as np

from analytics.wear.hour import HOUR_MS
from slurrywatch.duty.accuracy import stored_readings
from slurrywatch.influx.measurements import WearLines
from slurrywatch.model.samples import Samples, joined
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.plant.model import Plant
from slurrywatch.store import codec, events, outbox, replay, rollups, samples, wear
from slurrywatch.store.database import Database

_ROWS_AT_ONCE = 20_000


def recompute(plant: Plant, db: Database, pump_id: str, start: int) -> int:
    """From the start of that hour on, all or nothing. Returns how many samples there were."""
    roll_up, count = RollUp(plant), 0
    while samples.regroup(db, roll_up, 200):
        pass
    with db.transaction():
        query = "SELECT id, first, last FROM series WHERE pump = ? AND last >= ? ORDER BY first"
        rows = db.execute(query, pump_id, start // HOUR_MS * HOUR_MS).fetchall()
        if not rows:
            return 0
        start = max(start, rows[0][1]) // HOUR_MS * HOUR_MS
        if (
            db.one("SELECT first FROM rollups WHERE pump = ? AND hour = ?", pump_id, start) or rows[0][1]
        ) < rows[0][1]:
            start += HOUR_MS  # that hour's roll-up holds samples that have expired
        group = plant.group_of(pump_id)
        others = [other for other in group.pumps if other != pump_id] if group and group.is_parallel else []
        pipeline = Pipeline(plant.only([pump_id, *others]), stored_events=events.read(db))
        for index in range(len(others)):
            pipeline.wear.replace(1 + index, None)
        pipeline.wear.replace(0, replay.replayed(db, pump_id, pipeline.events[pump_id], start))
        wear_lines = WearLines(pipeline.fleet)
        pipeline.wear.observers.append(wear_lines)
        db.execute("DELETE FROM rollups WHERE pump = ? AND hour >= ?", pump_id, start)
        for old in _remove_series(db, pump_id, rows):
            _add_series(db, plant, old.rows(old.times < start))
            later = old.rows(old.times >= start)
            for run in np.split(
                np.arange(len(later.times)), np.flatnonzero(np.diff(later["live"][:, 0])) + 1
            ):
                if len(run):
                    part = _with_other_pumps(db, later.rows(run), others)
                    outcome = pipeline.process(
                        stored_readings(part, pipeline.channels), live=bool(part["live"][0, 0])
                    )
                    _add_series(db, plant, own := outcome.samples.of_pump(0))
                    rollups.merge(db, roll_up(own), own.times)
                    wear.save_hours(
                        db, [pair for pair in outcome.hours if pair[0] == pump_id], overwrite=True
                    )
                    count += len(run)
            outbox.add_lines(db, [text for _, _, text in wear_lines.take()])
        wear.forget_cache(db, [pump_id])
        if count:
            wear.change_open(db, pump_id, pipeline.wear.open_sums[:, 0], int(outcome.samples.times[-1]))
    return count


def _remove_series(db: Database, pump_id: str, rows: list[tuple[int, int, int]]) -> Iterator[Samples]:
    """Deletes the series and yields their samples in time order, even where their spans overlap."""
    parts: list[Samples] = []
    size = end = 0
    for series_id, first, last in rows:
        if size >= _ROWS_AT_ONCE and first > end:
            yield joined(parts)
            parts, size = [], 0
        columns, blob = db.execute("SELECT columns, data FROM series WHERE id = ?", series_id).fetchone()
        db.execute("DELETE FROM series WHERE id = ?", series_id)
        parts.append(codec.unpack(blob, pump_id, db.names(columns)))
        size, end = size + len(parts[-1].times), max(end, last)
    yield joined(parts)


def _add_series(db: Database, plant: Plant, part: Samples) -> None:
    samples.add_series(db, samples.series_rows(part), part.columns, plant.influxdb is not None)


def _with_other_pumps(db: Database, own: Samples, others: list[str]) -> Samples:
    """With the samples of the pumps that share its line, at its own times."""
    values = np.full((*own.values.shape[:2], 1 + len(others)), np.nan, dtype=np.float32)
    values[..., :1] = own.values
    for index, other in enumerate(others, start=1):
        theirs = samples.read(db, other, int(own.times[0]), int(own.times[-1]))
        _, rows, their_rows = np.intersect1d(own.times, theirs.times, return_indices=True)
        values[:, rows, index] = [theirs[column][their_rows, 0] for column in own.columns]
    return Samples(own.times, (*own.pumps, *others), own.columns, values)
