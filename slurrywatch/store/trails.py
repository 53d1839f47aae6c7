"""Where a pump has run: from the samples, and from hourly means where those have expired."""

import numpy as np

from analytics.wear.hour import HOUR_MS
from slurrywatch.duty.fields import FIELDS
from slurrywatch.model.samples import Samples, State, joined, no_samples
from slurrywatch.model.timing import SHORTEST_GAP
from slurrywatch.pipeline.rollups import hourly_means
from slurrywatch.store import rollups, samples
from slurrywatch.store.database import Database

_MOST_POINTS = 300
_MOST_PARTS = 24
_SHORTEST_GAP_MS = round(1000 * SHORTEST_GAP)
_DAY_MS = 24 * HOUR_MS


def running_samples(db: Database, pump_id: str, start: int, end: int) -> Samples:
    """A spread of them over the range."""
    found = samples.read(db, pump_id, start, end, _MOST_PARTS)
    running = np.flatnonzero(found["state"][:, 0] == State.RUNNING)
    return found.rows(running[:: len(running) // _MOST_POINTS + 1])


def running_hours(db: Database, pump_id: str, start: int, end: int) -> Samples:
    """The means of a spread of hours. One with a start or a stop is left out, as its mean is no real duty."""
    within, where = "FROM rollups WHERE pump = ? AND hour > ? AND hour <= ?", (pump_id, start - HOUR_MS, end)
    stride = HOUR_MS * (db.one(f"SELECT count(*) {within}", *where) // _MOST_POINTS + 1)
    chosen = db.execute(f"SELECT hour {within} AND hour % ? = 0 ORDER BY hour", *where, stride).fetchall()
    hours = joined([rollups.read(db, pump_id, hour, hour) for (hour,) in chosen] or [no_samples(pump_id)])
    others = sum(np.nan_to_num(hours[f"hours:{state.label}"]) for state in State if state != State.RUNNING)
    hours = hours.rows(np.flatnonzero((hours["hours:running"] > 0) & (others == 0)))
    means = [hourly_means(hours, field) for field in FIELDS]
    return Samples(hours.times, hours.pumps, tuple(FIELDS), np.array(means, np.float32))


def sample_at(db: Database, pump_id: str, time: int) -> Samples:
    """The last sample up to that time, unless a gap lies between them."""
    found = samples.read(db, pump_id, time - _SHORTEST_GAP_MS, time)
    if not len(found.times):  # slow samples lie further apart, and the next one tells whether this is a gap
        later = (part for part in samples.read_parts(db, pump_id, time, time + _DAY_MS) if len(part.times))
        if (following := next(later, None)) and (seconds := float(following["seconds"][0, 0])) > 0:
            found = samples.read(db, pump_id, time - round(1000 * seconds), time)
    return found.rows(slice(-1, None))


def expired_hours(db: Database, pump_id: str, start: int, end: int) -> Samples:
    """As `running_hours`, but only for the part of the range whose samples have expired."""
    part = rollups.expired_part(db, pump_id, start, end)
    return running_hours(db, pump_id, *part) if part else no_samples(pump_id)


def expired_hour_at(db: Database, pump_id: str, time: int) -> Samples:
    """The mean of that time's hour, if it stands in for a sample that `sample_at` would have found."""
    return expired_hours(db, pump_id, max(time - _SHORTEST_GAP_MS, time // HOUR_MS * HOUR_MS), time)
