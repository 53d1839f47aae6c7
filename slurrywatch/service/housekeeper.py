"""Keeps the store compact while the service runs."""

from slurrywatch.plant.model import Plant
from slurrywatch.rollups import RollUp
from slurrywatch.service.worker import Worker
from slurrywatch.store import samples
from slurrywatch.store.database import Database

_SAMPLES_AT_ONCE = 120_000
_LEFT_FOR_INFLUX = 5  # scans that are probably on their way there still


class Housekeeper(Worker):
    def __init__(self, plant: Plant) -> None:
        super().__init__("housekeeping")
        self._plant = plant
        self._roll_up = RollUp(plant)
        self._scans_at_once = max(20, min(600, _SAMPLES_AT_ONCE // len(plant.pumps)))

    def step(self) -> float:
        with Database(self._plant.store.path) as db:
            while db.one("SELECT count(*) FROM scans") >= self._scans_at_once + _LEFT_FOR_INFLUX:
                samples.regroup(db, self._roll_up, self._scans_at_once, _LEFT_FOR_INFLUX)
        self.fault = None
        return 5.0

    def finish(self) -> None:
        """Leave nothing but series and roll-ups, in a file no larger than they need."""
        with Database(self._plant.store.path) as db:
            while samples.regroup(db, self._roll_up, self._scans_at_once):
                pass
            db.connection.executescript("PRAGMA incremental_vacuum")
