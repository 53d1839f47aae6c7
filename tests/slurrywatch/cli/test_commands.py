"""The service as a process, from other makers' PLC servers to the API and a real InfluxDB."""

import os
import socket
import subprocess
import sys
import zipfile

import pytest

from slurrywatch.duty.fields import FIELDS
from slurrywatch.store import samples
from slurrywatch.store.database import Database
from tests.support.basics import ROOT, free_port, slurrywatch, wait_for
from tests.support.peers import LibmodbusServer, NodeOpcUaServer
from tests.support.plants import (
    DUTY,
    PUMP,
    RunningService,
    assert_warman,
    modbus_only,
    registers,
    write_plant,
)


@pytest.fixture
def warman_servers(tmp_path, own, libmodbus):
    plc = own(LibmodbusServer(libmodbus))
    plc.set("holding", 0, registers(DUTY).values())
    drive = own(NodeOpcUaServer(tmp_path / "ua", {"P101.Power": 462.3, "P101.Speed": 450}))
    changes = {
        "sources/plc/port": plc.port,
        "sources/drive/url": drive.url,
        "web/listen": f"127.0.0.1:{free_port()}",
    }
    return plc, drive, changes | {"scan": "250 ms", "alarms": {"on_delay": "1 s", "off_delay": "1 s"}}


def test_from_modbus_and_opcua_to_the_api_and_influxdb(tmp_path, own, influxd, warman_servers):
    _, drive, changes = warman_servers
    database = influxd.new_database()
    service = own(
        RunningService(
            write_plant(tmp_path, changes | {"influxdb": {"url": influxd.url, "database": database}})
        )
    )
    wait_for(lambda: service.values()["efficiency_pct"])
    (pump,) = service.get("pumps")
    assert (pump["id"], pump["state"], list(pump["values"])) == ("P-101", "running", list(FIELDS))
    assert_warman(pump["values"])
    stored = wait_for(lambda: influxd.query(database, "SELECT * FROM pump WHERE efficiency_pct > 0"))
    assert (stored[0]["site"], stored[0]["pump"]) == ("Warman example", "P-101")
    assert_warman(stored[0])
    wait_for(lambda: service.alarms("cavitation"))
    assert (
        wait_for(lambda: influxd.query(database, "SELECT * FROM alarm WHERE kind = 'cavitation'"))[0][
            "active"
        ]
        == 1
    )

    drive.close()
    (lost,) = wait_for(lambda: service.alarms("communication"))
    assert (lost["pump"], lost["subject"]) == ("P-101", "drive")
    detail = service.get("pump", pump="P-101")
    assert (detail["values"]["head_m"], detail["absent"]["efficiency_pct"]) == (
        pytest.approx(33.4),
        "motor_power: no answer",
    )
    assert service.http.get("/healthz").json() == {"status": "degraded"}
    drive.start()
    wait_for(lambda: service.values()["efficiency_pct"] and not service.alarms("communication"))

    counted = service.metric("slurrywatch_samples_total")
    assert service.stop() == 0
    assert "Traceback" not in service.log
    with Database(tmp_path / "data") as db:
        times = samples.read(db, "P-101").times.tolist()
    assert len(times) >= counted > 0
    assert [row["time"] for row in influxd.query(database, "SELECT head_m FROM pump")] == times


def test_probe_shows_values_word_orders_and_faults(tmp_path, warman_servers):
    changes = warman_servers[2]
    result = slurrywatch("probe", write_plant(tmp_path, changes))
    assert result.returncode == 0, result.stderr
    for expected in ("2160 m3/h", "4507 0000", "CDAB 2.476", "462.3 kW", "Head 33.4 m"):
        assert expected in result.stdout
    assert (
        "nsu=urn:test:plc;s=P101.Power"
        in slurrywatch("probe", tmp_path / "plant.yaml", "--browse", "drive").stdout
    )
    result = slurrywatch("probe", write_plant(tmp_path, changes | {f"{PUMP}/signals/flow/holding": 900}))
    assert result.returncode == 1
    assert "refuses holding 900" in result.stdout


def test_a_port_in_use_is_one_clear_error(tmp_path, plc):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = f"127.0.0.1:{taken.getsockname()[1]}"
        result = slurrywatch("run", write_plant(tmp_path, modbus_only(plc.port) | {"web/listen": listen}))
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert f"cannot listen on {listen}" in result.stderr


@pytest.mark.server
def test_the_demo_from_a_built_wheel_raises_its_alarms(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    command = [sys.executable, "-m", "slurrywatch", "demo", "--duration", "150", "--listen", "127.0.0.1:0"]
    shown = ""
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True) as demo:
        for line in demo.stdout:
            shown += line
            if "ALARM P-202 deposition" in line:
                demo.terminate()
    assert demo.returncode == 0
    for expected in (
        "simulated",
        "ALARM P-101 condition, advisory",
        "ALARM P-201 cavitation",
        "ALARM P-202 deposition",
    ):
        assert expected in shown
    assert shown.count("ALARM P-101") == 1


def test_help_imports_no_heavy_library():
    code = "import sys, slurrywatch.cli; print([m for m in ('numpy', 'pydantic', 'fastapi') if m in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
