"""`take-over`: copies the past of a store's pumps from the stores beside it, which are only read."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from slurrywatch.errors import InputError, ServiceError
from slurrywatch.history.opening import OpenStore, prepare, store_for_importing
from slurrywatch.history.pump_past import PumpPast
from slurrywatch.plant.model import Plant
from slurrywatch.store import outbox, unfinished
from slurrywatch.store.backup import back_up
from slurrywatch.store.database import FORMAT_VERSION, Database
from slurrywatch.store.frontier import Frontier
from slurrywatch.store.other_stores import other_stores, stored_ids
from slurrywatch.store.scans_by_pump import ScansByPump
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
    with store_for_importing(plant) as store, ExitStack() as stack:
        db, frontier = store.db, prepare(plant, store.db)
        sources = {
            folder: stack.enter_context(_readable(folder, plant.store.path / f"take-over-{folder.name}"))
            for folder in folders
        }
        scans = {folder: ScansByPump(source) for folder, source in sources.items()}
        unfinished.begin(db, Work.TAKE_OVER, plant.pumps)
        for pump_id in plant.pumps:
            lines += _take_pump(plant, pump_id, sources, scans, store, frontier)
            unfinished.finish(db, Work.TAKE_OVER, [pump_id])
    lines = sorted(dict.fromkeys(lines), key=lambda line: line.startswith("Note: "))
    return [
        *(lines or [f"{db.path} has all of its pumps' past."]),
        *(f"Note: {note}" for note in store.notes),
    ]


def _take_pump(
    plant: Plant,
    new: str,
    sources: dict[Path, Database],
    scans: dict[Path, ScansByPump],
    store: OpenStore,
    frontier: Frontier,
) -> Iterator[str]:
    """The first copy of a time stays, so the store that had the pump last is read first."""
    with ExitStack() as stack:
        for source in sources.values():
            stack.enter_context(source.transaction(writing=False))  # its service may be running
        pasts = [
            (folder, PumpPast(plant, source, old, scans[folder].of(old), store.db, new, frontier))
            for folder, source in sources.items()
            for old in (*plant.pumps[new].renamed_from, new)
        ]
        for folder, past in sorted(pasts, key=lambda pair: pair[1].newness, reverse=True):
            if counts := [f"{name}: {count:,}" for name, count in past.copy(store.send).items() if count]:
                yield f"{new}, from the store in {folder}: {', '.join(counts)}"
            if counts and plant.influxdb and outbox.waiting(sources[folder]):
                yield (
                    f"Note: the store in {folder} had data waiting for InfluxDB. These pumps' samples are sent"
                    " from here; `slurrywatch resend` sends their alarms and wear too."
                )
            if past.later_recomputes > 0:
                yield (
                    f"Note: {new} was recomputed in {folder}. This store has run on since, so it keeps its own"
                    " results, which may lack that correction. Run the same `slurrywatch recompute` for this store."
                )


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
