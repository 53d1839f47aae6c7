"""Commits each scan to the store, and holds scans in memory while the store cannot take them."""

import logging
import sqlite3
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from slurrywatch.alarms.alarm import Alarm
from slurrywatch.errors import ServiceError
from slurrywatch.samples import Samples
from slurrywatch.service.worker import Worker
from slurrywatch.store import alarms, outbox, samples
from slurrywatch.store.database import Database

_log = logging.getLogger(__name__)

_MOST_HELD_BYTES = 64 << 20


@dataclass
class Entry:
    """What one scan adds to the store, in one transaction."""

    samples: Samples | None = None
    alarms: list[Alarm] = field(default_factory=list)
    lines: list[str] | None = None  # None where there is no InfluxDB to feed


class Recorder(Worker):
    def __init__(self, folder: Path, on_commit: Callable[[], None]) -> None:
        super().__init__("store")
        self._db = Database(folder, create=True)
        self._on_commit = on_commit
        self._queue: deque[Entry] = deque()
        self.dropped = 0

    def add(self, entry: Entry) -> None:
        if entry.samples and len(self._queue) * max(entry.samples.values.nbytes, 4096) > _MOST_HELD_BYTES:
            self.dropped += 1
            entry.samples, entry.lines = None, None
        if entry.samples or entry.alarms:
            self._queue.append(entry)
        self.wake()

    def step(self) -> float:
        while self._queue:
            self._commit(self._queue[0])
            self._queue.popleft()
            self.fault = None
            self._on_commit()
        return 1.0

    def _commit(self, entry: Entry) -> None:
        with self._db.transaction():
            if entry.samples:
                samples.append_scan(self._db, entry.samples, for_influx=entry.lines is not None)
            alarms.save(self._db, entry.alarms)
            outbox.add_lines(self._db, entry.lines or [])

    def failed(self, error: Exception) -> float:
        if not isinstance(error, sqlite3.Error | ServiceError | OSError):
            return super().failed(error)
        if self.fault is None:
            _log.error("%s cannot be written: %s", self._db.path, error)
        self.fault = str(error)
        return 1.0

    def close(self) -> None:
        self._db.close()
