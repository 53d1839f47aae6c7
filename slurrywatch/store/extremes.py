"""Gives the hours that older releases stored their lowest and highest values, while their samples remain."""

import sqlite3
from itertools import groupby

import numpy as np

from analytics.wear.hour import HOUR_MS
from slurrywatch.model.samples import Samples, joined
from slurrywatch.pipeline.rollups import FIELDS_WITH_EXTREMES, RollUp, is_extreme, merged
from slurrywatch.store import rollups, samples
from slurrywatch.store.database import Database

_SAMPLES_AT_ONCE = 80_000  # so that the trend which asked is still drawn quickly
_COUNTS = tuple(f"count:{field}" for field in FIELDS_WITH_EXTREMES)
_LOWEST = tuple(f"lowest:{field}" for field in FIELDS_WITH_EXTREMES)


def fill_in(db: Database, roll_up: RollUp, pump_id: str, start: int, end: int) -> bool:
    """Does a bounded amount of work. Returns whether another call would fill in more."""
    allowed, filled = _SAMPLES_AT_ONCE, 0
    for first, last in _lacking(db, pump_id, start, end):
        parts = []
        for part in samples.read_parts(db, pump_id, first, last):
            if allowed <= 0:
                break
            if len(part.times):
                parts.append(roll_up(part))
                allowed -= len(part.times)
        if parts:
            hours = joined(parts)
            filled += _keep(db, merged(hours, hours.times))
        if allowed <= 0:
            return filled > 0
    return False


def _lacking(db: Database, pump_id: str, start: int, end: int) -> list[tuple[int, int]]:
    """The first and last sample of each run of hours that lack an extreme but still have their samples."""
    oldest = db.one("SELECT first FROM series WHERE pump = ? ORDER BY last LIMIT 1", pump_id)
    if oldest is None:
        return []
    start, lacking = max(start, oldest), set()
    for part in rollups.read_parts(db, pump_id, start, end, _COUNTS + _LOWEST):
        counts, lowest = np.split(part.values[:, :, 0], 2)
        lacking.update(part.times[((counts > 0) & np.isnan(lowest)).any(axis=0)].tolist())
    if not lacking:
        return []
    lacking -= {first // HOUR_MS * HOUR_MS for first, _ in rollups.expired(db, pump_id, start, end)}
    query = "SELECT hour, first, last FROM rollups WHERE pump = ? AND hour > ? AND hour <= ? ORDER BY hour"
    hours = db.execute(query, pump_id, start - HOUR_MS, end).fetchall()
    runs = [list(run) for lacks, run in groupby(hours, lambda row: row[0] in lacking) if lacks]
    return [(run[0][1], run[-1][2]) for run in runs]


def _keep(db: Database, fresh: Samples) -> int:
    """Store the extremes of each hour for which `fresh` saw every sample. Returns how many those are."""
    (pump_id,), kept = fresh.pumps, 0
    extremes = [column for column in fresh.columns if is_extreme(column)]
    patience = db.one("PRAGMA busy_timeout")
    db.execute("PRAGMA busy_timeout = 200")
    try:
        with db.transaction():
            for hour, values in zip(fresh.times.tolist(), fresh.values[:, :, 0].T, strict=True):
                old = rollups.read(db, pump_id, hour, hour)
                row = dict(zip(old.columns, old.values.ravel(), strict=True))
                new = dict(zip(fresh.columns, values, strict=True))
                if row and all(row.get(count, 0) == new[count] for count in _COUNTS):
                    row |= {column: new[column] for column in extremes}
                    db.execute(
                        "UPDATE rollups SET columns = ?, data = ? WHERE pump = ? AND hour = ?",
                        *(db.names_id(tuple(row)), np.array([*row.values()], "<f4").tobytes(), pump_id, hour),
                    )
                    kept += 1
    except sqlite3.OperationalError:  # a store that is full or busy still shows its means
        return 0
    finally:
        db.execute(f"PRAGMA busy_timeout = {patience}")
    return kept
