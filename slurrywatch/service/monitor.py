"""The scan loop and the worker threads for one version of the plant file. A reload makes a new Monitor."""

import asyncio
import gc
import logging
import sqlite3
import sys
import time
from collections.abc import Sequence
from contextlib import suppress

from collector.scanner import Scanner
from slurrywatch.alarms.health import Fault, HealthAlarms
from slurrywatch.display import Display
from slurrywatch.errors import ServiceError
from slurrywatch.model.alarm import Alarm
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.plant.model import Plant
from slurrywatch.service import carried_alarms
from slurrywatch.service.checkpointer import Checkpointer
from slurrywatch.service.clock import ScanClock
from slurrywatch.service.faults import FaultDescriber
from slurrywatch.service.influx_sender import InfluxSender
from slurrywatch.service.link_faults import LinkFaults
from slurrywatch.service.live_wear import LiveWear
from slurrywatch.service.notifier import Notifier, recipients_by_route
from slurrywatch.service.operator_actions import OperatorActions
from slurrywatch.service.scan_processor import LatestResults, ScanProcessor
from slurrywatch.service.status_publisher import StatusPublisher
from slurrywatch.service.store_maintenance import StoreMaintenance
from slurrywatch.service.store_setup import bring_up_to_date, orphans
from slurrywatch.service.store_writer import StoreEntry, StoreWriter
from slurrywatch.service.wiring import ChannelSorter, ServedPumps, wire_sources
from slurrywatch.store import alarms, events, samples, spans
from slurrywatch.store.database import Database, is_damage
from slurrywatch.store.resume import resume
from slurrywatch.wall_clock import now_ms

_log = logging.getLogger(__name__)

# Seconds that a busy thread may keep another waiting, after each of that one's thousands of reads and queries.
_SWITCH_INTERVAL = 0.0005
_WEAR_AT_START = 1.0  # seconds; the rest of the trackers are made between scans


class Monitor:
    """The constructor only checks the plant file, so a bad one fails early. `open` then opens the store."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.display = Display(plant.site)
        self.sources = wire_sources(plant)
        self.served_by = ServedPumps(self.sources)
        self.refused_reload: str | None = None
        self._recipients = recipients_by_route(plant)
        self._faults = FaultDescriber(plant)
        self._links = LinkFaults(plant, self.sources, self._faults.on_delay)
        self._orphans: list[str] = []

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
        self.processor.listeners = [self.notifier, self._follow_actions]
        self.influx_sender = (
            InfluxSender(plant, plant.influxdb, self.store_writer.suspect) if plant.influxdb else None
        )
        if self.influx_sender:
            self.store_writer.on_commit = self.influx_sender.wake
            self.processor.listeners.append(
                StatusPublisher(
                    self.processor.pipeline, self.sources, self.actions, self.influx_sender, self.counters
                )
            )
            if any(
                (alarm.kind, alarm.subject) == ("influxdb", "write")
                for alarm in self.processor.latest.alarms.values()
            ):
                self.influx_sender.fault = "no write has succeeded since the restart"

    def _resume(self) -> None:
        plant, store_writer = self.plant, self.store_writer
        with Database(plant.store.path) as db:
            with suppress(
                sqlite3.OperationalError
            ):  # a full disk gets an alarm, and must not keep the pumps unwatched
                bring_up_to_date(plant, db, is_watching=True)
            lasts = {
                pump_id: last
                for pump_id in plant.pumps
                if (last := spans.last_before(db, pump_id, samples.FOREVER))
            }
            taken_over = carried_alarms.from_history(db, lasts, now_ms())
            active, last_time = alarms.active(db) + taken_over, samples.last_time(db)
            judged = [alarm for alarm in active if carried_alarms.can_be_judged(plant, alarm)]
            pipeline = Pipeline(plant, judged, events.read(db))
            checkpointer = Checkpointer(pipeline, resume(db, pipeline, lasts))
            self.actions = OperatorActions(db, store_writer.write)
            self.notifier = Notifier(plant, self._recipients, self.actions, store_writer)
            self.notifier.resume(db, active)
            self._maintenance = StoreMaintenance(plant, last_time, store_writer.suspect)
            self._maintenance.read_notes(db)
            self._orphans = orphans(plant, db)
        self.fleet, self.clock = pipeline.fleet, ScanClock(plant.scan, last_time)
        of_service = {a for a in pipeline.alarms.unclaimed if a.pump is None or a.kind == "communication"}
        self._links.resume(of_service)
        health, wear = (
            HealthAlarms(self._faults.off_delay, of_service),
            LiveWear(pipeline, store_writer.suspect),
        )
        self.processor = ScanProcessor(pipeline, active, health, wear, checkpointer, store_writer)
        self.processor.taken_over = taken_over
        without_rule = {*active} - {*judged} | {*pipeline.alarms.unclaimed} - of_service
        self.processor.retired = [
            carried_alarms.retired(plant, alarm) for alarm in active if alarm in without_rule
        ]

    def _follow_actions(self, latest: LatestResults, changes: Sequence[Alarm], entry: StoreEntry) -> None:
        entry.writes += self.actions.follow(changes)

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
        unwritable, influxdb = self.store_writer.fault or maintenance.fault, self.influx_sender
        return [
            *self._links.faults,
            *describer.of_store(
                unwritable, maintenance.damaged, maintenance.is_rescuing, maintenance.deleted_early
            ),
            *describer.of_orphans(self._orphans),
            *describer.of_unfinished(self.processor.wear.cut_short),
            *describer.of_outputs(
                influxdb.fault if influxdb else None, maintenance.set_aside, self.notifier.failing
            ),
            *describer.of_service(self.processor.fault, self.refused_reload, self.clock.ahead),
        ]

    async def run(self) -> None:
        """Scan until cancelled, then store what is in flight."""
        sys.setswitchinterval(_SWITCH_INTERVAL)
        scanner = Scanner([wired.source for wired in self.sources], self.plant.scan)
        sort_channels = ChannelSorter(self.sources, self.processor.pipeline.channels)
        for worker in (
            self.processor,
            self.store_writer,
            self._maintenance,
            self.influx_sender,
            *self.notifier.senders,
        ):
            if worker:
                worker.start()
        is_growing = True
        try:
            while True:
                readings = sort_channels(await scanner.scan(await self.clock.next_time()))
                self._links.note_scan(self.processor.latest.samples)
                self.processor.add(readings, self.faults())
                # Searching a large plant and its trackers for garbage would take several scans.
                if is_growing:
                    is_growing = self.processor.wear.is_making_trackers
                    gc.freeze()
        finally:
            gc.unfreeze()
            await asyncio.gather(scanner.close(), asyncio.to_thread(self.close))

    def close(self) -> None:
        self.processor.stop(patience=20)
        self.notifier.pause()
        deadline = time.monotonic() + 20  # a delivery that is cut off would be made again after the restart
        for sender in self.notifier.senders:
            sender.stop(patience=max(deadline - time.monotonic(), 0))
        last = StoreEntry()
        self.processor.checkpointer.save(last)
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
