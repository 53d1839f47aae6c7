"""Sends the store's backlog to InfluxDB, and retries until it is accepted."""

import logging
import time
from collections import deque
from collections.abc import Callable

from slurrywatch.influx.client import InfluxClient, NotWrittenError
from slurrywatch.influx.writer import reader_for, send_batch
from slurrywatch.plant.model import Plant
from slurrywatch.plant.outputs import InfluxConfig
from slurrywatch.service.worker import Worker
from slurrywatch.store import outbox
from slurrywatch.store.database import Database

_log = logging.getLogger(__name__)

_FIRST_RETRY = 0.5
_LONGEST_RETRY = 10.0
_MOST_OFFERS = 20
_GATHERED_SCANS, _LONGEST_GATHERING = 2, 2.0  # a write costs much the same however little it holds


class InfluxSender(Worker):
    def __init__(self, plant: Plant, config: InfluxConfig, on_error: Callable[[Exception], None]) -> None:
        super().__init__("influxdb")
        self._plant = plant
        self._client = InfluxClient(config)
        self._retry_delay = _FIRST_RETRY
        self._retry_at = self._gathers_until = 0.0
        self._on_error = on_error
        self._passing: deque[list[str]] = deque(maxlen=_MOST_OFFERS)
        self.backlog = self.rejected = 0

    def offer(self, lines: list[str]) -> None:
        """Queue lines that describe the present. They are not stored, so an outage drops them."""
        self._passing.append(lines)

    def wake(self) -> None:
        if self._stopping or time.monotonic() >= self._gathers_until:
            super().wake()

    def step(self) -> float:
        if (wait := self._retry_at - (now := time.monotonic())) > 0:
            return wait
        with Database(self._plant.store.path) as db:
            self.backlog, self.rejected = reader_for(db, self._client).count(), outbox.rejected_count(db)
            passing = [text for _ in range(len(self._passing)) for text in self._passing.popleft()]
            if not send_batch(db, self._client, self._plant.site.name, passing):
                return 1.0
            is_done = not reader_for(db, self._client).count()
        if self.fault:
            _log.info("InfluxDB takes writes again")
        self.fault, self._retry_delay = None, _FIRST_RETRY
        if not is_done:
            return 0.0
        self._gathers_until = now + min(_GATHERED_SCANS * self._plant.scan, _LONGEST_GATHERING)
        return max(self._gathers_until - time.monotonic(), 0.001)

    def failed(self, error: Exception) -> float:
        delay = self._retry_delay
        if isinstance(error, NotWrittenError):
            if self.fault is None:
                _log.warning("InfluxDB: %s; the data is kept for later", error)
            self.fault, delay = str(error), max(delay, error.retry_after or 0)
        else:
            super().failed(error)
            self._on_error(error)
        self._retry_at = time.monotonic() + delay
        self._retry_delay = min(2 * self._retry_delay, _LONGEST_RETRY)
        return delay
