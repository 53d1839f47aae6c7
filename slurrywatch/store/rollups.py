"""The hourly roll-ups in the store."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, groupby
from operator import itemgetter

import numpy as np

from analytics.arrays import Flags
from analytics.wear.hour import HOUR_MS
from collector.readings import Times
from slurrywatch.model.samples import Samples, joined, no_samples
from slurrywatch.pipeline.rollups import merged
from slurrywatch.store.database import Database

_HOURS_AT_ONCE = 1000


def merge(db: Database, sums: Samples, sample_times: Times) -> None:
    """Merge these roll-ups with those that their hours already have.

    They are merged side by side. One by one, a large plant's would keep the store locked for seconds.
    """
    firsts = sample_times[np.searchsorted(sample_times, sums.times)].tolist()
    lasts = sample_times[np.searchsorted(sample_times, sums.times + HOUR_MS) - 1].tolist()
    hours = sums.times.tolist()
    for stored_columns, cells in _by_stored_columns(db, sums).items():
        rows, indexes, blobs = zip(*cells, strict=True)
        pumps = tuple(sums.pumps[index] for index in indexes)
        new = Samples(sums.times[:1], pumps, sums.columns, sums.values[:, rows, indexes][:, np.newaxis])
        if stored_columns is not None:
            values = np.frombuffer(b"".join(blobs), "<f4").reshape(len(cells), 1, -1).T
            both = joined([replace(new, columns=db.names(stored_columns), values=values), new])
            new = merged(both, both.times)
        columns = db.names_id(new.columns)
        db.connection.executemany(
            "INSERT INTO rollups VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (pump, hour) DO UPDATE"
            " SET first = min(first, excluded.first), last = max(last, excluded.last),"
            " columns = excluded.columns, data = excluded.data",
            [
                (pump_id, hours[row], firsts[row], lasts[row], columns, data.tobytes())
                for pump_id, row, data in zip(pumps, rows, new.values.astype("<f4").T, strict=True)
            ],
        )


def _by_stored_columns(db: Database, sums: Samples) -> dict[int | None, list[tuple[int, int, bytes]]]:
    """Each row and pump of the sums with what is stored for it, by the id of its columns; None for a new one."""
    query = "SELECT hour, columns, data FROM rollups WHERE pump = ? AND hour BETWEEN ? AND ?"
    hours, cells = sums.times.tolist(), defaultdict(list)
    for index, pump_id in enumerate(sums.pumps):
        stored = {hour: rest for hour, *rest in db.execute(query, pump_id, hours[0], hours[-1])}
        for row, hour in enumerate(hours):
            columns, data = stored.get(hour, (None, b""))
            cells[columns].append((row, index, data))
    return cells


def read(db: Database, pump_id: str, start: int, end: int, columns: tuple[str, ...] = ()) -> Samples:
    """The hours that overlap the range, with these `columns` or else all."""
    query = "SELECT columns, hour, data FROM rollups WHERE pump = ? AND hour > ? AND hour <= ? ORDER BY hour"
    parts = []
    for columns_id, run in groupby(
        db.execute(query, pump_id, start - HOUR_MS, end).fetchall(), itemgetter(0)
    ):
        _, hours, blobs = zip(*run, strict=True)
        values = np.frombuffer(b"".join(blobs), "<f4").reshape(len(hours), -1).T[:, :, np.newaxis]
        part = Samples(np.array(hours, dtype=np.int64), (pump_id,), db.names(columns_id), values)
        parts.append(_with_columns(part, columns))
    return joined(parts) if parts else no_samples(pump_id)


def _with_columns(part: Samples, columns: tuple[str, ...]) -> Samples:
    return replace(part, columns=columns, values=np.array([part[c] for c in columns])) if columns else part


def read_parts(
    db: Database, pump_id: str, start: int, end: int, columns: tuple[str, ...] = ()
) -> Iterator[Samples]:
    """As `read`, but some weeks at a time."""
    query = "SELECT min(hour) FROM rollups WHERE pump = ? AND hour > ? AND hour <= ?"
    while (first := db.one(query, pump_id, start - HOUR_MS, end)) is not None:
        start = first + _HOURS_AT_ONCE * HOUR_MS
        yield read(db, pump_id, first, min(start - 1, end), columns)


def read_steps(
    db: Database,
    pump_id: str,
    start: int,
    end: int,
    most_steps: int,
    newest: Sequence[Samples] = (),
    columns: tuple[str, ...] = (),
) -> Samples:
    """The hours, and any `newest` ones, merged into the steps that `means_over_time` would make of them."""
    with db.transaction(writing=False):
        query = "SELECT {}(hour) FROM rollups WHERE pump = ? AND hour > ? AND hour <= ?"
        ends = [db.one(query.format(which), pump_id, start - HOUR_MS, end) for which in ("min", "max")]
        hours = [hour for hour in ends if hour is not None] + [int(t) for part in newest for t in part.times]
        if not hours:
            return no_samples(pump_id)
        first, last = min(hours), max(hours)
        step = HOUR_MS * ((last - first) // HOUR_MS // most_steps + 1)
        parts = chain(
            read_parts(db, pump_id, start, end, columns), (_with_columns(p, columns) for p in newest)
        )
        pieces = [merged(part, part.times - (part.times - first) % step) for part in parts]
    times = np.arange(first, last + 1, step, dtype=np.int64)
    every_step = Samples(times, (pump_id,), (), np.empty((0, len(times), 1), np.float32))
    steps = joined([*pieces, _with_columns(every_step, pieces[0].columns)])
    steps = merged(steps, steps.times)
    steps.times[-1] = last  # the span decides the step, so it must stay as it was
    return steps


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


def expired_part(db: Database, pump_id: str, start: int, end: int) -> tuple[int, int] | None:
    """The first and last time in the range for which only roll-ups are left. A gap in the data has none."""
    spans = [
        (first, last) for first, last in expired(db, pump_id, start, end) if first <= end and last >= start
    ]
    return (max(spans[0][0], start), min(spans[-1][1], end)) if spans else None


def pumps(db: Database) -> list[str]:
    """Every pump that has roll-ups or regrouped samples."""
    return [pump_id for (pump_id,) in db.execute("SELECT pump FROM rollups UNION SELECT pump FROM series")]


def covered(db: Database, pump_id: str, times: Times) -> Flags:
    """Which of these times lie between the first and last sample that their hour has had."""
    query = "SELECT first, last FROM rollups WHERE pump = ? AND hour > ? AND hour <= ? ORDER BY hour"
    spans = db.execute(query, pump_id, int(times[0]) - HOUR_MS, int(times[-1])).fetchall()
    firsts, lasts = np.array([(-1, -1), *spans]).T
    return np.asarray(times <= lasts[np.searchsorted(firsts, times, side="right") - 1])
