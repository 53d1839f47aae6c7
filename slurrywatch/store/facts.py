"""Small things that must outlast a restart, each under a key."""

import json
from typing import Any

from slurrywatch.store.database import Database


def read(db: Database, key: str, default: Any = None) -> Any:
    text = db.one("SELECT value FROM facts WHERE key = ?", key)
    return default if text is None else json.loads(text)


def write(db: Database, key: str, value: object) -> None:
    """None removes it."""
    if value is None:
        db.execute("DELETE FROM facts WHERE key = ?", key)
    else:
        db.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", key, json.dumps(value))


def rename(db: Database, old: str, new: str) -> None:
    db.execute("UPDATE OR REPLACE facts SET key = ? WHERE key = ?", new, old)


def read_all(db: Database, prefix: str) -> dict[str, Any]:
    """Those whose keys start so, by the rest of the key."""
    rows = db.execute("SELECT key, value FROM facts WHERE key BETWEEN ?1 AND ?1 || char(0x10FFFF)", prefix)
    return {key.removeprefix(prefix): json.loads(text) for key, text in rows}
