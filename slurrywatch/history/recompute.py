"""`recompute`: the stored raw readings through the plant file as it is now."""

from analytics.wear.hour import HOUR_MS
from slurrywatch.history.recording import Recording
from slurrywatch.plant.model import Plant
from slurrywatch.service.store_setup import bring_up_to_date
from slurrywatch.store import samples, spans
from slurrywatch.store.database import Database


def recompute(plant: Plant, db: Database, pump_id: str, start: int) -> int:
    """From the start of that hour on, all or nothing. Returns how many samples there were.

    An hour that has lost any of its samples stays as it is.
    """
    bring_up_to_date(plant, db)
    count, hour = 0, start // HOUR_MS * HOUR_MS
    with db.transaction():
        while (
            first := db.one("SELECT min(first) FROM series WHERE pump = ? AND last >= ?", pump_id, hour)
        ) is not None:
            hour = max(hour, first // HOUR_MS * HOUR_MS)
            following = spans.first_after(db, pump_id, hour - 1) or samples.FOREVER
            if following < hour + HOUR_MS and spans.is_whole(db, pump_id, hour):
                recording = Recording(plant, db, [pump_id], hour, keeps_alarms=True)
                recording.rework(samples.FOREVER, through_live=True)
                recording.finish()
                count, hour = count + recording.count, max(hour, recording.position // HOUR_MS * HOUR_MS)
            hour += HOUR_MS
    return count
