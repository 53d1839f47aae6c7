"""Results from readings, with every instrument and with some missing."""

import math

import fluids
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from collector.readings import Quality
from slurrywatch.duty.fields import FIELDS, needs_of
from slurrywatch.model.samples import State
from tests.support.plants import (
    DUTY,
    HEALTHY,
    PUMP,
    STOPPED,
    assert_warman,
    last_values,
    process,
    warman_plant,
)

COLEBROOK = fluids.friction_factor(1.43e6, 0.045 / 400)
SIGNALS = f"{PUMP}/signals"


def column(unit):
    return {"column": "any", **({"unit": unit} if unit else {})}


def test_every_field_of_the_warman_duty(tmp_path):
    values = last_values(warman_plant(tmp_path), DUTY)
    assert_warman(values)
    by_hand = {
        "shaft_power_kw": 462.3 * 0.95 * 0.98,
        "cv_pct": 100 * (1452 - 994) / (2650 - 994),
        "cw_pct": 27.657 * 2650 / 1452,
        "solids_tph": 2160 * 0.27657 * 2.65,
        "wire_to_water_pct": 1452 * 9.80665 * 0.6 * 33.4 / 4623,
        "bep_flow_pct": 100 * 600 / 750,
        "npshr_m": 6.0,
        "npsh_ratio": 6.12 / 6,
        "velocity_ratio": 4.775 / 3.688,
        "energy_kwh_m3": 462.3 / 2160,
        "energy_kwh_t": 462.3 / 1583.1,
    }
    assert {field: values[field] for field in by_hand} == pytest.approx(by_hand, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "readings"),
    [
        ({f"{SIGNALS}/suction_pressure": column("bara")}, {"suction_pressure": 0.76235}),
        ({f"{SIGNALS}/flow": column("gpm")}, {"flow": 9510.2}),
        ({f"{SIGNALS}/speed": {"value": "450 rpm"}}, {"speed": Quality.MISSING}),
        ({f"{SIGNALS}/speed": column("Hz"), f"{PUMP}/drive/rated_frequency": "60 Hz"}, {"speed": 60}),
        ({f"{SIGNALS}/speed": column("%"), f"{PUMP}/drive/rated_speed": "500 rpm"}, {"speed": 90}),
        ({f"{PUMP}/drive/speed_ratio": 4}, {"speed": 1800}),
        ({f"{SIGNALS}/density": {"value": "1.452 SG"}}, {"density": Quality.MISSING}),
        ({f"{SIGNALS}/motor_power": None, f"{SIGNALS}/shaft_power": column("kW")}, {"shaft_power": 430.4}),
        ({f"{SIGNALS}/motor_power": None, f"{SIGNALS}/torque": column("kNm")}, {"torque": 430.4 / 47.124}),
        (
            {
                f"{SIGNALS}/motor_power": None,
                f"{SIGNALS}/current": column("A"),
                f"{SIGNALS}/voltage": {"value": "4.16 kV"},
                f"{SIGNALS}/power_factor": {"value": 0.85},
            },
            {"current": 462.3 / (math.sqrt(3) * 4.16 * 0.85)},
        ),
        (
            {
                f"{SIGNALS}/suction_pressure": None,
                f"{SIGNALS}/suction_level": column("m"),
                f"{PUMP}/suction/loss": "0.1 m",
            },
            {"suction_level": -0.5},
        ),
        ({f"{SIGNALS}/temperature": column("degF"), "slurries/ore/temperature": None}, {"temperature": 95}),
    ],
)
def test_other_instruments_give_the_same_results(tmp_path, changes, readings):
    assert_warman(last_values(warman_plant(tmp_path, changes), DUTY | readings))


