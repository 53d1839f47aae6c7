"""The pumps that a request asks for."""

from typing import Annotated, NamedTuple

from fastapi import Depends, Query

from collector.files.text import plain
from slurrywatch.errors import InputError
from slurrywatch.plant.base import require_known
from slurrywatch.plant.model import Plant
from slurrywatch.web.context import CurrentMonitor


class Choice(NamedTuple):
    indexes: list[int]
    search: str
    area: str


def matching(plant: Plant, search: str, area: str) -> list[int]:
    wanted = plain(search)
    return [
        index
        for index, (pump_id, pump) in enumerate(plant.pumps.items())
        if area in ("", pump.area)
        and (not wanted or wanted in plain(f"{pump_id} {pump.description or ''} {pump.area or ''}"))
    ]


def _choice(
    monitor: CurrentMonitor,
    pump: Annotated[list[str] | None, Query(description="Only these")] = None,
    area: Annotated[str, Query(description="Only this area")] = "",
    search: Annotated[str, Query(description="Only those with this in their id, description or area")] = "",
) -> Choice:
    plant, ids = monitor.plant, monitor.fleet.ids
    try:
        require_known(area or None, plant.areas, "area")
        for pump_id in pump or ():
            require_known(pump_id, plant.pumps, "pump")
    except ValueError as error:
        raise InputError(str(error)) from error
    return Choice(
        [index for index in matching(plant, search, area) if not pump or ids[index] in pump], search, area
    )


Chosen = Annotated[Choice, Depends(_choice)]
