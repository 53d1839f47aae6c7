"""The shutdowns that are still to come."""

from typing import NamedTuple

from analytics.wear.hour import HOUR_MS
from slurrywatch.plant.events import milliseconds
from slurrywatch.plant.model import Plant

_NEAR_MS = 36 * HOUR_MS  # not whole days, or a change of the clocks would decide


class Stop(NamedTuple):
    start: int
    end: int
    name: str | None
    areas: list[str]
    least_chance: float
    between: int = 0  # the time within it that no entry covers, in which the pump may run


def _entries(plant: Plant) -> list[Stop]:
    stops = [
        Stop(start, start + round(1000 * each.duration), each.name, each.areas, each.least_chance)
        for each in plant.shutdowns
        for start in (milliseconds(each.start, plant.site.zone),)
    ]
    return sorted(stops, key=lambda stop: stop.start)


def coming(plant: Plant, now: int) -> list[Stop]:
    """The earliest first. One that is under way is still to be planned for."""
    return [stop for stop in _entries(plant) if stop.end > now]


def next_two(plant: Plant, pump_id: str, now: int) -> list[Stop]:
    """Or fewer, if no more are known. Shutdowns that overlap or nearly touch are one."""
    found: list[Stop] = []
    for stop in _entries(plant):
        if stop.areas and plant.pumps[pump_id].area not in stop.areas:
            continue
        is_near = found and stop.start - found[-1].end < _NEAR_MS
        found.append(_joined(found.pop(), stop, now) if is_near else stop)
    return [stop for stop in found if stop.end > now][:2]


def _joined(first: Stop, second: Stop, now: int) -> Stop:
    both = first._replace(
        end=max(first.end, second.end), between=first.between + max(second.start - first.end, 0)
    )
    left = both if first.end > now else second._replace(end=both.end)
    return left._replace(least_chance=max(first.least_chance, second.least_chance))
