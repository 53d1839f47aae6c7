"""What `check` warns of in a valid plant file, and the schema for editors."""

import json

import jsonschema
import pytest
import yaml

from slurrywatch import load_plant
from slurrywatch.cli.checking import warnings_of
from slurrywatch.plant.schema import plant_schema
from tests.support.basics import ROOT, shared, slurrywatch
from tests.support.plants import PUMP, changed, warman_data, warman_plant, write_plant

SIGNALS = f"{PUMP}/signals"
EXAMPLES = [
    *(ROOT / "config").rglob("*.yaml"),
    ROOT / "deploy/plant/plant.yaml",
    ROOT / "slurrywatch/plant/starter.yaml",
]


def curve(flow_unit, head_unit):
    points = [(300, 42.8, 52), (500, 40.7, 72), (700, 37.6, 81), (850, 34.5, 80), (1000, 30.9, 72)]
    points = [
        {"flow": f"{q} {flow_unit}", "head": f"{h} {head_unit}", "efficiency": f"{e} %"} for q, h, e in points
    ]
    return {"curves/16": {"speed": "450 rpm", "impeller": "1067 mm", "points": points}, f"{PUMP}/curve": "16"}


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        (
            {f"{SIGNALS}/flow/holding": 3},
            "the flow of P-101 at holding 3 overlaps the discharge_pressure of P-101",
        ),
        (
            {f"{SIGNALS}/flow/holding": 2},
            "the discharge_pressure of P-101 and the flow of P-101 read holding 2",
        ),
        (
            {f"{SIGNALS}/flow/status": {"holding": 1, "bit": 0}},
            "the status of the flow of P-101 at holding 1 overlaps",
        ),
        ({f"{SIGNALS}/speed/node": "ns=2;s=P101.Power"}, "the speed of P-101 read ns=2;s=P101.Power"),
        ({f"{SIGNALS}/speed/column": "FT-101"}, "read the column 'FT-101'"),
        ({f"{SIGNALS}/flow/holding": 40005}, "write 'reference: 40005' or 'holding: 4'"),
        ({f"{PUMP}/drive/rated_power": "55 kW"}, "but drive.rated_power is 55"),
        ({f"{PUMP}/suction/bore": "40 mm"}, "in suction.bore"),
        ({f"{PUMP}/drive/max_speed": "1480 rpm"}, "the pump's own speed, not the motor's"),
        ({f"{PUMP}/line/outlet_height": "450 m"}, "cannot lift"),
        (curve("gpm", "m"), "in suction.bore"),
        (curve("l/s", "ft"), "is not what an impeller of 1067 mm gives"),
    ],
)
def test_a_likely_mistake_is_warned_of(tmp_path, changes, warning):
    assert any(warning in each for each in warnings_of(warman_plant(tmp_path, changes)))


def test_a_warning_does_not_fail_the_check(tmp_path):
    result = slurrywatch("check", write_plant(tmp_path, {f"{SIGNALS}/flow/holding": 40005}))
    assert (result.returncode, result.stdout.count("Warning: ")) == (0, 1)


def test_sound_plants_get_no_warning(tmp_path):
    bits = {
        f"{SIGNALS}/running": {"source": "plc", "holding": 9, "bit": 0},
        f"{SIGNALS}/flow/status": {"holding": 9, "bit": 1},
    }
    paths = [
        ROOT / "config/warman/plant.yaml",
        shared("cases/hsy/plant.yaml"),
        shared("cases/oil-pump/plant.yaml"),
    ]
    assert slurrywatch("init", tmp_path / "new").returncode == 0
    paths += [tmp_path / "new/plant.yaml", write_plant(tmp_path, bits | curve("l/s", "m"))]
    assert [warnings_of(load_plant(path)) for path in paths] == [[]] * len(paths)


def test_the_published_schema_is_current():
    assert (ROOT / "config/plant.schema.json").read_text("utf-8") == plant_schema()


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.parent.name)
def test_the_schema_takes_the_examples(path):
    jsonschema.validate(
        json.loads(json.dumps(yaml.safe_load(path.read_text("utf-8")), default=str)),
        json.loads(plant_schema()),
    )


@pytest.mark.parametrize(
    "changes",
    [
        {f"{PUMP}/suction/bore": 400},
        {f"{PUMP}/suction/bore": "400"},
        {f"{PUMP}/drive/rated_powr": "1 kW"},
        {f"{SIGNALS}/flw": {"column": "a"}},
        {f"{SIGNALS}/flow/type": "float"},
        {"sources/plc/protocol": "mqtt"},
        {"pumps": None},
    ],
)
def test_the_schema_refuses_what_check_refuses(changes):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(changed(warman_data(), changes), json.loads(plant_schema()))


def test_the_readmes_analyze_example_shows_wear_and_a_forecast(tmp_path):
    (line,) = (line for line in (ROOT / "README.md").read_text("utf-8").splitlines() if " analyze " in line)
    result = slurrywatch(*line.partition("--out")[0].split()[1:], "--out", tmp_path, cwd=ROOT)
    wear = json.loads((tmp_path / "summary.json").read_text("utf-8"))["pumps"]["P-101"]["wear"]
    assert (wear["head_loss_pct"], wear["forecast"]) == (
        pytest.approx(7, abs=0.6),
        "forecast",
    )  # it ends at 7
    assert "running hours away" in result.stdout
