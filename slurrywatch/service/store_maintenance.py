"""Keeps the store compact and within its limits while the service runs."""

import math
import time
from collections.abc import Callable

from slurrywatch.heap import release_free_memory
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.plant.model import Plant
from slurrywatch.service.worker import Worker
from slurrywatch.store import facts, limits, outbox, rescue, samples
from slurrywatch.store.database import Database
from slurrywatch.wall_clock import now_ms

_SAMPLES_AT_ONCE = 120_000
_BYTES_A_SCANNED_SAMPLE = 250
_LEFT_FOR_INFLUX = 5  # the newest scans, which are probably still being sent
_TRUSTED_TIME = "expired as of"
_EXPIRE_EVERY = 600.0
_LOSS_SHOWN_FOR_MS = 3_600_000


class StoreMaintenance(Worker):
    def __init__(self, plant: Plant, last_time: int | None, on_error: Callable[[Exception], None]) -> None:
        super().__init__("housekeeping")
        self._plant, self._on_error = plant, on_error
        self._roll_up = RollUp(plant)
        fitting = int(plant.store.max_size / 10 / _BYTES_A_SCANNED_SAMPLE / len(plant.pumps))
        self._step = plant.influx_interval_ms or 1  # an interval is best kept whole
        least = max(10, math.ceil(self._step / 1000 / plant.scan))
        self._scans_at_once = max(least, min(600, fitting, max(60, _SAMPLES_AT_ONCE // len(plant.pumps))))
        self._started, self._start_time = time.monotonic(), last_time or now_ms()
        self._expired_at = -float("inf")
        self.used_bytes = 0
        self.deleted_early: set[str] = set()
        self.set_aside: str | None = None
        self.damaged = rescue.damaged_copies(plant.store.path)
        self.is_rescuing = bool(self.damaged)

    def read_notes(self, db: Database) -> None:
        """What the store says was deleted early, or refused by InfluxDB, within the last hour."""
        since = now_ms() - _LOSS_SHOWN_FOR_MS
        self.deleted_early = {
            kind for kind, time in facts.read(db, "deleted early", {}).items() if time > since
        }
        self.set_aside = outbox.last_rejection(db) if facts.read(db, outbox.SET_ASIDE_AT, 0) > since else None

    def step(self) -> float:
        store, now = self._plant.store, time.monotonic()
        self.damaged = rescue.damaged_copies(store.path)
        with Database(store.path) as db:
            while self._is_regroup_due(db):
                release_free_memory()  # regrouping is when the service needs the most
                samples.regroup(db, self._roll_up, self._scans_at_once, _LEFT_FOR_INFLUX, self._step)
                release_free_memory()
            if now - self._expired_at > _EXPIRE_EVERY:
                self._expire(db, now)
            if lost := limits.shrink(db, store):
                facts.write(
                    db, "deleted early", facts.read(db, "deleted early", {}) | dict.fromkeys(lost, now_ms())
                )
            self.read_notes(db)
            self.used_bytes = limits.used_bytes(db)
            is_copying = rescue.copy_more(db, store.path, seconds=1)
        self.is_rescuing = is_copying or rescue.has_unread(store.path)
        self.fault = None
        return 1.0 if is_copying else 5.0

    def _is_regroup_due(self, db: Database) -> bool:
        """Scans that InfluxDB lacks get as long again, since they cost more to send once they are regrouped."""
        query = (
            "SELECT count(*) FROM outbox WHERE scan IS NOT NULL AND scan < (SELECT min(id) FROM scans) + ?"
        )
        rounds = 2 if db.one(query, self._scans_at_once) else 1
        return bool(db.one("SELECT count(*) FROM scans") >= rounds * self._scans_at_once + _LEFT_FOR_INFLUX)

    def _expire(self, db: Database, now: float) -> None:
        """A clock that jumps years ahead must not empty the store, so ages grow at most twice as fast as time.

        The samples' times cannot vouch for the clock after a restart, since it has stamped them.
        """
        trusted = facts.read(db, _TRUSTED_TIME, self._start_time)
        trusted = min(now_ms(), trusted + round(2000 * (now - max(self._expired_at, self._started))))
        facts.write(db, _TRUSTED_TIME, trusted)
        limits.expire(db, self._plant.store, trusted)
        self._expired_at = now

    def failed(self, error: Exception) -> float:
        self._on_error(error)
        return super().failed(error)

    def finish(self) -> None:
        """At shutdown: regroup the remaining scans, and return free pages to the disk."""
        with Database(self._plant.store.path) as db:
            while samples.regroup(db, self._roll_up, self._scans_at_once):
                pass
            db.connection.executescript("PRAGMA incremental_vacuum(20000)")
