"""From a plant file's sources and signals to the collectors that read them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from collector.companions import CompanionChecker, Companions, Heartbeat, ScaleFactor, Status
from collector.readings import Quality, Readings
from collector.source import Source, SourceError
from slurrywatch.errors import InputError
from slurrywatch.model.alarm import Alarm, is_listed
from slurrywatch.plant.model import Plant
from slurrywatch.plant.protocols.base import Connecting, SourceKeys
from slurrywatch.plant.signals import Signal
from slurrywatch.plant.sources import Address


@dataclass(frozen=True)
class WiredSource:
    """A source, with the pump and signal that each of its first points is. Their companions follow them."""

    source: Source
    channels: list[tuple[str, str]]
    companions: Companions = field(default_factory=Companions)

    @property
    def fault(self) -> SourceError | None:
        """Why it gives no values. The heartbeat is as of the last scan that was sorted."""
        heartbeat = self.companions.heartbeat
        if self.source.answering and heartbeat:
            return heartbeat.fault
        return self.source.fault

    @property
    def answering(self) -> bool:
        return self.source.answering and self.fault is None

    @property
    def awaits_first_beat(self) -> bool:
        heartbeat = self.companions.heartbeat
        return bool(self.source.answering and heartbeat and heartbeat.is_undecided)


class ServedPumps:
    """The pumps that the alarm of a shared link concerns; none for any other alarm."""

    def __init__(self, sources: Sequence[WiredSource]) -> None:
        self._sources, self._by_subject = sources, dict[str, list[str]]()

    def __call__(self, alarm: Alarm) -> list[str]:
        if not alarm.is_of_shared_link:
            return []
        if alarm.subject not in self._by_subject:
            on_link = (wired for wired in self._sources if is_listed(wired.source.name, alarm.subject))
            self._by_subject[alarm.subject] = sorted(
                {pump for wired in on_link for pump, _ in wired.channels}
            )
        return self._by_subject[alarm.subject]


def wire_sources(plant: Plant) -> list[WiredSource]:
    channels: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for pump_id, pump in plant.pumps.items():
        for name, signal in pump.channels.items():
            if signal.source is not None:
                channels[signal.source].append((pump_id, name))
    if not channels:
        raise InputError(
            "no signal in the plant file has a live source; for history files use `slurrywatch analyze`"
        )
    context, sources = Connecting(plant.scan, plant.store.path), []
    for name, used in channels.items():
        signals = [plant.pumps[pump_id].channels[signal] for pump_id, signal in used]
        source, companions = _connect(name, plant.sources[name], signals, context)
        sources.append(WiredSource(source, used, companions))
    return sources


def _connect(
    name: str, config: SourceKeys, signals: Sequence[Signal], context: Connecting
) -> tuple[Source, Companions]:
    addresses: list[Address] = list(signals)

    def point_at(address: Address) -> int:
        """Signals that share a companion each get a point for it, since they may be read at different moments."""
        addresses.append(address)
        return len(addresses) - 1

    companions = Companions()
    for index, signal in enumerate(signals):
        if status := signal.status:
            companions.statuses.append(Status(index, point_at(status), status.codes(), status.bad is None))
        if factor := signal.scale_factor:
            codes = signal.scaling().no_value, factor.no_value_codes(None, None)
            companions.factors.append(ScaleFactor(index, point_at(factor), factor.kind, *codes))
    beat = point_at(config.heartbeat) if config.heartbeat else -1
    source = config.connect(name, addresses, companions.ties, context)
    if config.heartbeat:
        companions.heartbeat = Heartbeat(source, beat, config.heartbeat.timeout)
    return source, companions


class ChannelSorter:
    """Applies the companions to a scan, and reorders its columns into the pipeline's channels."""

    def __init__(self, sources: Sequence[WiredSource], channels: Sequence[tuple[str, str]]) -> None:
        self._check = CompanionChecker([(wired.source, wired.companions) for wired in sources])
        column_of = {
            channel: column
            for wired, start in zip(sources, self._check.starts, strict=True)
            for column, channel in enumerate(wired.channels, start)
        }
        self._columns = np.array([column_of.get(channel, -1) for channel in channels])
        self._channel_at = {column: at for at, column in enumerate(self._columns.tolist())}

    def __call__(self, scan: Readings) -> Readings:
        scan = self._check(scan)
        values, quality = scan.values[:, self._columns], scan.quality[:, self._columns]
        values[:, self._columns < 0], quality[:, self._columns < 0] = np.nan, Quality.MISSING
        details = {
            self._channel_at[column]: detail
            for column, detail in scan.details.items()
            if column in self._channel_at
        }
        return Readings(scan.times, values, quality, details)
