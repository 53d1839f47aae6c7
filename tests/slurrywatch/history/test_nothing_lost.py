"""Imports, recomputing and rewinding keep what the store has."""

import json
import resource
import time

import numpy as np
import pytest

from slurrywatch import load_plant
from slurrywatch.history.importing import Importer
from slurrywatch.history.recompute import recompute
from slurrywatch.plant.outputs import StoreConfig
from slurrywatch.report.stored import stored_report_data
from slurrywatch.service.store_setup import bring_up_to_date
from slurrywatch.store import alarms, limits, samples, wear
from slurrywatch.store.database import Database
from tests.support.basics import slurrywatch
from tests.support.hand_fed import HandFedService
from tests.support.plants import (
    DUTY,
    HEALTHY,
    PUMP,
    START,
    changed,
    noisy,
    readings_for,
    renamed,
    warman_data,
    warman_plant,
    write_history,
    write_plant,
)

HOUR = 3_600_000


def load(plant, db, rows, start, step=600):
    importer = Importer(plant, db)
    importer.load([readings_for(importer, rows, step, start)])


def hours_of(plant, db):
    (pump,) = stored_report_data(plant, db, 0, samples.FOREVER).pumps
    return pump.running_hours, sum(
        hour.running for hour in wear.read_hours(db, "P-101", 0, samples.FOREVER, 9999)
    )


def test_recompute_replaces_only_the_hours_whose_samples_remain(tmp_path):
    plant = warman_plant(tmp_path)
    with Database(plant.store.path, create=True) as db:
        for day in range(2, 10):
            load(plant, db, noisy(144, day), START + 24 * HOUR * day + 1_200_000)
        limits.expire(db, StoreConfig.model_validate({"raw_retention": "2 d"}), START + 24 * HOUR * 10)
        load(plant, db, noisy(144), START)
        before, kept = hours_of(plant, db), samples.read(db, "P-101").times
        assert before[0] == pytest.approx(9 * 24, abs=0.5)
        assert len(kept) < 4.1 * 144
        corrected = warman_plant(tmp_path, {f"{PUMP}/discharge/gauge_height": "2.2 m"})
        assert recompute(corrected, db, "P-101", 0) > 0.95 * len(kept)
        assert hours_of(plant, db) == pytest.approx(before)
        stored = samples.read(db, "P-101")
    assert stored.times.tolist() == kept.tolist()
    assert stored["head_m"][[0, -1], 0] == pytest.approx(34.4, abs=0.4)


def test_hourly_files_give_one_alarm_and_a_wear_baseline(tmp_path):
    plant = warman_plant(tmp_path)
    with Database(plant.store.path, create=True) as db:
        for hour in range(24):
            load(plant, db, [DUTY if hour < 22 else HEALTHY], START + HOUR * hour)
        (alarm,) = alarms.between(db, 0, samples.FOREVER)
        assert (alarm.raised, alarm.cleared) == (START + HOUR, START + 23 * HOUR)
        assert hours_of(plant, db) == (23, 22)
        assert stored_report_data(plant, db, 0, samples.FOREVER).pumps[0].assessment.basis != "no_data"


def test_history_that_fills_an_outage_leaves_the_services_alarm_alone(tmp_path):
    plant = warman_plant(tmp_path, {"scan": "60 s"})
    for start in (START, START + 3 * HOUR):
        service = HandFedService(plant)
        service.feed(readings_for(service, [DUTY] * 30, 60, start))
        service.stop()
    with Database(plant.store.path) as db:
        before = alarms.between(db, 0, samples.FOREVER)
        load(plant, db, [DUTY] * 210, START, step=60)
        assert alarms.between(db, 0, samples.FOREVER) == before == alarms.active(db)
        assert hours_of(plant, db) == pytest.approx((209 / 60, 179 / 60))


def test_a_value_logged_on_change_stands_into_the_next_file(tmp_path):
    plant_file = write_plant(tmp_path)
    for part, speed_row in ((0, 0), (1, 8)):
        rows = [HEALTHY | {"speed": 450 if row == speed_row else ""} for row in range(10)]
        slurrywatch(
            "import", plant_file, write_history(tmp_path / "h.csv", rows, start=START + part * 600_000)
        )
    with Database(tmp_path / "data") as db:
        assert samples.read(db, "P-101")["speed_rpm"][:, 0].tolist() == [450] * 20


