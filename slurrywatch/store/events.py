"""Logged events in the store."""

from dataclasses import astuple

from slurrywatch.model.events import LoggedEvent
from slurrywatch.store.database import Database

_COLUMNS = "pump, time, kind, note, density, gauge, solids_sg, d50, d95, speed, head_loss"


def add(db: Database, event: LoggedEvent) -> None:
    db.execute(
        f"INSERT OR IGNORE INTO events (id, {_COLUMNS}) VALUES (?{', ?' * 11})", event.id, *astuple(event)
    )


def remove(db: Database, event_id: str) -> bool:
    return db.execute("DELETE FROM events WHERE id = ?", event_id).rowcount > 0


def read(db: Database) -> list[LoggedEvent]:
    return [LoggedEvent(*row) for row in db.execute(f"SELECT {_COLUMNS} FROM events ORDER BY number")]


def revision(db: Database) -> tuple[int, int]:
    """Differs after any change."""
    count, newest = db.execute("SELECT count(*), max(number) FROM events").fetchone()
    return count, newest or 0
