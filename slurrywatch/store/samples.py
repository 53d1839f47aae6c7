"""Samples in the store: appended a scan at a time, then regrouped by pump for size and for reading."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import groupby, pairwise
from typing import Any, TypeAlias

import numpy as np

from slurrywatch.model.samples import Samples, joined, no_samples
from slurrywatch.store import codec, rollups
from slurrywatch.store.database import DamagedStoreError, Database

_SERIES_ROWS = 2000
FOREVER = 1 << 62
_MINUTE_MS = 60_000

_Unsent: TypeAlias = tuple[int | None, int | None, bytes | None]  # first, last and times, as in the outbox


def append_scan(db: Database, samples: Samples, *, for_influx: bool) -> None:
    scan_id = db.execute(
        "INSERT INTO scans (time, pumps, columns, data) VALUES (?, ?, ?, ?)",
        int(samples.times[0]),
        db.names_id(samples.pumps),
        db.names_id(samples.columns),
        samples.values.astype("<f4", copy=False).tobytes(),
    ).lastrowid
    if for_influx:
        db.execute("INSERT INTO outbox (scan) VALUES (?)", scan_id)


def scan_from_row(db: Database, time: int, pumps_id: int, columns_id: int, data: bytes) -> Samples:
    pumps, columns = db.names(pumps_id), db.names(columns_id)
    if len(data) != 4 * len(pumps) * len(columns):
        raise DamagedStoreError(f"{db.path}: a stored scan is damaged")
    values = np.frombuffer(data, "<f4").reshape(len(columns), 1, len(pumps))
    return Samples(np.array([time], dtype=np.int64), pumps, columns, values)


def series_rows(samples: Samples) -> list[tuple[str, int, int, bytes]]:
    """Packing takes a while, so it is done before the store is locked for writing.

    The cuts are at whole minutes, so that no row expires with a part of one of InfluxDB's intervals.
    """
    cuts = np.searchsorted(samples.times, samples.times[::_SERIES_ROWS] // _MINUTE_MS * _MINUTE_MS)
    parts = [samples.rows(slice(*ends)) for ends in pairwise(sorted({*cuts.tolist(), len(samples.times)}))]
    return [
        (pump_id, int(part.times[0]), int(part.times[-1]), blob)
        for part in parts
        for pump_id, blob in zip(samples.pumps, codec.pack(part), strict=True)
    ]


def add_series(
    db: Database,
    rows: Sequence[tuple[str, int, int, bytes]],
    columns: tuple[str, ...],
    for_influx: bool,
    unsent: _Unsent = (None, None, None),
) -> None:
    columns_id = db.names_id(columns)
    for row in rows:
        added = db.execute(
            "INSERT INTO series (pump, first, last, data, columns) VALUES (?, ?, ?, ?, ?)", *row, columns_id
        )
        if for_influx:
            db.execute(
                "INSERT INTO outbox (series, first, last, times) VALUES (?, ?, ?, ?)",
                added.lastrowid,
                *unsent,
            )


def regroup(
    db: Database, roll_up: Callable[[Samples], Samples], most: int, leave: int = 0, step: int = 1
) -> int:
    """Move up to `most` of the oldest scans, but not the newest `leave`, into series and roll-ups.

    If it can, it parts them from those that it leaves at a multiple of `step` milliseconds.
    """
    query = "SELECT id, pumps, columns, time / ? FROM scans ORDER BY id LIMIT ?"
    heads = db.execute(query, step, most + leave).fetchall()
    heads, left = heads[: max(len(heads) - leave, 0)], heads[max(len(heads) - leave, 0) :]
    whole = [head for head in heads if not left or head[3] < left[0][3]]
    runs = groupby(whole or heads, key=lambda head: head[1:3])
    ids = next(([head[0] for head in run] for _, run in runs), None)
    if ids is None:
        return 0
    samples = _stacked(db, ids)
    rows, sums = series_rows(samples), roll_up(samples)
    with db.transaction():
        query = "SELECT DISTINCT time FROM outbox JOIN scans ON scans.id = scan WHERE scan BETWEEN ? AND ?"
        owed = sorted(time for (time,) in db.execute(query, ids[0], ids[-1]))
        add_series(db, rows, samples.columns, bool(owed), _unsent(samples, owed))
        rollups.merge(db, sums, samples.times)
        db.execute("DELETE FROM scans WHERE id <= ?", ids[-1])
    return len(ids)


def _unsent(samples: Samples, owed: list[int]) -> _Unsent:
    """The newest are sent first, so a sender that falls behind leaves holes."""
    if not owed:
        return None, None, None
    has_holes = ((samples.times >= owed[0]) & (samples.times <= owed[-1])).sum() > len(owed)
    return owed[0], owed[-1], np.array(owed, "<i8").tobytes() if has_holes else None


def _stacked(db: Database, ids: list[int]) -> Samples:
    rows = db.execute(
        "SELECT time, pumps, columns, data FROM scans WHERE id BETWEEN ? AND ?", ids[0], ids[-1]
    )
    times = np.empty(len(ids), dtype=np.int64)
    for index, row in enumerate(rows):
        scan = scan_from_row(db, *row)
        if index == 0:
            values = np.empty((len(scan.columns), len(ids), len(scan.pumps)), dtype=np.float32)
        times[index], values[:, index] = scan.times[0], scan.values[:, 0]
    return Samples(times, scan.pumps, scan.columns, values)


def last_time(db: Database) -> int | None:
    times = [db.one(query) for query in ("SELECT max(time) FROM scans", "SELECT max(last) FROM series")]
    return max((time for time in times if time is not None), default=None)


def read_parts(
    db: Database, pump_id: str, start: int, end: int, most_parts: int | None = None
) -> Iterator[Samples]:
    """A pump's samples from `start` to `end`, oldest first. `most_parts` takes an even spread of them."""
    with db.transaction(writing=False):
        query = "SELECT id FROM series WHERE pump = ? AND last >= ? AND first <= ? ORDER BY last"
        ids: list[Any] = db.execute(query, pump_id, start, end).fetchall()
        newest = recent(db, pump_id, start, end)
    for (series_id,) in ids[:: -(-len(ids) // most_parts) if most_parts and ids else 1]:
        for columns_id, blob in db.execute(
            "SELECT columns, data FROM series WHERE id = ?", series_id
        ).fetchall():
            part = codec.unpack(blob, pump_id, db.names(columns_id))
            yield part.rows((part.times >= start) & (part.times <= end))
    yield from newest


def read_regrouped(db: Database, pump_id: str, start: int, end: int) -> Iterator[Samples]:
    """As `read_parts`, without the scans, and for a short range."""
    query = "SELECT columns, data FROM series WHERE pump = ? AND last >= ? AND first <= ? ORDER BY last"
    for columns, blob in db.execute(query, pump_id, start, end).fetchall():
        part = codec.unpack(blob, pump_id, db.names(columns))
        yield part.rows((part.times >= start) & (part.times <= end))


def recent(db: Database, pump_id: str, start: int, end: int) -> list[Samples]:
    """A pump's samples that are in no series or roll-up yet, as one part or none.

    Unlike `ScansByPump`, it holds only one whole scan in memory at a time.
    """
    found = []
    query = "SELECT id, time, pumps, columns FROM scans WHERE time BETWEEN ? AND ?"
    for scan_id, time, pumps_id, columns_id in db.execute(query, start, end).fetchall():
        pumps, columns = db.names(pumps_id), db.names(columns_id)
        if pump_id in pumps:
            data = db.one("SELECT data FROM scans WHERE id = ?", scan_id)
            values = scan_from_row(db, time, pumps_id, columns_id, data).of_pump(pumps.index(pump_id)).values
            found.append(Samples(np.array([time]), (pump_id,), columns, values.copy()))
    return [joined(found)] if found else []


def read(
    db: Database, pump_id: str, start: int = 0, end: int = FOREVER, most_parts: int | None = None
) -> Samples:
    return joined([no_samples(pump_id), *read_parts(db, pump_id, start, end, most_parts)])


def unregrouped(db: Database, start: int = 0, end: int = FOREVER) -> Iterator[Samples]:
    """The scans that are in no roll-up yet."""
    query = "SELECT id, pumps, columns FROM scans WHERE time BETWEEN ? AND ? ORDER BY id"
    heads = db.execute(query, start, end).fetchall()
    for _, run in groupby(heads, key=lambda head: head[1:]):
        yield _stacked(db, [head[0] for head in run])


def regroup_all(db: Database, roll_up: Callable[[Samples], Samples]) -> None:
    while regroup(db, roll_up, 200):
        pass


def take_out(db: Database, pump_id: str, start: int, end: int) -> None:
    """Delete a pump's regrouped samples from `start` to `end`. What InfluxDB lacks of the others stays owed."""
    whole_rows = "DELETE FROM series WHERE pump = ?1 AND first >= ?2 AND last BETWEEN ?2 AND ?3"
    db.execute(whole_rows, pump_id, start, end)  # the others have to be unpacked
    query = "SELECT id, columns, data FROM series WHERE pump = ? AND last >= ? AND first <= ?"
    for series_id, columns, blob in db.execute(query, pump_id, start, end).fetchall():
        part = codec.unpack(blob, pump_id, db.names(columns))
        is_owed = bool(db.one("SELECT count(*) FROM outbox WHERE series = ?", series_id))
        db.execute("DELETE FROM series WHERE id = ?", series_id)
        for kept in (part.times < start, part.times > end):
            add_series(db, series_rows(part.rows(kept)), part.columns, is_owed)


def read_newest(db: Database, pump_id: str, end: int, most: int) -> Samples:
    """Up to `most` of a pump's regrouped samples, the last ones up to `end`."""
    parts, count = [no_samples(pump_id)], 0
    query = "SELECT columns, data FROM series WHERE pump = ? AND first <= ? ORDER BY last DESC"
    with closing(db.execute(query, pump_id, end)) as rows:
        for columns, blob in rows:
            part = codec.unpack(blob, pump_id, db.names(columns))
            parts.append(part.rows(part.times <= end))
            if (count := count + len(parts[-1].times)) >= most:
                break
    return joined(parts).rows(slice(-most, None))


def beside(db: Database, own: Samples, others: Sequence[str]) -> Samples:
    """One pump's samples with those of others, at its own times."""
    theirs = [read(db, other, int(own.times[0]), int(own.times[-1])) for other in others]
    columns = tuple(dict.fromkeys(name for part in (own, *theirs) for name in part.columns))
    values = np.full((len(columns), len(own.times), 1 + len(others)), np.nan, dtype=np.float32)
    for index, part in enumerate((own, *theirs)):
        _, rows, their_rows = np.intersect1d(own.times, part.times, return_indices=True)
        places = np.array([columns.index(name) for name in part.columns], dtype=np.intp)
        values[places[:, np.newaxis], rows, index] = part.values[:, their_rows, 0]
    return Samples(own.times, (*own.pumps, *others), columns, values)
