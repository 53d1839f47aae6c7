"""The backlog for InfluxDB. An entry is deleted only after InfluxDB has confirmed it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from slurrywatch.model.samples import Samples
from slurrywatch.store import codec
from slurrywatch.store.database import Database
from slurrywatch.store.samples import scan_from_row

_REJECTED_KEPT = 10_000


@dataclass
class Batch:
    entries: list[int] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    samples: list[Samples] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(self.lines) + sum(len(part.times) * len(part.pumps) for part in self.samples)


def add_lines(db: Database, lines: Sequence[str]) -> None:
    if lines:
        db.execute("INSERT INTO outbox (lines) VALUES (?)", "\n".join(lines))


def next_batch(db: Database, size: int) -> Batch:
    """About `size` lines: the newest scans, then ready lines in their order, then the older samples."""
    batch = Batch()
    scans = (
        "SELECT outbox.id, time, pumps, columns, data FROM outbox CROSS JOIN scans ON scans.id = scan"
        " WHERE scan IS NOT NULL ORDER BY scan DESC"
    )
    lines = "SELECT id, lines FROM outbox WHERE lines IS NOT NULL ORDER BY id"
    series = (
        "SELECT outbox.id, pump, columns, data, ifnull(outbox.first, series.first), ifnull(outbox.last, series.last)"
        " FROM outbox CROSS JOIN series ON series.id = series"
        " WHERE series IS NOT NULL ORDER BY series DESC"
    )
    with db.transaction(writing=False):
        for query in (scans, lines, series):
            rows = db.execute(query)
            for entry, *row in rows:
                batch.entries.append(entry)
                if query is lines:
                    batch.lines += row[0].split("\n")
                elif query is scans:
                    batch.samples.append(scan_from_row(db, *row))
                else:
                    part = codec.unpack(row[2], row[0], db.names(row[1]))
                    batch.samples.append(part.rows((part.times >= row[3]) & (part.times <= row[4])))
                size -= len(row[0].split("\n")) if query is lines else batch.samples[-1].values[0].size
                if size <= 0 or len(batch.entries) >= 500:
                    rows.close()
                    return batch
    return batch


def confirm(db: Database, batch: Batch, rejected: Sequence[tuple[str, str]]) -> None:
    with db.transaction():
        db.connection.executemany("DELETE FROM outbox WHERE id = ?", [(entry,) for entry in batch.entries])
        if rejected:
            db.connection.executemany("INSERT INTO rejected (line, reason) VALUES (?, ?)", rejected)
            db.execute("DELETE FROM rejected WHERE id <= (SELECT max(id) FROM rejected) - ?", _REJECTED_KEPT)


def waiting(db: Database) -> int:
    return int(db.one("SELECT count(*) FROM outbox"))


def rejected_count(db: Database) -> int:
    """Over the store's whole life, although only the last 10,000 lines are kept."""
    return int(db.one("SELECT max(id) FROM rejected") or 0)


def last_rejection(db: Database) -> str | None:
    reason: str | None = db.one("SELECT reason FROM rejected ORDER BY id DESC LIMIT 1")
    return reason
