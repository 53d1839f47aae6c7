"""Rebuilds a pump's wear tracker from the stored hours and events."""

from collections import deque
from collections.abc import Iterator, Sequence

from analytics.wear.hour import HOUR_MS
from analytics.wear.tracker import LIVES_KEPT_WHOLE, Tracker
from slurrywatch.model.events import LoggedEvent
from slurrywatch.plant.model import Plant
from slurrywatch.store import snapshot, wear
from slurrywatch.store.database import Database
from slurrywatch.store.samples import FOREVER
from slurrywatch.wear.setup import setup_of
from slurrywatch.wear.stage import TrackerWithEvents

_HOURS_AT_ONCE = 1000


def from_cache(
    db: Database, plant: Plant, pump_id: str, events: Sequence[LoggedEvent], until: int = FOREVER
) -> TrackerWithEvents:
    """The cached tracker if it fits these events and the plant file, or else a new one."""
    setup = setup_of(plant, pump_id)
    if (cached := wear.cached(db, pump_id)) and cached.key == snapshot.key(events[: cached.events]):
        tracker, waiting = snapshot.loads(cached.tracker), deque(events[cached.events :])
        if (
            tracker.setup == setup
            and tracker.until <= until
            and all(event.time >= tracker.until for event in waiting)
        ):
            return TrackerWithEvents(tracker, waiting)
    return TrackerWithEvents(Tracker(setup), deque(events))


def stand_in(plant: Plant, pump_id: str, events: Sequence[LoggedEvent]) -> TrackerWithEvents | None:
    """One that skips the lives which no longer guide the forecast, and so is made sooner. None if there are none."""
    rebuilds = [event.time for event in events if event.kind == "rebuild"]
    if len(rebuilds) <= LIVES_KEPT_WHOLE + 2:
        return None
    start = rebuilds[-LIVES_KEPT_WHOLE - 2]
    tracker = Tracker(setup_of(plant, pump_id), until=start // HOUR_MS * HOUR_MS)
    return TrackerWithEvents(tracker, deque(e for e in events if e.time >= start), is_stand_in=True)


def to_cache(tracked: TrackerWithEvents, events: Sequence[LoggedEvent]) -> wear.Cached:
    met = len(events) - len(tracked.waiting)
    return wear.Cached(met, snapshot.key(events[:met]), snapshot.dumps(tracked.tracker))


def catch_up(db: Database, pump_id: str, tracked: TrackerWithEvents, until: int = FOREVER) -> Iterator[None]:
    """Adds the stored hours after the tracker's last one, and yields after each batch of them."""
    while hours := wear.read_hours(db, pump_id, tracked.tracker.until, until, _HOURS_AT_ONCE):
        for hour in hours:
            tracked.add(hour)
        yield


def replayed(
    db: Database, plant: Plant, pump_id: str, events: Sequence[LoggedEvent], until: int, events_before: int
) -> TrackerWithEvents:
    """With the hours that end by `until`."""
    tracked = from_cache(db, plant, pump_id, events, until)
    deque(catch_up(db, pump_id, tracked, until), maxlen=0)
    tracked.apply_events(events_before)
    return tracked
