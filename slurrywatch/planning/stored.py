"""Pumps' histories from the store alone, as for a command."""

from collections.abc import Iterator, Sequence

from slurrywatch.model.events import LoggedEvent, events_by_pump
from slurrywatch.planning.lives import PumpHistory
from slurrywatch.planning.records import Records
from slurrywatch.plant.model import Plant
from slurrywatch.store import events
from slurrywatch.store.database import Database
from slurrywatch.store.replay import replayed
from slurrywatch.store.samples import FOREVER
from slurrywatch.wear.assessment import WearAssessment


def stored_histories(plant: Plant, db: Database, pump_ids: Sequence[str], now: int) -> Iterator[PumpHistory]:
    records, logged = Records(plant, db, now), events_by_pump(plant, events.read(db))
    return (stored_history(records, db, pump_id, logged[pump_id]) for pump_id in pump_ids)


def stored_history(
    records: Records, db: Database, pump_id: str, logged: Sequence[LoggedEvent]
) -> PumpHistory:
    plant = records.plant
    tracker = replayed(db, plant, pump_id, logged, FOREVER, records.now + 1).tracker
    return PumpHistory(records, pump_id, logged, WearAssessment(plant, plant.pumps[pump_id], tracker))
