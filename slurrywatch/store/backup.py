"""A consistent copy of a store that may be in use."""

import sqlite3
from contextlib import closing
from pathlib import Path

from slurrywatch.errors import InputError, ServiceError
from slurrywatch.store.database import FILE_NAME, Database


def back_up(db: Database, target: Path) -> Path:
    """`target` is a file, or a folder that then serves as a store.path."""
    path = target if target.suffix and not target.is_dir() else target / FILE_NAME
    if path.exists():
        raise InputError("exists already, and is left as it is", path)
    unfinished = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.unlink(missing_ok=True)
        try:
            with closing(sqlite3.connect(unfinished)) as copy:
                db.connection.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
                if (verdict := copy.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                    raise ServiceError(f"{db.path}: is damaged, so no backup was made: {verdict}")
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
    except (OSError, sqlite3.Error) as error:
        raise ServiceError(f"{path}: no backup was made: {error}") from error
    return path
