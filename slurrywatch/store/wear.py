"""The hours that wear is estimated from, and the caches that make a restart quick."""

import math
import struct
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats
from analytics.wear.hour import HOUR_MS, Hour, Steady
from slurrywatch.store.database import Database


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
    return lambda blob: Steady(*unpack(blob))


def has_hour(db: Database, pump_id: str, start: int) -> bool:
    return bool(db.one("SELECT count(*) FROM wear_hours WHERE pump = ? AND start = ?", pump_id, start))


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


def forget_cache(db: Database, pump_ids: Iterable[str]) -> None:
    db.connection.executemany(
        "DELETE FROM wear_cache WHERE pump = ?", [(pump_id,) for pump_id in set(pump_ids)]
    )
