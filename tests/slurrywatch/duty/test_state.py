"""No single signal makes a pump look stopped or healthy, and missing data is not running."""

import json

import pytest

from collector.readings import Quality
from slurrywatch import analyze, load_plant
from slurrywatch.model.samples import State
from tests.support.basics import shared
from tests.support.plants import DUTY, HEALTHY, PUMP, STOPPED, noisy, process, warman_plant

CAVITATING = DUTY | {"suction_pressure": -70, "running": 1}
WITH_RUN_SIGNAL = {f"{PUMP}/signals/running": {"column": "run"}}
LOST = dict.fromkeys(CAVITATING, Quality.NO_ANSWER)


def standing(outcome):
    latest = {alarm.id: alarm for alarm in outcome.alarms}.values()
    return {(alarm.kind, alarm.subject or alarm.severity) for alarm in latest if alarm.cleared is None}


@pytest.mark.parametrize(
    ("failure", "state", "subject"),
    [
        ({"speed": 0}, State.RUNNING, "speed"),
        ({"motor_power": 0}, State.RUNNING, "motor_power"),
        ({"running": 0}, State.RUNNING, "running"),
        ({"speed": 0, "motor_power": 0, "running": 0}, State.UNKNOWN, "state"),
        (LOST | {"speed": 0}, State.UNKNOWN, None),
    ],
)
def test_signals_that_fail_to_zero_clear_no_alarm(tmp_path, failure, state, subject):
    outcome = process(
        warman_plant(tmp_path, WITH_RUN_SIGNAL), [CAVITATING] * 20 + [CAVITATING | failure] * 90
    )
    assert outcome.samples["state"][-1, 0] == state
    assert standing(outcome) == {("cavitation", "critical"), *[("instrument", subject)] * bool(subject)}


@pytest.mark.parametrize(
    "ordinary",
    [
        {"speed": 450},  # the drive's reference stands
        {"motor_power": 15},  # an idle drive
        {"discharge_pressure": 400},  # under its header
        {"flow": 900, "suction_pressure": 60},  # by gravity
        {"flow": 150, "discharge_pressure": 400},  # a meter's offset
        {"speed": Quality.NO_ANSWER, "motor_power": Quality.NO_ANSWER},  # an isolated drive
    ],
)
def test_an_ordinary_stop_is_no_contradiction(tmp_path, ordinary):
    rows = [HEALTHY | {"running": 1}] * 20 + [STOPPED | {"running": 0} | ordinary] * 90
    outcome = process(warman_plant(tmp_path, WITH_RUN_SIGNAL), rows)
    assert (outcome.samples["state"][-1, 0], outcome.alarms) == (State.STOPPED, [])


def test_missing_data_pauses_a_delay_and_is_not_running(tmp_path):
    outcome = process(warman_plant(tmp_path), ([CAVITATING] * 7 + [LOST]) * 2)
    # Rows 1 to 6 and 8 to 11 are the ten seconds.
    assert [(alarm.kind, alarm.raised) for alarm in outcome.alarms] == [
        ("cavitation", outcome.samples.times[11])
    ]
    hours = process(warman_plant(tmp_path), [HEALTHY] * 31 + [LOST] * 30, step=60).hours
    assert hours[0][1].running == pytest.approx(0.5)


def test_a_gauge_stays_frozen_through_a_stop_and_lost_data(tmp_path):
    stuck = {"suction_pressure": 25.0}
    rows = noisy(30) + [row | stuck for row in (*noisy(40), *[STOPPED] * 5)] + [LOST] * 5
    rows += [row | stuck for row in noisy(3)] + noisy(1)
    quality = process(warman_plant(tmp_path), rows, step=10).samples["quality:suction_pressure"][:, 0]
    assert quality[-4:].tolist() == [Quality.FROZEN] * 3 + [Quality.GOOD]


