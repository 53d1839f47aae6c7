"""One connection to a store, with its format version checked."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any, Self

from slurrywatch.errors import ServiceError

FILE_NAME = "slurrywatch.db"
FORMAT_VERSION = 7
_APPLICATION_ID = 0x534C5257  # "SLRW"


class DamagedStoreError(ServiceError):
    pass


def is_damage(error: BaseException) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, DamagedStoreError) or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class Database:
    def __init__(self, folder: Path, *, create: bool = False, upgrade: bool = True) -> None:
        """Without `upgrade`, a store of an older format stays so, since an older service may be running on it."""
        self.path = folder / FILE_NAME
        self._ids: dict[Sequence[str], int] = {}
        self._lists: dict[int, tuple[str, ...]] = {}
        if not create and not self.path.exists():
            raise ServiceError(f"{self.path}: there is no store yet; `slurrywatch run` or `import` makes it")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self.connection = sqlite3.connect(
                self.path, timeout=20, isolation_level=None, check_same_thread=False
            )
        except (OSError, sqlite3.Error) as error:
            raise ServiceError(f"{self.path}: cannot be opened: {error}") from error
        try:
            self._prepare(upgrade)
        except (sqlite3.Error, ServiceError) as error:
            self.close()
            if isinstance(error, ServiceError):
                raise
            raise (DamagedStoreError if is_damage(error) else ServiceError)(
                f"{self.path}: {error}"
            ) from error

    def _prepare(self, upgrade: bool) -> None:
        execute = self.connection.execute
        if not self.one("SELECT count(*) FROM sqlite_master"):
            execute("PRAGMA auto_vacuum = INCREMENTAL")
            execute("PRAGMA journal_mode = WAL")
            self._upgrade()
        if self.one("PRAGMA application_id") != _APPLICATION_ID:
            raise ServiceError(f"{self.path}: is another program's database; choose another store.path")
        if (version := self.one("PRAGMA user_version")) > FORMAT_VERSION:
            raise ServiceError(
                f"{self.path}: has format {version}, from a newer slurrywatch; upgrade to open it"
            )
        if upgrade and version < FORMAT_VERSION:
            self._upgrade()
        execute("PRAGMA journal_mode = WAL")  # a backup is a plain file until it is opened
        execute("PRAGMA synchronous = NORMAL")  # safe against a kill; a power cut may cost the last commits
        execute("PRAGMA journal_size_limit = 8000000")
        execute("PRAGMA secure_delete = FAST")  # Debian's default writes zeros over each regrouped scan
        execute("PRAGMA foreign_keys = ON")

    def _upgrade(self) -> None:
        """Run each format's file that the store lacks, all or nothing. Another process may be doing the same."""
        with self.transaction():
            for version in range(self.one("PRAGMA user_version") + 1, FORMAT_VERSION + 1):
                statement = ""
                for line in (
                    files("slurrywatch.store")
                    .joinpath(f"format-{version}.sql")
                    .read_text("utf-8")
                    .splitlines()
                ):
                    if sqlite3.complete_statement(statement := f"{statement}{line}\n"):
                        self.execute(statement)
                        statement = ""
            self.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            self.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def execute(self, statement: str, *values: object) -> sqlite3.Cursor:
        return self.connection.execute(statement, values)

    def one(self, query: str, *values: object) -> Any:
        """The first column of the first row, or None."""
        rows = self.execute(query, *values).fetchall()
        return rows[0][0] if rows else None

    @contextmanager
    def transaction(self, *, writing: bool = True) -> Iterator[None]:
        """Commits at the end, or rolls back. With `writing=False`, every query sees the same moment."""
        if self.connection.in_transaction:
            yield
            return
        self.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
        try:
            yield
            self.execute("COMMIT")
        except BaseException:
            self._ids.clear()
            self.connection.rollback()
            raise

    def names_id(self, names: tuple[str, ...]) -> int:
        if names not in self._ids:
            self.execute("INSERT OR IGNORE INTO names (list) VALUES (?)", json.dumps(names))
            self._ids[names] = self.one("SELECT id FROM names WHERE list = ?", json.dumps(names))
        return self._ids[names]

    def names(self, names_id: int) -> tuple[str, ...]:
        if names_id not in self._lists:
            self._lists[names_id] = tuple(
                json.loads(self.one("SELECT list FROM names WHERE id = ?", names_id))
            )
        return self._lists[names_id]

    def close(self) -> None:
        self.connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()
