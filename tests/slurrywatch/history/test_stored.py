"""`import`, `event`, `report` and `recompute`, and the wear that the service takes over from them."""

import json
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest

from benchmarks import lives
from collector.files.options import FileOptions
from slurrywatch import analyze, load_plant
from slurrywatch.history.files import PlantHistory
from slurrywatch.history.importing import Importer
from slurrywatch.store import samples
from slurrywatch.store.database import Database
from tests.support.basics import free_port, slurrywatch, wait_for
from tests.support.plants import (
    HEALTHY,
    PUMP,
    START,
    RunningService,
    modbus_only,
    write_history,
    write_life,
    write_plant,
)

LIFE = lives.simulate(4, life=500, shape="linear")
WORN = slice(int(np.argmax(LIFE.head_loss > 0.085)))


def succeed(*arguments):
    result = slurrywatch(*arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout


def contents(folder):
    with closing(sqlite3.connect(folder / "data" / "slurrywatch.db")) as db:
        return list(db.iterdump())


def reported(plant_file):
    succeed("report", plant_file, "--out", plant_file.parent / "report")
    return json.loads((plant_file.parent / "report" / "summary.json").read_text())["pumps"]["P-101"]


def test_import_reaches_influxdb_changes_nothing_twice_and_reports_as_analyze_does(tmp_path, influxd):
    database = influxd.new_database()
    plant_file = write_plant(tmp_path, {"influxdb": {"url": influxd.url, "database": database}})
    history = write_life(tmp_path / "history.csv", LIFE, WORN)
    assert f"Added {WORN.stop:,}" in succeed("import", plant_file, history)
    before = contents(tmp_path)
    assert "Added 0 " in succeed("import", plant_file, history)
    assert contents(tmp_path) == before

    assert influxd.query(database, "SELECT count(flow_m3h) FROM pump")[0]["count"] == WORN.stop
    assert influxd.query(database, "SELECT last(head_loss_pct) FROM wear")[0]["last"] == pytest.approx(
        8.5, abs=0.5
    )
    assert [
        row["active"] for row in influxd.query(database, "SELECT active FROM alarm WHERE kind = 'wear'")
    ] == [0]
    stored, direct = (
        reported(plant_file),
        analyze(load_plant(plant_file), [history], tmp_path / "out")["pumps"]["P-101"],
    )
    assert stored["wear"] == direct["wear"]
    assert stored["running_hours"] == pytest.approx(direct["running_hours"])


def test_an_interrupted_import_resumes_and_waits_for_influxdb(tmp_path):
    plant_file = write_plant(
        tmp_path, {"influxdb": {"url": f"http://127.0.0.1:{free_port()}", "database": "d"}}
    )
    history = write_life(tmp_path / "history.csv", LIFE, WORN)
    files = PlantHistory(load_plant(plant_file), [history], FileOptions(), lambda *progress: None)

    def interrupted(channels):
        yield next(files.blocks(channels)).rows(slice(502))
        raise KeyboardInterrupt

    with Database(tmp_path / "data", create=True) as db, pytest.raises(KeyboardInterrupt):
        importer = Importer(files.plant, db)
        importer.load(interrupted(importer.channels))
    said = succeed("import", plant_file, history)
    assert "502 were there already" in said
    assert "waits in the store" in said
    with Database(tmp_path / "data") as db:
        assert samples.read(db, "P-101").times.tolist() == LIFE.times[WORN].tolist()


def test_the_service_takes_over_wear_keeps_its_alarm_through_a_kill_and_follows_events(tmp_path, own, plc):
    plant_file = write_plant(tmp_path, modbus_only(plc.port))
    succeed(
        "import",
        plant_file,
        write_life(tmp_path / "h.csv", LIFE, WORN, end=round(1000 * time.time()) - 60_000),
    )
    service = own(RunningService(plant_file))
    (alarm,) = wait_for(lambda: service.alarms("wear"))
    loss = wait_for(lambda: service.values()["head_loss_pct"])
    assert loss == pytest.approx(8.5, abs=0.5)
    assert service.get("wear")[0]["remaining_hours"]["p50"] == pytest.approx(
        LIFE.remaining[WORN.stop], rel=0.4
    )
    assert "in use by another" in slurrywatch("rewind", plant_file).stderr

    service.close()
    service.start()
    assert wait_for(lambda: service.values()["head_loss_pct"]) == pytest.approx(loss, abs=0.1)
    assert service.alarms("wear") == [alarm]

    assert "new, liner" in succeed("event", plant_file, "P-101", "rebuild", "--note", "new, liner")
    wait_for(lambda: not service.alarms("wear") and not service.values()["head_loss_pct"])
    assert len(reported(plant_file)["wear"]["past_lives"]) == 1

    (logged,) = service.get("events")
    assert service.http.delete(f"/api/v1/events/{logged['id']}").status_code == 204
    wait_for(lambda: service.alarms("wear"))
    sieve = {"pump": "P-101", "kind": "sieve", "d50": "0.3 mm"}
    assert service.http.post("/api/v1/events", json=sieve).json()["d50_mm"] == 0.3
    refused = service.http.post("/api/v1/events", json=sieve | {"d50": "0.3"})
    assert (refused.status_code, refused.json()["detail"]) == (422, "d50: 0.3 needs a unit, such as '0.3 mm'")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["P-10", "rebuild"], "did you mean 'P-101'"),
        (["P-101", "rebiuld"], "did you mean 'rebuild'"),
        (["P-101", "density"], "needs 'density'"),
        (["P-101", "rebuild", "--d50", "1 mm"], "not used with"),
        (["P-101", "rebuild", "--time", "2199-01-01"], "in the future"),
    ],
)
def test_a_bad_event_is_one_message(tmp_path, arguments, cause):
    result = slurrywatch("event", write_plant(tmp_path), *arguments)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr


def test_a_corrected_gauge_height_reaches_the_stored_samples_and_influxdb(tmp_path, influxd):
    database = influxd.new_database()
    influx = {"influxdb": {"url": influxd.url, "database": database}}
    succeed("import", write_plant(tmp_path, influx), write_history(tmp_path / "h.csv", [HEALTHY] * 180))
    plant_file = write_plant(tmp_path, influx | {f"{PUMP}/discharge/gauge_height": "2.2 m"})
    assert "120 samples" in succeed("recompute", plant_file, "--from", "2026-03-02 09:00")

    expected = pytest.approx([33.4] * 60 + [34.4] * 120, abs=0.01)
    with Database(tmp_path / "data") as db:
        stored = samples.read(db, "P-101")
    assert (stored.times[0], stored["head_m"][:, 0].tolist()) == (START, expected)
    assert [row["head_m"] for row in influxd.query(database, "SELECT head_m FROM pump")] == expected
    summary = reported(plant_file)
    assert summary["running_hours"] == pytest.approx(3, abs=0.05)
    assert abs(summary["wear"]["head_loss_pct"]) < 0.2  # the step is known to be the plant file's
