"""The backlog for InfluxDB. An entry is deleted only after InfluxDB has confirmed it."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from slurrywatch.model.samples import Samples
from slurrywatch.store import codec, facts
from slurrywatch.store.database import Database
from slurrywatch.store.samples import scan_from_row
from slurrywatch.wall_clock import now_ms

SET_ASIDE_AT = "set aside at"
_MOST_ENTRIES = 500  # in one batch
_ROWS_AT_ONCE = 1000  # in one transaction, so that a running service is not held up


class Owed(NamedTuple):
    """Entries, and what has to be written for them."""

    entries: Sequence[int]
    samples: Sequence[Samples] = ()
    lines: Sequence[str] = ()


def only_owed(part: Samples, times: bytes | None, step: int = 1) -> Samples:
    """Given an entry's `times`. Each row stands for `step` milliseconds."""
    return part.rows(np.isin(part.times // step, np.frombuffer(times, "<i8") // step)) if times else part


class Reader:
    """Gives the samples that are owed as they are stored, the newest first."""

    def __init__(self, db: Database) -> None:
        self._db = db

    def scans(self) -> Generator[Owed, None, None]:
        query = (
            "SELECT outbox.id, time, pumps, columns, data FROM outbox CROSS JOIN scans ON scans.id = scan"
            " WHERE scan IS NOT NULL ORDER BY scan DESC"
        )
        with closing(self._db.execute(query)) as rows:
            for entry, *row in rows:
                yield Owed([entry], [scan_from_row(self._db, *row)])

    def series(self) -> Generator[Owed, None, None]:
        query = (
            "SELECT outbox.id, pump, columns, data,"
            " ifnull(outbox.first, series.first), ifnull(outbox.last, series.last), times"
            " FROM outbox CROSS JOIN series ON series.id = series"
            " WHERE series IS NOT NULL ORDER BY series DESC"
        )
        with closing(self._db.execute(query)) as rows:
            for entry, pump_id, columns, blob, first, last, times in rows:
                part = codec.unpack(blob, pump_id, self._db.names(columns))
                yield Owed(
                    [entry], [only_owed(part.rows((part.times >= first) & (part.times <= last)), times)]
                )

    def count(self) -> int:
        """Of the entries that could be sent now."""
        return waiting(self._db)


@dataclass
class Batch:
    entries: list[int] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    samples: list[Samples] = field(default_factory=list)
    size: int = 0  # a line, or a pump at one time, counts as one

    def add(self, owed: Owed) -> None:
        entries, parts, lines = owed
        self.entries += entries
        self.samples += parts
        self.lines += lines
        self.size += len(lines) + sum(len(part.times) * len(part.pumps) for part in parts)


def add_lines(db: Database, lines: Sequence[str]) -> None:
    if lines:
        db.execute("INSERT INTO outbox (lines) VALUES (?)", "\n".join(lines))


def next_batch(db: Database, size: int, reader: Reader | None = None) -> Batch:
    """About `size` lines: the newest scans, then ready lines in their order, then the older samples."""
    batch, reader = Batch(), reader or Reader(db)
    with db.transaction(writing=False):
        for kind in (reader.scans(), _ready_lines(db), reader.series()):
            with closing(kind):
                for owed in kind:
                    batch.add(owed)
                    if batch.size >= size or len(batch.entries) >= _MOST_ENTRIES:
                        return batch
    return batch


def _ready_lines(db: Database) -> Generator[Owed, None, None]:
    with closing(db.execute("SELECT id, lines FROM outbox WHERE lines IS NOT NULL ORDER BY id")) as rows:
        for entry, text in rows:
            yield Owed([entry], lines=text.split("\n"))


def confirm(db: Database, batch: Batch, rejected: Sequence[tuple[str, str]]) -> None:
    with db.transaction():
        db.connection.executemany("DELETE FROM outbox WHERE id = ?", [(entry,) for entry in batch.entries])
        if rejected:
            db.connection.executemany("INSERT INTO rejected (line, reason) VALUES (?, ?)", rejected)
            facts.write(db, SET_ASIDE_AT, now_ms())


def add_set_aside(db: Database) -> int:
    """Queue the set-aside lines again, and return how many they were."""
    newest, count = rejected_count(db), 0  # not those that a running service sets aside meanwhile
    while True:
        with db.transaction():
            query = "SELECT id, line FROM rejected WHERE id <= ? ORDER BY id LIMIT ?"
            rows = db.execute(query, newest, _ROWS_AT_ONCE).fetchall()
            if rows:
                add_lines(db, [line for _, line in rows])
                db.execute("DELETE FROM rejected WHERE id <= ?", rows[-1][0])
            if last_rejection(db) is None:
                facts.write(db, SET_ASIDE_AT, None)
        count += len(rows)
        if len(rows) < _ROWS_AT_ONCE:
            return count


def add_scans(db: Database, start: int) -> None:
    """Queue the scans from `start` on that are not waiting already."""
    db.execute(
        "INSERT INTO outbox (scan) SELECT id FROM scans WHERE time >= ?"
        " AND NOT EXISTS (SELECT 1 FROM outbox WHERE scan = scans.id)",
        start,
    )


def add_series(db: Database, pump_id: str, start: int) -> None:
    """Queue a pump's regrouped samples from `start` on, unless they are waiting already."""
    db.execute(
        "INSERT INTO outbox (series, first) SELECT id, max(first, ?2) FROM series AS s"
        " WHERE pump = ?1 AND last >= ?2 AND NOT EXISTS (SELECT 1 FROM outbox AS o WHERE o.series = s.id"
        " AND times IS NULL AND ifnull(o.first, s.first) <= max(s.first, ?2) AND ifnull(o.last, s.last) >= s.last)",
        pump_id,
        start,
    )


def waiting(db: Database) -> int:
    return int(db.one("SELECT count(*) FROM outbox"))


def waiting_beside_scans(db: Database) -> int:
    """Without the service's own scans, which rightly wait while their interval is open."""
    return int(db.one("SELECT count(*) FROM outbox WHERE scan IS NULL"))


def rejected_count(db: Database) -> int:
    """Over the store's whole life, so it stays when lines are sent again."""
    return int(db.one("SELECT seq FROM sqlite_sequence WHERE name = 'rejected'") or 0)


def last_rejection(db: Database) -> str | None:
    reason: str | None = db.one("SELECT reason FROM rejected ORDER BY id DESC LIMIT 1")
    return reason
