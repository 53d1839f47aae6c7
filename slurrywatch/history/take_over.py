"""`take-over`: copies the past of a store's pumps from the stores beside it, which are only read."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from slurrywatch.errors import InputError, ServiceError
from slurrywatch.history.opening import prepare, store_for_importing
from slurrywatch.history.pump_past import PumpPast
from slurrywatch.plant.model import Plant
from slurrywatch.store import outbox, unfinished
from slurrywatch.store.backup import back_up
from slurrywatch.store.database import FORMAT_VERSION, Database
from slurrywatch.store.other_stores import other_stores, stored_ids
from slurrywatch.store.unfinished import Work


def take_over(plant: Plant) -> list[str]:
    """Returns the lines to print. Only what this store lacks is copied, so running it again resumes it."""
    if not (folders := other_stores(plant)):
        raise InputError(
            "there is no store of the whole plant or of another area beside this one", plant.store.path
        )
    for folder in folders:
        with Database(folder, upgrade=False) as other:
            for advice in unfinished.advice(other, dict(stored_ids(plant))):
                raise ServiceError(f"{advice} Then run take-over again.")
    lines: list[str] = []
    with store_for_importing(plant) as store:
        db, frontier = store.db, prepare(plant, store.db)
        unfinished.begin(db, Work.TAKE_OVER, plant.pumps)
        for folder in folders:
            with _readable(folder, plant.store.path / "take-over") as source:
                said = len(lines)
                for old, new in stored_ids(plant):
                    with source.transaction(writing=False):  # its service may be running
                        taken = PumpPast(plant, source, old, db, new, frontier).copy(store.send)
                    if counts := [f"{name}: {count:,}" for name, count in taken.items() if count]:
                        lines.append(f"{new}, from {folder}: {', '.join(counts)}")
                if plant.influxdb and len(lines) > said and outbox.waiting(source):
                    lines.append(
                        f"Note: {folder} had data waiting for InfluxDB. These pumps' samples are sent from here;"
                        " `slurrywatch resend` sends their alarms and wear too."
                    )
        unfinished.finish(db, Work.TAKE_OVER, plant.pumps)
    return [
        *(lines or [f"{db.path} has all of its pumps' past."]),
        *(f"Note: {note}" for note in store.notes),
    ]


@contextmanager
def _readable(folder: Path, scratch: Path) -> Iterator[Database]:
    """A store of an older format is read through an upgraded copy, so that its own release can still open it."""
    shutil.rmtree(scratch, ignore_errors=True)
    with Database(folder, upgrade=False) as source:
        if source.one("PRAGMA user_version") == FORMAT_VERSION:
            yield source
            return
        back_up(source, scratch)
    try:
        with Database(scratch) as copy:
            yield copy
    finally:
        shutil.rmtree(scratch)
