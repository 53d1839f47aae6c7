"""The hourly roll-ups in the store."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, groupby

import numpy as np

from analytics.arrays import Flags, Floats, floats
from analytics.wear.hour import HOUR_MS
from collector.readings import Times
from slurrywatch.model.samples import Samples, joined, no_samples
from slurrywatch.store.database import Database

_HOURS_AT_ONCE = 1000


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


def read_parts(db: Database, pump_id: str, start: int, end: int) -> Iterator[Samples]:
    """As `read`, but some weeks at a time."""
    query = "SELECT min(hour) FROM rollups WHERE pump = ? AND hour > ? AND hour <= ?"
    while (first := db.one(query, pump_id, start - HOUR_MS, end)) is not None:
        start = first + _HOURS_AT_ONCE * HOUR_MS
        yield read(db, pump_id, first, min(start - 1, end))


def read_steps(
    db: Database, pump_id: str, start: int, end: int, most_steps: int, newest: Sequence[Samples] = ()
) -> Samples:
    """The hours, and any `newest` ones, summed into the steps that `means_over_time` would make of them."""
    with db.transaction(writing=False):
        query = "SELECT {}(hour) FROM rollups WHERE pump = ? AND hour > ? AND hour <= ?"
        ends = [db.one(query.format(which), pump_id, start - HOUR_MS, end) for which in ("min", "max")]
        hours = [hour for hour in ends if hour is not None] + [int(t) for part in newest for t in part.times]
        if not hours:
            return no_samples(pump_id)
        first, last = min(hours), max(hours)
        step = HOUR_MS * ((last - first) // HOUR_MS // most_steps + 1)
        times = np.arange(first, last + 1, step, dtype=np.int64)
        sums: dict[str, Floats] = {}
        for part in chain(read_parts(db, pump_id, start, end), newest):
            slots = (part.times - first) // step
            for column, values in zip(part.columns, np.nan_to_num(part.values[:, :, 0]), strict=True):
                sums[column] = floats(sums.get(column, 0) + np.bincount(slots, values, len(times)))
    times[-1] = last  # the span decides the step, so it must stay as it was
    return Samples(times, (pump_id,), tuple(sums), np.array([*sums.values()], np.float32)[:, :, np.newaxis])


def expired(db: Database, pump_id: str, start: int, end: int) -> list[tuple[int, int]]:
    """The spans that roll-ups cover but whose samples are gone. Each lies within one hour."""
    with db.transaction(writing=False):
        query = "SELECT first, last FROM rollups WHERE pump = ? AND hour > ? AND hour <= ? ORDER BY hour"
        hours = db.execute(query, pump_id, start - HOUR_MS, end).fetchall()
        query = "SELECT first, last FROM series WHERE pump = ? AND last > ? AND first < ? ORDER BY first"
        series = db.execute(query, pump_id, start - HOUR_MS, end + HOUR_MS).fetchall()
    firsts, lasts = [first for first, _ in series], list(accumulate((last for _, last in series), max))
    spans = []
    for first, last in hours:
        oldest, newest = bisect_left(lasts, first), bisect_right(firsts, last) - 1
        if oldest > newest:
            spans.append((first, last))
        else:
            spans += [(a, b) for a, b in ((first, firsts[oldest] - 1), (lasts[newest] + 1, last)) if a <= b]
    return spans


def pumps(db: Database) -> list[str]:
    """Every pump that has roll-ups or regrouped samples."""
    return [pump_id for (pump_id,) in db.execute("SELECT pump FROM rollups UNION SELECT pump FROM series")]


def covered(db: Database, pump_id: str, times: Times) -> Flags:
    """Which of these times lie between the first and last sample that their hour has had."""
    query = "SELECT first, last FROM rollups WHERE pump = ? AND hour > ? AND hour <= ? ORDER BY hour"
    spans = db.execute(query, pump_id, int(times[0]) - HOUR_MS, int(times[-1])).fetchall()
    firsts, lasts = np.array([(-1, -1), *spans]).T
    return np.asarray(times <= lasts[np.searchsorted(firsts, times, side="right") - 1])
