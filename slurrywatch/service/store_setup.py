"""Brings a store in line with the plant file. Only the process that holds the store's lock may do this."""

import logging

from slurrywatch.influx.measurements import alarm_line
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.plant.model import Plant
from slurrywatch.store import outbox, renaming, samples
from slurrywatch.store.database import Database

_log = logging.getLogger(__name__)


def bring_up_to_date(plant: Plant, db: Database) -> None:
    """Regroup the scans that a killed service left, and carry each renamed pump's data over."""
    samples.regroup_all(db, RollUp(plant))
    for old, new in pending_renames(plant, db).items():
        with db.transaction():
            moved, now = renaming.rename(db, old, new), samples.last_time(db) or 0
            if plant.influxdb:
                lines = [
                    alarm_line(plant, alarm)
                    for was, alarm_now in moved
                    for alarm in (was.cleared_at(now), alarm_now)
                ]
                outbox.add_lines(db, lines)
        _log.info("the data of %s now belongs to %s", old, new)


def pending_renames(plant: Plant, db: Database) -> dict[str, str]:
    new_ids = {old: new for new, pump in plant.pumps.items() for old in pump.renamed_from}
    stored = renaming.stored_pumps(db) if new_ids else set()
    return {old: new for old, new in new_ids.items() if old in stored}


def orphans(plant: Plant, db: Database) -> list[str]:
    """The pumps that the store has and the plant file does not name."""
    return sorted(renaming.stored_pumps(db) - plant.known_ids)
