"""The scan loop and the worker threads for one version of the plant file. A reload makes a new Monitor."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable, Sequence
from typing import TypeAlias

from collector.scanner import Scanner
from slurrywatch.alarms.health import Fault
from slurrywatch.display import Display
from slurrywatch.errors import ServiceError
from slurrywatch.model.alarm import Alarm
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.plant.model import Plant
from slurrywatch.service.clock import ScanClock
from slurrywatch.service.faults import FaultDescriber
from slurrywatch.service.influx_sender import InfluxSender
from slurrywatch.service.live_wear import LiveWear
from slurrywatch.service.notifier import Notifier
from slurrywatch.service.operator_actions import OperatorActions
from slurrywatch.service.scan_processor import LatestResults, ScanProcessor
from slurrywatch.service.status_publisher import StatusPublisher
from slurrywatch.service.store_maintenance import StoreMaintenance
from slurrywatch.service.store_writer import StoreEntry, StoreWriter
from slurrywatch.service.wiring import ChannelSorter, wire_sources
from slurrywatch.store import alarms, events, notices, samples
from slurrywatch.store.database import Database, is_damage

_log = logging.getLogger(__name__)

_WEAR_AT_START = 1.0  # seconds; the rest of the trackers are made between scans

Senders: TypeAlias = dict[str, Callable[[Sequence[Alarm]], bool]]


def make_senders(plant: Plant) -> Senders:
    if not plant.notifications:
        return {}
    from slurrywatch.notifications.sender import Sender  # Apprise is slow to import

    return {
        name: Sender(name, route, Display(plant.site)).send_alarms
        for name, route in plant.notifications.items()
    }


class Monitor:
    """The constructor only checks the plant file, so a bad one fails early. `open` then opens the store."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.display = Display(plant.site)
        self.sources = wire_sources(plant)
        self.refused_reload: str | None = None
        self._senders = make_senders(plant)
        self._faults = FaultDescriber(plant, self.sources)

    def open(self) -> None:
        plant = self.plant
        self.store_writer = StoreWriter(plant.store.path, plant.influxdb is not None)
        try:
            self._resume()
        except (sqlite3.Error, ServiceError) as error:
            if not is_damage(error):
                raise
            self.store_writer.replace_store(error)
            self._resume()
        self.processor.wear.work(_WEAR_AT_START)
        self.processor.listeners = [*self._notifiers, self._forget_cleared]
        self.influx_sender = (
            InfluxSender(plant, plant.influxdb, self.store_writer.suspect) if plant.influxdb else None
        )
        if self.influx_sender:
            self.store_writer.on_commit = self.influx_sender.wake
            self.processor.listeners.append(
                StatusPublisher(self.fleet, self.sources, self.actions, self.influx_sender, self.counters)
            )
            if any(alarm.kind == "influxdb" for alarm in self.processor.latest.alarms.values()):
                self.influx_sender.fault = "no write has succeeded since the restart"

    def _resume(self) -> None:
        plant, store_writer = self.plant, self.store_writer
        with Database(plant.store.path) as db:
            active, last_time, waiting = alarms.active(db), samples.last_time(db), notices.waiting(db)
            pipeline = Pipeline(plant, active, events.read(db))
            wear = LiveWear(pipeline, db, store_writer.suspect)
            self.actions = OperatorActions(db, store_writer.write)
        self.fleet, self.clock = pipeline.fleet, ScanClock(plant.scan, last_time)
        self.processor = ScanProcessor(pipeline, active, self._faults.off_delay, wear, store_writer)
        self._maintenance = StoreMaintenance(plant, last_time, store_writer.suspect)
        self._notifiers = [
            Notifier(plant, name, send, self.actions, store_writer, waiting)
            for name, send in self._senders.items()
        ]

    def _forget_cleared(self, latest: LatestResults, changes: Sequence[Alarm], entry: StoreEntry) -> None:
        for alarm in changes:
            if alarm.cleared is not None:
                self.actions.forget(alarm)

    @property
    def is_stalled(self) -> bool:
        return time.monotonic() - self.processor.latest.made_at > 10 + 3 * self.plant.scan

    def counters(self) -> dict[str, float]:
        return {
            "pumps": len(self.fleet),
            "samples": self.processor.processed,
            "scans_missed": self.clock.missed + self.processor.skipped,
            "scans_dropped": self.store_writer.dropped,
            "store_bytes": self._maintenance.used_bytes,
            "influx_backlog": self.influx_sender.backlog if self.influx_sender else 0,
            "influx_rejected": self.influx_sender.rejected if self.influx_sender else 0,
        }

    def faults(self) -> list[Fault]:
        describer, maintenance = self._faults, self._maintenance
        return [
            *describer.of_links(),
            *describer.of_store(
                self.store_writer.fault or maintenance.fault,
                maintenance.damaged,
                maintenance.is_losing_backlog,
            ),
            *describer.of_outputs(
                self.influx_sender.fault if self.influx_sender else None,
                [n.route_name for n in self._notifiers if n.fault],
            ),
            *describer.of_service(self.processor.fault, self.refused_reload, self.clock.ahead),
        ]

    async def run(self) -> None:
        """Scan until cancelled, then store what is in flight."""
        scanner = Scanner([wired.source for wired in self.sources], self.plant.scan)
        sort_channels = ChannelSorter(self.sources, self.processor.pipeline.channels)
        for worker in (
            self.processor,
            self.store_writer,
            self._maintenance,
            self.influx_sender,
            *self._notifiers,
        ):
            if worker:
                worker.start()
        try:
            while True:
                readings = await scanner.scan(await self.clock.next_time())
                self.processor.add(sort_channels(readings), self.faults())
        finally:
            await asyncio.gather(scanner.close(), asyncio.to_thread(self._finish))

    def _finish(self) -> None:
        self.processor.stop(patience=20)
        for notifier in self._notifiers:
            notifier.stop(patience=2)
        last = StoreEntry()
        self.processor.wear.save_open_hour(last)
        self.store_writer.add(last)
        self.store_writer.stop(patience=20)
        if self.influx_sender:
            self.influx_sender.stop(patience=2)
        self._maintenance.stop(patience=20)
        try:
            self._maintenance.finish()
        except (sqlite3.Error, ServiceError) as error:
            _log.error("the store could not be tidied: %s", error)
        self.store_writer.close()
