"""The hours that wear is estimated from, and the caches that make a restart quick."""

from collections.abc import Iterable, Mapping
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
    """An hour that is there already stays, unless the new one covers more of it. Returns the pumps changed."""
    statement = (
        "INSERT INTO wear_hours VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET"
        " (running, cavitating, basis, columns, clear, marginal, flush) = (?3, ?4, ?5, ?6, ?7, ?8, ?9)"
        " WHERE ? OR ?3 > running"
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
        )
        if db.execute(statement, *row, overwrite).rowcount:
            changed.append(pump_id)
    return changed


def read_hours(db: Database, pump_id: str, start: int, end: int, most: int) -> list[Hour]:
    """Those that lie wholly in the range, oldest first."""
    query = (
        "SELECT start, running, cavitating, basis, columns, clear, marginal, flush FROM wear_hours"
        " WHERE pump = ? AND start BETWEEN ? AND ? ORDER BY start LIMIT ?"
    )
    hours = []
    for time, running, cavitating, basis, columns, *blobs in db.execute(
        query, pump_id, start, end - HOUR_MS, most
    ).fetchall():
        clear, marginal, flush = (
            blob and Steady(**dict(zip(db.names(columns), np.frombuffer(blob, "<f4").tolist(), strict=True)))
            for blob in blobs
        )
        hours.append(Hour(time, running, clear, marginal, flush, cavitating, basis))
    return hours


def save_open(db: Database, hour: OpenHour) -> None:
    db.execute("DELETE FROM wear_open")
    db.execute(
        "INSERT INTO wear_open VALUES (?, ?, ?)",
        hour.time,
        db.names_id(hour.pumps),
        hour.sums.astype("<f8").tobytes(),
    )


def read_open(db: Database) -> OpenHour | None:
    for time, pumps_id, data in db.execute("SELECT * FROM wear_open").fetchall():
        pumps = db.names(pumps_id)
        return OpenHour(time, pumps, np.frombuffer(data, "<f8").reshape(-1, len(pumps)))
    return None


def change_open(db: Database, pump_id: str, sums: Floats, time: int) -> None:
    hour = read_open(db)
    if (
        hour
        and pump_id in hour.pumps
        and hour.time // HOUR_MS == time // HOUR_MS
        and len(sums) == len(hour.sums)
    ):
        changed = hour.sums.copy()
        changed[:, hour.pumps.index(pump_id)] = sums
        save_open(db, hour._replace(sums=changed))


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
