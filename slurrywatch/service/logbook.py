"""Checks and logs an event that a person gives on the command line or through the API."""

from collections.abc import Mapping
from datetime import UTC, datetime

from analytics.wear.hour import HOUR_MS
from slurrywatch.display import Display
from slurrywatch.errors import InputError
from slurrywatch.model.events import LoggedEvent, events_by_pump
from slurrywatch.plant.base import require_known
from slurrywatch.plant.events import EventConfig
from slurrywatch.plant.load import validated
from slurrywatch.plant.model import Plant
from slurrywatch.store import events, journal
from slurrywatch.store.database import Database
from slurrywatch.store.journal import Action, Entry
from slurrywatch.wall_clock import is_in_the_future, now_ms

_SAME_REBUILD_HOURS = 24


def checked_event(plant: Plant, pump_id: str, given: Mapping[str, object]) -> LoggedEvent:
    """`given` has the keys of an event in the plant file. Without a time it is now."""
    try:
        require_known(pump_id, plant.pumps, "pump")
    except ValueError as error:
        raise InputError(str(error)) from error
    config = validated(EventConfig, {**given, "time": given.get("time") or datetime.now(UTC)})
    try:
        require_known(config.condition, plant.pumps[pump_id].conditions, "condition")
    except ValueError as error:
        raise InputError(str(error)) from error
    event = LoggedEvent.of(pump_id, config, plant.site.zone)
    if is_in_the_future(event.time):
        raise InputError(f"time: {config.time} is in the future; the site's zone is {plant.site.timezone}")
    if event.kind in ("ore", "sieve") and not plant.slurry_of(plant.pumps[pump_id]).solids_sg:
        raise InputError(f"{pump_id} has no slurry with solids in the plant file")
    return event


def log(plant: Plant, db: Database, event: LoggedEvent, user: str) -> None:
    """Refuses a second entry for one rebuild. The very same event again changes nothing, and is no error."""
    with db.transaction():
        logged = events_by_pump(plant.only([event.pump]), events.of_pumps(db, [event.pump]))[event.pump]
        for other in logged if event.kind == "rebuild" and event not in logged else ():
            if other.kind == "rebuild" and abs(other.time - event.time) < _SAME_REBUILD_HOURS * HOUR_MS:
                raise InputError(
                    f"a rebuild of {event.pump} is already logged at {Display(plant.site).time(other.time)},"
                    f" less than {_SAME_REBUILD_HOURS} h from this one; to correct it, remove that one first"
                )
        events.add(db, event)
        if event not in logged:
            _record(plant, db, event, user, "logged")


def take_back(plant: Plant, db: Database, event_id: str, user: str) -> bool:
    """Returns whether the store had it."""
    with db.transaction():
        for event in events.read(db):
            if event.id == event_id:
                _record(plant, db, event, user, "removed")
        return events.remove(db, event_id)


def _record(plant: Plant, db: Database, event: LoggedEvent, user: str, action: Action) -> None:
    text = f"{Display(plant.site).time(event.time)} {event.note}".strip()
    journal.add(db, Entry(user, action, now_ms(), event.pump, about=event.kind, text=text))
