"""Trends where samples have expired, and over ten years."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

from slurrywatch.duty.fields import FIELDS
from slurrywatch.history.importing import Importer
from slurrywatch.pipeline.rollups import RollUp, means_over_time
from slurrywatch.report import wear_plots
from slurrywatch.store import rollups
from slurrywatch.store.database import Database
from slurrywatch.store.trends import read_trend
from slurrywatch.web.context import Period
from slurrywatch.web.pages.pump import WEAR_STEPS
from slurrywatch.web.trends import line_study
from tests.support.plants import HEALTHY, START, process, readings_for, warman_plant

HOUR = 3_600_000
END = START + 87_600 * HOUR


def test_roll_ups_fill_in_where_samples_have_expired(tmp_path):
    """Minutes with a rising flow. Hours 2 and 3 never had any, and those before 5:30 have expired."""
    plant = warman_plant(tmp_path)
    with Database(tmp_path, create=True) as db:
        importer = Importer(plant, db)
        readings = readings_for(importer, [HEALTHY | {"flow": 1900 + m} for m in range(480)], step=60)
        importer.load(readings.rows(slice(*rows)) for rows in ((0, 120), (240, 330), (330, 480)))
        db.execute("DELETE FROM series WHERE last < ?", START + 330 * 60_000)
        trend = read_trend(db, plant, "P-101", START, START + 8 * HOUR, ["flow_m3h"])
    times, (flows,) = trend.times, trend.means
    assert (trend.lowest[0, 0], trend.highest[0, 0]) == (1900, 1959)
    shown = [
        flows[np.searchsorted(times, START + m * 60_000, "right") - 1] for m in (0, 90, 270, 310, 330, 400)
    ]
    assert shown == pytest.approx([1929.5, 1989.5, 2169.5, 2229.5, 2230, 2300])
    (gap,) = times[np.isnan(flows)]
    assert 2 * HOUR < gap - START < 4 * HOUR


@pytest.fixture(scope="module")
def decade(tmp_path_factory):
    plant = warman_plant(tmp_path_factory.mktemp("decade"))
    hour = RollUp(plant)(process(plant, [HEALTHY] * 60, step=60).samples)
    is_sum = np.array([column.startswith("sum:") for column in hour.columns])
    with Database(plant.store.path, create=True) as db:
        with db.transaction():
            for time in range(START, END, HOUR):
                if not 9000 < (age := (time - START) // HOUR) < 9900:
                    values = (hour.values[:, 0, 0] * (1 + is_sum * age / 1e5)).astype("<f4")
                    row = time, time, time + HOUR - 1, db.names_id(hour.columns), values.tobytes()
                    db.execute("INSERT INTO rollups VALUES ('P-101', ?, ?, ?, ?, ?)", *row)
        yield plant, db


@pytest.mark.parametrize("hours", [1, 499, 501, 1001, 12_345])
def test_steps_give_the_means_that_the_hours_give(decade, hours):
    where = decade[1], "P-101", START + 5, START + hours * HOUR - 1
    found, expected = (
        means_over_time(read, ["flow_m3h"], wear_plots._MOST_POINTS)
        for read in (rollups.read_steps(*where, WEAR_STEPS), rollups.read(*where))
    )
    assert found[0].tolist() == expected[0].tolist()
    np.testing.assert_allclose(found[1], expected[1], rtol=1e-6)


def test_ten_years_take_little_memory(decade):
    plant, db = decade
    monitor = SimpleNamespace(plant=plant, fleet=SimpleNamespace(ids=["P-101"]))
    tracemalloc.start()
    try:
        times = read_trend(db, plant, "P-101", START, END, list(FIELDS)).times
        study = line_study(monitor, db, 0, Period(START, END))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (len(times), study.hours["count:flow_m3h"].sum()) == (600, 60 * (87_600 - 899))
    assert peak < 6e6
