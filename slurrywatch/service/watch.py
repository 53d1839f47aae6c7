"""Everything that follows from one version of the plant file, from the scan loop to the workers."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable

from collector.scanner import Scanner
from slurrywatch.errors import ServiceError
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.plant.model import Plant
from slurrywatch.service.analyst import Analyst
from slurrywatch.service.clock import ScanClock
from slurrywatch.service.faults import FaultFinder
from slurrywatch.service.feeder import Feeder
from slurrywatch.service.housekeeper import Housekeeper
from slurrywatch.service.recorder import Recorder
from slurrywatch.service.wiring import Switchboard, make_feeds
from slurrywatch.store import alarms, samples
from slurrywatch.store.database import Database

_log = logging.getLogger(__name__)


class Watch:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.feeds = make_feeds(plant)
        self.feeder = Feeder(plant, plant.influxdb) if plant.influxdb else None
        on_commit: Callable[[], None] = self.feeder.wake if self.feeder else lambda: None
        self.recorder = Recorder(plant.store.path, on_commit)
        with Database(plant.store.path) as db:
            active = alarms.active(db)
            self.clock = ScanClock(plant.scan, samples.last_time(db))
        pipeline = Pipeline(plant, active)
        self.fleet = pipeline.fleet
        self._faults = FaultFinder(plant, self.feeds)
        self.analyst = Analyst(pipeline, active, self._faults.off_delay, self.recorder.add)
        self._housekeeper = Housekeeper(plant)
        self._switchboard = Switchboard(self.feeds, pipeline.channels)
        if self.feeder and any(alarm.kind == "influxdb" for alarm in active):
            self.feeder.fault = "no write has succeeded since the restart"

    @property
    def is_stalled(self) -> bool:
        return time.monotonic() - self.analyst.view.made_at > 10 + 3 * self.plant.scan

    async def run(self) -> None:
        """Scan until cancelled, then store what is in flight."""
        scanner = Scanner([feed.source for feed in self.feeds], self.plant.scan)
        for worker in (self.analyst, self.recorder, self._housekeeper, self.feeder):
            if worker:
                worker.start()
        try:
            while True:
                readings = await scanner.scan(await self.clock.next_time())
                faults = self._faults.of_links() + self._faults.of_service(
                    store=self.recorder.fault or self._housekeeper.fault,
                    influxdb=self.feeder.fault if self.feeder else None,
                    analysis=self.analyst.fault,
                    clock_ahead=self.clock.ahead,
                )
                self.analyst.add(self._switchboard(readings), faults)
        finally:
            await asyncio.gather(scanner.close(), asyncio.to_thread(self._finish))

    def _finish(self) -> None:
        self.analyst.stop(patience=20)
        self.recorder.stop(patience=20)
        if self.feeder:
            self.feeder.stop(patience=2)
        self._housekeeper.stop(patience=20)
        try:
            self._housekeeper.finish()
        except (sqlite3.Error, ServiceError) as error:
            _log.error("the store could not be tidied: %s", error)
        self.recorder.close()
