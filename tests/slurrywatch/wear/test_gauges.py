"""A pressure gauge that drifts while nothing shows it, on simulated pumps that never stand flooded."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from analytics.wear.hour import Steady
from analytics.wear.tracker import Tracker
from benchmarks import lives, rough_plant, wear
from slurrywatch import load_plant
from slurrywatch.alarms.wear import _wear_severity
from slurrywatch.model.samples import iso_time
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.wear.setup import setup_of
from tests.slurrywatch.wear.test_rough_plant import End
from tests.slurrywatch.wear.test_wear import Run, event, half_interval, scaled
from tests.support.plants import PUMP, warman_data, write_plant


def life_of(seed=4, **changes):
    return lives.simulate(
        seed, **{"life": 900, "flushes": False, "climb": 0, "shape": "linear", "minutes": 20} | changes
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


def paired(arrangement):
    data = warman_data()
    line = data["pumps"]["P-101"].pop("line")
    data["pumps"]["P-102"] = deepcopy(data["pumps"]["P-101"])
    data["groups"] = {"both": {"arrangement": arrangement, "pumps": ["P-101", "P-102"], "line": line}}
    return data


def twice_the_usual_drift(tracker):
    """That is 2.2 % in 75 days, and goes with the time to the power of 0.6."""
    return pytest.approx(0.044 * (tracker.life.elapsed / 1800) ** 0.6, rel=0.05)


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


@pytest.mark.parametrize("stated", [{}, {f"{PUMP}/signals/discharge_pressure/accuracy": "0.25 %"}])
def test_a_gauge_that_hides_wear_does_not_hide_the_warning(tmp_path, stated):
    life = life_of()
    rows = at_loss(life, 0.085)
    changes = logged(life) | {f"{PUMP}/wear": {"horizon": "1 h"}} | stated
    run = Run(tmp_path, drifting(life, "discharge_pressure", 13, rows), changes, rows)
    assert -2.2 * half_interval(run) < run.error[-1] < -2.2
    assert severities(run) == ["warning"]


def test_a_pressure_that_rose_by_more_than_a_gauge_would_still_brings_the_warning_forward():
    """The gauge hides 3 points, and the line needs 4 % more besides."""
    assert not wear.follow((6017, "the discharge gauge's span drifts by 3 %")).was_unwarned


@pytest.mark.parametrize("is_calibrated", [False, True])
def test_where_nothing_would_show_a_drift_an_advisory_comes_before_it_can_hide_the_warning(
    tmp_path, is_calibrated
):
    """The two pumps share a line. 16 kPa hide about 4 points."""
    life = life_of(14, life=1500, minutes=30)
    rows = at_loss(life, 0.085)
    data = paired("parallel")
    data["pumps"]["P-101"]["wear"] = {"horizon": "1 h"}
    data["pumps"]["P-101"]["events"] = [event(life, 0, "rebuild")]
    data["pumps"]["P-101"]["events"] += [event(life, rows - 200, "pressure_calibration")] * is_calibrated
    pipeline = Pipeline(load_plant(write_plant(tmp_path, data=data)))
    read = drifting(life, "discharge_pressure", 16, rows)
    alarms = pipeline.process(read.readings(pipeline.channels).rows(slice(rows)), live=False).alarms
    latest = {alarm.id: alarm for alarm in alarms if (alarm.pump, alarm.kind) == ("P-101", "instrument")}
    standing = [alarm.message for alarm in latest.values() if not alarm.cleared]
    assert ["could hide enough wear for a warning" in each for each in standing] == [True] * (
        not is_calibrated
    )


def test_where_the_line_has_eased_a_pressure_calibration_lets_the_alarm_go_critical(tmp_path):
    """The pump slows by 1.5 % for the same flow, so the line needs about 4 % less."""
    life = life_of()
    rows = len(life.times)
    slower = 1 - 0.015 * np.arange(rows) / rows
    eased = scaled(scaled(life, "speed", slower), "motor_power", slower**2.7)
    eased = scaled(eased, "discharge_pressure", slower**2.4)
    before = Run(tmp_path, eased, logged(life))
    assert (severities(before), before.wear["best_check"]["kind"]) == (["warning"], "pressure_calibration")
    after = Run(tmp_path, eased, logged(life, (rows - 240, "pressure_calibration")))
    assert severities(after) == ["warning", "critical"]
    assert half_interval(after) == pytest.approx(before.wear["best_check"]["then_pct"], abs=0.3)


def test_with_no_line_to_show_it_a_drift_is_allowed_for_until_the_gauges_are_calibrated(tmp_path):
    pump = rough_plant.simulate(500, "no flow meter", troubles=("no flow",), wears=True)
    pump.plant["pumps"]["P-101"]["wear"]["head_loss_limit"] = f"{100 * pump.head_loss[-1] - 2:.1f} %"
    before = End(tmp_path, pump)
    after = End(tmp_path, pump, {"time": iso_time(int(pump.times[-400])), "kind": "pressure_calibration"})
    assert [_wear_severity(end.found, None) for end in (before, after)] == ["warning", "critical"]
    assert ["pressure gauge could explain" in " ".join(end.wear["findings"]) for end in (before, after)] == [
        True,
        False,
    ]


@pytest.mark.parametrize("seed", [0, 2])
def test_unchecked_gauges_that_are_sound_delay_the_critical_alarm_by_under_two_points(tmp_path, seed):
    life = life_of(seed)
    run = Run(tmp_path, life, logged(life) | {f"{PUMP}/wear": {"head_loss_limit": "7 %"}})
    assert severities(run) == ["warning", "critical"]
    assert 0.065 < life.head_loss[np.searchsorted(life.times, run.raised("wear")[-1].raised)] < 0.09


def test_correcting_a_gauge_as_advised_brings_no_critical_alarm(tmp_path):
    life = life_of()
    row, rows = at_loss(life, 0.07), at_loss(life, 0.085)
    low = drifting(life, "discharge_pressure", -27 * (np.arange(len(life.times)) < row), row)
    run = Run(tmp_path, low, logged(life, (row, "pressure_calibration")), rows)
    assert run.loss[row] > 10
    assert severities(run) == ["warning"]
    assert abs(run.error[-1]) < half_interval(run)


def test_a_few_hours_of_the_line_do_not_vouch_for_hours_that_were_stored_without_it(tmp_path):
    life = life_of()
    hours = [hour for _, hour in Run(tmp_path, life).hours]
    tracker = Tracker()
    for place, hour in enumerate(hours):
        is_old = hour.clear and place < len(hours) - 100
        tracker.add(hour._replace(clear=Steady(*hour.clear[:-3])) if is_old else hour)
    assert tracker.estimate.gauges.most_below == twice_the_usual_drift(tracker)


def test_the_pressure_between_pumps_in_series_tells_nothing_of_the_gauge(tmp_path):
    """A first stage's own wear lowers it, just as a drift would."""
    tracker = Tracker(setup_of(load_plant(write_plant(tmp_path, data=paired("series"))), "P-101"))
    life = life_of()
    for _, hour in Run(tmp_path, scaled(life, "discharge_pressure", 1 - life.head_loss)).hours:
        tracker.add(hour)
    assert tracker.estimate.gauges.most_below == twice_the_usual_drift(tracker)


