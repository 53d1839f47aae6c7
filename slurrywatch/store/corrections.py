"""Tells which of two stores has the later recompute of a pump, and drops what that one has outdated."""

from collections.abc import Iterator
from itertools import groupby

from analytics.wear.hour import HOUR_MS
from slurrywatch.store import facts, samples, wear
from slurrywatch.store.database import Database

RECOMPUTES = "recomputes of "
_HOURS_AT_ONCE = 200


def count(db: Database, pump_id: str) -> int:
    """Those in the stores that the pump's past was taken over from count too."""
    return int(facts.read(db, RECOMPUTES + pump_id, 0))


def note_count(db: Database, pump_id: str, recomputes: int) -> None:
    facts.write(db, RECOMPUTES + pump_id, recomputes)


def outdated(source: Database, old: str, db: Database, new: str, scans: list[int]) -> Iterator[list[int]]:
    """Runs of the hours in `db` that the source has whole, with other results.

    `scans` has the first and last time of the source's samples that are in no roll-up yet, if there are any.
    """
    query = "SELECT hour, first, last, data FROM rollups WHERE pump = ? AND hour >= ? ORDER BY hour LIMIT ?"

    def is_outdated(row: tuple[int, int, int, bytes]) -> bool:
        hour, first, last, data = row
        for their_hour, their_first, their_last, their_data in source.execute(query, old, hour, 1).fetchall():
            until = scans[-1] if scans and scans[0] < hour + HOUR_MS else their_last
            return bool(their_hour == hour and their_first <= first and last <= until and their_data != data)
        return False

    start = 0
    while own := db.execute(query, new, start, _HOURS_AT_ONCE).fetchall():
        yield from ([row[0] for row in run] for differs, run in groupby(own, is_outdated) if differs)
        start = own[-1][0] + HOUR_MS


def drop(db: Database, pump_id: str, hours: list[int]) -> None:
    start, end = hours[0], hours[-1] + HOUR_MS - 1
    with db.transaction():
        samples.take_out(db, pump_id, start, end)
        for table, time in (("rollups", "hour"), ("wear_hours", "start"), ("checkpoints", "time")):
            db.execute(f"DELETE FROM {table} WHERE pump = ? AND {time} BETWEEN ? AND ?", pump_id, start, end)
        wear.note_changed_past(db, [pump_id])
