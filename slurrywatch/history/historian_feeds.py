"""Where in the named historians each signal may be, and how their numbers become those of a history file."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from analytics.arrays import Flags
from collector.historians.influx import InfluxHistorian, InfluxSettings, InfluxTag
from collector.historians.tag import Tag
from collector.readings import Numbers, Qualities, Quality, Readings
from collector.scaling import Scaler
from slurrywatch.errors import InputError
from slurrywatch.plant.base import suggest
from slurrywatch.plant.historians import HistorianConfig
from slurrywatch.plant.model import Plant
from slurrywatch.plant.outputs import split_proxy
from slurrywatch.plant.protocols.opcua import OpcUaConfig
from slurrywatch.plant.signals import Signal
from slurrywatch.plant.sources import Address

Channel: TypeAlias = tuple[str, str]  # a pump, and its signal or condition
_LARGEST_POWER = 10


@dataclass(frozen=True)
class Feed:
    """The tags behind one signal. `is_raw` if they hold a PLC's own numbers."""

    signal: Signal
    value: Tag
    is_raw: bool = False
    status: Tag | None = None
    factor: Tag | None = None

    @property
    def companions(self) -> list[Tag]:
        return [tag for tag in (self.status, self.factor) if tag]

    def as_column(self, block: Readings, column_of: Mapping[Tag, int]) -> tuple[Numbers, Qualities]:
        """Imported samples are stored as a file's, and `recompute` gives those only the column's scale.

        So a raw number gets the live scale here, and the column's is undone.
        """
        values, quality = (
            block.values[:, column_of[self.value]],
            block.quality[:, column_of[self.value]].copy(),
        )
        if not self.is_raw:
            return values, quality

        def withhold(companion: Tag, accepted: Flags) -> None:
            theirs = block.quality[:, column_of[companion]]
            refused = (quality == Quality.GOOD) & ((theirs != Quality.GOOD) | ~accepted)
            quality[refused] = np.where(theirs == Quality.GOOD, Quality.BAD, theirs)[refused]

        live, column = self.signal.scaling(), self.signal.column_scaling()
        if self.status and (status := self.signal.status):
            codes = block.values[:, column_of[self.status]]
            withhold(
                self.status, np.isfinite(codes) & (np.isin(codes, status.codes()) == (status.bad is None))
            )
        if self.factor and (stated := self.signal.scale_factor):
            factor = block.values[:, column_of[self.factor]]
            with np.errstate(all="ignore"):
                if stated.kind == "power-of-ten":
                    plausible, size = (np.abs(factor) <= _LARGEST_POWER) & (factor % 1 == 0), 10**factor
                else:
                    plausible = np.isfinite(factor) & (factor > 0)
                    size = factor if stated.kind == "multiplier" else 1 / factor
                withhold(self.factor, plausible & ~np.isin(factor, stated.no_value_codes(None, None)))
                values = np.where(np.isin(values, live.no_value), values, values * size)
        scaled = Scaler([live])(Readings(block.times, values[:, np.newaxis], quality[:, np.newaxis]))
        return (scaled.values[:, 0] - column.offset) / column.scale, scaled.quality[:, 0]


def offered_feeds(plant: Plant, names: Sequence[str], stack: ExitStack) -> dict[Channel, list[Feed]]:
    """For all that is measured, in the order of `names`. Nothing is sent yet; `stack` closes the connections."""
    signals = {
        (pump_id, name): signal
        for pump_id, pump in plant.pumps.items()
        for name, signal in pump.channels.items()
        if signal.value is None
    }
    offered: dict[Channel, list[Feed]] = {channel: [] for channel in signals}
    for name in dict.fromkeys(names):
        if name in plant.historians:
            feeds, key = _in_influx(name, plant.historians[name], signals, stack), "a 'column'"
        elif isinstance(source := plant.sources.get(name), OpcUaConfig):
            feeds, key = _in_opcua(name, source, plant, signals, stack), "it as its 'source'"
        elif source:
            raise InputError(f"--source: {name} is {source.title}, which keeps no history")
        else:
            known = [*plant.historians, *(n for n, s in plant.sources.items() if isinstance(s, OpcUaConfig))]
            raise InputError(f"--source: {name!r} is no historian or OPC UA source; {suggest(name, known)}")
        if not feeds:
            raise InputError(f"--source: nothing can be read from {name}, since no signal has {key}")
        for channel, feed in feeds.items():
            offered[channel].append(feed)
    return offered


def _in_opcua(
    name: str, config: OpcUaConfig, plant: Plant, signals: Mapping[Channel, Signal], stack: ExitStack
) -> dict[Channel, Feed]:
    # Imported late, so that other imports are spared a second and 60 MB.
    from collector.historians.opcua import NodeTag, OpcUaHistorian
    from collector.opcua.points import NodePoint

    historian = stack.enter_context(closing(OpcUaHistorian(name, config.settings(plant.store.path))))

    def tag(at: Address) -> Tag:
        assert at.node
        return NodeTag(historian, NodePoint(at.node, at.element, at.member, at.bit, at.must_be_boolean))

    return {
        channel: Feed(
            signal,
            tag(signal),
            is_raw=True,
            status=tag(signal.status) if signal.status else None,
            factor=tag(signal.scale_factor) if signal.scale_factor else None,
        )
        for channel, signal in signals.items()
        if signal.source == name
    }


def _in_influx(
    name: str, config: HistorianConfig, signals: Mapping[Channel, Signal], stack: ExitStack
) -> dict[Channel, Feed]:
    config.require_readable()
    historian = stack.enter_context(closing(InfluxHistorian(name, _settings(config))))
    good = frozenset(each.lower() for each in config.good)

    def tag(column: str, pump_id: str) -> Tag:
        measurement, field, where = config.locate(column, pump_id)
        quality = None if column in config.series else config.quality
        tags = tuple(sorted(where.items()))
        return InfluxTag(historian, measurement, field, tags, config.is_field(column), quality, good)

    return {
        channel: Feed(signal, tag(signal.column, channel[0]))
        for channel, signal in signals.items()
        if signal.column is not None
    }


def _settings(config: HistorianConfig) -> InfluxSettings:
    (headers, secrets), proxy = config.login(), split_proxy(config.proxy) if config.proxy else None
    return InfluxSettings(
        url=config.url,
        database=config.database or config.bucket or "",
        retention_policy=config.retention_policy,
        timeout=config.timeout,
        window=round(1000 * config.window),
        ca_certificate=config.ca_certificate,
        proxy=proxy.address if proxy else None,
        headers=headers,
        proxy_headers=proxy.headers if proxy else {},
        secrets=secrets,
    )
