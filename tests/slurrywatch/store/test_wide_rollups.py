"""Merging many pumps' roll-ups at once stores what merging them one by one does."""

from dataclasses import replace

import numpy as np

from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.store import rollups, wide_rollups
from slurrywatch.store.database import Database
from tests.support.influx_run import plant_with
from tests.support.plants import HEALTHY, process


def test_it_does_so_across_an_hour_and_when_a_pump_joins(tmp_path):
    plant = plant_with(tmp_path, {"A": {}, "B": {}}, None, {})
    made = process(plant, [HEALTHY] * 40, step=240).samples
    made = replace(made, values=made.values * np.random.default_rng(0).uniform(1, 2, made.values.shape))
    parts = [made.rows(slice(0, 4)).of_pump(0), *(made.rows(slice(n, n + 6)) for n in range(4, 40, 6))]
    stored = []
    for way in (rollups, wide_rollups):
        with Database(tmp_path / way.__name__, create=True) as db:
            for part in parts:
                way.merge(db, RollUp(plant)(part), part.times)
            stored.append(db.execute("SELECT * FROM rollups ORDER BY pump, hour").fetchall())
    assert len(stored[0]) == 6
    assert stored[1] == stored[0]
