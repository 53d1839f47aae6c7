"""The simulated plant, with the ordinary service watching it."""

import asyncio
import json
import socket
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from pathlib import Path
from string import Template

import numpy as np

from analytics.arrays import floats
from collector.readings import Readings
from slurrywatch.daemon import Service
from slurrywatch.errors import InputError
from slurrywatch.history.importing import Importer
from slurrywatch.plant.load import load_plant
from slurrywatch.plant.model import Plant
from slurrywatch.simulator.process import CONDITIONS, HISTORY_DAYS, PUMPS, REBUILT_DAYS_AGO, SIGNALS, simulate
from slurrywatch.simulator.servers import Servers
from slurrywatch.store.database import Database

_USUAL_PORT = 8400


@asynccontextmanager
async def running_demo(
    folder: Path, listen: str | None, influxdb: dict[str, str] | None
) -> AsyncIterator[Service]:
    plant_file = folder / "plant.yaml"
    if plant_file.exists() or (folder / "data").exists():
        raise InputError("holds a plant already; give the demo a new folder", folder)
    random = np.random.default_rng(1)
    async with AsyncExitStack() as stack:
        servers = Servers()
        await servers.start(stack)
        text = Template(files("slurrywatch.simulator").joinpath("plant.yaml").read_text("utf-8")).substitute(
            listen=listen or _free_address(),
            influxdb=json.dumps(influxdb),
            modbus_port=servers.modbus_port,
            opcua_port=servers.opcua_port,
            **{f"ago_{days}_days": _time_in(-days) for days in (HISTORY_DAYS, *REBUILT_DAYS_AGO)},
            **{f"in_{days}_days": _time_in(days)[:10] for days in (7, 63)},
        )
        try:
            folder.mkdir(parents=True, exist_ok=True)
            plant_file.write_text(text, encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", plant_file) from error
        service = Service(lambda: load_plant(plant_file, live=True))
        _seed_history(service.monitor.plant, random)
        stack.callback(asyncio.create_task(_operate(servers, random)).cancel)
        async with service.running():
            yield service


def _time_in(days: int) -> str:
    return f"{datetime.now(UTC) + timedelta(days):%Y-%m-%dT%H:%M}"


def _seed_history(plant: Plant, random: np.random.Generator) -> None:
    """Weeks of it, so that wear has something to show; more finely for the last hour."""
    now = round(time.time()) - 1
    seconds = np.concatenate([np.arange(-HISTORY_DAYS * 86_400, -3600, 600), np.arange(-3600, 0, 5)])
    values = simulate(floats(seconds), random)
    with Database(plant.store.path, create=True) as db:
        importer = Importer(plant, db)
        columns = np.column_stack(
            [values[:, (*SIGNALS, *CONDITIONS).index(s), PUMPS.index(p)] for p, s in importer.channels]
        )
        importer.load(
            [Readings(1000 * (now + seconds), columns, np.zeros(columns.shape, dtype=np.uint8))],
        )


async def _operate(servers: Servers, random: np.random.Generator) -> None:
    started = time.monotonic()
    while True:
        await servers.show(simulate(floats([time.monotonic() - started]), random)[0])
        await asyncio.sleep(0.5)


def _free_address() -> str:
    try:
        socket.create_server(("127.0.0.1", _USUAL_PORT)).close()
    except OSError:
        return "127.0.0.1:0"
    return f"127.0.0.1:{_USUAL_PORT}"
