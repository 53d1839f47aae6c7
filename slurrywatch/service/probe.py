"""Reads each signal once, to show what comes back and whether it agrees."""

import asyncio
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from collector.readings import Quality, Readings
from collector.scanner import Scanner
from collector.source import NO_TIES
from slurrywatch.commissioning.registers import Registers, register_points
from slurrywatch.commissioning.verdict import Verdict, verdict_at
from slurrywatch.model.samples import Samples
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.plant.model import Plant
from slurrywatch.plant.protocols.base import Connecting
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.plant.signals import Signal
from slurrywatch.plant.sources import Address
from slurrywatch.plant.units import Unit, find_unit
from slurrywatch.service.wiring import ChannelSorter, WiredSource, wire_sources

_BEAT_POLL = 0.23  # seconds; not a round number, or a toggling bit might look the same each time
_DIMENSIONS = (
    *dict.fromkeys(kind.dimension or "share" for kind in SIGNALS.values()),
    "frequency",
    "share",
    "vibration",
    "acceleration",
)
# Symbols that servers take from UNECE's list, and that nobody writes in a plant file.
_SERVER_SPELLINGS = {"lbf/in²": "psi", "gal (US)/min": "gpm", "min⁻¹": "rpm", "kg/dm³": "kg/l"}


@dataclass(frozen=True)
class Probed:
    pump: str
    signal: str
    address: str
    value: float  # scaled, in the signal's unit
    unit: str
    quality: Quality
    detail: str
    words: list[int]
    by_order: dict[str, float]
    stated_unit: str  # by the source
    unit_warning: str


class Probe(NamedTuple):
    signals: list[Probed]  # every live one
    samples: Samples
    verdicts: dict[str, Verdict]


async def probe(plant: Plant) -> Probe:
    sources = wire_sources(plant)
    scanner = Scanner([wired.source for wired in sources], period=60)
    pipeline = Pipeline(plant)
    sort_channels = ChannelSorter(sources, pipeline.channels)
    try:
        await asyncio.gather(*(wired.source.poll() for wired in sources))
        await asyncio.gather(*(wired.source.look_up_units() for wired in sources))
        readings = sort_channels(scanner.latest(0))
        while any(map(_awaits_beat, sources)):
            await asyncio.sleep(_BEAT_POLL)
            await asyncio.gather(*(wired.source.poll() for wired in sources if wired.source.answering))
            readings = sort_channels(scanner.latest(0))
    finally:
        await scanner.close()
    frame = pipeline.frame(readings, live=True)
    samples = pipeline.outcome(frame).samples
    column_of = {channel: column for column, channel in enumerate(pipeline.channels)}
    probed = [
        _describe(plant, wired, index, readings, column_of[channel], samples)
        for wired in sources
        for index, channel in enumerate(wired.channels)
    ]
    verdicts = {pump_id: verdict_at(frame, 0, index) for index, pump_id in enumerate(samples.pumps)}
    unread = {row.pump for row in probed if row.quality != Quality.GOOD}
    doubted = [
        pump_id for pump_id, verdict in verdicts.items() if verdict.finding != "agrees" or pump_id in unread
    ]
    answering = [wired.source.name for wired in sources if wired.source.answering]
    if registers := await _registers_around(plant, doubted, answering):
        verdicts |= {
            pump_id: verdict_at(frame, 0, samples.pumps.index(pump_id), registers) for pump_id in doubted
        }
    return Probe(sorted(probed, key=lambda row: samples.pumps.index(row.pump)), samples, verdicts)


async def _registers_around(plant: Plant, pump_ids: list[str], answering: list[str]) -> Registers:
    """Those of these pumps' signals, and one to each side."""
    wanted: dict[str, set[tuple[str, int]]] = defaultdict(set)
    for pump_id in pump_ids:
        for name, point in register_points(plant, pump_id).values():
            around = range(max(point.address - 1, 0), min(point.address + point.size + 1, 65536))
            wanted[name].update((point.table, address) for address in around)
    found: dict[tuple[str, str, int], int] = {}
    for name in (name for name in answering if name in wanted):
        places = sorted(wanted[name])
        addresses = [
            Address.model_validate({table: address, "type": "uint16", "word_order": "ABCD"})
            for table, address in places
        ]
        source = plant.sources[name].connect(
            name, addresses, NO_TIES, Connecting(plant.scan, plant.store.path)
        )
        try:
            await source.poll()
        finally:
            await source.close()
        found |= {
            (name, *place): int(word) for place, word in zip(places, source.values, strict=True) if word >= 0
        }
    return found


def _awaits_beat(wired: WiredSource) -> bool:
    heartbeat = wired.companions.heartbeat
    return heartbeat is not None and heartbeat.is_undecided and wired.source.answering


def _describe(
    plant: Plant, wired: WiredSource, index: int, readings: Readings, column: int, samples: Samples
) -> Probed:
    source, (pump_id, name) = wired.source, wired.channels[index]
    signal = plant.pumps[pump_id].channels[name]
    scaling, point = signal.scaling(), source.describe(index)
    by_order = {} if signal.scale_factor else point.by_order
    detail = readings.details.get(column, "")
    if fault := wired.fault or (source.partial_fault if source.quality[index] == Quality.NO_ANSWER else None):
        detail = f"{source.endpoint}: {fault}"
    return Probed(
        pump=pump_id,
        signal=name,
        address=f"{source.name} {point.address}",
        value=readings.values[0, column] * scaling.scale + scaling.offset,
        unit=signal.unit or "",
        quality=Quality(int(samples[f"quality:{name}"][0, samples.pumps.index(pump_id)])),
        detail=detail,
        words=point.words,
        by_order={order: raw * scaling.scale + scaling.offset for order, raw in by_order.items()},
        stated_unit=point.unit,
        unit_warning=_unit_warning(name, signal, point.unit),
    )


def _unit_warning(name: str, signal: Signal, stated: str) -> str:
    if not stated or not signal.unit or signal.raw_range or signal.scale_factor:
        return ""
    both = f"{name}: the server says {stated}, the plant file {signal.unit}"
    spelling = _SERVER_SPELLINGS.get(stated, stated)
    for dimension in _DIMENSIONS:
        theirs, ours = find_unit(spelling, dimension), find_unit(signal.unit, dimension)
        if theirs and ours:
            return (
                "" if _agree(theirs, ours, signal) else f"{both}. Correct 'unit' or 'scale', or the server."
            )
    if signal.scale != 1:  # such as from mA, which only the user can judge
        return ""
    if any(find_unit(spelling, dimension) for dimension in _DIMENSIONS):
        return f"{both}. Correct 'node' or 'unit', or the server."
    return f"{both}. The server's unit is not a known one, so check that they are the same."


def _agree(theirs: Unit, ours: Unit, signal: Signal) -> bool:
    """They are the same, or the signal's scale and offset convert the one to the other."""
    if theirs.absolute and not ours.absolute and not signal.offset:  # a plain "bar" may be either
        return False
    scale, offset = theirs.factor / ours.factor, (theirs.offset - ours.offset) / ours.factor
    if math.isclose(scale, 1) and not offset:
        return True
    is_shifted = not offset or math.isclose(signal.offset, offset, rel_tol=0.01)
    return is_shifted and math.isclose(abs(signal.scale), scale, rel_tol=0.005)
