"""Logged events in the store."""

import json
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from slurrywatch.model.events import LoggedEvent, Measurement, Part
from slurrywatch.store import facts
from slurrywatch.store.database import Database

_COLUMNS = [field.name for field in fields(LoggedEvent)]
_SELECT = f"SELECT {', '.join(_COLUMNS)} FROM events"
REMOVALS = "removals of events of "  # how often each was removed, so that no take-over brings one back


def add(db: Database, event: LoggedEvent) -> None:
    *plain, parts, measurements = vars(event).values()
    db.execute(
        f"INSERT OR IGNORE INTO events (id, {', '.join(_COLUMNS)}) VALUES (?{', ?' * len(_COLUMNS)})",
        event.id,
        *plain,
        *(json.dumps(entries) if entries else None for entries in (parts, measurements)),
    )


def remove(db: Database, event_id: str) -> bool:
    with db.transaction():
        if not (rows := db.execute(f"{_SELECT} WHERE id = ?", event_id).fetchall()):
            return False
        event = _event(*rows[0])
        removals, key = facts.read(db, REMOVALS + event.pump, {}), _key(event)
        facts.write(db, REMOVALS + event.pump, removals | {key: removals.get(key, 0) + 1})
        db.execute("DELETE FROM events WHERE id = ?", event_id)
    return True


def take_over(source: Database, old: str, db: Database, new: str) -> tuple[int, int]:
    """Where one store has seen more of an event's logging and removing, it is right. Returns (added, removed)."""
    added = removed = 0
    with db.transaction():
        theirs, their_removals = _with_removals(source, old)
        own, own_removals = _with_removals(db, new)
        for key in theirs | their_removals:
            if (their_removals.get(key, 0), key in theirs) <= (own_removals.get(key, 0), key in own):
                continue
            if key in their_removals:
                own_removals[key] = their_removals[key]
                facts.write(db, REMOVALS + new, own_removals)
            if key not in theirs and key in own:
                removed += db.execute("DELETE FROM events WHERE id = ?", own[key].id).rowcount
            elif key in theirs and key not in own:
                add(db, replace(theirs[key], pump=new))
                added += 1
    return added, removed


def _with_removals(db: Database, pump_id: str) -> tuple[dict[str, LoggedEvent], dict[str, int]]:
    return {_key(event): event for event in of_pumps(db, [pump_id])}, facts.read(db, REMOVALS + pump_id, {})


def _key(event: LoggedEvent) -> str:
    """Unlike its id, it outlasts a renaming of the pump."""
    return replace(event, pump="").id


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
