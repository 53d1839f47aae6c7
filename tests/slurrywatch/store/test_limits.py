"""What retention and the size limit delete."""

import numpy as np
import pytest

from slurrywatch.history.importing import Importer
from slurrywatch.plant.outputs import StoreConfig
from slurrywatch.service import store_maintenance
from slurrywatch.store import alarms, limits, outbox, rollups, samples
from slurrywatch.store.database import Database
from tests.support.hand_fed import HandFedService
from tests.support.plants import (
    HEALTHY,
    START,
    readings_for,
    warman_plant,
)


@pytest.fixture
def filled(tmp_path):
    """Ten days of noisy minutes, of which InfluxDB has only days 3 to 5."""
    plant = warman_plant(tmp_path, {"influxdb": {"url": "http://127.0.0.1:1", "database": "d"}})
    with Database(plant.store.path, create=True) as db:
        importer = Importer(plant, db)
        readings = readings_for(importer, [HEALTHY] * 14_400, step=60)
        readings.values[:] *= np.random.default_rng(1).normal(1, 0.003, readings.values.shape)
        importer.load(readings.rows(slice(day * 1440, (day + 1) * 1440)) for day in range(10))
        db.execute("DELETE FROM outbox WHERE series BETWEEN 4 AND 6")
        yield db


def days(db):
    return sorted({(time - START) // 86_400_000 for time in samples.read(db, "P-101").times.tolist()})


def test_retention_spares_what_influxdb_lacks_and_keeps_the_roll_ups(filled):
    limits.expire(filled, StoreConfig.model_validate({"raw_retention": "5 d"}), START + 10 * 86_400_000)
    assert days(filled) == [0, 1, 2, 5, 6, 7, 8, 9]
    assert len(rollups.read(filled, "P-101", 0, samples.FOREVER).times) == 240


def test_the_cap_takes_sent_samples_first_and_then_the_oldest(filled):
    a_day = filled.one("SELECT avg(length(data)) FROM series")

    def shrink(by_days):
        config = StoreConfig().model_copy(
            update={"max_size": (limits.used_bytes(filled) - by_days * a_day) / 0.9}
        )
        lost = limits.shrink(filled, config)
        assert limits.used_bytes(filled) < config.max_size
        return lost, days(filled)

    assert shrink(1.5) == ({"samples"}, [0, 1, 2, 5, 6, 7, 8, 9])
    assert shrink(2.5) == ({"samples", "backlog"}, [2, 6, 7, 8, 9])
    assert outbox.waiting(filled) > 0


def test_a_clock_that_is_years_ahead_deletes_nothing_after_a_restart(tmp_path, filled, monkeypatch):
    for now in (START + 10 * 86_400_000, START + 7000 * 86_400_000):
        monkeypatch.setattr(store_maintenance, "now_ms", lambda now=now: now)
        store_maintenance.StoreMaintenance(warman_plant(tmp_path), now, print).step()
    assert days(filled) == list(range(10))


def test_the_loss_of_backlog_and_roll_ups_is_alarmed(tmp_path, filled):
    plant = warman_plant(tmp_path)
    small = plant.model_copy(update={"store": plant.store.model_copy(update={"max_size": 200_000})})
    maintenance = store_maintenance.StoreMaintenance(small, START, print)
    maintenance.step()
    assert len(rollups.read(filled, "P-101", 0, samples.FOREVER).times) < 240
    service = HandFedService(plant)
    service.feed(readings_for(service, [HEALTHY], start=START + 11 * 86_400_000))
    service.kill()
    assert {alarm.subject for alarm in alarms.active(filled) if alarm.kind == "storage"} == {
        "retention",
        "size",
        "history",
    }


def test_conditions_shorten_the_time_that_fits():
    # 0.9 GB at 10 pumps of 85 bytes and 50 conditions of 7 a second, and 9,600 bytes an hour.
    raw, _ = limits.retention(StoreConfig.model_validate({"max_size": "1 GB"}), 10, 1.0, 50)
    assert raw == pytest.approx(748_337, abs=1)