def test_rewind_takes_out_only_what_a_fast_clock_stamped(tmp_path):
    plant_file, now = write_plant(tmp_path, {"scan": "60 s"}), round(time.time()) * 1000
    service = HandFedService(load_plant(plant_file))
    for start, row in ((now - 3 * HOUR, HEALTHY), (now + 72 * HOUR, DUTY)):
        service.feed(readings_for(service, [row] * 121, 60, start))
    service.stop()
    assert "The store as it was is in" in slurrywatch("rewind", plant_file).stdout
    (copy,) = (tmp_path / "data").glob("before-rewind-*.db")
    assert slurrywatch("report", plant_file, "--out", tmp_path).returncode == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["pumps"]["P-101"]["running_hours"], summary["alarms"]) == (2, [])
    restarted = HandFedService(load_plant(plant_file))
    assert restarted.monitor.clock.last_time == now - HOUR
    restarted.stop()
    copy.rename(tmp_path / "slurrywatch.db")
    with Database(tmp_path) as db:
        assert len(samples.read(db, "P-101").times) == 242


def test_a_file_too_big_for_the_memory_is_one_message(tmp_path):
    history = write_history(tmp_path / "h.csv", [HEALTHY])
    times = np.arange(START, START + 3_000_000_000, 1000).astype(str)
    with history.open("a") as file:
        file.write(",1,1,1,1,1,1\n".join(times) + ",1,1,1,1,1,1\n")

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (300 << 20, 300 << 20))

    result = slurrywatch("import", write_plant(tmp_path), history, preexec_fn=cap)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1), result.stderr
    assert "h.csv: does not fit" in result.stderr


def test_parallel_pumps_imported_one_by_one_get_their_lines_alarm(tmp_path):
    data = warman_data()
    data["pumps"]["P-102"] = changed(data["pumps"]["P-101"], {"line": None})
    data["groups"] = {"g": {"arrangement": "parallel", "pumps": ["P-101", "P-102"]}}
    plant = load_plant(write_plant(tmp_path, {f"{PUMP}/line/bore": "800 mm"}, data))
    with Database(plant.store.path, create=True) as db:
        for pump_id in plant.pumps:
            importer = Importer(plant, db, [pump_id])
            importer.load([readings_for(importer, [HEALTHY] * 19, 600)])
        (alarm,) = alarms.between(db, 0, samples.FOREVER)
    assert (alarm.kind, alarm.raised, alarm.cleared) == ("deposition", START + 600_000, START + 3 * HOUR)


@pytest.mark.parametrize("first", [0, 1])
def test_an_import_joins_the_alarms_that_format_1_imported(tmp_path, first):
    plant = warman_plant(tmp_path)
    with Database(plant.store.path, create=True) as db:
        load(plant, db, [DUTY] * 90, START + first * 90 * 60_000, step=60)
        for statement in ("UPDATE alarms SET origin = 0", "DELETE FROM facts", "DELETE FROM checkpoints"):
            db.execute(statement)
        load(plant, db, [DUTY] * 90, START + (1 - first) * 90 * 60_000, step=60)
        (alarm,) = alarms.between(db, 0, samples.FOREVER)
    assert (alarm.raised, alarm.cleared) == (START + 60_000, START + 179 * 60_000)


def test_a_line_that_was_half_written_is_corrected(tmp_path):
    plant_file, history = write_plant(tmp_path), tmp_path / "h.csv"
    history.write_text(write_history(history, [HEALTHY] * 5).read_text().removesuffix("50\n"))
    slurrywatch("import", plant_file, history)
    slurrywatch("import", plant_file, write_history(history, [HEALTHY] * 8))
    with Database(tmp_path / "data") as db:
        assert samples.read(db, "P-101")["speed_rpm"][:, 0].tolist() == [450] * 8


def test_hours_imported_under_both_ids_count_once_after_a_rename(tmp_path):
    rows = noisy(100)
    with Database(tmp_path / "data", create=True) as db:
        load(load_plant(write_plant(tmp_path, data=renamed({}, "P-1"))), db, rows[:64], START)
        load(warman_plant(tmp_path), db, rows[20:], START + 20 * 600_000)
        plant = warman_plant(tmp_path, {f"{PUMP}/renamed_from": "P-1"})
        bring_up_to_date(plant, db)
        assert samples.read(db, "P-101").times.tolist() == [START + 600_000 * row for row in range(100)]
        assert hours_of(plant, db)[0] == pytest.approx(99 / 6)


def test_a_repeated_last_row_is_not_stored_as_running(tmp_path):
    plant, rows = warman_plant(tmp_path), noisy(49)
    with Database(plant.store.path, create=True) as db:
        load(plant, db, rows + rows[-1:] * 500, START, step=3600)
        assert hours_of(plant, db) == pytest.approx((48, 48), abs=1)
