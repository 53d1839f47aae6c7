"""The `shutdowns` section: when pumps can be rebuilt."""

from datetime import datetime
from typing import Annotated

from pydantic import BeforeValidator

from slurrywatch.plant.base import Names, Section, require_known
from slurrywatch.plant.events import parse_time


class Shutdown(Section):
    start: Annotated[datetime, BeforeValidator(parse_time)]
    areas: Names = []


def require_areas(shutdowns: list[Shutdown], known: list[str]) -> None:
    for place, shutdown in enumerate(shutdowns):
        for area in shutdown.areas:
            require_known(area, known, "area", "shutdowns", place, "areas")