def test_the_jump_at_a_calibration_is_not_taken_for_a_tapping_that_is_plugging(tmp_path):
    life = life_of(life=6000, minutes=60)
    low = drifting(life, "discharge_pressure", -17 * (np.arange(len(life.times)) < 1872) * life.running, 1800)
    run = Run(tmp_path, low, logged(life, (1872, "pressure_calibration")), 2100)
    assert run.error[1860] > 3
    assert np.abs(run.error[2000:]).max() < 1.5


def test_a_tapping_that_is_rodded_is_no_rebuild(tmp_path):
    """It gives back over two thirds of all that seemed lost, and by chance the line hardly shows it."""
    life = life_of(10, life=4000, minutes=60)
    hours = np.arange(len(life.times)) - 1000
    plugged = scaled(life, "discharge_pressure", 1 - 0.06 * np.clip(hours / 120, 0, 1) * (hours < 120))
    run = Run(tmp_path, plugged, logged(life), 1450)
    assert not run.pipeline.wear.assessment(0).tracker.past
    assert abs(run.error[-1]) < 1


def test_a_routine_calibration_does_not_make_wear_of_a_tapping_that_plugs_just_after_it(tmp_path):
    life = life_of(0, life=1500, minutes=60)
    start = at_loss(life, 0.035)
    hours = np.arange(len(life.times)) - start
    plugged = scaled(life, "discharge_pressure", 1 - 0.06 * np.clip(hours / 120, 0, 1))
    run = Run(tmp_path, plugged, logged(life, (start - 40, "calibration")), start + 120)
    assert severities(run) == []
