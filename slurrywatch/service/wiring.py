"""From a plant file's sources and signals to the collectors that read them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from collector.readings import Quality, Readings
from collector.source import Source, SourceError
from slurrywatch.errors import InputError
from slurrywatch.plant.model import Plant
from slurrywatch.plant.protocols.base import Connecting


@dataclass(frozen=True)
class WiredSource:
    """A source, with the pump and signal that each of its points is."""

    source: Source
    channels: list[tuple[str, str]]

    @property
    def fault(self) -> SourceError | None:
        return self.source.fault

    @property
    def answering(self) -> bool:
        return self.source.answering


def wire_sources(plant: Plant) -> list[WiredSource]:
    channels: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for pump_id, pump in plant.pumps.items():
        for name, signal in pump.signals.items():
            if signal.source is not None:
                channels[signal.source].append((pump_id, name))
    if not channels:
        raise InputError(
            "no signal in the plant file has a live source; for history files use `slurrywatch analyze`"
        )
    context, sources = Connecting(plant.scan, plant.store.path), []
    for name, used in channels.items():
        signals = [plant.pumps[pump_id].signals[signal] for pump_id, signal in used]
        sources.append(WiredSource(plant.sources[name].connect(name, signals, context), used))
    return sources


class ChannelSorter:
    """Reorders a scan's columns into the pipeline's channels."""

    def __init__(self, sources: Sequence[WiredSource], channels: Sequence[tuple[str, str]]) -> None:
        column_of = {
            channel: index for index, channel in enumerate(c for wired in sources for c in wired.channels)
        }
        self._columns = np.array([column_of.get(channel, -1) for channel in channels])

    def __call__(self, scan: Readings) -> Readings:
        values, quality = scan.values[:, self._columns], scan.quality[:, self._columns]
        values[:, self._columns < 0], quality[:, self._columns < 0] = np.nan, Quality.MISSING
        return Readings(scan.times, values, quality)
