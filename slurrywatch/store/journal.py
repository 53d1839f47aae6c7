"""The journal of who did what. It is never deleted."""

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

from slurrywatch.store.database import Database

Action: TypeAlias = Literal[
    "acknowledged",
    "shelved",
    "unshelved",
    "noted",
    "logged",
    "removed",
    "signed in",
    "signed out",
    "locked out",
]


class Entry(NamedTuple):
    user: str  # "" where no login is set
    action: Action
    time: int
    pump: str | None = None
    alarm: str | None = None
    about: str = ""  # the kind of alarm or event, or the address that a login came from
    text: str = ""


_COLUMNS = ", ".join(Entry._fields)


def add(db: Database, entry: Entry) -> None:
    db.execute(f"INSERT INTO journal ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?)", *entry)


def between(db: Database, start: int, end: int, pump_id: str | None = None, most: int = -1) -> list[Entry]:
    """Newest first."""
    query = (
        f"SELECT {_COLUMNS} FROM journal WHERE time BETWEEN ?1 AND ?2 AND (?3 IS NULL OR pump = ?3)"
        " ORDER BY time DESC, id DESC LIMIT ?4"
    )
    return [Entry(*row) for row in db.execute(query, start, end, pump_id, most)]


def of_alarms(db: Database, alarm_ids: Iterable[str]) -> dict[str, list[Entry]]:
    """Oldest first."""
    query = f"SELECT {_COLUMNS} FROM journal WHERE alarm IN (SELECT value FROM json_each(?)) ORDER BY id"
    found = defaultdict(list)
    for entry in (Entry(*row) for row in db.execute(query, json.dumps(list(alarm_ids)))):
        found[str(entry.alarm)].append(entry)
    return found
