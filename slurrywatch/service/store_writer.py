"""Commits each scan to the store, and holds scans in memory while the store cannot take them."""

import logging
import sqlite3
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from slurrywatch.errors import ServiceError
from slurrywatch.model.samples import Samples
from slurrywatch.service.worker import Worker
from slurrywatch.store import outbox, rescue, samples
from slurrywatch.store.database import DamagedStoreError, Database, is_damage

_log = logging.getLogger(__name__)

_MOST_HELD_BYTES = 64 << 20

Write: TypeAlias = Callable[[Database], object]


@dataclass
class StoreEntry:
    """What goes into the store in one transaction. When memory runs short, only `lines` and `writes` are kept."""

    samples: Samples | None = None
    lines: list[str] = field(default_factory=list)  # for InfluxDB
    writes: list[Write] = field(default_factory=list)
    caches: list[Write] = field(default_factory=list)
    afterwards: list[Callable[[], None]] = field(default_factory=list)  # called once the entry is queued


class StoreWriter(Worker):
    def __init__(self, folder: Path, feeds_influx: bool) -> None:
        super().__init__("store")
        self._folder, self._feeds_influx = folder, feeds_influx
        self.on_commit: Callable[[], None] = lambda: None
        self.dropped = 0
        self._queue: deque[StoreEntry] = deque()
        self._damage: BaseException | None = None
        try:
            self._db = Database(folder, create=True)
        except DamagedStoreError as error:
            self._db = rescue.replace_damaged(folder, error)

    def add(self, entry: StoreEntry) -> None:
        if entry.samples and len(self._queue) * max(entry.samples.values.nbytes, 4096) > _MOST_HELD_BYTES:
            self.dropped += 1
            entry.samples, entry.caches = None, []
        if entry.samples or entry.writes or entry.lines or entry.caches:
            self._queue.append(entry)
        for action in entry.afterwards:
            action()
        self.wake()

    def write(self, write: Write) -> None:
        self.add(StoreEntry(writes=[write]))

    def suspect(self, error: BaseException | None) -> None:
        """Any thread may report an error of the store's. If it is damage, the store is replaced."""
        if error and is_damage(error):
            self._damage = error
            self.wake()

    def step(self) -> float:
        if self._damage:
            self.replace_store(self._damage)
        while self._queue:
            entry = self._queue[0]
            with self._db.transaction():
                if entry.samples:
                    samples.append_scan(self._db, entry.samples, for_influx=self._feeds_influx)
                for write in entry.writes + entry.caches:
                    write(self._db)
                outbox.add_lines(self._db, entry.lines)
            self._queue.popleft()
            self.fault = None
            self.on_commit()
        return 1.0

    def replace_store(self, cause: BaseException) -> None:
        self._db.close()
        self._db = rescue.replace_damaged(self._folder, cause)
        self._damage = None

    def failed(self, error: Exception) -> float:
        if not isinstance(error, sqlite3.Error | ServiceError | OSError):
            return super().failed(error)
        self.suspect(error)
        if self.fault is None:
            _log.error("%s cannot be written: %s", self._db.path, error)
        self.fault = str(error)
        return 1.0

    def close(self) -> None:
        self._db.close()
