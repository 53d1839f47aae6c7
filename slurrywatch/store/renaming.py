"""Gives all that the store has of a pump to its new id, and finds the pumps that the plant file has lost."""

from dataclasses import replace

import numpy as np

from slurrywatch.model.alarm import Alarm
from slurrywatch.store import alarms, events, rollups
from slurrywatch.store.database import Database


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


def rename(db: Database, old: str, new: str) -> list[tuple[Alarm, Alarm]]:
    """The scans must be regrouped. Returns each active alarm as it was and as it is now."""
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
    db.execute("DELETE FROM wear_cache WHERE pump IN (?, ?)", old, new)
    for event in events.read(db):
        if event.pump == old:
            events.remove(db, event.id)
            events.add(db, replace(event, pump=new))
    active = []
    for row in db.execute(f"SELECT {alarms.COLUMNS} FROM alarms WHERE pump = ?", old).fetchall():
        was, now = Alarm(*row), Alarm(new, *row[1:])
        db.execute("UPDATE OR REPLACE alarms SET (id, pump) = (?, ?) WHERE id = ?", now.id, new, was.id)
        db.execute("UPDATE OR REPLACE deliveries SET alarm = ? WHERE alarm = ?", now.id, was.id)
        active += [(was, now)] * (was.cleared is None)
    return active
