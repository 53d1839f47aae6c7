"""What must not go unsaid, through a real socket and a running service."""

import itertools
import signal
import time

import pytest

from slurrywatch.store import samples
from slurrywatch.store.database import Database
from slurrywatch.wear.selection import WearUse
from tests.support.basics import slurrywatch, wait_for
from tests.support.faulty import FaultyPlc, HttpServer
from tests.support.peers import NodeOpcUaServer
from tests.support.plants import (
    DUTY,
    HEALTHY,
    PUMP,
    RunningService,
    modbus_only,
    noisy,
    registers,
    renamed,
    write_history,
    write_plant,
)

CAVITATING = DUTY | {"suction_pressure": -70}


def shake(plc, every=1, **stuck):
    """New noise at every so many requests, until `plc.always` is replaced."""
    rows, requests = itertools.cycle(noisy(500)), itertools.count()

    def refresh(*request):
        if next(requests) % every == 0:
            plc.units[1] = registers(next(rows) | stuck)

    plc.always = refresh


def reload(service):
    count = service.log.count("reloaded the plant file")
    service.process.send_signal(signal.SIGHUP)
    wait_for(lambda: service.log.count("reloaded the plant file") > count)
    done = service.metric("slurrywatch_samples_total")
    wait_for(lambda: service.metric("slurrywatch_samples_total") > done + 2)


def test_a_failed_tachometer_clears_no_alarm(tmp_path, own, plc):
    plc.units[1] = registers(CAVITATING)
    service = own(RunningService(write_plant(tmp_path, modbus_only(plc.port))))
    critical = wait_for(lambda: service.alarms("cavitation"))
    plc.units[1] = registers(CAVITATING | {"speed": 0})
    (alarm,) = wait_for(lambda: service.alarms("instrument"))
    assert (alarm["subject"], service.get("pumps")[0]["state"]) == ("speed", "running")
    assert service.alarms("cavitation") == critical


def test_a_poor_link_has_an_alarm_and_hides_no_other(tmp_path, own, plc):
    plc.units[1], plc.delay = registers(CAVITATING), 0.25
    plc.always = lambda *request: "late" if len(plc.requests) % 8 == 0 else None
    changes = {"alarms/on_delay": "3 s", "sources/plc/timeout": "200 ms"}
    service = own(RunningService(write_plant(tmp_path, modbus_only(plc.port) | changes)))
    wait_for(lambda: service.alarms("cavitation"))
    (poor,) = wait_for(
        lambda: [a for a in service.alarms("communication") if "keeps dropping" in a["message"]]
    )
    reload(service)
    done = service.metric("slurrywatch_samples_total")
    wait_for(lambda: service.metric("slurrywatch_samples_total") > done + 15)
    plc.close()
    wait_for(lambda: "connection refused" in service.alarms("communication")[0]["message"])
    assert service.alarms("communication")[0]["id"] == poor["id"]


def test_a_gauge_stays_frozen_through_a_reload_a_restart_and_a_kill(tmp_path, own, plc):
    shake(plc, flow=2161)
    changes = modbus_only(plc.port) | {f"{PUMP}/signals/flow/frozen_after": "3 s"}
    service = own(RunningService(write_plant(tmp_path, changes)))
    alarms = wait_for(lambda: service.alarms("instrument"))
    for interrupt in (
        lambda: reload(service),
        lambda: (service.stop(), service.start()),
        lambda: (service.close(), service.start()),
    ):
        interrupt()
        quality = wait_for(
            lambda: (found := service.get("pumps")[0]["quality"]).get("flow") != "no answer" and [found]
        )
        assert (quality, service.alarms("instrument")) == ([{"flow": "frozen"}], alarms)


