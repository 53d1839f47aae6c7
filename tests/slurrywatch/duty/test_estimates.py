"""Flow and density for pumps that do not measure them."""

import json

import numpy as np
import pytest

from benchmarks import rough_plant, wear
from slurrywatch import analyze, load_plant
from slurrywatch.pipeline.pipeline import Pipeline
from tests.support.plants import HEALTHY, PUMP, last_values, noisy, process, warman_plant, write_history

NO_FLOW, NO_DENSITY = {f"{PUMP}/signals/flow": None}, {f"{PUMP}/signals/density": None}
#: The duty has 34.33 m at the gauge and 1.98 m of velocity head.
#: The line lifts 4.5 m, and its own velocity head is 1.162 m.
LINE = {f"{PUMP}/line/friction_factor": (34.33 + 1.98 - 4.5) / 1.162 * 0.4 / 700}


@pytest.mark.parametrize("line", [LINE, {f"{PUMP}/line": {"bore": "400 mm", "durand_fl": 1.02}}])
def test_flow_from_the_line_or_from_the_power(tmp_path, line):
    values = last_values(warman_plant(tmp_path, NO_FLOW | line), HEALTHY)
    assert values["flow_estimated_m3h"] == pytest.approx(2160, rel=0.01)
    assert 100 < values["flow_estimated_error_m3h"] < 400
    assert values["velocity_ratio"] == pytest.approx(4.77 / 3.69, rel=0.01)
    assert np.isnan(
        [values[name] for name in ("flow_m3h", "head_ratio", "efficiency_pct", "line_resistance_ratio")]
    ).all()
    assert np.isnan(values["efficiency_loss_pct"]) == (line is not LINE)


def test_a_sanded_line_does_not_pass_for_a_fast_one(tmp_path):
    """At 300 l/s the curve gives 42.8 m and 52 %: 0.85 of that head, and 378 kW at the motor."""
    sanded = HEALTHY | {"discharge_pressure": 523, "motor_power": 378}
    outcome = process(warman_plant(tmp_path, NO_FLOW | LINE), [sanded] * 3, step=20)
    assert outcome.samples["flow_estimated_m3h"][-1, 0] == pytest.approx(1080, rel=0.05)
    (alarm,) = outcome.alarms
    assert (alarm.kind, "The flow is an estimate" in alarm.message) == ("deposition", True)


@pytest.mark.parametrize("changes", [NO_DENSITY, {f"{PUMP}/signals/density": {"value": "1.3 t/m3"}}])
def test_density_from_the_power(tmp_path, changes):
    values = last_values(warman_plant(tmp_path, changes), HEALTHY)
    assert values["density_estimated_kgm3"] == pytest.approx(1452, rel=0.005)
    assert values["density_kgm3"] == pytest.approx(np.nan if changes is NO_DENSITY else 1300, nan_ok=True)
    assert (np.isnan(values["head_loss_pct"]), values["efficiency_loss_pct"]) == (True, 0)


@pytest.mark.parametrize("changes", [{}, NO_FLOW | NO_DENSITY])
def test_nothing_is_estimated_that_is_measured_or_from_another_estimate(tmp_path, changes):
    values = last_values(warman_plant(tmp_path, changes), HEALTHY)
    assert np.isnan([value for name, value in values.items() if "estimated" in name]).all()


@pytest.mark.parametrize(
    ("scenario", "signal", "fields"),
    [
        ("no flow meter", "flow", ("flow_estimated_m3h", "flow_estimated_error_m3h")),
        (
            "no density gauge (efficiency)",
            "density",
            ("density_estimated_kgm3", "density_estimated_error_kgm3"),
        ),
    ],
)
def test_the_truth_is_mostly_within_the_error(tmp_path, scenario, signal, fields):
    inside = []
    for seed in range(500, 506):
        pump = rough_plant.simulate(seed, scenario)
        pipeline = Pipeline(load_plant(pump.write_plant(tmp_path)))
        samples = pipeline.process(wear.readings_of(pump, pipeline).rows(slice(200)), live=False).samples
        value, error = (samples[name][:, 0] for name in fields)
        truth = pump.truth[signal][:200] * (1000 if signal == "density" else 1)
        inside += (np.abs(value - truth) < error)[pump.truth["speed"][:200] > 0].tolist()
    assert np.mean(inside) > 0.75


@pytest.mark.parametrize(
    ("changes", "what"),
    [(NO_FLOW | LINE, "flow"), (NO_DENSITY, "density"), ({f"{PUMP}/curve": None}, "curve")],
)
def test_an_estimate_is_marked_in_the_summary_and_the_report(tmp_path, changes, what):
    analyze(
        warman_plant(tmp_path, changes), [write_history(tmp_path / "h.csv", noisy(100), step=600)], tmp_path
    )
    assert json.loads((tmp_path / "summary.json").read_text())["pumps"]["P-101"]["wear"]["estimated"] == [
        what
    ]
    assert "≈ " in (tmp_path / "report.html").read_text().rpartition("Typical duty")[2][:5000]


def test_without_a_power_a_head_above_the_curve_withholds_the_flow(tmp_path):
    plant = warman_plant(tmp_path, NO_FLOW | LINE | {f"{PUMP}/signals/motor_power": None})
    assert np.isnan(last_values(plant, HEALTHY | {"discharge_pressure": 560})["velocity_ratio"])
