"""What `probe` shows."""

import asyncio
import json
import math
from collections import Counter
from dataclasses import asdict
from functools import cached_property
from typing import Any

from rich.text import Text

from collector.readings import Quality
from collector.source import SourceError
from slurrywatch.cli.options import option
from slurrywatch.cli.terminal import console, table
from slurrywatch.commissioning import words
from slurrywatch.display import Display
from slurrywatch.duty.fields import estimated_fields
from slurrywatch.errors import ServiceError
from slurrywatch.model.samples import State, rounded
from slurrywatch.plant.base import require_known
from slurrywatch.plant.model import Plant
from slurrywatch.plant.protocols.opcua import OpcUaConfig
from slurrywatch.service.probe import Probe, Probed, probe

_RESULTS = ("flow_m3h", "head_m", "efficiency_pct", "head_ratio", "npsh_margin_m", "velocity_ratio")
_IN_ONE_LINE = _RESULTS[:3]
_FAILING = ("mistake", "disagrees", "unreadable")


class _ProbedPump:
    def __init__(self, plant: Plant, found: Probe, pump_id: str) -> None:
        self.id, self._plant, self._display = pump_id, plant, Display(plant.site)
        self._samples, self._index = found.samples, found.samples.pumps.index(pump_id)
        self.rows, self._verdict = (
            [row for row in found.signals if row.pump == pump_id],
            found.verdicts[pump_id],
        )
        self._unusable = [row for row in self.rows if row.quality != Quality.GOOD]

    @cached_property
    def finding(self) -> str:
        verdict = self._verdict
        return "unreadable" if self._unusable and verdict.finding != "mistake" else verdict.finding

    @property
    def advice(self) -> str:
        display, verdict, parts = self._display, self._verdict, []
        if self.finding == "unreadable":
            causes = dict.fromkeys(row.detail or row.quality.label for row in self._unusable)
            names = (
                "every signal"
                if len(self._unusable) == len(self.rows) > 1
                else ", ".join(r.signal for r in self._unusable)
            )
            parts.append(f"{names}: {'; '.join(causes)}.")
        if verdict.is_flagged:
            parts.append(words.suggestion(display, verdict))
        elif self.finding == "stopped":
            parts.append("Probe it again while it runs.")
        elif self.finding == "unchecked":
            parts.append(self._why_unchecked())
        parts += [words.question(display, verdict), *(row.unit_warning for row in self.rows)]
        return " ".join(part for part in parts if part)

    def _why_unchecked(self) -> str:
        if not self.rows:
            return "None of its signals has a source."
        if self._value("state") < State.STARTING:
            return "Its signals disagree on whether it runs."
        return "A check needs its head, and a curve or a power."

    def _value(self, column: str) -> float:
        return float(self._samples[column][0, self._index])

    def results(self, fields: tuple[str, ...]) -> list[str]:
        estimated, display = estimated_fields(self._plant, self.id), self._display
        return [
            display.marked(display.amount(field, self._value(field)), field in estimated) for field in fields
        ]

    def as_json(self) -> dict[str, Any]:
        verdict = self._verdict
        return {
            "verdict": self.finding,
            "advice": self.advice,
            "corrections": [
                asdict(each) | {"text": words.correction(self._display, each)} for each in verdict.corrections
            ],
            "question": verdict.question and asdict(verdict.question),
            "state": State(int(self._value("state"))).label,
            "values": {field: rounded(self._value(field)) for field in _RESULTS},
            "signals": {
                row.signal: {
                    "from": row.address,
                    "value": rounded(row.value),
                    "unit": row.unit,
                    "quality": row.quality.label,
                    "detail": row.detail or None,
                    "words": row.words,
                    "by_word_order": {order: rounded(value) for order, value in row.by_order.items()},
                    "server_unit": row.stated_unit or None,
                }
                for row in self.rows
            },
        }

    def show_signals(self) -> None:
        out = console()
        out.print(Text(" ".join(filter(None, (self.id, self._plant.pumps[self.id].description))), "bold"))
        out.print(
            table(("signal", "from", "value", "quality", "raw words"), map(_cells, self.rows), numeric=(2,))
        )
        for detail in dict.fromkeys(row.detail for row in self.rows if row.detail):
            out.print(Text(detail), soft_wrap=True)
        for warning in (row.unit_warning for row in self.rows if row.unit_warning):
            out.print(Text(f"Warning: {warning}", "bold yellow"), soft_wrap=True)
        labelled = zip(map(self._display.label, _RESULTS), self.results(_RESULTS), strict=True)
        out.print(Text(f"{' · '.join(map(' '.join, labelled))}\n"))


def show_pumps(plant: Plant, chosen: list[str], *, as_json: bool = False) -> list[str]:
    """All of them if none is chosen. Returns those that need attention."""
    with option("--pump"):
        for pump_id in chosen:
            require_known(pump_id, plant.pumps, "pump")
    wanted = list(dict.fromkeys(chosen or plant.pumps))
    found = asyncio.run(probe(plant.with_line_mates(wanted)))
    pumps = [_ProbedPump(plant, found, pump_id) for pump_id in wanted]
    if as_json:
        print(
            json.dumps({"pumps": {pump.id: pump.as_json() for pump in pumps}}, indent=2, ensure_ascii=False)
        )
    else:
        for pump in pumps if chosen or len(pumps) == 1 else ():
            pump.show_signals()
        _show_verdicts(pumps)
    return [pump.id for pump in pumps if pump.finding in _FAILING]


def _show_verdicts(pumps: list[_ProbedPump]) -> None:
    rows = [(pump.id, *pump.results(_IN_ONE_LINE)) for pump in pumps]
    widths, out = [max(map(len, column)) for column in zip(*rows, strict=True)], console()
    for pump, (name, *results) in zip(pumps, rows, strict=True):
        line = Text("  ".join([name.ljust(widths[0]), *map(str.rjust, results, widths[1:]), ""]))
        line.append(pump.finding, "bold red" if pump.finding in _FAILING else "")
        out.print(line.append(f". {pump.advice}" if pump.advice else ""), soft_wrap=True)
    if len(pumps) > 1:
        counts = ", ".join(
            f"{finding} ({count})" for finding, count in Counter(p.finding for p in pumps).most_common()
        )
        out.print(f"\n{len(pumps)} pumps: {counts}. For one pump's signals, add --pump NAME.")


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
