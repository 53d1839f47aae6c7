"""Runs each scan through the pipeline, and publishes what comes out."""

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from collector.readings import Readings
from slurrywatch.alarms.alarm import Alarm
from slurrywatch.alarms.health import Fault, HealthAlarms
from slurrywatch.influx.lines import alarm_line
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.samples import Samples
from slurrywatch.service.recorder import Entry
from slurrywatch.service.worker import Worker

_log = logging.getLogger(__name__)

_MOST_WAITING = 120


@dataclass(frozen=True)
class View:
    """The latest results. It is replaced whole, so that readers in other threads need no lock."""

    samples: Samples | None = None
    alarms: dict[str, Alarm] = field(default_factory=dict)
    made_at: float = field(default_factory=time.monotonic)


class Analyst(Worker):
    def __init__(
        self, pipeline: Pipeline, active: Sequence[Alarm], off_delay: float, record: Callable[[Entry], None]
    ) -> None:
        super().__init__("analysis")
        self.pipeline = pipeline
        self.view = View(alarms={alarm.id: alarm for alarm in active})
        self.processed = 0
        self._health = HealthAlarms(off_delay, pipeline.alarms.unclaimed)
        self._record = record
        self._queue: deque[tuple[Readings, list[Fault]]] = deque(maxlen=_MOST_WAITING)

    def add(self, readings: Readings, faults: list[Fault]) -> None:
        self._queue.append((readings, faults))
        self.wake()

    def step(self) -> float:
        while self._queue:
            readings, faults = self._queue.popleft()
            entry = Entry(alarms=self._health.update(int(readings.times[0]), faults))
            try:
                outcome = self.pipeline.process(readings, live=True)
                entry.samples = outcome.samples
                entry.alarms += outcome.alarms
                self.processed += len(outcome.samples.pumps)
                self.fault = None
            finally:
                self._publish(entry)
        return 1.0

    def _publish(self, entry: Entry) -> None:
        plant = self.pipeline.fleet.plant
        active = dict(self.view.alarms)
        for alarm in entry.alarms:
            where = alarm.pump or alarm.subject
            if alarm.cleared is None:
                active[alarm.id] = alarm
                _log.warning("%s %s, %s: %s", where, alarm.kind, alarm.severity, alarm.message)
            else:
                active.pop(alarm.id, None)
                _log.info("%s %s, %s: cleared", where, alarm.kind, alarm.severity)
        if plant.influxdb:
            entry.lines = [alarm_line(plant.site.name, alarm) for alarm in entry.alarms]
        self.view = View(entry.samples, active, time.monotonic() if entry.samples else self.view.made_at)
        self._record(entry)
