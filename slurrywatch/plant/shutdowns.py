"""The `shutdowns` section: when pumps can be rebuilt."""

from datetime import datetime
from typing import Annotated

from pydantic import BeforeValidator

from slurrywatch.plant.base import Name, Names, Section, quantity, require_known
from slurrywatch.plant.events import parse_time
from slurrywatch.plant.units import DAY


class Shutdown(Section):
    start: Annotated[datetime, BeforeValidator(parse_time)]
    duration: Annotated[float, quantity("time", "0 h", "1 y")] = DAY
    name: Name | None = None
    areas: Names = []  # none for the whole site
    #: A pump is rebuilt at this shutdown if its chance of lasting to the following one is lower.
    least_chance: Annotated[float, quantity("share", "1 %", "99 %")] = 0.8


def require_areas(shutdowns: list[Shutdown], known: list[str]) -> None:
    for place, shutdown in enumerate(shutdowns):
        for area in shutdown.areas:
            require_known(area, known, "area", "shutdowns", place, "areas")
