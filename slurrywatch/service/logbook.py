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
from slurrywatch.store import events
from slurrywatch.store.database import Database
from slurrywatch.wall_clock import is_in_the_future

_SAME_REBUILD_HOURS = 24


def checked_event(plant: Plant, pump_id: str, given: Mapping[str, object]) -> LoggedEvent:
    """`given` has the keys of an event in the plant file. Without a time it is now."""
    try:
        require_known(pump_id, plant.pumps, "pump")
    except ValueError as error:
        raise InputError(str(error)) from error
    config = validated(EventConfig, {**given, "time": given.get("time") or datetime.now(UTC)})
    event = LoggedEvent.of(pump_id, config, plant.site.zone)
    if is_in_the_future(event.time):
        raise InputError(f"time: {config.time} is in the future; the site's zone is {plant.site.timezone}")
    if event.kind in ("ore", "sieve") and not plant.slurry_of(plant.pumps[pump_id]).solids_sg:
        raise InputError(f"{pump_id} has no slurry with solids in the plant file")
    return event


def log(plant: Plant, db: Database, event: LoggedEvent) -> None:
    """Refuses a second entry for one rebuild. The very same event again changes nothing, and is no error."""
    with db.transaction():
        logged = events_by_pump(plant, events.read(db))[event.pump]
        for other in logged if event.kind == "rebuild" and event not in logged else ():
            if other.kind == "rebuild" and abs(other.time - event.time) < _SAME_REBUILD_HOURS * HOUR_MS:
                raise InputError(
                    f"a rebuild of {event.pump} is already logged at {Display(plant.site).time(other.time)},"
                    f" less than {_SAME_REBUILD_HOURS} h from this one; to correct it, remove that one first"
                )
        events.add(db, event)