@pytest.mark.parametrize("refresh", [1, 2, 5])
def test_values_that_are_refreshed_slowly_are_judged_by_their_refreshes(tmp_path, refresh):
    rows = [row for row in noisy(150) for _ in range(refresh)]
    plant = warman_plant(tmp_path, {"alarms/high_velocity/enabled": False})
    assert process(plant, rows, step=10).alarms == []
    stopped_plc = process(plant, rows + rows[-1:] * 100, step=10)
    assert (stopped_plc.samples["state"][-1, 0], standing(stopped_plc)) == (
        State.UNKNOWN,
        {("instrument", "standstill")},
    )
    one_gauge = process(plant, rows + [row | {"flow": 2161} for row in rows], step=10)
    assert standing(one_gauge) == {("instrument", "flow")}


def test_a_historian_that_repeats_its_last_row(tmp_path):
    case = shared("cases/saved/frozen-hours-count-as-running")
    summary = analyze(load_plant(case / "plant.yaml"), [case / "history.csv"], tmp_path)
    assert summary["pumps"]["P1"]["running_hours"] == pytest.approx(48, abs=1), json.dumps(summary["alarms"])
    assert (tmp_path / "samples.csv").read_text().endswith("unknown\n")
    assert [alarm["subject"] for alarm in summary["alarms"]] == ["standstill"]


def test_an_instrument_alarm_follows_its_cause(tmp_path):
    rows = [HEALTHY | {"flow": Quality.BAD}] * 20 + [HEALTHY | {"flow": Quality.FORCED}] * 5
    first, second = process(warman_plant(tmp_path), rows).alarms
    assert (first.id, "marks it bad" in first.message, "is forced" in second.message) == (
        second.id,
        True,
        True,
    )


@pytest.mark.parametrize("step", [1, 60])
@pytest.mark.parametrize("stuck_at", [0, 0.1])
def test_a_gauge_that_fails_to_a_healthy_reading_clears_no_alarm(tmp_path, step, stuck_at):
    rows = [row | {"suction_pressure": row["suction_pressure"] - 95} for row in noisy(100)]
    rows += [row | {"suction_pressure": stuck_at} for row in noisy(400, seed=1)]
    outcome = process(warman_plant(tmp_path, {"alarms/high_velocity/enabled": False}), rows, step)
    assert standing(outcome) == {("cavitation", "critical"), ("instrument", "suction_pressure")}


FIXED_SPEED = {f"{PUMP}/signals/speed": {"value": "450 rpm"}}


def without(*signals):
    return {f"{PUMP}/signals/{name}": None for name in signals}


@pytest.mark.parametrize(
    ("changes", "failure"),
    [
        (FIXED_SPEED | without("motor_power"), {"flow": 0, "discharge_pressure": 560}),
        (without("motor_power", "flow"), {"speed": 0}),
    ],
)
def test_the_gauges_dispute_a_pumps_only_witness(tmp_path, changes, failure):
    plant = warman_plant(tmp_path, changes)
    outcome = process(plant, [HEALTHY] * 20 + [HEALTHY | failure] * 60)
    assert (outcome.samples["state"][-1, 0], standing(outcome)) == (State.UNKNOWN, {("instrument", "state")})
    assert process(plant, [HEALTHY] * 20 + [STOPPED | {"discharge_pressure": 300}] * 60).alarms == []


@pytest.mark.parametrize("flow", [Quality.BAD, 150])
def test_fallen_pressure_is_a_second_witness_of_a_stop(tmp_path, flow):
    outcome = process(
        warman_plant(tmp_path, FIXED_SPEED), [CAVITATING] * 20 + [STOPPED | {"flow": flow}] * 60
    )
    assert (outcome.samples["state"][-1, 0], standing(outcome)) == (State.STOPPED, set())


@pytest.mark.parametrize("changes", [{}, FIXED_SPEED])
def test_a_damped_meter_does_not_dispute_a_stop(tmp_path, changes):
    coasting = [STOPPED | {"discharge_pressure": 90, "flow": 2160 * 0.9**second} for second in range(1, 90)]
    assert process(warman_plant(tmp_path, changes), [HEALTHY] * 20 + coasting).alarms == []
