"""What can be checked of deploy/ without a Docker engine or a running systemd."""

import re
import subprocess
import sys

import pytest
import yaml

from slurrywatch import load_plant
from slurrywatch.grafana.export import provisioning_files
from tests.support.basics import ROOT, program
from tests.support.plants import RunningService, modbus_only, write_plant

DEPLOY = ROOT / "deploy"


def test_the_image_copies_what_exists_and_runs_as_no_root():
    lines = [line.split() for line in (DEPLOY / "Dockerfile").read_text().splitlines() if line]
    copied = [
        path
        for words in lines
        if words[0] == "COPY" and not words[1].startswith("--from")
        for path in words[1:-1]
    ]
    assert {"analytics", "collector", "slurrywatch", "README.md"} <= set(copied)
    assert [path for path in copied if not (ROOT / path).exists()] == []
    assert [words[1] for words in lines if words[0] == "USER"] == ["10001"]


def test_the_health_check(tmp_path, own, plc):
    service = own(RunningService(write_plant(tmp_path, modbus_only(plc.port))))
    command = [sys.executable, DEPLOY / "healthcheck.py", service.url.rpartition(":")[2]]
    assert subprocess.run(command).returncode == 0
    service.close()
    assert subprocess.run(command).returncode == 1


def test_the_stack_has_no_default_secret_and_its_parts_agree():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    secrets = [
        value
        for service in services.values()
        for key, value in service["environment"].items()
        if re.search("PASSWORD|TOKEN", key)
    ]
    asked = {re.fullmatch(r"\$\{(\w+):\?.*\}", value)[1] for value in secrets}
    assert asked == set(re.findall(r"^(\w+)=$", (DEPLOY / "env.example").read_text(), re.MULTILINE))
    mounts = [volume.split(":")[0] for service in services.values() for volume in service["volumes"]]
    assert [path for path in mounts if path.startswith(".") and not (DEPLOY / path).exists()] == []

    plant, influx = load_plant(DEPLOY / "plant" / "plant.yaml"), services["influxdb"]["environment"]
    assert (plant.influxdb.org, plant.influxdb.bucket) == (
        influx["DOCKER_INFLUXDB_INIT_ORG"],
        influx["DOCKER_INFLUXDB_INIT_BUCKET"],
    )
    assert f"store:{plant.store.path}" in services["slurrywatch"]["volumes"]
    source = "datasources/slurrywatch.yaml"
    assert (DEPLOY / "grafana" / source).read_text() == provisioning_files(plant)[source]


@pytest.mark.server
def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path):
    unit = tmp_path / "slurrywatch.service"
    unit.write_text(
        (DEPLOY / unit.name).read_text().replace("/opt/slurrywatch/bin/slurrywatch", sys.executable)
    )
    verified = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (verified.returncode, unit.name in verified.stderr) == (0, False), verified.stderr
    assert (
        subprocess.run(
            ["systemd-analyze", "security", "--offline=true", "--threshold=20", unit], capture_output=True
        ).returncode
        == 0
    )
