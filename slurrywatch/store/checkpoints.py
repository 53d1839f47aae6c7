"""What the pipeline remembered of each pump, as of one of its samples."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from slurrywatch.model.memory import Saved
from slurrywatch.store.database import DamagedStoreError, Database

_PUMPS_AT_ONCE = 200  # so that a large plant's are never all in memory twice


class Checkpoint(NamedTuple):
    time: int
    columns: int
    data: bytes


def save(db: Database, time: int, saved: Saved, pumps: Mapping[str, int]) -> None:
    """`pumps` are those of the first columns, each with the time from which its older checkpoints are replaced."""
    columns = db.names_id(tuple(saved))
    db.connection.executemany(
        "DELETE FROM checkpoints WHERE pump = ? AND time BETWEEN ? AND ?",
        [(pump_id, min(since, time), time) for pump_id, since in pumps.items()],
    )
    db.connection.executemany(
        "INSERT INTO checkpoints VALUES (?, ?, ?, ?)",
        (
            (pump_id, time, columns, data)
            for pump_id, data in zip(pumps, _packed(saved, len(pumps)), strict=False)
        ),
    )


def _packed(saved: Saved, pumps: int) -> Iterator[bytes]:
    """For each pump: the length of each of its arrays, and then that array."""
    lengths = np.array([len(values) for values in saved.values()])
    is_length = np.zeros(len(lengths) + lengths.sum(), dtype=bool)
    is_length[np.cumsum(lengths + 1) - lengths - 1] = True
    for first in range(0, pumps, _PUMPS_AT_ONCE):
        values = np.concatenate([each[:, first : first + _PUMPS_AT_ONCE] for each in saved.values()])
        table = np.empty((len(is_length), values.shape[1]), dtype="<f8")
        table[is_length], table[~is_length] = lengths[:, np.newaxis], values
        yield from (column.tobytes() for column in table.T)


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
