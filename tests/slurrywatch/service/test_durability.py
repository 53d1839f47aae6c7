"""The service through kills, outages, a full disk, damage, reloads and clock steps."""

import asyncio
import json
import resource
import signal
import sqlite3
import time
from contextlib import closing

import httpx
import numpy as np
import pytest

from benchmarks import faults
from collector.readings import Quality
from slurrywatch.service import clock
from slurrywatch.store import samples
from slurrywatch.store.database import Database
from tests.support.basics import free_port, slurrywatch, wait_for
from tests.support.faulty import HttpServer
from tests.support.plants import (
    DUTY,
    PUMP,
    RunningService,
    changed,
    modbus_only,
    registers,
    warman_data,
    write_plant,
)


def stored_times(folder):
    with Database(folder) as db:
        return samples.read(db, "P-101").times.tolist()


@pytest.mark.server
def test_a_short_fault_campaign(tmp_path):
    result = faults.campaign(tmp_path, 80, seed=1)
    assert (result.wrong_values, result.lost_samples, result.duplicate_alarms, result.missed_alarms) == (
        0,
        0,
        0,
        0,
    )
    assert result.values_checked > 1000
    assert len(result.recoveries) > 20


def test_a_kill_loses_at_most_a_scan_and_repeats_no_alarm(tmp_path, own, plc):
    plc.units[1] = registers(DUTY)
    service = own(RunningService(write_plant(tmp_path, modbus_only(plc.port))))
    (alarm,) = wait_for(lambda: service.alarms("cavitation"))
    service.http.post(f"/api/v1/alarms/{alarm['id']}/acknowledge").raise_for_status()
    time.sleep(0.5)
    counted = service.metric("slurrywatch_samples_total")
    service.close()
    assert len(stored_times(tmp_path / "data")) >= counted - 1

    service.start()
    wait_for(lambda: service.metric("slurrywatch_samples_total") > 12)
    (again,) = service.get("alarms/history")
    assert (again["id"], again["cleared"], bool(again["acknowledged"])) == (alarm["id"], None, True)


@pytest.mark.parametrize("trouble", ["refused", "slow"])
def test_alarms_go_on_without_influxdb_and_the_backlog_follows_live_data_first(
    tmp_path, own, plc, influxd, trouble
):
    database, passed = influxd.new_database(), []

    def fail(request):
        time.sleep(2 * (trouble == "slow"))
        return 401, "secret-token-7 is not valid", {}

    def forward(request):
        passed.append(request.content.decode())
        reply = httpx.post(
            f"{influxd.url}/write", params=request.url.params, content=request.content, trust_env=False
        )
        return reply.status_code, reply.text, {}

    proxy, plc.units[1] = own(HttpServer(fail)), registers(DUTY)
    influx = {"url": proxy.url, "database": database, "token": "secret-token-7", "timeout": "1 s"}
    service = own(RunningService(write_plant(tmp_path, modbus_only(plc.port) | {"influxdb": influx})))
    wait_for(lambda: service.alarms("cavitation") and service.alarms("influxdb"))
    assert "secret-token-7" not in json.dumps(service.alarms()) + service.log
    proxy.respond = forward
    wait_for(lambda: not service.alarms("influxdb"))
    assert service.stop() == 0

    assert [row["time"] for row in influxd.query(database, "SELECT head_m FROM pump")] == stored_times(
        tmp_path / "data"
    )
    first = [int(line.split()[-1]) for line in passed[0].splitlines() if line.startswith("pump,")]
    assert len(first) > 3
    assert first == sorted(first, reverse=True)


def test_a_full_disk_raises_an_alarm_and_loses_nothing(tmp_path, own, plc):
    service = own(RunningService(write_plant(tmp_path, modbus_only(plc.port))))
    unlimited = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (20_000, unlimited[1]))
    (alarm,) = wait_for(lambda: service.alarms("storage"))
    assert "Free some disk space" in alarm["message"]
    assert service.values()["head_m"] == pytest.approx(33.4, abs=0.01)
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, unlimited)
    wait_for(lambda: not service.alarms("storage"))
    counted = service.metric("slurrywatch_samples_total")
    service.stop()
    assert len(stored_times(tmp_path / "data")) >= counted


