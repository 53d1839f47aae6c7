"""The shutdowns that are still to come."""

from typing import NamedTuple

from slurrywatch.plant.events import milliseconds
from slurrywatch.plant.model import Plant


class Stop(NamedTuple):
    start: int
    end: int
    name: str | None
    areas: list[str]
    least_chance: float


def coming(plant: Plant, now: int) -> list[Stop]:
    """The earliest first. One that is under way is still to be planned for."""
    stops = [
        Stop(start, start + round(1000 * each.duration), each.name, each.areas, each.least_chance)
        for each in plant.shutdowns
        for start in (milliseconds(each.start, plant.site.zone),)
    ]
    return sorted((stop for stop in stops if stop.end > now), key=lambda stop: stop.start)


def next_two(plant: Plant, pump_id: str, now: int) -> list[Stop]:
    """Or fewer, if no more are known. Shutdowns that overlap are one."""
    found: list[Stop] = []
    for stop in coming(plant, now):
        if stop.areas and plant.pumps[pump_id].area not in stop.areas:
            continue
        if found and stop.start <= found[-1].end:
            found[-1] = found[-1]._replace(end=max(found[-1].end, stop.end))
        else:
            found.append(stop)
    return found[:2]
