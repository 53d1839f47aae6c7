"""What the pipeline remembered of each pump, as of one of its samples."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from slurrywatch.model.memory import Saved
from slurrywatch.store.database import DamagedStoreError, Database


class Checkpoint(NamedTuple):
    time: int
    columns: int
    data: bytes


def save(db: Database, time: int, saved: Saved, pumps: Mapping[str, int]) -> None:
    """`pumps` are those of the first columns, each with the time from which its older checkpoints are replaced."""
    counted = (np.vstack([np.full(values.shape[1], len(values)), values]) for values in saved.values())
    table, columns = np.vstack(list(counted)).T.astype("<f8", order="C"), db.names_id(tuple(saved))
    db.connection.executemany(
        "DELETE FROM checkpoints WHERE pump = ? AND time BETWEEN ? AND ?",
        [(pump_id, min(since, time), time) for pump_id, since in pumps.items()],
    )
    db.connection.executemany(
        "INSERT INTO checkpoints VALUES (?, ?, ?, ?)",
        [(pump_id, time, columns, table[index].tobytes()) for index, pump_id in enumerate(pumps)],
    )


def latest(db: Database, pump_id: str, until: int) -> Checkpoint | None:
    query = (
        "SELECT time, columns, data FROM checkpoints WHERE pump = ? AND time <= ? ORDER BY time DESC LIMIT 1"
    )
    rows = db.execute(query, pump_id, until).fetchall()
    return Checkpoint(*rows[0]) if rows else None


def unpack(db: Database, alike: Sequence[Checkpoint]) -> Saved:
    """Checkpoints of the same columns and length, side by side."""
    saved, place = {}, 0
    try:
        table = np.column_stack([np.frombuffer(each.data, "<f8") for each in alike])
        for name in db.names(alike[0].columns):
            count = int(table[place, 0])
            saved[name], place = table[place + 1 : place + 1 + count], place + 1 + count
    except (ValueError, IndexError, OverflowError) as error:
        raise DamagedStoreError(f"{db.path}: a checkpoint is damaged") from error
    return saved
