"""The commands that keep running."""

from pathlib import Path
from typing import Annotated

import typer

from slurrywatch.cli.options import Area, PlantFile, plant_or_area


def run(
    plant_file: PlantFile,
    area: Area = None,
    listen: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="In place of web.listen.")] = None,
    opcua_listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="In place of opcua_server.listen.")
    ] = None,
) -> None:
    """Watch the pumps until stopped. SIGHUP reloads the plant file."""
    import asyncio

    from collector.event_loop import new_event_loop
    from slurrywatch import daemon
    from slurrywatch.cli.terminal import start_logging

    start_logging()
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        runner.run(daemon.run(lambda: plant_or_area(plant_file, area, live=True), listen, opcua_listen))


def demo(
    listen: Annotated[
        str | None, typer.Option(help="Where to serve. [default: 127.0.0.1:8400, or a free port]")
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", min=0, help="Stop after this long.")
    ] = None,
    folder: Annotated[
        Path | None, typer.Option(help="Keep the plant file and store in this new folder.")
    ] = None,
    influxdb: Annotated[
        str | None, typer.Option(metavar="URL", help="Also write to this InfluxDB 1.x.")
    ] = None,
    database: Annotated[str, typer.Option(help="The existing database to write to there.")] = "slurrywatch",
) -> None:
    """Watch a simulated plant behind real Modbus and OPC UA servers."""
    import asyncio
    import logging
    from tempfile import TemporaryDirectory

    from slurrywatch.cli.demo_screen import show_demo
    from slurrywatch.cli.terminal import start_logging
    from slurrywatch.simulator.demo import running_demo

    start_logging(logging.ERROR)
    print("Starting a simulated plant...", flush=True)
    with TemporaryDirectory(prefix="slurrywatch-demo-") as scratch:
        target = {"url": influxdb, "database": database} if influxdb else None
        asyncio.run(show_demo(running_demo(folder or Path(scratch), listen, target), duration))
