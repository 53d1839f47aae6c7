"""The lowest and highest values of long trends, also in hours that an older release stored."""

import numpy as np
import pytest

from slurrywatch.history.importing import Importer
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.store import extremes, rollups
from slurrywatch.store.database import Database
from slurrywatch.store.trends import read_trend
from tests.support.plants import HEALTHY, START, process, readings_for, warman_plant

HOUR, DAY = 3_600_000, 86_400_000
#: By the minute: 2,160 m³/h, but for a dip on the first day and a surge on the third.
UPSETS = {610: 1500, 611: 1100, 612: 1500, 3000: 2500}
FLOWS = [UPSETS.get(minute, 2160 + minute % 2) for minute in range(3 * 1440)]


@pytest.fixture
def stored(tmp_path):
    plant = warman_plant(tmp_path)
    with Database(plant.store.path, create=True) as db:
        importer = Importer(plant, db)
        readings = readings_for(importer, [HEALTHY | {"flow": flow} for flow in FLOWS], step=60)
        # The first cut splits the hour of the dip.
        importer.load(readings.rows(slice(*rows)) for rows in ((0, 612), (612, 1470), (1470, None)))
        yield plant, db


def flows(stored, days=30):
    plant, db = stored
    return read_trend(db, plant, "P-101", START, START + round(days * DAY), ["flow_m3h"])


def as_an_older_release_stored_it(db):
    for hour, columns, data in db.execute("SELECT hour, columns, data FROM rollups").fetchall():
        row = zip(db.names(columns), np.frombuffer(data, "<f4"), strict=True)
        row = {name: value for name, value in row if not name.startswith(("lowest:", "highest:"))}
        values = db.names_id(tuple(row)), np.array([*row.values()], "<f4").tobytes()
        db.execute("UPDATE rollups SET columns = ?, data = ? WHERE hour = ?", *values, hour)


def test_a_dip_of_one_minute_shows_in_a_day_of_samples_and_in_a_month_of_hours(stored):
    assert np.nanmin(flows(stored, days=1).lowest) == 1100
    stored[1].execute("DELETE FROM series")
    month = flows(stored)
    assert (month.lowest[0, 10], month.highest[0, 10], month.highest[0, 50]) == (1100, 2161, 2500)
    assert month.means.min() > 2100


def test_steps_of_many_hours_keep_the_extremes_and_sum_the_rest(stored):
    steps = rollups.read_steps(stored[1], "P-101", START, START + 3 * DAY, most_steps=3)
    assert steps["lowest:flow_m3h"].ravel().tolist() == [1100, 2160, 2160]
    assert steps["highest:flow_m3h"].ravel().tolist() == [2161, 2161, 2500]
    assert steps["count:flow_m3h"].ravel().tolist() == [1440] * 3


def test_older_hours_get_their_extremes_only_if_all_their_samples_remain(stored):
    db = stored[1]
    as_an_older_release_stored_it(db)
    db.execute("DELETE FROM series WHERE last < ?", START + 1470 * 60_000)  # half of hour 24 remains
    month = flows(stored)
    assert not np.isnan(month.means).any()
    assert np.isnan(month.lowest[0, :25]).all() and np.isnan(month.highest[0, :25]).all()
    assert month.lowest[0, 25:].tolist() == [2160] * 47
    db.execute("DELETE FROM series")
    assert flows(stored).highest[0, 50] == 2500


def test_filling_in_goes_on_with_each_reading_until_it_is_done(stored, monkeypatch):
    as_an_older_release_stored_it(stored[1])
    monkeypatch.setattr(extremes, "_SAMPLES_AT_ONCE", 600)
    first, *_, last = (flows(stored) for _ in range(6))
    assert first.is_filling_in and np.isnan(first.lowest[0, 10:]).all()  # it has seen only part of hour 10
    assert not last.is_filling_in
    assert (last.lowest.min(), last.highest.max()) == (1100, 2500)


def test_a_store_that_cannot_be_written_still_gives_its_means(stored):
    as_an_older_release_stored_it(stored[1])
    with Database(stored[0].store.path) as other, other.transaction():
        month = flows(stored)
    assert np.isnan(month.lowest).all() and not month.is_filling_in
    assert month.means[0, 0] == 2160.5


def test_new_samples_in_an_older_hour_do_not_pass_for_the_extremes_of_all_of_it(stored):
    plant, db = stored
    as_an_older_release_stored_it(db)
    later = process(plant, [HEALTHY | {"flow": 2200}]).samples
    rollups.merge(db, RollUp(plant)(later), later.times)
    hour = rollups.read(db, "P-101", START, START)
    assert hour["count:flow_m3h"].item() == 61
    assert np.isnan(hour["lowest:flow_m3h"].item())
