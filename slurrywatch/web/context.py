"""What a route can ask for."""

from collections.abc import Iterator
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from slurrywatch.service.watch import Watch
from slurrywatch.store.database import Database


async def _watch(request: Request) -> Watch:
    watch: Watch = request.app.state.current_watch()
    return watch


CurrentWatch = Annotated[Watch, Depends(_watch)]


def _database(watch: CurrentWatch) -> Iterator[Database]:
    with Database(watch.plant.store.path) as db:
        yield db


async def _pump_index(watch: CurrentWatch, pump: str) -> int:
    if pump not in watch.plant.pumps:
        raise HTTPException(404, f"there is no pump {pump[:200]!r}")
    return watch.fleet.ids.index(pump)


Store = Annotated[Database, Depends(_database)]
PumpIndex = Annotated[int, Depends(_pump_index)]
