"""`recompute`: the stored raw readings through the plant file as it is now."""

from collections.abc import Callable, Sequence

from analytics.wear.hour import HOUR_MS
from slurrywatch.history.opening import prepare
from slurrywatch.history.parts import parts_of
from slurrywatch.history.recording import Recording
from slurrywatch.history.workers import Job, Workers
from slurrywatch.plant.model import Plant
from slurrywatch.store import corrections, samples, spans, unfinished
from slurrywatch.store.database import Database
from slurrywatch.store.frontier import Frontier
from slurrywatch.store.unfinished import Work


def recompute_pumps(
    plant: Plant,
    db: Database,
    pump_ids: Sequence[str],
    start: int,
    workers: Workers,
    after_step: Callable[[], None] = lambda: None,
) -> dict[str, int]:
    """From the start of that hour on, or from where an unfinished one began. Returns each pump's count of samples.

    An hour that has lost any of its samples stays as it is.
    """
    frontier, counts = prepare(plant, db), dict.fromkeys(pump_ids, 0)
    with db.transaction():
        earlier = unfinished.begun(db, Work.RECOMPUTE)
        starts = {pump_id: min(start, earlier.get(pump_id, start)) for pump_id in pump_ids}
        for pump_id, since in starts.items():
            unfinished.begin(db, Work.RECOMPUTE, [pump_id], since)

    def one_by_one(part: list[str]) -> Job[None]:
        for pump_id in part:
            counts[pump_id] = yield from _recompute(plant, db, frontier, pump_id, starts[pump_id])
            with db.transaction():
                corrections.note_count(db, pump_id, corrections.count(db, pump_id) + 1)
                unfinished.finish(db, Work.RECOMPUTE, [pump_id])

    workers.run(map(one_by_one, parts_of(plant.only(list(pump_ids)))), after_step)
    return counts


def recompute(plant: Plant, db: Database, pump_id: str, start: int) -> int:
    """One pump, in this process."""
    return recompute_pumps(plant, db, [pump_id], start, Workers())[pump_id]


def _recompute(plant: Plant, db: Database, frontier: Frontier, pump_id: str, start: int) -> Job[int]:
    count, hour = 0, start // HOUR_MS * HOUR_MS
    query = "SELECT min(first) FROM series WHERE pump = ? AND last >= ? AND first < ?"
    while (first := db.one(query, pump_id, hour, frontier.time)) is not None:
        hour = max(hour, first // HOUR_MS * HOUR_MS)
        following = spans.first_after(db, pump_id, hour - 1) or samples.FOREVER
        if following < hour + HOUR_MS and spans.is_whole(db, pump_id, hour):
            recording = Recording(plant, db, frontier, [pump_id], hour, keeps_alarms=True)
            yield from recording.rework(samples.FOREVER, through_live=True)
            yield from recording.finish()
            count, hour = count + recording.count, max(hour, recording.position // HOUR_MS * HOUR_MS)
        hour += HOUR_MS
    return count
