"""Sets a damaged store aside, and starts a new one with whatever can still be read of it."""

import logging
import shutil
import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from slurrywatch.store.database import FILE_NAME, Database

_log = logging.getLogger(__name__)

# Raw samples are left behind: they are too many to copy while pumps go unwatched.
_WORTH_SAVING = ("names", "events", "alarms", "shelves", "notices", "wear_hours", "rollups")
_NEED_NAMES = ("wear_hours", "rollups")


def damaged_copies(folder: Path) -> list[Path]:
    return sorted(folder.glob("damaged-*"))


def replace_damaged(folder: Path, cause: object) -> Database:
    kept = folder / f"damaged-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}"
    kept.mkdir()
    for file in folder.glob(f"{FILE_NAME}*"):
        shutil.move(file, kept)
    db = Database(folder, create=True)
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"{(kept / FILE_NAME).resolve().as_uri()}?mode=ro", uri=True)) as old,
    ):
        whole: dict[str, bool] = {}
        for table in _WORTH_SAVING:
            if table not in _NEED_NAMES or whole["names"]:
                whole[table] = _copy(old, db, table)
    _log.error("the store is damaged (%s); it is kept in %s, and a new one is in use", cause, kept)
    return db


def _copy(old: sqlite3.Connection, new: Database, table: str) -> bool:
    with new.transaction():
        try:
            for row in old.execute(f"SELECT * FROM {table}"):
                new.execute(f"INSERT INTO {table} VALUES (?{', ?' * (len(row) - 1)})", *row)
        except sqlite3.DatabaseError:
            return False
    return True
