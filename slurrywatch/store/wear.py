"""The hours that wear is estimated from, and the caches that make a restart quick."""

import math
import struct
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats
from analytics.wear.hour import HOUR_MS, Hour, Steady
from slurrywatch.store import facts
from slurrywatch.store.database import Database

_REVISION = "revision of the wear hours"


class Cached(NamedTuple):
    events: int  # how many of the pump's events the tracker has met
    key: str
    tracker: str


class OpenHour(NamedTuple):
    time: int
    pumps: tuple[str, ...]
    sums: Floats


def save_hours(db: Database, hours: Iterable[tuple[str, Hour]], *, overwrite: bool = False) -> list[str]:
    """An hour that is there already stays, if it covers more than the new one. Returns the pumps changed."""
    statement = (
        "INSERT INTO wear_hours VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET"
        " (running, cavitating, basis, columns, clear, marginal, flush, standstill) = (?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)"
        " WHERE ? OR ?3 > running - 1e-6"
    )
    changed = []
    for pump_id, hour in hours:
        blobs = (
            steady and np.array(steady, "<f4").tobytes() for steady in (hour.clear, hour.marginal, hour.flush)
        )
        row = (
            pump_id,
            hour.start,
            hour.running,
            hour.cavitating,
            hour.basis,
            db.names_id(Steady._fields),
            *blobs,
            hour.standstill,
        )
        if db.execute(statement, *row, overwrite).rowcount:
            changed.append(pump_id)
    return changed


def delete_hours(db: Database, pump_id: str, starts: Iterable[int]) -> None:
    statement = "DELETE FROM wear_hours WHERE pump = ? AND start = ?"
    if sum(db.execute(statement, pump_id, start).rowcount for start in starts):
        note_changed_past(db, [pump_id])


def read_hours(db: Database, pump_id: str, start: int, end: int, most: int) -> list[Hour]:
    """Those that lie wholly in the range, oldest first."""
    query = (
        "SELECT start, running, cavitating, basis, standstill, columns, clear, marginal, flush FROM wear_hours"
        " WHERE pump = ? AND start BETWEEN ? AND ? ORDER BY start LIMIT ?"
    )
    rows = db.execute(query, pump_id, start, end - HOUR_MS, most).fetchall()
    readers = {columns: _reader(db.names(columns)) for columns in {row[5] for row in rows}}
    return [
        Hour(
            time,
            running,
            clear and read(clear),
            marginal and read(marginal),
            flush and read(flush),
            cavitating,
            basis,
            math.nan if stood is None else stood,
        )
        for time, running, cavitating, basis, stood, columns, clear, marginal, flush in rows
        for read in (readers[columns],)
    ]


def _reader(names: tuple[str, ...]) -> Callable[[bytes], Steady]:
    """Steady only ever gains fields, at its end."""
    unpack = struct.Struct(f"<{len(names)}f").unpack
    later = tuple(Steady._field_defaults[name] for name in Steady._fields[len(names) :])
    return lambda blob: tuple.__new__(Steady, unpack(blob) + later)  # twice as fast as calling the class


def has_hour(db: Database, pump_id: str, start: int) -> bool:
    return bool(db.one("SELECT count(*) FROM wear_hours WHERE pump = ? AND start = ?", pump_id, start))


def count_hours(db: Database, pump_id: str, start: int, end: int) -> int:
    query = "SELECT count(*) FROM wear_hours WHERE pump = ? AND start >= ? AND start < ?"
    return int(db.one(query, pump_id, start, end))


def read_open(db: Database) -> OpenHour | None:
    """The hour under way, as format 1 kept it."""
    for time, pumps_id, data in db.execute("SELECT * FROM wear_open").fetchall():
        pumps = db.names(pumps_id)
        return OpenHour(time, pumps, np.frombuffer(data, "<f8").reshape(-1, len(pumps)))
    return None


def cached(db: Database, pump_id: str) -> Cached | None:
    rows = db.execute("SELECT events, key, tracker FROM wear_cache WHERE pump = ?", pump_id).fetchall()
    return Cached(*rows[0]) if rows else None


def cache(db: Database, trackers: Mapping[str, Cached]) -> None:
    for pump_id, entry in trackers.items():
        db.execute("INSERT OR REPLACE INTO wear_cache VALUES (?, ?, ?, ?)", pump_id, *entry)


def cache_if_current(db: Database, trackers: Mapping[str, tuple[int, Cached]]) -> None:
    """Each comes with the `revision_of` its pump's past that it was made from."""
    cache(
        db, {key: entry for key, (made_from, entry) in trackers.items() if made_from == revision_of(db, key)}
    )


def note_changed_past(db: Database, pump_ids: Iterable[str]) -> None:
    """For hours that are not the service's. Its trackers, and the cached ones, no longer fit them."""
    if changed := dict.fromkeys(pump_ids):
        facts.write(db, _REVISION, newest := revision(db) + 1)
        for pump_id in changed:
            db.execute("DELETE FROM wear_cache WHERE pump = ?", pump_id)
            facts.write(db, f"{_REVISION} of {pump_id}", newest)


def revision(db: Database) -> int:
    """Differs after a change to any pump's past."""
    return int(facts.read(db, _REVISION, 0))


def revision_of(db: Database, pump_id: str) -> int:
    return int(facts.read(db, f"{_REVISION} of {pump_id}", 0))