def test_a_plc_in_stop_is_one_fault_of_that_source(tmp_path, own, plc):
    shake(plc, every=2)
    service = own(RunningService(write_plant(tmp_path, modbus_only(plc.port))))
    wait_for(lambda: service.metric("slurrywatch_samples_total") > 60)
    plc.always = lambda *request: None
    (alarm,) = wait_for(service.alarms, 60)
    assert (alarm["kind"], alarm["subject"], "stopped changing" in alarm["message"]) == (
        "communication",
        "plc",
        True,
    )
    assert (service.get("pumps")[0]["state"], service.values()["flow_m3h"]) == ("unknown", None)
    shake(plc)
    wait_for(lambda: not service.alarms() and service.values()["flow_m3h"])


def test_a_renamed_pump_is_named_as_lost_and_then_keeps_everything(tmp_path, own, plc):
    plc.units[1], changes = registers(DUTY), modbus_only(plc.port)
    plant_file = write_plant(tmp_path, changes)
    history = write_history(tmp_path / "h.csv", noisy(300), start=round(1000 * time.time()) - 400 * 60_000)
    assert slurrywatch("import", plant_file, history).returncode == 0
    service = own(RunningService(plant_file))
    (alarm,) = wait_for(lambda: service.alarms("cavitation"))
    service.http.post(f"/api/v1/alarms/{alarm['id']}/acknowledge").raise_for_status()
    service.http.post("/api/v1/events", json={"pump": "P-101", "kind": "adjustment"}).raise_for_status()
    life = wait_for(lambda: service.get("wear"))[0]["life_hours"]

    write_plant(tmp_path, data=renamed(changes, "P-7"))
    assert "has data of P-101, which the plant file does not name" in slurrywatch("check", plant_file).stdout
    write_plant(tmp_path, data=renamed(changes | {f"{PUMP}/renamed_from": "P-101"}, "P-7"))
    reload(service)
    (same,) = service.alarms()
    assert (same["pump"], same["raised"], bool(same["acknowledged"])) == ("P-7", alarm["raised"], True)
    assert wait_for(lambda: service.get("wear"))[0]["life_hours"] == pytest.approx(life, abs=0.1)
    assert life > 3
    assert [event["pump"] for event in service.get("events")] == ["P-7"]

    write_plant(tmp_path, data=renamed(changes, "P-8"))
    reload(service)
    assert "data of P-7" in wait_for(lambda: service.alarms("service"))[0]["message"]
    write_plant(tmp_path, data=renamed(changes | {"retired_pumps": ["P-7"]}, "P-8"))
    reload(service)
    wait_for(lambda: not service.alarms("service"))


@pytest.mark.parametrize("change", [None, {"column": "PT-101A", "unit": "kPa"}])
def test_an_alarm_whose_signal_is_removed_is_retired(tmp_path, own, plc, change):
    plc.units[1], changes = registers(DUTY), modbus_only(plc.port)
    service = own(RunningService(write_plant(tmp_path, changes)))
    wait_for(lambda: service.alarms("cavitation"))
    write_plant(tmp_path, changes | {f"{PUMP}/signals/suction_pressure": change})
    reload(service)
    assert service.alarms() == []
    wait_for(lambda: service.get("alarms/history")[0]["message"].startswith("Retired"))


def test_acknowledging_and_shelving_during_reloads_are_kept(tmp_path, own, plc):
    plc.units[1] = registers(DUTY)
    data = renamed(modbus_only(plc.port), "P-0")
    data["pumps"] = {f"P-{number}": data["pumps"]["P-0"] for number in range(60)}
    service = own(RunningService(write_plant(tmp_path, data=data)))
    for number, alarm in enumerate(
        wait_for(lambda: len(found := service.alarms("cavitation")) == 60 and found)
    ):
        if number % 5 == 0:
            service.process.send_signal(signal.SIGHUP)
        service.http.post(f"/api/v1/alarms/{alarm['id']}/acknowledge").raise_for_status()
        service.http.post(f"/api/v1/alarms/{alarm['id']}/shelve", json={"hours": 1}).raise_for_status()
        time.sleep(0.05)
    reload(service)
    assert service.log.count("reloaded the plant file") > 2
    assert [bool(alarm["acknowledged"] and alarm["shelved_until"]) for alarm in service.alarms()] == [
        True
    ] * 60


