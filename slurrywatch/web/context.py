"""What a route can ask for."""

from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request

from slurrywatch.errors import InputError
from slurrywatch.plant.events import milliseconds, parse_time
from slurrywatch.service.monitor import Monitor
from slurrywatch.store.database import Database
from slurrywatch.wall_clock import now_ms

_DAY_MS = 86_400_000


async def _monitor(request: Request) -> Monitor:
    monitor: Monitor = request.app.state.current_monitor()
    return monitor


CurrentMonitor = Annotated[Monitor, Depends(_monitor)]


async def _settled_monitor(request: Request) -> AsyncIterator[Monitor]:
    """For a change, which a monitor that is being replaced would lose."""
    async with request.app.state.reloading:
        yield request.app.state.current_monitor()


SettledMonitor = Annotated[Monitor, Depends(_settled_monitor)]


def _database(monitor: CurrentMonitor) -> Iterator[Database]:
    with Database(monitor.plant.store.path) as db:
        yield db


async def _pump_index(monitor: CurrentMonitor, pump: str) -> int:
    if pump not in monitor.plant.pumps:
        raise HTTPException(404, f"there is no pump {pump[:200]!r}")
    return monitor.fleet.ids.index(pump)


Store = Annotated[Database, Depends(_database)]
PumpIndex = Annotated[int, Depends(_pump_index)]


@dataclass(frozen=True)
class Period:
    start: int
    end: int

    def at_most(self, days: int) -> "Period":
        if self.end - self.start > days * _DAY_MS:
            raise InputError(f"the range is longer than {days} days")
        return self


async def _period(
    monitor: CurrentMonitor,
    start: Annotated[str | None, Query(description="ISO 8601; the site's time if it has no offset")] = None,
    end: Annotated[str | None, Query(description="ISO 8601; now if left out")] = None,
    hours: Annotated[float, Query(gt=0, le=1e6, description="The length of the range, without `start`")] = 24,
) -> Period:
    try:
        first, last = (
            text and milliseconds(parse_time(text), monitor.plant.site.zone) for text in (start, end)
        )
    except ValueError as error:
        raise InputError(str(error)) from error
    last = last or max(now_ms(), monitor.clock.last_time)
    period = Period(first or max(last - round(hours * 3_600_000), 0), last)
    if period.start > period.end:
        raise InputError("the range ends before it starts")
    return period


Range = Annotated[Period, Depends(_period)]
