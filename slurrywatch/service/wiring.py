"""From a plant file's sources and signals to the collectors that read them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from collector.modbus.link import Link, LinkSettings
from collector.modbus.source import ModbusSource
from collector.opcua.settings import ServerSettings
from collector.readings import Quality, Readings
from collector.source import Source
from slurrywatch.errors import InputError
from slurrywatch.plant.model import Plant
from slurrywatch.plant.sources import ModbusConfig, OpcUaConfig


@dataclass(frozen=True)
class Feed:
    """A source, with the pump and signal that each of its points is."""

    source: Source
    channels: list[tuple[str, str]]


def make_feeds(plant: Plant) -> list[Feed]:
    channels: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for pump_id, pump in plant.pumps.items():
        for name, signal in pump.signals.items():
            if signal.source is not None:
                channels[signal.source].append((pump_id, name))
    if not channels:
        raise InputError(
            "no signal in the plant file has a live source; for history files use `slurrywatch analyze`"
        )
    links: dict[str, Link] = {}
    feeds = []
    for name, used in channels.items():
        config = plant.sources[name]
        signals = [plant.pumps[pump_id].signals[signal] for pump_id, signal in used]
        source: Source
        if isinstance(config, ModbusConfig):
            link = links.setdefault(config.endpoint, Link(_link_settings(config)))
            points = [point for signal in signals if (point := signal.point(config.word_order))]
            source = ModbusSource(name, link, config.unit_id, points, config.max_registers, config.max_gap)
        else:
            from collector.opcua.source import OpcUaSource  # a second and 60 MB that Modbus plants are spared

            nodes = [signal.node for signal in signals if signal.node]
            source = OpcUaSource(name, server_settings(plant, config), nodes, plant.scan)
        feeds.append(Feed(source, used))
    return feeds


def _link_settings(config: ModbusConfig) -> LinkSettings:
    hosts = [(config.host, config.port)] if config.host else []
    if config.host and config.given("backup_host", "backup_port"):
        hosts.append((config.backup_host or config.host, config.backup_port or config.port))
    return LinkSettings(
        protocol=config.protocol,
        hosts=tuple(hosts),
        device=config.device or "",
        baudrate=config.baudrate,
        parity=config.parity[0].upper(),
        stop_bits=config.stop_bits,
        timeout=config.timeout,
        pause_after_connect=config.pause_after_connect,
        pause_between_requests=config.pause_between_requests,
        reconnect_each_poll=config.reconnect_each_poll,
    )


def server_settings(plant: Plant, config: OpcUaConfig) -> ServerSettings:
    return ServerSettings(
        certificates=plant.store.path / "opcua",
        password=config.password.get_secret_value() if config.password else None,
        **config.model_dump(exclude={"protocol", "password", "allow_insecure_login"}),
    )


class Switchboard:
    """Reorders a scan's columns into the pipeline's channels."""

    def __init__(self, feeds: Sequence[Feed], channels: Sequence[tuple[str, str]]) -> None:
        column_of = {
            channel: index for index, channel in enumerate(c for feed in feeds for c in feed.channels)
        }
        self._columns = np.array([column_of.get(channel, -1) for channel in channels])

    def __call__(self, scan: Readings) -> Readings:
        values, quality = scan.values[:, self._columns], scan.quality[:, self._columns]
        values[:, self._columns < 0], quality[:, self._columns < 0] = np.nan, Quality.MISSING
        return Readings(scan.times, values, quality)
