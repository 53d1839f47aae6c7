"""Roll-ups that are merged part by part equal those of all the samples at once."""

from dataclasses import replace

import numpy as np

from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.store import rollups, samples
from slurrywatch.store.database import Database
from tests.support.influx_run import plant_with
from tests.support.plants import HEALTHY, process


def test_they_do_across_hours_in_any_order_and_where_one_pump_has_other_columns(tmp_path):
    plant = plant_with(tmp_path, {"A": {}, "B": {}}, None, {})
    made, roll_up = process(plant, [HEALTHY] * 40, step=240).samples, RollUp(plant)
    made = replace(made, values=made.values * np.random.default_rng(0).uniform(1, 2, made.values.shape))
    first = roll_up(made.rows(slice(0, 4)).of_pump(0))
    with Database(tmp_path, create=True) as db:
        rollups.merge(
            db, replace(first, columns=first.columns[::-1], values=first.values[::-1]), made.times[:4]
        )
        for start in (22, 4, 34, 10, 28, 16):
            part = made.rows(slice(start, start + 6))
            rollups.merge(db, roll_up(part), part.times)
        for own in (made.of_pump(0), made.rows(slice(4, None)).of_pump(1)):
            whole, hours = roll_up(own), own.times // 3_600_000
            stored = rollups.read(db, own.pumps[0], 0, samples.FOREVER, whole.columns)
            np.testing.assert_allclose(stored.values, whole.values, rtol=1e-5)
            spans = db.execute("SELECT first, last FROM rollups WHERE pump = ? ORDER BY hour", own.pumps[0])
            assert spans.fetchall() == [tuple(own.times[hours == hour][[0, -1]]) for hour in np.unique(hours)]
