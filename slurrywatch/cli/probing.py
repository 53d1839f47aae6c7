"""What `probe` shows."""

import asyncio
import math

from rich.text import Text

from collector.readings import Quality
from collector.source import SourceError
from slurrywatch.cli.options import option
from slurrywatch.cli.terminal import console, table
from slurrywatch.display import Display
from slurrywatch.duty.fields import estimated_fields
from slurrywatch.errors import ServiceError
from slurrywatch.plant.base import require_known
from slurrywatch.plant.model import Plant
from slurrywatch.plant.protocols.opcua import OpcUaConfig
from slurrywatch.service.probe import Probed, probe

_RESULTS = ("head_m", "efficiency_pct", "head_ratio", "npsh_margin_m", "velocity_ratio")


def show_signals(plant: Plant) -> int:
    """Returns how many signals gave no usable value."""
    probed, samples = asyncio.run(probe(plant))
    out, display = console(), Display(plant.site)
    for index, pump_id in enumerate(samples.pumps):
        rows = [row for row in probed if row.pump == pump_id]
        out.print(Text(pump_id, "bold"))
        out.print(table(("signal", "from", "value", "quality", "raw words"), map(_cells, rows), numeric=(2,)))
        for detail in dict.fromkeys(row.detail for row in rows if row.detail):
            out.print(Text(detail), soft_wrap=True)
        for warning in (row.unit_warning for row in rows if row.unit_warning):
            out.print(Text(f"Warning: {warning}", "bold yellow"), soft_wrap=True)
        estimated = estimated_fields(plant, pump_id)
        results = (
            f"{display.label(field)} "
            + display.marked(display.amount(field, samples[field][0, index]), field in estimated)
            for field in _RESULTS
        )
        out.print(f"{' · '.join(results)}\n")
    return sum(row.quality != Quality.GOOD for row in probed)


def _cells(row: Probed) -> list[str | Text]:
    words = " ".join(f"{word:04X}" for word in row.words)
    orders = "".join(f"\n{order} {value:.6g}" for order, value in row.by_order.items())
    value = "–" if math.isnan(row.value) else f"{row.value:.6g} {row.unit}"
    return [
        row.signal,
        Text(row.address),
        Text(value).append(f"\nserver: {row.stated_unit}" if row.stated_unit else "", "dim"),
        Text(row.quality.label, "" if row.quality == Quality.GOOD else "bold red"),
        Text(words).append(orders, "dim"),
    ]


def show_nodes(plant: Plant, source: str, start: str | None) -> None:
    from collector.opcua.browse import MOST_NODES, browse

    servers = {name: config for name, config in plant.sources.items() if isinstance(config, OpcUaConfig)}
    with option("--browse"):
        require_known(source, servers, "OPC UA source")
    try:
        nodes = asyncio.run(browse(servers[source].settings(plant.store.path), start))
    except SourceError as error:
        raise ServiceError(f"{source}: {error}") from error
    rows = [("  " * n.depth + n.name, n.node, "" if n.value is None else str(n.value)[:40]) for n in nodes]
    console().print(table(("name", "node", "value"), rows))
    if len(nodes) >= MOST_NODES:
        print(f"These are the first {MOST_NODES}; start lower down with --node.")