@pytest.mark.parametrize("table", [None, "scans", "alarms"])
def test_a_damaged_store_is_kept_and_replaced(tmp_path, own, plc, table):
    plant_file = write_plant(tmp_path, modbus_only(plc.port))
    slurrywatch("event", plant_file, "P-101", "rebuild")
    path = tmp_path / "data" / "slurrywatch.db"
    with closing(sqlite3.connect(path)) as db:
        query = "SELECT rootpage FROM sqlite_master WHERE tbl_name = ?"
        pages, facts = ([page for (page,) in db.execute(query, [name])] or [1] for name in (table, "facts"))
    with path.open("r+b") as file:
        for page in pages:
            file.seek(4096 * (page - 1))
            file.write(b"\xa5" * 4096)
    damaged = path.read_bytes()

    service = own(RunningService(plant_file))
    (alarm,) = wait_for(lambda: service.alarms("storage"))
    (kept,) = (tmp_path / "data").glob("damaged-*")
    assert str(kept) in alarm["message"]
    pairs = enumerate(zip((kept / path.name).read_bytes(), damaged, strict=True))
    assert {at // 4096 + 1 for at, (now, was) in pairs if now != was} <= {*facts}  # it notes its start there
    assert len(service.get("events")) == 1
    wait_for(lambda: service.alarms("storage")[0]["message"].endswith("then move that folder away."))
    wait_for(lambda: stored_times(tmp_path / "data"))


def test_beside_a_running_service(tmp_path, own, plc):
    plant_file = write_plant(tmp_path, modbus_only(plc.port))
    service = own(RunningService(plant_file))
    wait_for(lambda: service.metric("slurrywatch_samples_total") > 5)
    second = slurrywatch("run", plant_file, "--listen", "127.0.0.1:0")
    assert (second.returncode, "in use by another slurrywatch" in second.stderr) == (1, True)
    assert slurrywatch("report", plant_file, "--out", tmp_path / "out").returncode == 0
    assert slurrywatch("backup", plant_file, tmp_path / "copy").returncode == 0
    assert slurrywatch("backup", plant_file, tmp_path / "copy").returncode == 2
    copied = stored_times(tmp_path / "copy")
    assert len(copied) > 5
    assert stored_times(tmp_path / "data")[: len(copied)] == copied


def test_sighup_reloads_a_good_file_only_and_recompute_applies_it_to_the_past(tmp_path, own, plc):
    changes = modbus_only(plc.port)
    plant_file = write_plant(tmp_path, changes)
    service = own(RunningService(plant_file))
    wait_for(lambda: service.values()["flow_m3h"] == 2160)

    write_plant(tmp_path, changes | {f"{PUMP}/signals/flow/scael": 0.9})
    service.process.send_signal(signal.SIGHUP)
    (refusal,) = wait_for(lambda: service.alarms("service"))
    assert "did you mean 'scale'" in refusal["message"]
    assert service.values()["flow_m3h"] == 2160

    write_plant(tmp_path, changes | {f"{PUMP}/signals/flow/scale": 0.9})
    service.process.send_signal(signal.SIGHUP)
    wait_for(lambda: service.values()["flow_m3h"] == 1944 and not service.alarms("service"))
    assert service.stop() == 0
    assert "Traceback" not in service.log

    assert slurrywatch("recompute", plant_file).returncode == 0
    with Database(tmp_path / "data") as db:
        stored = samples.read(db, "P-101")
    first = np.argmax(stored["quality:flow"] == Quality.GOOD)  # a busy host may scan before it has connected
    assert set(stored["flow_m3h"].ravel()[first:]) == {1944}


def test_two_areas_share_one_influxdb(tmp_path, own, plc, influxd):
    database = influxd.new_database()
    changes = modbus_only(plc.port) | {
        "influxdb": {"url": influxd.url, "database": database},
        f"{PUMP}/area": "Mill 1/2",
    }
    data = changed(warman_data(), changes)
    plant_file = write_plant(tmp_path, {"pumps/P-2": data["pumps"]["P-101"] | {"area": "Tailings"}}, data)
    for area, pump_id in (("Mill 1/2", "P-101"), ("Tailings", "P-2")):
        listen = f"127.0.0.1:{free_port()}"
        service = own(RunningService(plant_file, "--area", area, "--listen", listen, url=f"http://{listen}"))
        assert [pump["id"] for pump in service.get("pumps")] == [pump_id]
    wait_for(lambda: len(influxd.query(database, "SELECT last(head_m) FROM pump GROUP BY pump")) == 2)
    plc.close()
    wait_for(lambda: len(influxd.query(database, "SELECT * FROM alarm WHERE kind = 'communication'")) == 2)
    assert {row["area"] for row in influxd.query(database, "SELECT * FROM service")} == {
        "Mill 1/2",
        "Tailings",
    }
    slurrywatch("event", plant_file, "P-2", "rebuild")
    assert len(service.get("events")) == 1


async def test_clock_steps_neither_reorder_nor_repeat_times(monkeypatch):
    class Stepped:
        offset, monotonic = 0.0, staticmethod(time.monotonic)

        def time(self):
            return time.time() + self.offset

    monkeypatch.setattr(clock, "time", wall := Stepped())
    scans, times = clock.ScanClock(0.05, None), []
    for wall.offset in (0, 0, -3600, -3600, -3600, 0, 3600, 3600):
        times.append(await asyncio.wait_for(scans.next_time(), 5))
        assert scans.ahead == pytest.approx(3600 * (wall.offset < 0), abs=5)
    assert (np.diff(times) > 0).all()
    assert times[-1] == pytest.approx(1000 * wall.time(), abs=5000)
