"""Gives all that the store has of a pump to its new id, and finds the pumps that the plant file has lost."""

from dataclasses import replace

import numpy as np

from analytics.wear.hour import HOUR_MS
from slurrywatch.model.alarm import Alarm
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.store import alarms, corrections, events, facts, rollups, samples
from slurrywatch.store.database import Database
from slurrywatch.store.unfinished import Work

_FACTS_OF_A_PUMP = (corrections.RECOMPUTES, events.REMOVALS, *(work.value for work in Work))


def stored_pumps(db: Database) -> set[str]:
    """Those with any samples, roll-ups, wear or events."""
    found = {pump_id for (pump_id,) in db.execute("SELECT DISTINCT pump FROM events")}
    for table in ("series", "rollups", "wear_hours"):
        pump_id = ""
        while pump_id := db.one(
            f"SELECT min(pump) FROM {table} WHERE pump > ?", pump_id
        ):  # by index, not by row
            found.add(pump_id)
    return found


def rename(db: Database, old: str, new: str, roll_up: RollUp) -> list[tuple[Alarm, Alarm]]:
    """The scans must be regrouped. Returns each active alarm as it was and as it is now."""
    _drop_repeats(db, old, new, roll_up)
    db.execute("UPDATE series SET pump = ? WHERE pump = ?", new, old)
    # The service may have run under the new id already, so that an hour has data under both.
    both = "SELECT hour, first, last FROM rollups WHERE pump = ?1"
    both += " AND hour IN (SELECT hour FROM rollups WHERE pump = ?2)"
    for hour, first, last in db.execute(both, old, new).fetchall():
        rollups.merge(db, replace(rollups.read(db, old, hour, hour), pumps=(new,)), np.array([first, last]))
    db.execute(
        "DELETE FROM wear_hours AS newer WHERE pump = ?2"
        " AND running < (SELECT running FROM wear_hours WHERE pump = ?1 AND start = newer.start)",
        old,
        new,
    )
    for table in ("rollups", "wear_hours", "checkpoints", "shelves"):
        db.execute(f"UPDATE OR IGNORE {table} SET pump = ? WHERE pump = ?", new, old)
        db.execute(f"DELETE FROM {table} WHERE pump = ?", old)
    db.execute("UPDATE journal SET pump = ? WHERE pump = ?", new, old)
    db.execute("DELETE FROM wear_cache WHERE pump IN (?, ?)", old, new)
    for prefix in _FACTS_OF_A_PUMP:
        facts.rename(db, prefix + old, prefix + new)
    for event in events.read(db):
        if event.pump == old:
            db.execute("DELETE FROM events WHERE id = ?", event.id)
            events.add(db, replace(event, pump=new))
    active = []
    for row in db.execute(f"SELECT {alarms.COLUMNS} FROM alarms WHERE pump = ?", old).fetchall():
        was, now = Alarm(*row), Alarm(new, *row[1:])
        db.execute("UPDATE OR REPLACE alarms SET (id, pump) = (?, ?) WHERE id = ?", now.id, new, was.id)
        db.execute("UPDATE OR REPLACE deliveries SET alarm = ? WHERE alarm = ?", now.id, was.id)
        db.execute("UPDATE journal SET alarm = ? WHERE alarm = ?", now.id, was.id)
        active += [(was, now)] * (was.cleared is None)
    return active


def _drop_repeats(db: Database, old: str, new: str, roll_up: RollUp) -> None:
    """A history may have been imported under both ids. In each hour, the id with the longer span of it wins."""
    query = (
        "SELECT iif(a.last - a.first < b.last - b.first, a.pump, b.pump), a.hour, max(a.first, b.first),"
        " min(a.last, b.last) FROM rollups a JOIN rollups b USING (hour)"
        " WHERE a.pump = ? AND b.pump = ? AND a.first <= b.last AND b.first <= a.last ORDER BY hour"
    )
    runs: list[tuple[str, int, int]] = []
    for loser, hour, first, last in db.execute(query, old, new).fetchall():
        db.execute("DELETE FROM rollups WHERE pump = ? AND hour = ?", loser, hour)
        goes_on = runs and runs[-1][0] == loser and runs[-1][2] >= hour - HOUR_MS
        runs.append((loser, runs.pop()[1] if goes_on else first, last))
    for loser, first, last in runs:
        samples.take_out(db, loser, first, last)
        rest = samples.read(db, loser, first // HOUR_MS * HOUR_MS, (last // HOUR_MS + 1) * HOUR_MS - 1)
        if len(rest.times):
            rollups.merge(db, roll_up(rest), rest.times)
