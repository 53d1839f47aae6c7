"""What plants really measure. The values are worked out by hand, for water of 998.2 kg/m³ and solids of SG 2.65."""

import pytest

from slurrywatch import InputError, load_plant
from slurrywatch.model.samples import State
from slurrywatch.pipeline.pipeline import Pipeline
from tests.support.basics import slurrywatch
from tests.support.plants import last_values, process, readings_for, write_plant

SIGNALS = {"suction_pressure": "kPa", "discharge_pressure": "kPa", "flow": "m3/h", "density": "kg/m3"}
ROW = {"suction_pressure": 20, "discharge_pressure": 400, "flow": 500, "density": 1250}


def plant_of(folder, signals=None, **keys):
    given = {name: {"unit": unit} for name, unit in SIGNALS.items()} | (signals or {})
    given = {
        name: each if "value" in each else {"column": name} | each for name, each in given.items() if each
    }
    pump = {"slurry": "sand", "line": {"bore": "400 mm"}, "signals": given} | keys
    data = {
        "sources": {"plc": {"protocol": "modbus-tcp", "host": "127.0.0.1"}},
        "slurries": {"sand": {"solids_sg": 2.65, "d50": "0.3 mm"}},
        "pumps": {"P": pump},
    }
    return load_plant(write_plant(folder, data=data))


@pytest.mark.parametrize(
    ("name", "keys", "reading", "field", "expected"),
    [
        ("density", {"unit": "% w/w"}, 30, "density_kgm3", 1227.8),
        ("density", {"unit": "% solids by weight", "range": [0, 70]}, 30, "cw_pct", 30),
        ("density", {"unit": "% v/v"}, 20, "density_kgm3", 1328.6),
        ("density", {"value": "30 %"}, 0, "density_kgm3", 1227.8),
        ("flow", {"unit": "ft/s"}, 15, "flow_m3h", 2068.3),
        ("flow", {"unit": "m/s", "bore": "200 mm"}, 3, "flow_m3h", 339.29),
        ("flow", {"unit": "t/h"}, 1000, "flow_m3h", 800),
        ("flow", {"unit": "kg/h"}, 1e6, "flow_m3h", 800),
        ("flow", {"unit": "ML/d"}, 12, "flow_m3h", 500),
        ("flow", {"unit": "bpd"}, 100_000, "flow_m3h", 662.45),
        ("flow", {"unit": "m3/h", "scale": 0.1, "offset": 5}, 5000, "flow_m3h", 505),
        ("flow", {"unit": "m3/h", "raw_range": [4, 20], "range": [0, 800]}, 12, "flow_m3h", 400),
        ("suction_pressure", {"unit": "inHg vacuum", "range": [0, 30]}, 10, "suction_pressure_kpa", -33.864),
        ("suction_pressure", {"unit": "inHg", "scale": -1}, 10, "suction_pressure_kpa", -33.864),
    ],
)
def test_units(tmp_path, name, keys, reading, field, expected):
    values = last_values(plant_of(tmp_path, {name: keys}), ROW | {name: reading})
    assert values[field] == pytest.approx(expected, rel=1e-4)


def test_a_level_in_percent_of_a_height(tmp_path):
    def head(level, reading):
        plant = plant_of(tmp_path, {"suction_pressure": None, "suction_level": level})
        return last_values(plant, ROW | {"suction_level": reading})["head_m"]

    assert head({"unit": "%", "height": "4 m"}, 75) == pytest.approx(head({"unit": "m"}, 3))


def test_a_column_has_a_scale_of_its_own(tmp_path):
    flow = {"source": "plc", "holding": 0, "type": "int16", "scale": 0.1, "unit": "m3/h", "column_scale": 10}
    plant = plant_of(tmp_path, {"flow": flow})
    for live, expected in ((True, 5), (False, 500)):
        pipeline = Pipeline(plant)
        samples = pipeline.process(readings_for(pipeline, [ROW | {"flow": 50}]), live=live).samples
        assert samples["flow_m3h"][0, 0] == pytest.approx(expected)


