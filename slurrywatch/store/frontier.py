"""Divides a store between an import, which has the past, and a service that runs meanwhile."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from slurrywatch.store import facts
from slurrywatch.store.database import Database
from slurrywatch.store.samples import FOREVER, last_time
from slurrywatch.wall_clock import now_ms

_SERVICE_STARTED = "service started at"


def note_start_of_service(db: Database) -> None:
    facts.write(db, _SERVICE_STARTED, now_ms())


class Frontier:
    """The service only ever adds samples from `time` on, and the import only changes those before it."""

    def __init__(self, db: Database, *, has_service: bool) -> None:
        self._db, self._time, self._rest_until = db, FOREVER, 0.0
        with db.transaction(writing=False):
            self._started = facts.read(db, _SERVICE_STARTED)
            if has_service:
                oldest_scan = db.one("SELECT min(time) FROM scans")
                self._time = oldest_scan or max(self._started or now_ms(), (last_time(db) or 0) + 1)

    @property
    def time(self) -> int:
        """FOREVER until there is a service, which may also start while the import runs."""
        if self._time == FOREVER and (started := facts.read(self._db, _SERVICE_STARTED)) != self._started:
            self._time = started
        return self._time

    @property
    def has_service(self) -> bool:
        return self.time != FOREVER

    @contextmanager
    def writing(self) -> Iterator[None]:
        """A transaction. SQLite keeps no queue of writers, so a service is left the store for half the time."""
        time.sleep(max(self._rest_until - time.monotonic(), 0))
        with self._db.transaction():
            began = time.monotonic()
            yield
        if self.has_service:
            self._rest_until = 2 * time.monotonic() - began
