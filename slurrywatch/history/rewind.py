"""`rewind`: takes out what was recorded while the computer's clock was ahead."""

from dataclasses import replace
from pathlib import Path

from analytics.wear.hour import HOUR_MS
from slurrywatch.influx.measurements import alarm_line
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.plant.model import Plant
from slurrywatch.service.store_setup import bring_up_to_date
from slurrywatch.store import alarms, notices, outbox, renaming, rollups, samples
from slurrywatch.store.backup import back_up
from slurrywatch.store.database import Database


def rewind(plant: Plant, db: Database, start: int) -> Path | None:
    """Everything but events from `start` on. Returns the copy that has it all; None if there was nothing."""
    bring_up_to_date(plant, db)
    if (samples.last_time(db) or 0) < start:
        return None
    copy, hour = (
        back_up(db, plant.store.path / f"before-rewind-{samples.last_time(db)}.db"),
        start // HOUR_MS * HOUR_MS,
    )
    with db.transaction():
        for pump_id in renaming.stored_pumps(db):
            samples.take_out(db, pump_id, start, samples.FOREVER)
            kept = samples.read(db, pump_id, hour, start)
            db.execute("DELETE FROM rollups WHERE pump = ? AND hour >= ? AND last >= ?", pump_id, hour, start)
            if len(kept.times) and not len(rollups.read(db, pump_id, hour, hour).times):
                rollups.merge(db, RollUp(plant)(kept), kept.times)
        ahead = [alarm for alarm in alarms.active(db) if alarm.raised >= start]
        if plant.influxdb:
            outbox.add_lines(db, [alarm_line(plant, alarm.cleared_at(alarm.raised)) for alarm in ahead])
        # Recipients are still owed the clearing of what they were told, so those alarms move to the edge.
        for told in {notice.alarm for notice in notices.read(db) if notice.alarm.raised >= start}:
            alarms.save(db, [moved := replace(told, raised=start - 1, cleared=start - 1)])
            db.execute("UPDATE OR REPLACE deliveries SET alarm = ? WHERE alarm = ?", moved.id, told.id)
        db.execute("DELETE FROM alarms WHERE raised >= ?", start)
        db.execute("UPDATE alarms SET cleared = ?1 WHERE cleared > ?1", start)
        db.execute("DELETE FROM wear_hours WHERE start >= ?", hour)
        db.execute("DELETE FROM checkpoints WHERE time >= ?", start)
        db.execute("DELETE FROM wear_cache")
    return copy
