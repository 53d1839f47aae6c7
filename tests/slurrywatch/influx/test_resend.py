"""`resend`, from a real store to a real InfluxDB."""

from dataclasses import replace

import pytest
from typer.testing import CliRunner

from slurrywatch import load_plant
from slurrywatch.cli import app
from slurrywatch.errors import InputError
from slurrywatch.history.importing import Importer
from slurrywatch.influx.measurements import alarm_line
from slurrywatch.influx.writer import BacklogSender
from slurrywatch.model.samples import iso_time
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.store import alarms, facts, outbox, samples
from slurrywatch.store.database import Database
from slurrywatch.store.lock import sole_writer
from tests.support.plants import DUTY, START, changed, noisy, readings_for, warman_data, write_plant

HOUR = 3_600_000
ROWS = noisy(300) + [DUTY] * 30 + noisy(270, seed=1)  # ten hours, with cavitation in the sixth


def run(*arguments):
    result = CliRunner().invoke(app, ["resend", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def two_pumps(folder, influxd=None, database=None):
    data = changed(warman_data(), {"pumps/P-102": warman_data()["pumps"]["P-101"]})
    return write_plant(folder, influxd and {"influxdb": {"url": influxd.url, "database": database}}, data)


def fill(plant_file):
    """An import in blocks of 90 minutes, and then three scans."""
    plant = load_plant(plant_file)
    with Database(plant.store.path, create=True) as db, BacklogSender(plant, db) as sender:
        importer = Importer(plant, db)
        readings = readings_for(importer, ROWS, step=60)
        importer.load(readings.rows(slice(row, min(row + 90, 597))) for row in range(0, 597, 90))
        pipeline = Pipeline(plant)
        for row in range(597, 600):
            scan = pipeline.process(readings.rows(slice(row, row + 1)), live=False).samples
            samples.append_scan(db, scan, for_influx=plant.influxdb is not None)
        sender.send_all()


@pytest.fixture
def late(tmp_path, influxd):
    """A plant that got its InfluxDB after the import: its file, and a way to query."""
    fill(two_pumps(tmp_path))
    database = influxd.new_database()
    return two_pumps(tmp_path, influxd, database), lambda text: influxd.query(database, text)


def test_a_late_influxdb_gets_what_an_early_one_got(tmp_path, influxd, late):
    plant_file, query = late
    fill(two_pumps(tmp_path / "early", influxd, early := influxd.new_database()))
    assert "confirmed all" in run(plant_file)
    for measurement in ("pump", "alarm", "wear"):
        text = f"SELECT * FROM {measurement} GROUP BY *"
        expected = influxd.query(early, text)
        assert expected
        for row, wanted in zip(query(text), expected, strict=True):
            assert row == {
                key: pytest.approx(value, rel=1e-4, abs=1e-4)
                if isinstance(value, int | float) and key != "time"
                else value
                for key, value in wanted.items()
            }
    assert query("SELECT * FROM pump_hourly") == []


def test_one_pump_from_a_time(late):
    plant_file, query = late
    run(plant_file, "--pump", "P-102", "--from", iso_time(START + 7 * HOUR))
    rows = query("SELECT flow_m3h, pump FROM pump")
    assert [(row["pump"], row["time"]) for row in rows] == [
        ("P-102", START + minute * 60_000) for minute in range(420, 600)
    ]
    assert [(row["pump"], row["time"]) for row in query("SELECT * FROM wear")] == [
        ("P-102", START + hour * HOUR) for hour in (7, 8, 9)
    ]
    assert [(row["pump"], row["kind"]) for row in query("SELECT * FROM alarm")] == [
        ("P-102", "high_velocity")
    ]


def test_hours_whose_samples_have_expired_go_as_means(tmp_path, late):
    plant_file, query = late
    with Database(tmp_path / "data") as db:
        db.execute("DELETE FROM series WHERE pump = 'P-101' AND first = ?", START)
    run(plant_file)
    means = [sum(row["flow"] for row in ROWS[first : first + 60]) / 60 for first in (0, 60)]
    assert query("SELECT flow_m3h, pump FROM pump_hourly") == [
        {"time": START + hour * HOUR, "pump": "P-101", "flow_m3h": pytest.approx(mean, rel=1e-5)}
        for hour, mean in enumerate(means)
    ]


def test_beside_a_service_it_only_queues_and_each_sample_once(tmp_path, late):
    plant_file, query = late
    with sole_writer(tmp_path / "data"), Database(tmp_path / "data") as db:
        assert all("is queued" in run(plant_file) for _ in range(2))
        assert query("SHOW MEASUREMENTS") == []
        assert sum(part.values[0].size for part in outbox.next_batch(db, 10**6).samples) == 1200


def test_set_aside_lines_go_once_the_cause_is_mended(tmp_path, late):
    plant_file, query = late
    alter = f"ALTER RETENTION POLICY autogen ON {load_plant(plant_file).influxdb.database} DURATION"
    query(f"{alter} 1h SHARD DURATION 1h")
    assert "--set-aside" in run(plant_file)
    with Database(tmp_path / "data") as db:
        once = outbox.rejected_count(db)
        assert once > 1200
        assert f"refused {once:,} lines" in run(plant_file, "--set-aside")
        assert facts.read(db, "set aside at")
        query(f"{alter} INF")
        assert f"Queued {once:,} lines" in run(plant_file, "--set-aside")
        assert (outbox.rejected_count(db), facts.read(db, "set aside at")) == (2 * once, None)
    assert len(query("SELECT * FROM pump")) == 1200


def test_bad_input(tmp_path, late):
    for arguments, cause in (
        ([two_pumps(tmp_path / "none")], "no influxdb section"),
        ([late[0], "--pump", "P-9"], "unknown pump"),
        ([late[0], "--pump", "P-101", "--set-aside"], "leave out"),
    ):
        with pytest.raises(InputError, match=cause):
            run(*arguments)


def test_a_set_aside_raising_does_not_undo_its_clearing(tmp_path, late):
    plant_file, query = late
    with Database(tmp_path / "data") as db:
        alarm = alarms.between(db, 0, samples.FOREVER, "P-101")[0]
        raising = alarm_line(load_plant(plant_file), replace(alarm, cleared=None))
        outbox.confirm(db, outbox.Batch(), [(raising, "field type conflict")])
    run(plant_file, "--set-aside")
    assert {row["active"] for row in query("SELECT active FROM alarm")} == {0}
