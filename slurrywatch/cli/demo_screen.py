"""The demo's live values and alarms in the terminal."""

import asyncio
import time
from contextlib import AbstractAsyncContextManager, suppress

from rich.console import Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from slurrywatch.cli.summaries import headings
from slurrywatch.cli.terminal import console, table
from slurrywatch.daemon import Service, on_signals
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.samples import State
from slurrywatch.service.monitor import Monitor

_COLUMNS = {
    "flow_m3h": "flow",
    "density_kgm3": "density",
    "head_m": "head",
    "efficiency_pct": "eff.",
    "head_ratio": "HR",
    "head_loss_pct": "wear",
    "npsh_margin_m": "NPSH margin",
    "velocity_ratio": "V/V_L",
}
_STYLES = {"advisory": "cyan", "warning": "yellow", "critical": "bold red"}
_TABLE_EVERY = 10  # seconds, where the output is a file or a pipe


async def show_demo(demo: AbstractAsyncContextManager[Service], duration: float | None) -> None:
    stop = asyncio.Event()
    on_signals(stop.set, "SIGTERM", "SIGINT")
    async with demo as service:
        out = console()
        out.print(f"All values are simulated. Open {service.url} and stop with Ctrl-C.\n")
        end = time.monotonic() + (duration if duration is not None else float("inf"))
        told: set[str] = set()
        with Live(console=out, auto_refresh=False, transient=not out.is_terminal) as screen:
            second = 0
            while time.monotonic() < end and not stop.is_set() and not service.stop_requested.is_set():
                monitor = service.monitor
                alarms = sorted(monitor.processor.latest.alarms.values(), key=lambda alarm: -alarm.rank)
                if out.is_terminal:
                    lines = [_alarm_line(monitor, alarm) for alarm in alarms] or [Text("No alarms.")]
                    screen.update(Group(_values(monitor), Text(), *lines), refresh=True)
                else:
                    if second % _TABLE_EVERY == 2:
                        out.print(_values(monitor), "")
                    for alarm in alarms:
                        if alarm.id not in told:
                            out.print(_alarm_line(monitor, alarm), soft_wrap=True)
                    told = {alarm.id for alarm in alarms}
                second += 1
                with suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), 1)


def _values(monitor: Monitor) -> Table:
    samples, display = monitor.processor.latest.samples, monitor.display
    rows = [
        (
            pump_id,
            State(int(samples["state"][0, index])).label,
            *(display.figure(f, samples[f][0, index]) for f in _COLUMNS),
        )
        for index, pump_id in enumerate(monitor.fleet.ids)
        if samples
    ]
    return table(("pump\n", "state\n", *headings(display, _COLUMNS)), rows, numeric=range(2, 10))


def _alarm_line(monitor: Monitor, alarm: Alarm) -> Text:
    clock = monitor.display.time(alarm.raised, "%m-%d %H:%M:%S")
    head = f"{clock} ALARM {alarm.pump or alarm.subject} {alarm.kind}, {alarm.severity}: "
    return Text.assemble((head, _STYLES[alarm.severity]), alarm.message)
