"""Mistakes in a set-up, made on the Warman pump and on simulated ones; and real data, which has none."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import mistakes
from collector.modbus.points import Decoder, Point
from collector.readings import Quality
from slurrywatch import analyze, load_plant
from slurrywatch.commissioning.registers import read_otherwise, registers_behind
from slurrywatch.pipeline.pipeline import Pipeline
from tests.support.basics import shared, slurrywatch
from tests.support.faulty import FaultyPlc
from tests.support.plants import (
    DUTY,
    HEALTHY,
    PUMP,
    START,
    STOPPED,
    changed,
    modbus_only,
    process,
    readings_for,
    registers,
    warman_data,
    warman_plant,
    write_history,
    write_plant,
)

SIGNALS = f"{PUMP}/signals"
IN_BAR = HEALTHY | {"suction_pressure": 0.2491, "discharge_pressure": 4.7173}


def lasting(row, count=30):
    """With a little noise, so that nothing counts as frozen."""
    return [{name: value * (1 + 0.001 * (n % 3 - 1)) for name, value in row.items()} for n in range(count)]


def alarms_of(plant, rows):
    return list({alarm.id: alarm for alarm in process(plant, rows, 10).alarms}.values())


@pytest.mark.parametrize(
    ("row", "suggestion"),
    [
        (IN_BAR, "the unit of both pressures is bar"),
        (HEALTHY | {"speed": 50}, "the speed is in Hz"),
        (HEALTHY | {"speed": 1480}, "the speed is the motor's, and drive.speed_ratio is about 3."),
        (HEALTHY | {"flow": 600}, "the unit of flow is l/s"),
        (HEALTHY | {"flow": 21600}, "the scale of flow is multiplied by 0.1"),
        (HEALTHY | {"density": 1452}, "the unit of density is kg/m3"),
        (HEALTHY | {"density": 50}, "the unit of density is % w/w"),
        (HEALTHY | {"motor_power": 462_300}, "the unit of motor_power is W"),
        (HEALTHY | {"suction_pressure": 471.73, "discharge_pressure": 24.91}, "the two gauges are swapped"),
        (DUTY | {"suction_pressure": 76.23}, "the unit of suction_pressure is absolute"),
    ],
)
def test_a_mistake_gets_one_alarm_with_its_correction(tmp_path, row, suggestion):
    (alarm,) = alarms_of(warman_plant(tmp_path), [*lasting(row), *lasting(STOPPED, 10), *lasting(row)])
    assert (alarm.kind, alarm.subject, alarm.cleared) == ("instrument", "consistency", None)
    assert suggestion in alarm.message


@pytest.mark.parametrize(
    "row",
    [
        HEALTHY | {"discharge_pressure": 24.91 + 446.82 * 0.85},  # worn by 15 points, at the same power
        HEALTHY | {"discharge_pressure": 24.91 + 446.82 * 0.7, "motor_power": 400},
        HEALTHY | {"density": 1.85, "discharge_pressure": 520, "motor_power": 610},
        DUTY | {"suction_pressure": -60, "discharge_pressure": 200, "motor_power": 380},  # it cavitates hard
        HEALTHY | {"flow": 0, "discharge_pressure": 560, "motor_power": 250},  # its line is plugged
        STOPPED,
    ],
)
def test_wear_a_heavy_slurry_and_trouble_are_no_mistakes(tmp_path, row):
    assert "consistency" not in {alarm.subject for alarm in alarms_of(warman_plant(tmp_path), lasting(row))}


@pytest.mark.parametrize(
    ("row", "kind"),
    [
        (HEALTHY | {"motor_power": 620}, "overload"),
        (HEALTHY | {"motor_power": 717}, "overload"),
        (DUTY | {"suction_pressure": -80, "discharge_pressure": 100, "motor_power": 230}, "cavitation"),
        (DUTY | {"suction_pressure": -80, "discharge_pressure": 10, "motor_power": 140}, "cavitation"),
        (
            HEALTHY | {"flow": 1200, "discharge_pressure": 70, "motor_power": 370},
            "deposition",
        ),  # a blocked tapping
        (
            HEALTHY | {"flow": 1200, "discharge_pressure": 210, "motor_power": 130},
            "deposition",
        ),  # slipping belts
        (HEALTHY | {"flow": 1200, "suction_pressure": -9999, "discharge_pressure": -9999}, "deposition"),
        (HEALTHY | {"flow": 1200, "suction_pressure": 3e38, "discharge_pressure": 3e38}, "deposition"),
        (IN_BAR | {"flow": 1200, "motor_power": 370}, "deposition"),
    ],
)
def test_real_trouble_in_the_first_data_keeps_its_alarm(tmp_path, row, kind):
    assert kind in {alarm.kind for alarm in alarms_of(warman_plant(tmp_path), lasting(row))}


BY_CURRENT = {
    f"{SIGNALS}/motor_power": None,
    f"{SIGNALS}/current": {"column": "IT", "unit": "A"},
    f"{SIGNALS}/voltage": {"value": "3300 V"},
    f"{SIGNALS}/power_factor": {"value": "0.86"},
}
SLOW = {"suction_pressure": 33, "discharge_pressure": 184, "flow": 1296, "speed": 270}  # by the affinity laws


@pytest.mark.parametrize(
    ("changes", "row"),
    [
        (BY_CURRENT, HEALTHY | SLOW | {"current": 48}),
        ({f"{SIGNALS}/flow": None}, HEALTHY | {"discharge_pressure": 560, "motor_power": 250}),
        ({}, STOPPED | {"flow": 1e-30, "motor_power": 1e-25, "speed": 1e-20}),
    ],
)
def test_ordinary_installations_are_no_mistakes(tmp_path, changes, row):
    assert "consistency" not in {
        alarm.subject for alarm in alarms_of(warman_plant(tmp_path, changes), lasting(row))
    }


def test_analyze_and_import_print_the_suggestion(tmp_path):
    plant, history = write_plant(tmp_path), write_history(tmp_path / "history.csv", lasting(IN_BAR))
    for command in (("analyze", "--out", tmp_path / "out"), ("import",)):
        assert (
            "P-101: The readings fit if the unit of both pressures is bar"
            in slurrywatch(*command, plant, history).stdout
        )


def test_probe_passes_over_a_pump_without_signals(tmp_path, own):
    device = own(FaultyPlc({1: registers(HEALTHY)}))
    result = slurrywatch(
        "probe", write_plant(tmp_path, modbus_only(device.port) | {"pumps/P101/curve": "16/14-AH"})
    )
    assert (result.returncode, "unchecked. None of its signals" in result.stdout) == (0, True)


def test_the_alarm_clears_when_they_agree_and_later_trouble_is_the_plants(tmp_path):
    plant = warman_plant(tmp_path)
    first, *later = alarms_of(
        plant, [*lasting(IN_BAR, 10), *lasting(HEALTHY), *lasting(HEALTHY | {"flow": 600})]
    )
    assert (first.raised, first.cleared) == (START + 10_000, START + 130_000)
    assert "deposition" in {alarm.kind for alarm in later}
    assert not any("never agreed" in alarm.message for alarm in later)


def test_a_restart_remembers_that_they_agreed_unless_a_signal_was_changed(tmp_path):
    before = Pipeline(warman_plant(tmp_path))
    before.process(readings_for(before, lasting(HEALTHY), 10), live=False)
    harmless = {f"{SIGNALS}/flow/holding": 50, f"{SIGNALS}/flow/accuracy": "1 %"}  # to a history
    for changes, row, is_flagged in (
        (harmless, IN_BAR, False),
        ({f"{SIGNALS}/flow/unit": "gpm"}, HEALTHY, True),
    ):
        after = Pipeline(warman_plant(tmp_path, changes))
        after.memory.restore(before.memory.save(), [0])
        alarms = after.process(readings_for(after, lasting(row), 10, START + 300_000), live=False).alarms
        assert any("never agreed" in alarm.message for alarm in alarms) == is_flagged


def test_a_signal_that_its_source_marks_bad_keeps_its_own_alarm(tmp_path):
    rows = [row | {"motor_power": Quality.BAD} for row in lasting(IN_BAR)]
    assert {alarm.subject for alarm in alarms_of(warman_plant(tmp_path), rows)} == {
        "consistency",
        "motor_power",
    }


def test_any_pieces_give_the_same_alarms(tmp_path):
    random, plant = np.random.default_rng(3), warman_plant(tmp_path)
    kinds = [IN_BAR, STOPPED, HEALTHY | {"speed": 50}, DUTY | {"suction_pressure": 76}, HEALTHY]
    rows = [
        row
        for kind in [*random.integers(0, 4, 12), 4, 0]
        for row in lasting(kinds[kind], random.integers(2, 12))
    ]
    pipeline = Pipeline(plant)
    readings = readings_for(pipeline, rows, 10)
    by_row = [
        a
        for n in range(len(rows))
        for a in pipeline.process(readings.rows(slice(n, n + 1)), live=False).alarms
    ]
    whole = process(plant, rows, 10).alarms
    assert whole and sorted(map(repr, by_row)) == sorted(map(repr, whole))


@pytest.mark.parametrize(
    ("plant", "history"),
    [
        ("hsy/plant.yaml", "hsy/history.csv"),
        *(
            (f"oil-pump/{each}", "oil-pump/history.csv")
            for each in ("plant.yaml", "plant-without-status.yaml")
        ),
    ],
)
def test_real_data_is_not_flagged(tmp_path, plant, history):
    summary = analyze(load_plant(shared(f"cases/{plant}")), [shared(f"cases/{history}")], tmp_path)
    assert "head_m" in json.dumps(summary) and "never agreed" not in json.dumps(summary)


@given(
    st.floats(width=32, allow_nan=False, allow_infinity=False),
    st.sampled_from(["ABCD", "CDAB", "BADC", "DCBA"]),
)
def test_the_words_behind_a_number_give_it_again_in_its_own_order(number, order):
    point = Point("holding", 7, "float32", order)
    words = registers_behind({"flow": ("plc", point)}, {"flow": number})
    assert Decoder([point], [0])(np.array(list(words.values()), dtype=np.uint16))[0] == number
    assert read_otherwise(words, "plc", point, 0, None) == number


def test_simulated_set_ups_of_every_kind_over_modbus():
    scores = [mistakes.score(seed) for seed in range(28)]
    assert not any(score.is_flagged or score.has_alarm for score in scores if not score.kind)
    assert all(score.is_named for score in scores if score.matters)
    assert sum(score.matters and score.has_alarm for score in scores) >= 11


def test_probe_gives_a_line_for_each_pump(tmp_path, own):
    duties = {"P-101": HEALTHY, "P-102": IN_BAR, "P-103": STOPPED, "P-104": HEALTHY, "P-105": HEALTHY}
    device = own(
        FaultyPlc(
            {
                1: {
                    20 * n + a: word
                    for n, duty in enumerate(duties.values())
                    for a, word in registers(duty).items()
                }
            }
        )
    )
    data = changed(warman_data(), modbus_only(device.port))
    for n, name in list(enumerate(duties))[1:]:
        signals = {
            key: each | {"holding": each["holding"] + 20 * n + (n == 3)}
            for key, each in data["pumps"]["P-101"]["signals"].items()
        }
        data["pumps"][name] = {"like": "P-101", "signals": signals}
    path = write_plant(tmp_path, {"pumps/P-105/signals/motor_power/holding": 900}, data)
    result = slurrywatch("probe", path)
    lines = result.stdout.splitlines()
    assert (result.returncode, len(lines)) == (1, 7)
    expected = [
        "33.4 m  66.3 %  agrees",
        "both pressures is bar",
        "stopped",
        "is one lower",
        "unreadable. motor_power: unit 1 refuses",
    ]
    assert [words in line for words, line in zip(expected, lines, strict=False)] == [True] * 5
    pumps = json.loads(slurrywatch("probe", path, "--json").stdout)["pumps"]
    assert [pump["verdict"] for pump in pumps.values()] == [
        "agrees",
        "mistake",
        "stopped",
        "mistake",
        "unreadable",
    ]
    assert (pumps["P-102"]["corrections"][0]["value"], pumps["P-101"]["signals"]["flow"]["value"]) == (
        "bar",
        2160,
    )
    one = slurrywatch("probe", path, "--pump", "P-101")
    assert (one.returncode, "raw words" in one.stdout, "P-102" in one.stdout) == (0, True, False)


@pytest.mark.parametrize("signal", ["speed", "motor_power"])
def test_a_signal_that_fails_to_zero_in_the_first_minute_is_no_mistake(tmp_path, signal):
    outcome = process(warman_plant(tmp_path), [HEALTHY] * 5 + [HEALTHY | {signal: 0}] * 30)
    assert [alarm.subject for alarm in outcome.alarms] == [signal]
