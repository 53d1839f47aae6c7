"""Notifications that have yet to be delivered."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from slurrywatch.model.alarm import Alarm
from slurrywatch.store.alarms import COLUMNS
from slurrywatch.store.database import Database


class Notice(NamedTuple):
    """Of the alarm's raising, or of its clearing if it has that time."""

    route: str
    alarm: Alarm


def _rows(notices: Iterable[Notice]) -> list[tuple[str, str, bool]]:
    return [(notice.route, notice.alarm.id, notice.alarm.cleared is not None) for notice in notices]


def add(db: Database, notices: Iterable[Notice]) -> None:
    db.connection.executemany("INSERT OR IGNORE INTO deliveries VALUES (?, '', ?, ?, 0)", _rows(notices))


def remove(db: Database, notices: Iterable[Notice]) -> None:
    db.connection.executemany(
        "DELETE FROM deliveries WHERE (route, alarm, is_clearing) = (?, ?, ?)", _rows(notices)
    )


def waiting(db: Database) -> list[Notice]:
    query = (
        f"SELECT route, is_clearing, {COLUMNS} FROM deliveries JOIN alarms ON id = alarm"
        " WHERE NOT is_sent ORDER BY deliveries.rowid"
    )
    return [
        Notice(route, Alarm(*row) if is_clearing else replace(Alarm(*row), cleared=None))
        for route, is_clearing, *row in db.execute(query)
    ]