def test_a_mass_flow_is_withheld_without_its_density(tmp_path):
    values = last_values(plant_of(tmp_path, {"flow": {"unit": "t/h"}}), ROW | {"density": 9000})
    assert str(values["flow_m3h"]) == "nan"


@pytest.mark.parametrize(
    ("signals", "keys", "cause"),
    [
        ({"flow": {"unit": "m/s"}}, {"discharge": {"bore": "350 mm"}}, "needs the 'bore'"),
        ({"flow": {"unit": "m3/h", "bore": "1 m"}}, {}, "only for a flow that is given as a velocity"),
        ({"flow": {"unit": "t/h"}, "density": None}, {}, "needs a 'density'"),
        ({"density": {"unit": "%"}}, {"slurry": None}, "needs a slurry with 'solids_sg'"),
        ({"density": {"unit": "%", "accuracy": "1 %"}}, {}, "give it as a density"),
        ({"suction_level": {"unit": "%"}}, {}, "needs 'height'"),
    ],
)
def test_what_a_unit_needs_is_asked_for(tmp_path, signals, keys, cause):
    with pytest.raises(InputError, match=cause):
        plant_of(tmp_path, signals, **keys)


SMALL = {"suction_pressure": 20, "discharge_pressure": 60, "flow": 1.6, "motor_power": 0.06}
SMALL_SIGNALS = {"density": None, "motor_power": {"unit": "kW"}}


@pytest.mark.parametrize("keys", [{"line": None}, {"line": {"bore": "20 mm"}}])
def test_a_small_pump_runs_and_stops(tmp_path, keys):
    stopped = SMALL | {"discharge_pressure": 20, "flow": 0.01, "motor_power": 0.002}
    samples = process(
        plant_of(tmp_path, SMALL_SIGNALS, slurry=None, **keys), [SMALL, SMALL, stopped], 60
    ).samples
    assert samples["state"][:, 0].tolist() == [State.RUNNING, State.RUNNING, State.STOPPED]
    assert samples["head_m"][0, 0] == pytest.approx(40 / 9.80665 / 0.9982, rel=1e-3)


def test_a_large_pumps_meter_may_read_as_much_at_a_standstill(tmp_path):
    working = SMALL | {"discharge_pressure": 400, "flow": 500, "motor_power": 80}
    for keys, rows in (({"line": None}, [working, SMALL]), ({}, [SMALL])):
        samples = process(plant_of(tmp_path, SMALL_SIGNALS, slurry=None, **keys), rows, 60).samples
        assert samples["state"][-1, 0] == State.STOPPED


def test_a_viscous_carrier_is_corrected_as_in_design(tmp_path):
    """ANSI/HI 9.6.7's example: at 120 cSt, 110 m³/h, 77 m and 2,950 rpm, CQ = CH = 0.938 and Cη = 0.738."""
    points = [(66, 87.3, 60), (88, 83, 66), (110, 77, 68), (132, 69.7, 66), (154, 61, 60)]
    points = [{"flow": f"{q} m3/h", "head": f"{h} m", "efficiency": f"{e} %"} for q, h, e in points]
    signals = {
        name: {"column": name, "unit": SIGNALS.get(name, "kW")}
        for name in (*list(SIGNALS)[:3], "shaft_power")
    }
    data = {
        "slurries": {"oil": {"carrier_density": "900 kg/m3", "carrier_viscosity": "108 cP"}},
        "curves": {"c": {"speed": "2950 rpm", "points": points}},
        "pumps": {
            "P": {"curve": "c", "slurry": "oil", "signals": signals | {"speed": {"value": "2950 rpm"}}}
        },
    }
    flow, rise = 110 * 0.938, 0.9 * 9.80665 * 77 * 0.938
    row = {"suction_pressure": 0, "discharge_pressure": rise, "flow": flow}
    values = last_values(
        load_plant(write_plant(tmp_path, data=data)), row | {"shaft_power": flow * rise / 3600 / 0.68 / 0.738}
    )
    assert [values["head_ratio"], values["efficiency_ratio"], values["bep_flow_pct"] / 100] == pytest.approx(
        [1, 1, 1], abs=0.01
    )
    assert "corrected for the carrier's viscosity" in slurrywatch("check", tmp_path / "plant.yaml").stdout
