"""Everything that follows from one version of the plant file, from the scan loop to the workers."""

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
from slurrywatch.service.analyst import Analyst, View
from slurrywatch.service.clock import ScanClock
from slurrywatch.service.desk import Desk
from slurrywatch.service.faults import FaultFinder
from slurrywatch.service.feeder import Feeder
from slurrywatch.service.housekeeper import Housekeeper
from slurrywatch.service.notifier import Notifier
from slurrywatch.service.pulse import Pulse
from slurrywatch.service.recorder import Entry, Recorder
from slurrywatch.service.wear_keeper import WearKeeper
from slurrywatch.service.wiring import Switchboard, make_feeds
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


class Watch:
    """Making one touches only the plant file, and so shows that file's faults. `open` then takes up the store."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.display = Display(plant.site)
        self.feeds = make_feeds(plant)
        self.refused_reload: str | None = None
        self._senders = make_senders(plant)
        self._faults = FaultFinder(plant, self.feeds)

    def open(self) -> None:
        plant = self.plant
        self.recorder = Recorder(plant.store.path, plant.influxdb is not None)
        try:
            self._resume()
        except (sqlite3.Error, ServiceError) as error:
            if not is_damage(error):
                raise
            self.recorder.replace_store(error)
            self._resume()
        self.analyst.wear.work(_WEAR_AT_START)
        self.analyst.listeners = [*self._notifiers, self._tidy_desk]
        self.feeder = Feeder(plant, plant.influxdb, self.recorder.suspect) if plant.influxdb else None
        if self.feeder:
            self.recorder.on_commit = self.feeder.wake
            self.analyst.listeners.append(
                Pulse(self.fleet, self.feeds, self.desk, self.feeder, self.counters)
            )
            if any(alarm.kind == "influxdb" for alarm in self.analyst.view.alarms.values()):
                self.feeder.fault = "no write has succeeded since the restart"

    def _resume(self) -> None:
        plant, recorder = self.plant, self.recorder
        with Database(plant.store.path) as db:
            active, last_time, waiting = alarms.active(db), samples.last_time(db), notices.waiting(db)
            pipeline = Pipeline(plant, active, events.read(db))
            wear = WearKeeper(pipeline, db, recorder.suspect)
            self.desk = Desk(db, recorder.write)
        self.fleet, self.clock = pipeline.fleet, ScanClock(plant.scan, last_time)
        self.analyst = Analyst(pipeline, active, self._faults.off_delay, wear, recorder)
        self._housekeeper = Housekeeper(plant, last_time, recorder.suspect)
        self._notifiers = [
            Notifier(plant, name, send, self.desk, recorder, waiting) for name, send in self._senders.items()
        ]

    def _tidy_desk(self, view: View, changes: Sequence[Alarm], entry: Entry) -> None:
        for alarm in changes:
            if alarm.cleared is not None:
                self.desk.forget(alarm)

    @property
    def is_stalled(self) -> bool:
        return time.monotonic() - self.analyst.view.made_at > 10 + 3 * self.plant.scan

    def counters(self) -> dict[str, float]:
        return {
            "pumps": len(self.fleet),
            "samples": self.analyst.processed,
            "scans_missed": self.clock.missed + self.analyst.skipped,
            "scans_dropped": self.recorder.dropped,
            "store_bytes": self._housekeeper.used_bytes,
            "influx_backlog": self.feeder.backlog if self.feeder else 0,
            "influx_rejected": self.feeder.rejected if self.feeder else 0,
        }

    def faults(self) -> list[Fault]:
        finder, keeper = self._faults, self._housekeeper
        return [
            *finder.of_links(),
            *finder.of_store(self.recorder.fault or keeper.fault, keeper.damaged, keeper.is_losing_backlog),
            *finder.of_outputs(
                self.feeder.fault if self.feeder else None, [n.route_name for n in self._notifiers if n.fault]
            ),
            *finder.of_service(self.analyst.fault, self.refused_reload, self.clock.ahead),
        ]

    async def run(self) -> None:
        """Scan until cancelled, then store what is in flight."""
        scanner = Scanner([feed.source for feed in self.feeds], self.plant.scan)
        switchboard = Switchboard(self.feeds, self.analyst.pipeline.channels)
        for worker in (self.analyst, self.recorder, self._housekeeper, self.feeder, *self._notifiers):
            if worker:
                worker.start()
        try:
            while True:
                readings = await scanner.scan(await self.clock.next_time())
                self.analyst.add(switchboard(readings), self.faults())
        finally:
            await asyncio.gather(scanner.close(), asyncio.to_thread(self._finish))

    def _finish(self) -> None:
        self.analyst.stop(patience=20)
        for notifier in self._notifiers:
            notifier.stop(patience=2)
        last = Entry()
        self.analyst.wear.save_open_hour(last)
        self.recorder.add(last)
        self.recorder.stop(patience=20)
        if self.feeder:
            self.feeder.stop(patience=2)
        self._housekeeper.stop(patience=20)
        try:
            self._housekeeper.finish()
        except (sqlite3.Error, ServiceError) as error:
            _log.error("the store could not be tidied: %s", error)
        self.recorder.close()
