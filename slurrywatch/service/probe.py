"""Reads each signal once, to show what comes back."""

import asyncio
from dataclasses import dataclass

from collector.readings import Quality
from collector.scanner import Scanner
from slurrywatch.model.samples import Samples
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.plant.model import Plant
from slurrywatch.service.wiring import ChannelSorter, WiredSource, wire_sources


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


async def probe(plant: Plant) -> tuple[list[Probed], Samples]:
    """Every live signal, and the results that they give."""
    sources = wire_sources(plant)
    scanner = Scanner([wired.source for wired in sources], period=60)
    try:
        await asyncio.gather(*(wired.source.poll() for wired in sources))
        pipeline = Pipeline(plant)
        samples = pipeline.process(
            ChannelSorter(sources, pipeline.channels)(scanner.latest(0)), live=True
        ).samples
    finally:
        await scanner.close()
    probed = [
        _describe(plant, wired, index, samples) for wired in sources for index in range(len(wired.channels))
    ]
    return sorted(probed, key=lambda row: samples.pumps.index(row.pump)), samples


def _describe(plant: Plant, wired: WiredSource, index: int, samples: Samples) -> Probed:
    source, (pump_id, name) = wired.source, wired.channels[index]
    signal = plant.pumps[pump_id].signals[name]
    scaling, point = signal.scaling(), source.describe(index)
    return Probed(
        pump=pump_id,
        signal=name,
        address=f"{source.name} {point.address}",
        value=source.values[index] * scaling.scale + scaling.offset,
        unit=signal.unit or "",
        quality=Quality(int(samples[f"quality:{name}"][0, samples.pumps.index(pump_id)])),
        detail=f"{source.endpoint}: {source.fault}" if source.fault else source.details.get(index, ""),
        words=point.words,
        by_order={order: raw * scaling.scale + scaling.offset for order, raw in point.by_order.items()},
    )
