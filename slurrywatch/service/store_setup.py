"""Brings a store in line with the plant file. Only the process that holds the service's lock may do this."""

import logging
import math

from slurrywatch.influx.measurements import alarm_line
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.plant.model import Plant
from slurrywatch.store import frontier, outbox, renaming, rescue, samples
from slurrywatch.store.database import Database

_log = logging.getLogger(__name__)


def bring_up_to_date(plant: Plant, db: Database, *, is_watching: bool = False) -> None:
    """Regroup the scans that a killed service left, finish a rescue, and carry each renamed pump's data over.

    A service that `is_watching` leaves the rescue to the background, unless a rename needs it first.
    """
    rescue.copy_unread(db, plant.store.path)
    samples.regroup_all(db, RollUp(plant))
    renames = pending_renames(plant, db)
    if renames or not is_watching:
        rescue.copy_more(db, plant.store.path, seconds=math.inf)
    for old, new in renames.items():
        with db.transaction():
            moved, now = renaming.rename(db, old, new, RollUp(plant)), samples.last_time(db) or 0
            if plant.influxdb:
                lines = [
                    alarm_line(plant, alarm)
                    for was, alarm_now in moved
                    for alarm in (was.cleared_at(now), alarm_now)
                ]
                outbox.add_lines(db, lines)
        _log.info("the data of %s now belongs to %s", old, new)
    if is_watching:
        frontier.note_start_of_service(db)


def pending_renames(plant: Plant, db: Database) -> dict[str, str]:
    new_ids = {old: new for new, pump in plant.pumps.items() for old in pump.renamed_from}
    stored = renaming.stored_pumps(db) if new_ids else set()
    return {old: new for old, new in new_ids.items() if old in stored}


def orphans(plant: Plant, db: Database) -> list[str]:
    """The pumps that the store has and the plant file does not name."""
    return sorted(renaming.stored_pumps(db) - plant.known_ids)