@pytest.mark.parametrize(
    ("line", "friction"),
    [
        ({f"{PUMP}/line/friction_factor": 0.014}, 28.4),
        ({f"{PUMP}/line/settling": False}, COLEBROOK * 700 / 0.4 * 1.1623),
    ],
)
def test_head_without_gauges_is_the_lift_and_the_line_loss(tmp_path, line, friction):
    """Silva's f of 0.014, or Colebrook's for new steel at Re 1.43 million, with Thomas's viscosity."""
    changes = {
        f"{SIGNALS}/suction_pressure": None,
        f"{SIGNALS}/discharge_pressure": None,
        f"{SIGNALS}/suction_level": column("m"),
    }
    values = last_values(warman_plant(tmp_path, changes | line), DUTY | {"suction_level": -0.5})
    assert values["head_m"] == pytest.approx(5 + friction, abs=0.15)


def test_altitude_lowers_npsha(tmp_path):
    values = last_values(warman_plant(tmp_path, {"site/altitude": "2000 m"}), DUTY)
    assert values["npsha_m"] == pytest.approx(6.12 - (101_325 - 79_501) / (1452 * 9.80665), abs=0.01)


OPTIONAL = [
    *([f"{SIGNALS}/{name}"] for name in DUTY),
    [f"{PUMP}/curve"],
    [f"{PUMP}/line"],
    [f"{PUMP}/line/durand_fl"],
    [f"{PUMP}/suction/bore"],
    [f"{PUMP}/discharge/bore"],
    [f"{PUMP}/drive/motor_efficiency"],
    [f"{PUMP}/drive/rated_power"],
    ["slurries/ore/d50"],
    [f"{PUMP}/slurry", f"{SIGNALS}/density"],
]


@settings(max_examples=120)
@given(st.lists(st.sampled_from(OPTIONAL), max_size=4))
def test_check_names_exactly_the_fields_that_are_absent(tmp_path_factory, removed):
    plant = warman_plant(
        tmp_path_factory.getbasetemp() / "needs", {path: None for paths in removed for path in paths}
    )
    on_water = (
        {"suction_pressure": 10, "discharge_pressure": 350} if plant.pumps["P-101"].slurry is None else {}
    )
    samples = process(plant, [HEALTHY | on_water] * 3, step=60).samples
    lacking = {field for field, needs in needs_of(plant, "P-101").items() if needs.lacks}
    assert {field for field in FIELDS if np.isnan(samples[field][-1, 0])} == lacking


@pytest.mark.parametrize("signal", DUTY)
def test_a_lost_signal_takes_only_the_results_that_need_it(tmp_path, signal):
    plant = warman_plant(tmp_path)
    whole, lost = last_values(plant, HEALTHY), last_values(plant, HEALTHY | {signal: Quality.BAD})
    for field, needs in needs_of(plant, "P-101").items():
        if signal in needs.signals:
            assert math.isnan(lost[field]), field
        else:
            np.testing.assert_equal(lost[field], whole[field], field)


def test_a_stopped_pump_has_its_readings_and_no_performance(tmp_path):
    values = last_values(warman_plant(tmp_path), STOPPED)
    assert (values["state"], values["flow_m3h"], values["suction_pressure_kpa"]) == (State.STOPPED, 0, 20)
    assert np.isnan(
        [values[f] for f in ("head_m", "efficiency_pct", "npsh_margin_m", "velocity_ratio", "energy_kwh_m3")]
    ).all()


def test_water_has_no_deposition_velocity(tmp_path):
    values = last_values(warman_plant(tmp_path), DUTY | {"density": 0.99})
    assert (values["cv_pct"], values["head_ratio_expected"]) == (0, 1)
    assert np.isnan([values["deposition_velocity_ms"], values["energy_kwh_t"]]).all()


def test_beyond_the_curve_only_the_curves_results_go(tmp_path):
    values = last_values(warman_plant(tmp_path), DUTY | {"flow": 3700, "motor_power": 700})
    assert np.isnan([values["head_ratio"], values["npshr_m"]]).all()
    assert values["head_m"] > 30
