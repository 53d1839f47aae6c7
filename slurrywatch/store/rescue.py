"""Sets a damaged store aside, and starts a new one with whatever can still be read of it."""

import logging
import shutil
import sqlite3
import time
from bisect import bisect_right
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from slurrywatch.store import codec, facts
from slurrywatch.store.database import FILE_NAME, DamagedStoreError, Database
from slurrywatch.store.pages import Pages
from slurrywatch.store.salvage import Row, Salvage

_log = logging.getLogger(__name__)

_PROGRESS = "rescued up to page"  # for each damaged copy whose raw samples are not all copied yet
_UNREAD = "unread-"  # an empty file beside the store, until its damaged copy has been read
_PAGES_AT_ONCE = 20
_FROM_FORMAT_1 = (  # as format-2.sql does
    "INSERT OR IGNORE INTO deliveries SELECT route, '', alarm, is_clearing, 0 FROM notices ORDER BY rowid",
    "INSERT OR IGNORE INTO deliveries SELECT '', '', id, 0, 1 FROM alarms"
    " WHERE cleared IS NULL OR id IN (SELECT alarm FROM notices)",
    "DELETE FROM notices",
)


def damaged_copies(folder: Path) -> list[Path]:
    return sorted(folder.glob("damaged-*"))


def replace_damaged(folder: Path, cause: object) -> Database:
    """Raw samples are too many to copy while pumps go unwatched, so they are left to `copy_more`."""
    kept = folder / f"damaged-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}"
    kept.mkdir()
    (folder / f"{_UNREAD}{kept.name}").touch()
    for file in folder.glob(f"{FILE_NAME}*"):
        shutil.move(file, kept)
    db = Database(folder, create=True)
    _log.error("the store is damaged (%s); it is kept in %s, and a new one is in use", cause, kept)
    copy_unread(db, folder)
    return db


def has_unread(folder: Path) -> bool:
    return any(folder.glob(f"{_UNREAD}*"))


def copy_unread(db: Database, folder: Path) -> None:
    """All but the raw samples, of each damaged copy that a kill or a full disk has kept from being read."""
    for marker in sorted(folder.glob(f"{_UNREAD}*")):
        kept = folder / marker.name.removeprefix(_UNREAD)
        try:
            if (kept / FILE_NAME).exists() and kept.name not in facts.read(db, _PROGRESS, {}):
                with Pages(kept / FILE_NAME) as pages, db.transaction():
                    _copy_small_tables(pages, db)
                    facts.write(db, _PROGRESS, facts.read(db, _PROGRESS, {}) | {kept.name: 0})
            marker.unlink()
        except (OSError, sqlite3.Error) as error:  # watching the pumps comes first
            _log.error("nothing could be copied from %s yet: %s", kept, error)


def _copy_small_tables(pages: Pages, db: Database) -> None:
    """The new store may be in use already, so the rows' numbers are moved past its own."""
    old = Salvage(pages, db)
    names = {old_id: db.names_id(tuple(each)) for old_id, each in sorted(old.names.items())}
    used = dict(db.execute("SELECT name, seq FROM sqlite_sequence"))

    def insert(table: str, row: Row) -> None:
        moved: Row = {key: names.get(row[key]) for key in ("columns", "pumps") if key in row}
        for key, numbered in (("number" if table == "events" else "id", table), ("scan", "scans")):
            if numbered in used and row.get(key) is not None:
                moved[key] = row[key] + used[numbered]
        _insert(db, table, row | moved)

    apart = {"names", "names_copy", "series", "outbox", "sqlite_sequence", "totals"}  # the last is made again
    for table in sorted(old.shapes.keys() - apart):
        for row in old.rows(pages, table):
            insert(table, row)
    for row in old.rows(pages, "outbox"):
        if row["lines"] is not None or row["scan"] is not None:
            insert("outbox", row)
    for row in old.rows(pages, "sqlite_sequence"):  # so that no counter goes down
        highest = max(row["seq"], db.one("SELECT seq FROM sqlite_sequence WHERE name = ?", row["name"]) or 0)
        db.execute("DELETE FROM sqlite_sequence WHERE name = ?", row["name"])
        db.execute("INSERT INTO sqlite_sequence VALUES (?, ?)", row["name"], highest)
    for statement in _FROM_FORMAT_1 if old.is_format_1(pages) else ():
        db.execute(statement)
    if used:
        db.execute("DELETE FROM wear_cache")


