"""No Docker engine runs here, so the stack is checked as files."""

import json
import re

import yaml

from tests.support.basics import ROOT
from tests.support.grafana import FOLDER

DEPLOY = ROOT / "deploy"


def services(name):
    return yaml.safe_load((DEPLOY / name).read_text())["services"]


def test_the_stack_runs_the_grafana_whose_code_is_tested():
    tested = json.loads((FOLDER / "package.json").read_text())["dependencies"]["@grafana/data"]
    assert services("compose.yaml")["grafana"]["image"] == f"grafana/grafana:{tested}"


def test_the_example_settings_pass_a_serial_port_and_its_group():
    example = dict(re.findall(r"^#(\w+)=(.+)$", (DEPLOY / "env.example").read_text(), re.MULTILINE))
    ((name, added),) = services("compose.serial.yaml").items()
    filled = re.sub(r"\$\{(\w+):\?.*?\}", lambda match: example[match[1]], json.dumps(added))
    assert "build" in services("compose.yaml")[name]
    assert json.loads(filled) == {"devices": ["/dev/ttyUSB0:/dev/ttyPLC"], "group_add": ["20"]}
