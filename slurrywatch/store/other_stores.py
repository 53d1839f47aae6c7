"""The stores beside this one, of the whole plant or of other areas, which may hold the past of its pumps."""

import shlex
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from slurrywatch.errors import ServiceError
from slurrywatch.plant.model import Plant
from slurrywatch.store import rollups
from slurrywatch.store.database import FILE_NAME, Database
from slurrywatch.wall_clock import now_ms


def other_stores(plant: Plant) -> list[Path]:
    root = plant.store.path.parent if plant.area else plant.store.path
    folders = (root, *sorted(root.glob("area-*")))
    return [folder for folder in folders if folder != plant.store.path and (folder / FILE_NAME).exists()]


def stored_ids(plant: Plant) -> list[tuple[str, str]]:
    """Each id that another store may know a pump by, with its present one."""
    return [(old, new) for new, pump in plant.pumps.items() for old in (*pump.renamed_from, new)]


def untaken_pasts(plant: Plant) -> Iterator[str]:
    """Advice for an area. A store that cannot be read gives none, since that is reported where it is used."""
    command = f"`slurrywatch take-over PLANT --area {shlex.quote(str(plant.area))}`"
    with suppress(ServiceError, sqlite3.Error), ExitStack() as stack:
        own = None
        if (plant.store.path / FILE_NAME).exists():
            own = stack.enter_context(Database(plant.store.path, upgrade=False))
        since = now_ms() - round(1000 * plant.store.rollup_retention)
        for folder in other_stores(plant):
            with suppress(ServiceError, sqlite3.Error), Database(folder, upgrade=False) as other:
                found = {
                    new: None for old, new in stored_ids(plant) if _has_more(other, old, own, new, since)
                }
                if found:
                    yield (
                        f"{folder} has a past of {', '.join(found)} that the store of the area {plant.area} lacks."
                        f" {command} copies it, wear baseline and all."
                    )


def _has_more(other: Database, old: str, own: Database | None, new: str, since: int) -> bool:
    """Going by its first sample and its last hour."""
    query = "SELECT {} FROM rollups WHERE pump = ? AND hour >= ? ORDER BY hour {} LIMIT 1"
    first, last_hour = (
        other.one(query.format(*how), old, since) for how in (("first", ""), ("hour", "DESC"))
    )
    if first is None or own is None:
        return first is not None
    return not any(
        rollups.covered(own, pump_id, np.array([first]))[0]
        and own.one("SELECT 1 FROM rollups WHERE pump = ? AND hour = ?", pump_id, last_hour)
        for pump_id in (new, old)
    )