def test_early_deletion_is_foretold_and_alarmed(tmp_path, own, plc):
    plant_file = write_plant(tmp_path, modbus_only(plc.port) | {"store/max_size": "1 MB"})
    # 0.9 MB at five samples of 85 bytes a second.
    assert "keeps about 0.0245 days of samples" in slurrywatch("check", plant_file).stdout
    history = write_history(
        tmp_path / "h.csv", noisy(15_000), step=1, start=round(1000 * time.time()) - 20_000_000
    )
    assert slurrywatch("import", plant_file, history).returncode == 0
    service = own(RunningService(plant_file))
    assert "before store.raw_retention" in wait_for(lambda: service.alarms("storage"))[0]["message"]


def test_an_event_reaches_the_service_past_a_leftover_area_store(tmp_path, own, plc):
    plant_file = write_plant(tmp_path, modbus_only(plc.port) | {f"{PUMP}/area": "Mill"})
    history = write_history(tmp_path / "h.csv", [HEALTHY] * 3)
    assert slurrywatch("import", plant_file, history, "--area", "Mill").returncode == 0
    service = own(RunningService(plant_file))
    assert slurrywatch("event", plant_file, "P-101", "rebuild").returncode == 0
    (event,) = service.get("events")
    assert "No event" in slurrywatch("event", plant_file, "P-101", "--remove", event["id"]).stdout


def test_a_slow_heartbeat_raises_nothing_until_it_stops(tmp_path, own, plc):
    plc.units[1] = registers(HEALTHY) | {20: 0}
    heartbeat = {"sources/plc/heartbeat": {"holding": 20, "type": "uint16", "timeout": "6 s"}}
    service = own(RunningService(write_plant(tmp_path, modbus_only(plc.port) | heartbeat)))
    time.sleep(2)
    plc.units[1][20] = 1
    wait_for(lambda: service.values()["flow_m3h"])
    assert service.get("alarms/history") == []
    (alarm,) = wait_for(service.alarms)
    assert ("has stood still" in alarm["message"], service.values()["flow_m3h"]) == (True, None)


def test_an_opc_ua_alarm_gives_the_present_cause_and_a_forced_value_is_no_wear(tmp_path, own):
    server = own(NodeOpcUaServer(tmp_path, {"Power": 462.3}))
    server.call("array", "Speeds", [450, 451])
    plc, node = own(FaultyPlc({1: registers(HEALTHY)})), f"{PUMP}/signals/speed"
    drive = {"sources/drive": {"protocol": "opcua", "url": server.url}}
    drive[node] = {"source": "drive", "node": f"{server.NAMESPACE}Speeds", "unit": "rpm"}
    service = own(RunningService(write_plant(tmp_path, modbus_only(plc.port) | drive)))

    def says(text):
        return wait_for(lambda: [alarm for alarm in service.alarms("instrument") if text in alarm["message"]])

    (alarm,) = says("it holds an array of 2; choose one, as in element: 0")
    assert "refuses" not in alarm["message"]
    server.call("remove", "Speeds")
    assert says("BadNodeIdUnknown")[0]["id"] == alarm["id"]
    server.call("set", "Speeds", 450, "GoodLocalOverride")
    says("it is forced at the server")
    service.stop()
    with Database(tmp_path / "data") as db:
        assert samples.read(db, "P-101")["use"].min() >= WearUse.IDLE


def test_an_influxdb_alarm_follows_its_cause(tmp_path, own, plc):
    server = own(HttpServer(lambda request: (200, "<html>Log in</html>", {})))
    influxdb = {"influxdb": {"url": server.url, "database": "d"}}
    service = own(RunningService(write_plant(tmp_path, modbus_only(plc.port) | influxdb)))
    (alarm,) = wait_for(lambda: service.alarms("influxdb"))
    server.respond = lambda request: (503, "", {})
    assert wait_for(lambda: [a["id"] for a in service.alarms() if "503" in a["message"]]) == [alarm["id"]]
