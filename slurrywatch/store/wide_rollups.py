"""Merges the roll-ups of many pumps at once. One by one, a large plant's would keep the store locked for seconds."""

from dataclasses import replace

import numpy as np

from analytics.wear.hour import HOUR_MS
from collector.readings import Times
from slurrywatch.model.samples import Samples, joined
from slurrywatch.pipeline.rollups import merged
from slurrywatch.store import rollups
from slurrywatch.store.database import Database


def merge(db: Database, sums: Samples, sample_times: Times) -> None:
    """As `rollups.merge`, which it leaves any hour to that the pumps do not all have alike."""
    columns = db.names_id(sums.columns)
    for row, hour in enumerate(sums.times.tolist()):
        new, times = sums.rows(slice(row, row + 1)), sample_times[sample_times // HOUR_MS * HOUR_MS == hour]
        query = "SELECT pump, columns, data FROM rollups WHERE hour = ?"
        stored = {pump_id: rest for pump_id, *rest in db.execute(query, hour).fetchall()}
        own = [stored[pump_id] for pump_id in sums.pumps if pump_id in stored]
        if own and [columns_id for columns_id, _ in own] != [columns] * len(sums.pumps):
            rollups.merge(db, new, times)
            continue
        if own:
            values = np.frombuffer(b"".join(data for _, data in own), "<f4").reshape(len(own), 1, -1).T
            both = joined([replace(new, values=values), new])
            new = merged(both, both.times)
        db.connection.executemany(
            "INSERT INTO rollups VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (pump, hour) DO UPDATE"
            " SET first = min(first, excluded.first), last = max(last, excluded.last), data = excluded.data",
            [
                (pump_id, hour, int(times[0]), int(times[-1]), columns, values.tobytes())
                for pump_id, values in zip(sums.pumps, new.values.astype("<f4").T, strict=True)
            ],
        )