def _insert(db: Database, table: str, row: Row) -> None:
    with suppress(sqlite3.IntegrityError):  # it is there already, or refers to a row that is lost
        db.execute(
            f"INSERT INTO {table} ({', '.join(row)}) VALUES (?{', ?' * (len(row) - 1)})", *row.values()
        )


class _OldSeries:
    """Where a damaged copy has its raw samples, and which of them InfluxDB lacks."""

    def __init__(self, pages: Pages, db: Database) -> None:
        self._old = Salvage(pages, db)
        self.page_numbers = sorted(self._old.page_numbers["series"])
        self._unsent: dict[int, list[tuple[int | None, int | None]]] = defaultdict(list)
        for row in self._old.rows(pages, "outbox"):
            if row["series"] is not None:
                self._unsent[row["series"]].append((row["first"], row["last"]))

    def read(self, pages: Pages, numbers: list[int]) -> list[Row]:
        rows = (row for number in numbers for row in self._old.rows_on(pages, "series", number))
        return [row for row in rows if self._unpacks(row)]

    def _unpacks(self, row: Row) -> bool:
        try:
            times = codec.unpack(row["data"], row["pump"], self._old.names[row["columns"]]).times
            return bool(times[0] == row["first"] and times[-1] == row["last"])
        except (DamagedStoreError, ValueError, IndexError):
            return False

    def add(self, db: Database, row: Row) -> None:
        span = row["pump"], row["first"], row["last"]
        if db.one("SELECT 1 FROM series WHERE pump = ? AND first = ? AND last = ?", *span):
            return
        added = db.execute(
            "INSERT INTO series (pump, first, last, columns, data) VALUES (?, ?, ?, ?, ?)",
            *(*span, db.names_id(self._old.names[row["columns"]]), row["data"]),
        )
        for unsent in self._unsent.get(row["id"], ()):
            db.execute("INSERT INTO outbox (series, first, last) VALUES (?, ?, ?)", added.lastrowid, *unsent)


_surveys: dict[Path, _OldSeries] = {}  # a large file takes too long to survey at each call


def copy_more(db: Database, folder: Path, seconds: float) -> bool:
    """Copy raw samples from damaged copies for about this long. Returns whether more remain."""
    deadline = time.monotonic() + seconds
    while progress := facts.read(db, _PROGRESS):
        name = max(progress)
        path = folder / name / FILE_NAME
        if not path.exists():
            _log.warning("%s was removed before all its samples were copied", path.parent)
            _note_progress(db, path, None)
            continue
        with Pages(path) as pages:
            if path not in _surveys:
                _surveys[path] = _OldSeries(pages, db)
            old, done = _surveys[path], progress[name]
            while done is not None:
                at = bisect_right(old.page_numbers, done)
                numbers = old.page_numbers[at : at + _PAGES_AT_ONCE]
                rows = old.read(pages, numbers)
                done = numbers[-1] if at + _PAGES_AT_ONCE < len(old.page_numbers) else None
                with db.transaction():
                    for row in rows:
                        old.add(db, row)
                    _note_progress(db, path, done)
                if time.monotonic() >= deadline:
                    return bool(facts.read(db, _PROGRESS))
    return False


def _note_progress(db: Database, path: Path, page: int | None) -> None:
    """None is for a copy that is finished."""
    progress = facts.read(db, _PROGRESS, {}) | {path.parent.name: page}
    facts.write(db, _PROGRESS, {name: at for name, at in progress.items() if at is not None} or None)
    if page is None:
        _surveys.pop(path, None)
        _log.info("the copy from %s is done", path.parent)
