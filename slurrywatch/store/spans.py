"""Which times the store has for a pump. Roll-ups outlive the samples, so both are asked. Scans are not."""

import numpy as np

from analytics.arrays import Flags
from analytics.wear.hour import HOUR_MS
from collector.readings import Times
from slurrywatch.model.samples import Samples, State
from slurrywatch.store import rollups, samples
from slurrywatch.store.database import Database

_ROOM = 1.5  # times the usual interval: a pause that is longer has room for a row
_SERIES_IN_A_BATCH = 40


def last_before(db: Database, pump_id: str, time: int) -> int | None:
    query = "SELECT first, last FROM rollups WHERE pump = ?1 AND hour < ?2 AND first < ?2 ORDER BY hour DESC LIMIT 1"
    for first, last in db.execute(query, pump_id, time).fetchall():
        return int(
            last if last < time else samples.read(db, pump_id, first, time - 1).times.max(initial=first)
        )
    return None


def first_after(db: Database, pump_id: str, time: int) -> int | None:
    query = "SELECT first, last FROM rollups WHERE pump = ? AND hour > ? AND last > ? ORDER BY hour LIMIT 1"
    for first, last in db.execute(query, pump_id, time - HOUR_MS, time).fetchall():
        return int(
            first if first > time else samples.read(db, pump_id, time + 1, last).times.min(initial=last)
        )
    return None


def end_of_a_batch(db: Database, pump_id: str, start: int) -> int:
    """The end of an hour, up to which the samples from `start` on easily fit in memory. FOREVER if all do."""
    query = "SELECT last FROM series WHERE pump = ? AND last >= ? ORDER BY last LIMIT 1 OFFSET ?"
    last = db.one(query, pump_id, start, _SERIES_IN_A_BATCH)
    return samples.FOREVER if last is None else int(last // HOUR_MS + 1) * HOUR_MS


def broken_hours(db: Database, stored: Samples, start: int, end: int) -> Times:
    """The hours from `start` to `end` that have had more samples than these, which are all that they still have."""
    query = "SELECT hour, first, last FROM rollups WHERE pump = ? AND hour BETWEEN ? AND ? ORDER BY hour"
    hours, firsts, lasts = (
        np.array(db.execute(query, stored.pumps[0], start, end).fetchall(), np.int64).reshape(-1, 3).T
    )
    sums = rollups.read(db, stored.pumps[0], start, end)
    had = 3600 * np.nansum([sums[f"hours:{state.label}"][:, 0] for state in State], axis=0, dtype=np.float64)
    so_far = np.append(0, np.cumsum(np.nan_to_num(stored["seconds"][:, 0]), dtype=np.float64))
    has = (
        so_far[np.searchsorted(stored.times, hours + HOUR_MS)] - so_far[np.searchsorted(stored.times, hours)]
    )
    is_whole = np.isin(firsts, stored.times) & np.isin(lasts, stored.times) & (has > 0.999 * had - 0.01)
    return np.asarray(hours[~is_whole])


def is_whole(db: Database, pump_id: str, hour: int) -> bool:
    """Whether that hour still has every sample that it has had."""
    with db.transaction(writing=False):
        return not len(broken_hours(db, samples.read(db, pump_id, hour, hour + HOUR_MS - 1), hour, hour))


def already_stored(db: Database, pump_id: str, times: Times) -> Flags:
    """A time between two stored samples of one hour counts as stored, unless rows are missing between them."""
    covered = rollups.covered(db, pump_id, times)
    if not covered.any():
        return covered
    start, end = (int(time) // HOUR_MS * HOUR_MS for time in times[covered][[0, -1]])
    stored = samples.read(db, pump_id, start, end + HOUR_MS - 1)
    if len(stored.times) < 2:
        return covered
    pauses = np.diff(stored.times)
    usual = max(pauses.min() if len(pauses) > 1 else 0, np.median(np.diff(times)) if len(times) > 1 else 0)
    pause = pauses[np.clip(np.searchsorted(stored.times, times) - 1, 0, len(pauses) - 1)]
    is_new = covered & ~np.isin(times, stored.times) & (pause > _ROOM * usual)
    if is_new.any():
        is_new &= ~np.isin(times // HOUR_MS * HOUR_MS, broken_hours(db, stored, start, end))
    return np.asarray(covered & ~is_new)
