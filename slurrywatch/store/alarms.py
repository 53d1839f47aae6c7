"""Alarms in the store."""

from collections.abc import Iterable
from dataclasses import astuple

from slurrywatch.alarms.alarm import Alarm
from slurrywatch.store.database import Database

COLUMNS = "pump, kind, severity, raised, message, subject, cleared"


def save(db: Database, alarms: Iterable[Alarm]) -> None:
    for alarm in alarms:
        db.execute(
            f"INSERT INTO alarms (id, {COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
            " ON CONFLICT (id) DO UPDATE SET cleared = excluded.cleared",
            alarm.id,
            *astuple(alarm),
        )


def active(db: Database) -> list[Alarm]:
    return [
        Alarm(*row)
        for row in db.execute(f"SELECT {COLUMNS} FROM alarms WHERE cleared IS NULL ORDER BY raised")
    ]


def between(db: Database, start: int, end: int, pump_id: str | None = None, most: int = -1) -> list[Alarm]:
    """Those that were active at some time in the range, newest first."""
    query = (
        f"SELECT {COLUMNS} FROM alarms WHERE raised <= ? AND (cleared IS NULL OR cleared >= ?)"
        " AND (? IS NULL OR pump = ?) ORDER BY raised DESC LIMIT ?"
    )
    return [Alarm(*row) for row in db.execute(query, end, start, pump_id, pump_id, most)]
