"""A pressure gauge that drifts while nothing shows it, on simulated pumps that never stand flooded."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import lives, rough_plant
from slurrywatch.alarms.wear import _wear_severity
from slurrywatch.model.samples import iso_time
from tests.slurrywatch.wear.test_rough_plant import End
from tests.slurrywatch.wear.test_wear import Run, event, half_interval, scaled
from tests.support.plants import PUMP


def life_of(**changes):
    return lives.simulate(
        4, **{"life": 900, "flushes": False, "climb": 0, "shape": "linear", "minutes": 20} | changes
    )


def at_loss(life, loss):
    return int(np.argmax(life.head_loss >= loss))


def drifting(life, name, kpa, rows):
    """It reaches so much at that row."""
    return replace(
        life, signals=life.signals | {name: life.signals[name] + kpa * np.arange(len(life.times)) / rows}
    )


def logged(life, *events):
    return {f"{PUMP}/events": [event(life, 0, "rebuild"), *(event(life, *each) for each in events)]}


def severities(run):
    return [alarm.severity for alarm in run.raised("wear")]


@pytest.mark.parametrize(("name", "kpa"), [("discharge_pressure", -14), ("suction_pressure", 14)])
def test_a_gauge_that_adds_to_the_loss_brings_no_critical_alarm(tmp_path, name, kpa):
    """14 kPa are about 3 % of the pump's rise. The calibrations are another instrument's."""
    life = life_of()
    rows = at_loss(life, 0.083)
    routine = logged(life, *((row, "calibration") for row in range(700, rows, 700)))
    run = Run(tmp_path, drifting(life, name, kpa, rows), routine, rows)
    assert 2 < run.error[-1] < 2 * half_interval(run)
    assert severities(run) == ["warning"]
    assert "the wear alarm is not critical" in run.raised("instrument")[-1].message
    assert "pressure_gauge" not in run.wear["causes"]


def test_a_gauge_that_makes_up_the_whole_limit_brings_no_critical_alarm(tmp_path):
    life = life_of(wears=False)
    run = Run(
        tmp_path, scaled(life, "discharge_pressure", np.linspace(1, 0.88, len(life.times))), logged(life)
    )
    assert "critical" not in severities(run)
    assert run.raised("instrument")


def test_a_gauge_that_hides_wear_does_not_hide_the_warning(tmp_path):
    life = life_of()
    rows = at_loss(life, 0.085)
    changes = logged(life) | {f"{PUMP}/wear": {"horizon": "1 h"}}
    run = Run(tmp_path, drifting(life, "discharge_pressure", 13, rows), changes, rows)
    assert -2 * half_interval(run) < run.error[-1] < -2.2
    assert severities(run) == ["warning"]


def test_where_the_line_has_eased_a_pressure_calibration_lets_the_alarm_go_critical(tmp_path):
    """The pump slows by 1.5 % for the same flow, so the line needs about 4 % less."""
    life = life_of()
    rows = len(life.times)
    slower = 1 - 0.015 * np.arange(rows) / rows
    eased = scaled(scaled(life, "speed", slower), "motor_power", slower**2.7)
    eased = scaled(eased, "discharge_pressure", slower**2.4)
    before = Run(tmp_path, eased, logged(life))
    assert (severities(before), before.wear["best_check"]["kind"]) == (["warning"], "pressure_calibration")
    after = Run(tmp_path, eased, logged(life, (rows - 90, "pressure_calibration")))
    assert severities(after) == ["warning", "critical"]
    assert half_interval(after) == pytest.approx(before.wear["best_check"]["then_pct"], abs=0.3)


def test_with_no_line_to_show_it_a_drift_is_allowed_for_until_the_gauges_are_calibrated(tmp_path):
    pump = rough_plant.simulate(502, "no flow meter", troubles=("no flow",), wears=True)
    pump.plant["pumps"]["P-101"]["wear"]["head_loss_limit"] = f"{100 * pump.head_loss[-1] - 1.5:.1f} %"
    before = End(tmp_path, pump)
    after = End(tmp_path, pump, {"time": iso_time(int(pump.times[-120])), "kind": "pressure_calibration"})
    assert [_wear_severity(end.found, None) for end in (before, after)] == ["warning", "critical"]
    assert ["pressure gauge could explain" in " ".join(end.wear["findings"]) for end in (before, after)] == [
        True,
        False,
    ]
