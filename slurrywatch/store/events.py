"""Logged events in the store."""

import json
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from slurrywatch.model.events import LoggedEvent, Measurement, Part
from slurrywatch.store.database import Database

_COLUMNS = [field.name for field in fields(LoggedEvent)]
_SELECT = f"SELECT {', '.join(_COLUMNS)} FROM events"


def add(db: Database, event: LoggedEvent) -> None:
    *plain, parts, measurements = vars(event).values()
    db.execute(
        f"INSERT OR IGNORE INTO events (id, {', '.join(_COLUMNS)}) VALUES (?{', ?' * len(_COLUMNS)})",
        event.id,
        *plain,
        *(json.dumps(entries) if entries else None for entries in (parts, measurements)),
    )


def remove(db: Database, event_id: str) -> bool:
    return db.execute("DELETE FROM events WHERE id = ?", event_id).rowcount > 0


def can_be_read(row: dict[str, Any]) -> bool:
    """For a row from a damaged store."""
    try:
        _event(*map(row.get, _COLUMNS))
    except (ValueError, TypeError):
        return False
    return True


def _event(*row: Any) -> LoggedEvent:
    lists = (
        tuple(kind(*entry) for entry in json.loads(text)) if text else ()
        for kind, text in zip((Part, Measurement), row[-2:], strict=True)
    )
    values: tuple[Any, ...] = (*row[:-2], *lists)
    return LoggedEvent(*values)


def read(db: Database) -> list[LoggedEvent]:
    return [_event(*row) for row in db.execute(f"{_SELECT} ORDER BY number")]


def of_pumps(db: Database, pump_ids: Sequence[str]) -> list[LoggedEvent]:
    query = f"{_SELECT} WHERE pump IN (SELECT value FROM json_each(?)) ORDER BY number"
    return [_event(*row) for row in db.execute(query, json.dumps(pump_ids))]


def read_newest(db: Database, pump_ids: list[str], most: int) -> list[LoggedEvent]:
    query = f"{_SELECT} WHERE pump IN (SELECT value FROM json_each(?)) ORDER BY time DESC LIMIT ?"
    return [_event(*row) for row in db.execute(query, json.dumps(pump_ids), most)]


def revision(db: Database) -> tuple[int, int]:
    """Differs after any change."""
    count, newest = db.execute("SELECT count(*), max(number) FROM events").fetchone()
    return count, newest or 0
