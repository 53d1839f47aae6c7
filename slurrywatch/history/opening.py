"""Opens a store for a command that changes its past, whether or not the service runs."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from slurrywatch.errors import ServiceError
from slurrywatch.influx.writer import BacklogSender
from slurrywatch.plant.model import Plant
from slurrywatch.service.store_setup import bring_up_to_date, pending_renames
from slurrywatch.store import limits, lock, outbox
from slurrywatch.store.database import FILE_NAME, FORMAT_VERSION, Database
from slurrywatch.store.frontier import Frontier

_MOST_AHEAD = 500  # entries of the backlog that an import may add before the service has sent them
_STALLED_AFTER = 20.0  # seconds
_NEARLY_FULL = 0.8  # of store.max_size


def prepare(plant: Plant, db: Database) -> Frontier:
    """Brings the store up to date, unless a running service has done so."""
    if not lock.has_service(db.path.parent):
        with suppress(lock.InUseError), lock.service_lock(db.path.parent, only_to_tidy=True):
            bring_up_to_date(plant, db)
            return Frontier(db, has_service=False)
    for old, new in pending_renames(plant, db).items():
        raise ServiceError(f"{db.path}: the service still knows {new} as {old}; reload the service first")
    return Frontier(db, has_service=True)


class OpenStore:
    """`notes` are for the user, and complete once the store is closed."""

    def __init__(self, plant: Plant, db: Database, sender: BacklogSender) -> None:
        self.db, self._plant, self._sender = db, plant, sender
        self._least_waiting = outbox.waiting_beside_scans(db)
        self._is_stalled = False

    @property
    def notes(self) -> list[str]:
        stalled = "the service is not getting its data into InfluxDB. The rest waits in the store."
        return self._sender.notes + [stalled] * self._is_stalled

    def send(self) -> None:
        """Call it after each block. A running service does the sending, and this only keeps pace with it."""
        if not lock.has_service(self._plant.store.path):
            self._sender.send_all()
        elif self._plant.influxdb:
            self._keep_pace()

    def _keep_pace(self) -> None:
        lowest, moved_at = math.inf, 0.0
        while (waiting := outbox.waiting_beside_scans(self.db)) > self._least_waiting + _MOST_AHEAD:
            if waiting < lowest:
                lowest, moved_at = waiting, time.monotonic()
            if self._is_stalled or time.monotonic() > moved_at + _STALLED_AFTER:
                self._is_stalled = True
                # At the limit, the service would delete its own newest samples before this backlog.
                if limits.used_bytes(self.db) > _NEARLY_FULL * self._plant.store.max_size:
                    raise ServiceError(
                        f"{self.db.path}: is nearly full, and InfluxDB is not taking its data;"
                        " mend that or raise store.max_size, then run this again to resume"
                    )
                return
            time.sleep(0.2)
        self._least_waiting, self._is_stalled = min(self._least_waiting, waiting), False


@contextmanager
def store_for_importing(plant: Plant, *, create: bool = True) -> Iterator[OpenStore]:
    """Keeps other imports out, but not the service. What waits for InfluxDB is sent at the end."""
    folder = plant.store.path
    if not create or (folder / FILE_NAME).exists():
        with Database(folder, upgrade=False) as db:
            if db.one("PRAGMA user_version") < FORMAT_VERSION and lock.has_service(folder):
                raise ServiceError(
                    f"{folder}: this store is in use by an older slurrywatch; stop that one first"
                )
    with lock.import_lock(folder), Database(folder, create=True) as db, BacklogSender(plant, db) as sender:
        opened = db.path.stat()
        yield (store := OpenStore(plant, db, sender))
        if not db.path.exists() or db.path.stat().st_ino != opened.st_ino:
            raise ServiceError(f"{db.path}: was replaced meanwhile, as a damaged store is; run this again")
        if not lock.has_service(folder):
            store.send()
