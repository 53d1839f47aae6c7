"""Alarms in the store."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple, replace
from enum import IntEnum
from typing import NamedTuple, TypeAlias

from slurrywatch.model.alarm import Alarm
from slurrywatch.store import unfinished
from slurrywatch.store.database import Database
from slurrywatch.store.samples import FOREVER

COLUMNS = "pump, kind, severity, raised, message, subject, cleared, count, surged, away"


ShelfKey: TypeAlias = tuple[str, str, str]  # pump, kind and subject


class Shelf(NamedTuple):
    until: int
    reason: str


class Origin(IntEnum):
    """The numbers are stored, so they never change."""

    SERVICE = 0
    HISTORY = 1
    CUT_SHORT = 2  # from history, and `cleared` is only where that history ends


def save(db: Database, alarms: Iterable[Alarm], origin: Origin = Origin.SERVICE) -> None:
    for alarm in alarms:
        db.execute(
            f"INSERT INTO alarms (id, origin, {COLUMNS}) VALUES (?{', ?' * 11})"
            " ON CONFLICT (id) DO UPDATE"
            " SET (origin, message, cleared, count, surged, away) = (?2, ?7, ?9, ?10, ?11, ?12)",
            alarm.id,
            origin,
            *astuple(alarm),
        )


def active(db: Database) -> list[Alarm]:
    return [
        Alarm(*row)
        for row in db.execute(f"SELECT {COLUMNS} FROM alarms WHERE cleared IS NULL ORDER BY raised")
    ]


def between(db: Database, start: int, end: int, pump_id: str | None = None, most: int = -1) -> list[Alarm]:
    """Those that were active at some time in the range, newest first."""
    return _between(db, start, end, most, "?4 IS NULL" if pump_id is None else "pump = ?4", pump_id)


def of_shared_links(db: Database, start: int, end: int, most: int) -> list[Alarm]:
    """Likewise, of the links that serve several pumps."""
    return _between(db, start, end, most, "pump IS NULL AND kind = ?4", "communication")


def _between(db: Database, start: int, end: int, most: int, condition: str, value: str | None) -> list[Alarm]:
    # In two parts, and with "+" against the index by raising, so that the years before the range are not read.
    part = f"SELECT rowid AS number, {COLUMNS} FROM alarms WHERE +raised <= ?1 AND {condition} AND cleared"
    query = f"SELECT {COLUMNS} FROM ({part} IS NULL UNION ALL {part} >= ?2) ORDER BY +raised DESC, number DESC LIMIT ?3"
    return [Alarm(*row) for row in db.execute(query, end, start, most, value)]


def open_at(
    db: Database, last_times: Mapping[str, int], *, also_unfinished: bool = False
) -> dict[Alarm, Origin]:
    """Those that each pump had after its sample at that time, as they were then.

    The middle of an unfinished import says nothing of the present, so only whoever finishes it asks for those.
    """
    halfway = () if also_unfinished else unfinished.pumps(db)
    last_times = {pump_id: last for pump_id, last in last_times.items() if pump_id not in halfway}
    query = (
        f"SELECT origin, {COLUMNS} FROM alarms WHERE cleared IS NULL OR cleared >= ? ORDER BY +raised, rowid"
    )
    found = {}
    for origin, *row in db.execute(query, min(last_times.values(), default=FOREVER)):
        alarm = Alarm(*row)
        last = last_times.get(alarm.pump or "", -1)
        if alarm.raised <= last < (alarm.cleared or FOREVER) + (origin == Origin.CUT_SHORT):
            found[replace(alarm, cleared=None)] = Origin(origin)
    return found


def is_of_the_service(db: Database, alarm_id: str) -> bool:
    return bool(db.one("SELECT origin = ? FROM alarms WHERE id = ?", Origin.SERVICE, alarm_id))


def forget_imported(db: Database, pump_id: str, start: int, end: int) -> None:
    query = "DELETE FROM alarms WHERE raised BETWEEN ? AND ? AND pump = ? AND origin != ? AND acknowledged IS NULL"
    db.execute(query, start, end, pump_id, Origin.SERVICE)


def acknowledge(db: Database, alarm_id: str, time: int) -> None:
    db.execute("UPDATE alarms SET acknowledged = ?, is_returned = 0 WHERE id = ?", time, alarm_id)


def mark_returned(db: Database, alarm_id: str, is_returned: bool) -> None:
    db.execute("UPDATE alarms SET is_returned = ? WHERE id = ?", is_returned, alarm_id)


def returned(db: Database) -> list[Alarm]:
    """Those that cleared unacknowledged, and wait for it."""
    query = f"SELECT {COLUMNS} FROM alarms WHERE is_returned AND cleared AND acknowledged IS NULL"
    return [Alarm(*row) for row in db.execute(query)]


def by_id(db: Database, alarm_id: str) -> Alarm | None:
    row = db.execute(f"SELECT {COLUMNS} FROM alarms WHERE id = ?", alarm_id).fetchone()
    return Alarm(*row) if row else None


def acknowledged(db: Database, since: int = FOREVER) -> dict[str, int]:
    """When each alarm was acknowledged, for those that are active or were cleared after `since`."""
    return dict(
        db.execute(
            "SELECT id, acknowledged FROM alarms WHERE acknowledged AND (cleared IS NULL OR cleared >= ?)",
            since,
        )
    )


def shelve(db: Database, key: ShelfKey, shelf: Shelf | None) -> None:
    db.execute("DELETE FROM shelves WHERE (pump, kind, subject) = (?, ?, ?)", *key)
    if shelf:
        db.execute("INSERT INTO shelves VALUES (?, ?, ?, ?, ?)", *key, *shelf)


def shelves(db: Database) -> dict[ShelfKey, Shelf]:
    return {row[:3]: Shelf(*row[3:]) for row in db.execute("SELECT * FROM shelves")}


def counts_by_ten_minutes(db: Database, start: int, end: int) -> list[int]:
    query = "SELECT count(*) FROM alarms WHERE raised BETWEEN ? AND ? GROUP BY raised / 600000"
    return [count for (count,) in db.execute(query, start, end)]


def offenders(db: Database, start: int, end: int) -> list[tuple[str | None, str, str, int]]:
    query = "SELECT pump, kind, subject, count(*) FROM alarms WHERE raised BETWEEN ? AND ?"
    query += " GROUP BY 1, 2, 3 ORDER BY 4 DESC LIMIT 10"
    return db.execute(query, start, end).fetchall()
