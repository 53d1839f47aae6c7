"""The hourly roll-ups in the store."""

from itertools import groupby

import numpy as np

from analytics.arrays import Flags
from analytics.wear.hour import HOUR_MS
from collector.readings import Times
from slurrywatch.model.samples import Samples, joined, no_samples
from slurrywatch.store.database import Database


def merge(db: Database, sums: Samples, sample_times: Times) -> None:
    """Add these sums to those that their hours already have."""
    firsts = sample_times[np.searchsorted(sample_times, sums.times)].tolist()
    lasts = sample_times[np.searchsorted(sample_times, sums.times + HOUR_MS) - 1].tolist()
    for index, pump_id in enumerate(sums.pumps):
        query = "SELECT hour, first, last, columns, data FROM rollups WHERE pump = ? AND hour BETWEEN ? AND ?"
        stored = {
            row[0]: row[1:] for row in db.execute(query, pump_id, int(sums.times[0]), int(sums.times[-1]))
        }
        for row, hour in enumerate(sums.times.tolist()):
            first, last, columns, values = firsts[row], lasts[row], sums.columns, sums.values[:, row, index]
            if hour in stored:
                old_first, old_last, old_columns, old_data = stored[hour]
                first, last = min(first, old_first), max(last, old_last)
                old_values = np.frombuffer(old_data, "<f4")
                if db.names(old_columns) == columns:
                    values = values + old_values
                else:
                    old, new = (
                        dict(zip(db.names(old_columns), old_values, strict=True)),
                        dict(zip(columns, values, strict=True)),
                    )
                    columns = tuple(old | new)
                    values = np.array([old.get(name, 0) + new.get(name, 0) for name in columns])
            db.execute(
                "INSERT OR REPLACE INTO rollups VALUES (?, ?, ?, ?, ?, ?)",
                *(pump_id, hour, first, last, db.names_id(columns), values.astype("<f4").tobytes()),
            )


def read(db: Database, pump_id: str, start: int, end: int) -> Samples:
    """The hours that overlap the range."""
    query = "SELECT columns, hour, data FROM rollups WHERE pump = ? AND hour > ? AND hour <= ? ORDER BY hour"
    parts = [no_samples(pump_id)]
    for columns_id, run in groupby(
        db.execute(query, pump_id, start - HOUR_MS, end).fetchall(), lambda row: row[0]
    ):
        _, hours, blobs = zip(*run, strict=True)
        values = np.frombuffer(b"".join(blobs), "<f4").reshape(len(hours), -1).T[:, :, np.newaxis]
        parts.append(Samples(np.array(hours, dtype=np.int64), (pump_id,), db.names(columns_id), values))
    return joined(parts)


def covered(db: Database, pump_id: str, times: Times) -> Flags:
    """Which of these times lie between the first and last sample that their hour has had."""
    query = "SELECT first, last FROM rollups WHERE pump = ? AND hour > ? AND hour <= ? ORDER BY hour"
    spans = db.execute(query, pump_id, int(times[0]) - HOUR_MS, int(times[-1])).fetchall()
    firsts, lasts = np.array([(-1, -1), *spans]).T
    return np.asarray(times <= lasts[np.searchsorted(firsts, times, side="right") - 1])
