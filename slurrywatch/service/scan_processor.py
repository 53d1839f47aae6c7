"""Runs each scan through the pipeline, and publishes what comes out."""

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from collector.readings import Readings
from slurrywatch.alarms.health import Fault, HealthAlarms
from slurrywatch.influx.measurements import alarm_line
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.samples import Samples
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.service.checkpointer import Checkpointer
from slurrywatch.service.live_wear import LiveWear
from slurrywatch.service.store_writer import StoreEntry, StoreWriter
from slurrywatch.service.worker import Worker
from slurrywatch.store import alarms

_log = logging.getLogger(__name__)

_MOST_WAITING = 120
_WEAR_SHARE = 0.3  # of a scan, for making trackers again


@dataclass(frozen=True)
class LatestResults:
    """The latest results. It is replaced whole, so that readers in other threads need no lock."""

    samples: Samples | None = None
    alarms: dict[str, Alarm] = field(default_factory=dict)
    made_at: float = field(default_factory=time.monotonic)


class ScanProcessor(Worker):
    """Each of `listeners` gets every scan's results and changed alarms, and may add to what is stored."""

    def __init__(
        self,
        pipeline: Pipeline,
        active: Sequence[Alarm],
        health: HealthAlarms,
        wear: LiveWear,
        checkpointer: Checkpointer,
        store_writer: StoreWriter,
    ) -> None:
        super().__init__("analysis")
        self.pipeline, self.wear = pipeline, wear
        self.latest = LatestResults(alarms={alarm.id: alarm for alarm in active})
        self.processed = self.skipped = 0
        self.listeners: list[Callable[[LatestResults, Sequence[Alarm], StoreEntry], None]] = []
        self.checkpointer, self._health = checkpointer, health
        self.taken_over: list[Alarm] = []  # from imported history; stored with the first scan
        self.retired: list[Alarm] = []  # cleared with the first scan
        self._store_writer = store_writer
        self._queue: deque[tuple[Readings, list[Fault]]] = deque(maxlen=_MOST_WAITING)

    def add(self, readings: Readings, faults: list[Fault]) -> None:
        self.skipped += len(self._queue) == _MOST_WAITING
        self._queue.append((readings, faults))
        self.wake()

    def step(self) -> float:
        while self._queue:
            readings, faults = self._queue.popleft()
            entry, now = StoreEntry(), int(readings.times[0])
            changes = [*self.taken_over, *(alarm.cleared_at(now) for alarm in self.retired)]
            changes += self._health.update(now, faults)
            self.taken_over, self.retired = [], []
            try:
                outcome = self.pipeline.process(readings, live=True)
                entry.samples = outcome.samples
                changes += outcome.alarms
                self.wear.fill(entry, outcome)
                self.checkpointer.after_scan(entry, outcome)
                self.processed += len(outcome.samples.pumps)
                self.fault = None
            finally:
                self._publish(entry, changes)
        self.wear.work(_WEAR_SHARE * min(self.pipeline.fleet.plant.scan, 1.0))
        return 1.0

    def _publish(self, entry: StoreEntry, changes: list[Alarm]) -> None:
        plant = self.pipeline.fleet.plant
        active = dict(self.latest.alarms)
        for alarm in changes:
            where = alarm.pump or alarm.subject
            if alarm.cleared is None:
                level = logging.INFO if alarm.id in active else logging.WARNING
                active[alarm.id] = alarm
                _log.log(level, "%s %s, %s: %s", where, alarm.kind, alarm.severity, alarm.message)
            else:
                active.pop(alarm.id, None)
                _log.info("%s %s, %s: cleared", where, alarm.kind, alarm.severity)
        if changes:
            entry.writes.append(partial(alarms.save, alarms=changes))
        if plant.influxdb:
            entry.lines += [alarm_line(plant, alarm) for alarm in changes]
        latest = LatestResults(
            entry.samples, active, time.monotonic() if entry.samples else self.latest.made_at
        )
        try:
            for listener in self.listeners:
                listener(latest, changes, entry)
        finally:
            self._store_writer.add(entry)
            self.latest = latest
