"""What the store has of each pump, for one round of planning."""

from functools import cached_property

from slurrywatch.model.samples import Samples
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.plant.model import Plant
from slurrywatch.store import samples
from slurrywatch.store.database import Database
from slurrywatch.store.totals import Meter


class Records:
    def __init__(self, plant: Plant, db: Database, now: int) -> None:
        self.plant, self._db, self.now = plant, db, now

    @cached_property
    def _scans(self) -> list[Samples]:
        with self._db.transaction(writing=False):
            return list(samples.unregrouped(self._db))

    def meter(self, pump_id: str) -> Meter:
        return Meter(self._db, pump_id, RollUp(self.plant), self._scans)
