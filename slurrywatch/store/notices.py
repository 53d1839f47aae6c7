"""Each notification for each recipient, from when it falls due until its alarm's clearing has been sent too."""

from collections.abc import Iterable
from typing import NamedTuple

from slurrywatch.model.alarm import Alarm
from slurrywatch.store.alarms import COLUMNS
from slurrywatch.store.database import Database


class Notice(NamedTuple):
    route: str
    recipient: str
    alarm: Alarm
    is_clearing: bool
    is_sent: bool = False  # or need not be


def save(db: Database, notices: Iterable[Notice]) -> None:
    rows = [(n.route, n.recipient, n.alarm.id, n.is_clearing, n.is_sent) for n in notices]
    db.connection.executemany(
        "INSERT INTO deliveries VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET is_sent = max(is_sent, ?5)",
        rows,
    )
    pair = "FROM deliveries WHERE (route, recipient, alarm) = (?1, ?2, ?3)"
    db.connection.executemany(
        f"DELETE {pair} AND (SELECT sum(is_sent) {pair}) = 2", [row[:3] for row in rows]
    )


def replace_all(db: Database, notices: Iterable[Notice]) -> None:
    db.execute("DELETE FROM deliveries")
    save(db, notices)


def read(db: Database) -> list[Notice]:
    """Oldest first, each with its alarm as it is now."""
    query = (
        f"SELECT route, recipient, is_clearing, is_sent, {COLUMNS} FROM deliveries JOIN alarms ON id = alarm"
    )
    return [
        Notice(route, recipient, Alarm(*row), bool(is_clearing), bool(is_sent))
        for route, recipient, is_clearing, is_sent, *row in db.execute(f"{query} ORDER BY deliveries.rowid")
    ]
