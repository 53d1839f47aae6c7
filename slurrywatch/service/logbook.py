"""Checks an event that a person gives on the command line or through the API."""

from collections.abc import Mapping
from datetime import UTC, datetime

from slurrywatch.errors import InputError
from slurrywatch.model.events import LoggedEvent
from slurrywatch.plant.base import require_known
from slurrywatch.plant.events import EventConfig
from slurrywatch.plant.load import validated
from slurrywatch.plant.model import Plant
from slurrywatch.wall_clock import is_in_the_future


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
