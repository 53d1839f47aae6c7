"""Conditions: the plant file, limits, checks, files, and what is learned of them."""

import csv
import json
import math
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest

from benchmarks import conditions as benchmark
from collector.readings import Quality
from slurrywatch import InputError, analyze, load_plant
from slurrywatch.alarms.causes import causes_of
from slurrywatch.cli.checking import describe_plant
from slurrywatch.conditions.summary import condition_summary
from slurrywatch.display import Display
from slurrywatch.history.importing import Importer
from slurrywatch.history.recompute import recompute
from slurrywatch.influx.lines import sample_lines
from slurrywatch.model.events import LoggedEvent
from slurrywatch.model.samples import iso_time
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.plant.conditions import Condition
from slurrywatch.store import samples, wear
from slurrywatch.store.database import Database
from slurrywatch.store.trends import read_trend
from tests.slurrywatch.alarms.test_upsets import at_margin, last_of_each
from tests.support.plants import (
    HEALTHY,
    PUMP,
    START,
    STOPPED,
    noisy,
    process,
    readings_for,
    warman_plant,
    write_history,
    write_plant,
)

HOUR = 3_600_000
CALM = at_margin(4)
BEARING = {"column": "TT", "unit": "degC", "warning": "80 degC", "critical": "95 degC"}
VIBRATION = {"column": "VT", "unit": "mm/s", "warning": "7 mm/s", "critical": "11 mm/s"}
GLAND = {"column": "FT", "unit": "l/min", "warning": "20 l/min"}
LINER = {"column": "UT", "unit": "mm", "warning": "20 mm", "critical": "12 mm"}


def plant_with(folder, **conditions):
    return warman_plant(folder, {f"{PUMP}/conditions": conditions})


def of_conditions(outcome):
    return [alarm for alarm in last_of_each(outcome) if alarm.kind == "condition"]


@pytest.mark.parametrize(
    ("keys", "limits", "sign", "family"),
    [
        ({"unit": "°F", "warning": "80 degC"}, (176, math.nan), 1, "temperature"),
        ({"unit": "in/s", "warning": "12.7 mm/s", "critical": "1 ips"}, (0.5, 1), 1, "vibration"),
        ({"unit": "g", "critical": "19.6133 m/s2"}, (math.nan, 2), 1, "vibration"),
        ({"unit": "mm/s RMS", "warning": "7,1 mm/s"}, (7.1, math.nan), 1, "vibration"),
        ({"unit": "µm", "warning": "2 mil"}, (50.8, math.nan), 1, "vibration"),
        ({"unit": "l/min", "warning": "1.2 m3/h"}, (20, math.nan), -1, "flow"),
        ({"unit": "l/min", "warning": "40 l/min", "direction": "high"}, (40, math.nan), 1, "flow"),
        ({"unit": "mm", "warning": "1 in"}, (25.4, math.nan), -1, "thickness"),
        ({"unit": "bar", "warning": "2 bar", "critical": "100 kPa"}, (2, 1), -1, "other"),
        ({"unit": "ml/min", "warning": "0.5 l/min"}, (500, math.nan), -1, "flow"),
        ({"unit": "mm pp", "warning": "0.1 mm"}, (0.1, math.nan), 1, "vibration"),
        ({"unit": "mm/sec eff", "warning": "7 mm/s rms"}, (7, math.nan), 1, "vibration"),
        ({"unit": "dB", "warning": "40 dB"}, (40, math.nan), 1, "other"),
    ],
)
def test_limits_are_turned_into_the_conditions_own_unit(keys, limits, sign, family):
    condition = Condition.model_validate({"column": "X"} | keys)
    assert condition.alarm_limits == pytest.approx(limits, nan_ok=True)
    assert (condition.sign, condition.family) == (sign, family)


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("b", {"unit": None}, "needs a 'unit'"),
        ("b", {"warning": 80}, "80 needs a unit, such as '80 degC'"),
        ("b", {"warning": "7 mm/s"}, "cannot be turned into degC"),
        ("b", {"unit": "mm/s rms", "warning": "0.4 in/s pk"}, "cannot be turned into mm/s rms"),
        ("b", {"direction": "low"}, "must be below the warning"),
        ("b", {"critical": "176 degF"}, "is the same as the warning"),
        ("b", {"range": [0, 90]}, "could never be reached"),
        ("b", {"source": "plc"}, "give holding"),
        ("b", {"ambient": "air"}, "unknown temperature 'air'"),
        ("b", {"value": "20 degC"}, "is not used with a condition"),
        ("temperature", {}, "is taken"),
    ],
)
def test_a_mistake_names_its_place(tmp_path, name, changes, cause):
    with pytest.raises(InputError, match=rf"plant.yaml.*conditions.{name}.*{cause}"):
        plant_with(tmp_path, **{name: BEARING | changes})


def test_the_tag_list_gives_conditions_and_check_says_which_way_their_limits_go(tmp_path):
    (tmp_path / "tags.csv").write_text(
        "pump,signal,source,holding,type,unit,warning,critical\n"
        "P-101,condition: Bearing DE,plc,20,float32,degC,80 degC,95 degC\n"
        "P-101,conditions.gland,plc,22,float32,l/min,20 l/min,\n"
    )
    text = "\n".join(describe_plant(load_plant(write_plant(tmp_path, {"tags": "tags.csv"}))))
    assert "condition Bearing DE: warning above 80 degC, critical above 95 degC" in text
    assert "condition gland: warning below 20 l/min" in text


def test_high_and_low_limits_and_what_a_stop_clears(tmp_path):
    plant = plant_with(tmp_path, bearing=BEARING, gland=GLAND)
    steps = [(HEALTHY, 60, 30), (HEALTHY, 85, 10), (HEALTHY, 96, 10), (STOPPED, 96, 0), (STOPPED, 60, 0)]
    rows = [duty | {"bearing": hot, "gland": flow} for duty, hot, flow in steps for _ in range(6)]
    alarms = of_conditions(process(plant, rows, step=10))
    assert {
        (a.subject, a.severity, (a.raised - START) / 1000, (a.cleared - START) / 1000) for a in alarms
    } == {
        ("bearing", "warning", 70, 130),
        ("bearing", "critical", 130, 270),
        ("gland", "warning", 70, 180),
    }
    assert any("gland is 10.0 l/min, below its limit of 20.0 l/min." in alarm.message for alarm in alarms)


@pytest.mark.parametrize(
    ("duty", "says", "not_said"),
    [
        (at_margin(0.3), "low NPSH margin of 0.30 m", "the bearings"),
        (CALM | {"flow": 1000}, "low flow", "the bearings"),
        (CALM, "mechanical cause", "comes with"),
    ],
)
def test_vibration_is_set_beside_the_hydraulics(tmp_path, duty, says, not_said):
    (alarm,) = of_conditions(process(plant_with(tmp_path, v=VIBRATION), [duty | {"v": 8}] * 3, step=10))
    assert (says in alarm.message, not_said in alarm.message) == (True, False)


@pytest.mark.parametrize(
    ("keys", "values", "said"),
    [
        ({}, [3276.7] * 9, "out of range"),
        ({}, [Quality.BAD] * 9, "marks it bad"),
        ({"frozen_after": "40 s"}, [60, *[61] * 8], "frozen at 61 degC"),
        ({"max_step": "18 degF"}, [60, 60, 99, 120, 99, 85, 120, 60, 99], "jumps about"),
    ],
)
def test_a_bad_reading_is_an_instrument_alarm_and_no_hot_bearing(tmp_path, keys, values, said):
    outcome = process(plant_with(tmp_path, b=BEARING | keys), [HEALTHY | {"b": v} for v in values], step=10)
    (alarm,) = last_of_each(outcome)
    assert (alarm.kind, alarm.subject, said in alarm.message) == ("instrument", "b", True)


@pytest.mark.parametrize(("keys", "value"), [(VIBRATION, 0), (LINER, 0), (LINER, -9999), (GLAND, -9999)])
def test_a_dead_sensor_is_an_instrument_alarm(tmp_path, keys, value):
    (alarm,) = last_of_each(process(plant_with(tmp_path, c=keys), [HEALTHY | {"c": value}] * 3, step=10))
    assert (alarm.kind, alarm.subject) == ("instrument", "c")


def test_a_plc_that_stands_still_withholds_its_conditions_too(tmp_path):
    rows = [row | {"b": 60} for row in noisy(40)]
    values = process(plant_with(tmp_path, b=BEARING), rows + rows[-1:] * 20, step=10).samples[
        "condition:b [degC]"
    ]
    assert (values[39, 0], np.isnan(values[-1, 0])) == (60, True)


def test_a_condition_changes_no_other_result_even_with_times_of_its_own(tmp_path):
    history = write_history(tmp_path / "h.csv", noisy(200))
    times = np.datetime64(START, "ms") + np.arange(7_000, 200 * 60_000, 13_000)
    (tmp_path / "c.csv").write_text("time,TT [°C]\n" + "".join(f"{time}Z,61.5\n" for time in times))
    plant, tables = plant_with(tmp_path, **{"=b, DE": BEARING, "absent": GLAND}), []
    for each, files in ((warman_plant(tmp_path), [history]), (plant, [history, tmp_path / "c.csv"])):
        summary = analyze(each, files, tmp_path / "out")
        tables.append(list(csv.reader((tmp_path / "out" / "samples.csv").open())))
    assert [row[:-2] for row in tables[1]] == tables[0]
    assert [row[-2:] for row in tables[1][:3]] == [
        ["'=b, DE [degC]", "absent [l/min]"],
        ["", ""],
        ["61.5", ""],
    ]
    assert "no column or tag 'FT', so the condition absent of P-101 is left out" in summary["notes"][-1]
    assert summary["pumps"]["P-101"]["conditions"]["=b, DE"]["highest"] == 61.5
    assert json.dumps("=b, DE (°C)") in (tmp_path / "out" / "report.html").read_text()


def test_adding_one_leaves_what_is_stored_and_the_basis_of_wear(tmp_path):
    rows = [row | {"b": 60 + minute / 100} for minute, row in enumerate(noisy(360))]
    for plant, part in (
        (warman_plant(tmp_path), slice(180)),
        (plant_with(tmp_path, b=BEARING), slice(180, None)),
    ):
        with Database(plant.store.path, create=True) as db:
            importer = Importer(plant, db)
            importer.load([readings_for(importer, rows, step=60).rows(part)])
    with Database(plant.store.path) as db:
        assert len({hour.basis for hour in wear.read_hours(db, "P-101", 0, samples.FOREVER, 99)}) == 1
        assert np.isfinite(samples.read(db, "P-101")["head_m"]).sum() == 360
        trend = read_trend(db, plant, "P-101", START, START + 100 * HOUR, ["condition:b [degC]"])
    assert trend.means[0] == pytest.approx([np.nan] * 3 + [62.095, 62.695, 63.295], nan_ok=True)
    assert trend.highest[0, -1] == pytest.approx(63.59)


def test_each_is_a_series_of_its_own_in_influxdb(tmp_path):
    outcome = process(
        plant_with(tmp_path, **{"b, DE": BEARING | {"unit": "°C"}}), [HEALTHY | {"b, DE": 61.5}]
    )
    assert sample_lines("S", outcome.samples)[1:] == [
        rf"condition,name=b\,\ DE,pump=P-101,site=S,unit=degC value=61.5 {START}"
    ]


def hourly(days, values_at, seed=0):
    """The speed changes every two days, and the rest with it by the affinity laws."""
    random, rows = np.random.default_rng(seed), []
    for hour, row in enumerate(noisy(24 * days, seed)):
        speed = (1.0, 0.85, 0.92, 0.8)[hour // 48 % 4]
        rise = row["discharge_pressure"] - row["suction_pressure"]
        row |= {
            "speed": 450 * speed,
            "flow": row["flow"] * speed,
            "motor_power": row["motor_power"] * speed**3,
        }
        row |= {"suction_pressure": row["suction_pressure"] + 30, "discharge_pressure": 55 + rise * speed**2}
        rows.append(
            row | {k: v * (1 + random.normal(0, 0.01)) for k, v in values_at(hour / 24, speed).items()}
        )
    return rows


def failing(day, speed):
    """By 3 % a day from the 20th, so that 7 mm/s is some 30 days further on."""
    return {"v": 3 * speed**2.5 * 1.03 ** max(day - 20, 0)}


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    plant = plant_with(tmp_path_factory.mktemp("learned"), v=VIBRATION)
    pipeline = Pipeline(plant)
    readings = readings_for(pipeline, hourly(42, failing), step=3600)
    pipeline.wear.replace(0, None)
    return plant, readings, pipeline, pipeline.process(readings, live=False)


def test_the_normal_level_follows_the_speed_and_a_growing_fault_is_advised(learned):
    plant, _, pipeline, outcome = learned
    normal, speed = outcome.samples["normal:v [mm/s]"][:, 0], outcome.samples["speed_rpm"][:, 0] / 450
    assert np.isnan(normal[:239]).all()
    assert normal[245:] == pytest.approx(3 * speed[245:] ** 2.5, rel=0.03)
    (alarm,) = of_conditions(outcome)
    # A factor of e^0.45 takes 15.2 days, and the evidence has to last.
    assert (alarm.severity, (alarm.raised - START) / HOUR / 24) == ("advisory", pytest.approx(37, abs=1.8))
    assert "does not explain it. Look for a mechanical cause" in alarm.message
    found = condition_summary(pipeline.conditions, 0, Display(plant.site))["v"]
    expected = 24 * math.log(7 / found["recent_normal"] / 1.03**22) / math.log(1.03)
    assert found["remaining_hours"]["p50"] == pytest.approx(expected, rel=0.2)


def test_it_is_the_same_however_it_is_cut_and_restarted(learned):
    plant, readings, _, whole = learned
    found, saved, normals = {}, {}, []
    for rows in pairwise([0, 1, 130, 241, 700, 701, 950, None]):
        pipeline = Pipeline(plant, [alarm for alarm in found.values() if alarm.cleared is None])
        pipeline.wear.replace(0, None)
        pipeline.memory.restore(saved, [0])
        outcome = pipeline.process(readings.rows(slice(*rows)), live=False)
        found |= {alarm.id: alarm for alarm in of_conditions(outcome)}
        saved, normals = pipeline.memory.save(), [*normals, *outcome.samples["normal:v [mm/s]"][:, 0]]
    assert list(found.values()) == of_conditions(whole)
    assert normals == pytest.approx(whole.samples["normal:v [mm/s]"][:, 0], nan_ok=True)


def test_the_advice_goes_under_the_limits_alarm_and_a_new_baseline_clears_it(learned):
    plant, readings, before, outcome = learned
    pipeline, end = Pipeline(plant, of_conditions(outcome)), int(readings.times[-1])
    pipeline.memory.restore(before.memory.save(), [0])
    later = readings_for(pipeline, [CALM | {"v": 8}] * 6, step=10, start=end + 10_000)
    (warning,) = of_conditions(pipeline.process(later.rows(slice(3)), live=False))
    (advice,) = of_conditions(outcome)
    assert causes_of([advice, warning]) == {advice.id: warning}
    pipeline.set_events([LoggedEvent("P-101", end - HOUR, "baseline", condition="v")])
    assert of_conditions(pipeline.process(later.rows(slice(3, None)), live=False)) == [
        advice.cleared_at(end + 40_000)
    ]


def test_recompute_keeps_a_normal_level_that_is_older_than_the_samples(learned):
    plant, readings, *_ = learned
    with Database(plant.store.path, create=True) as db:
        Importer(plant, db).load([readings.rows(slice(300))])
        recompute(plant, db, "P-101", START + 280 * HOUR)
        assert np.isfinite(samples.read(db, "P-101", START + 280 * HOUR)["normal:v [mm/s]"]).all()


def test_a_liner_is_forecast_to_its_limit_and_a_measured_summer_is_no_fault(tmp_path):
    air = {"column": "AT", "unit": "degC"}
    pipeline = Pipeline(plant_with(tmp_path, liner=LINER, b=BEARING | {"ambient": "air"}, air=air))

    def values_at(day, speed):
        air = 10 + 5 * math.sin(2 * math.pi * day) + max(day - 12, 0)
        return {"liner": 30 - day / 4, "air": air, "b": air + 30 * speed}

    pipeline.wear.replace(0, None)
    (alarm,) = of_conditions(
        pipeline.process(readings_for(pipeline, hourly(32, values_at), 3600), live=False)
    )
    # It reaches 20 mm on day 40, and the horizon is 14 days.
    assert (alarm.subject, (alarm.raised - START) / HOUR / 24) == ("liner", pytest.approx(26.5, abs=1))
    assert pipeline.conditions.outlook.hours_left[1, 0, 0] == pytest.approx(8 * 24, rel=0.1)


def followed(plant, rows, saved=None, step=3600, start=START):
    pipeline = Pipeline(plant)
    pipeline.wear.replace(0, None)
    pipeline.memory.restore(saved or {}, [0])
    outcome = pipeline.process(readings_for(pipeline, rows, step, start), live=False)
    return pipeline, outcome, condition_summary(pipeline.conditions, 0, Display(plant.site))


@pytest.mark.parametrize(
    "fault", [{"speed": Quality.BAD}, {"v": 3.0}], ids=["a lost speed", "a stuck sensor"]
)
def test_a_failed_instrument_brings_no_advice(tmp_path, fault):
    rows = hourly(20, lambda day, speed: {"v": 3 * speed**2.5})
    _, outcome, found = followed(
        plant_with(tmp_path, v=VIBRATION), rows[:336] + [row | fault for row in rows[336:]]
    )
    assert (of_conditions(outcome), found["v"]["recent_level"]) == (
        [],
        pytest.approx(found["v"]["recent_normal"], rel=0.1),
    )
    if "speed" in fault:
        assert np.isnan(outcome.samples["normal:v [mm/s]"][336:]).all()
    else:
        assert "has not changed for 14" in found["v"]["findings"][0]


def test_a_margin_that_was_always_low_explains_no_new_vibration(tmp_path):
    rows = [at_margin(0.12) | {"v": 3 + hour % 2 / 10} for hour in range(260)] + [
        at_margin(0.12) | {"v": 12}
    ] * 2
    alarm = of_conditions(followed(plant_with(tmp_path, v=VIBRATION), rows)[1])[-1]
    assert (alarm.severity, "comes with" in alarm.message, "the bearings" in alarm.message) == (
        "critical",
        False,
        True,
    )


def test_a_scale_that_is_mended_within_an_hour_leaves_no_trace(tmp_path):
    wrong, *_ = followed(plant_with(tmp_path, g=GLAND), [row | {"g": 4000} for row in noisy(4)], step=600)
    plant, rows = plant_with(tmp_path, g=GLAND | {"scale": 0.01}), [row | {"g": 4000} for row in noisy(500)]
    *_, found = followed(plant, rows, wrong.memory.save(), 1800, START + 2_400_000)
    assert found["g"]["recent_normal"] == pytest.approx(40)


@pytest.mark.parametrize("every", [1 / 24, 14, 20])
def test_a_liner_is_advised_however_seldom_it_is_read_and_no_more_once_it_is_replaced(tmp_path, every):
    """It loses 0.125 mm a day, and so reaches 20 mm on day 80. It is replaced on day 78."""
    days = np.arange(0, 79, 1 / 6)
    liner = np.where(days < 78, 30 - days // every * every / 8, 30)
    rows = [row | {"liner": value} for row, value in zip(noisy(len(days)), liner, strict=True)]
    _, outcome, found = followed(plant_with(tmp_path, liner=LINER), rows, step=4 * 3600)
    (alarm,) = of_conditions(outcome)
    assert [(time - START) / HOUR / 24 for time in (alarm.raised, alarm.cleared)] == pytest.approx(
        [66.5, 78.2], abs=0.3
    )
    assert (found["liner"]["recent_level"], found["liner"]["remaining_hours"]) == (30, None)


def test_simulated_bearings_are_advised_in_time_and_sound_ones_are_not():
    found = benchmark.scores(range(4))
    assert [(score.lead > 0, score.falsely_advised) for score in found] == [(False, []), (True, [])] * 2


@pytest.mark.parametrize(
    ("records", "raised_after"),
    [
        ([(minute, 0) for minute in range(60)], None),  # the export ends during the stop
        ([(minute, 0.2 if minute < 120 else 30) for minute in range(50, 720, 60)], None),
        ([(minute, 30 if 120 < minute < 400 else 0) for minute in range(50, 720, 60)], 400),
        ([(0, 0), (121, 30), (200, 31), (330, 29), (400, 0)], 400),  # logged on change
    ],
)
def test_gland_water_read_at_a_standstill_is_not_held_into_the_run(tmp_path, records, raised_after):
    history = write_history(tmp_path / "pump.csv", [STOPPED] * 120 + [CALM | row for row in noisy(600)])
    lines = [f"{iso_time(START + minute * 60_000)},{value}\n" for minute, value in records]
    (tmp_path / "gland.csv").write_text("time,FT\n" + "".join(lines))
    summary = analyze(plant_with(tmp_path, g=GLAND), [history, tmp_path / "gland.csv"], tmp_path / "out")
    raised = [alarm["raised"] for alarm in summary["alarms"] if alarm["subject"] == "g"]
    minutes = [(datetime.fromisoformat(time).timestamp() - START / 1000) / 60 for time in raised]
    assert [raised_after <= minute < raised_after + 90 for minute in minutes] == [True] * bool(raised_after)


@pytest.mark.parametrize(("growth", "advice"), [(1.3, ["advisory", "warning"]), (0, [])])
def test_a_fault_is_not_put_down_to_a_speed_that_creeps_up_with_it(tmp_path, growth, advice):
    random, rows = np.random.default_rng(1), []
    for share in np.clip((np.arange(42 * 24) / 24 - 12) / 30, 0, 1):
        speed = 1 + 0.1 * share
        row = CALM | {"flow": 2160 * speed, "motor_power": 462 * speed**3}
        row["discharge_pressure"] += 446 * (speed**2 - 1)
        row["v"] = 3 * speed**1.5 * (1 + growth * share) * (1 + random.normal(0, 0.03))
        rows.append({k: v * (1 + random.normal(0, 0.003)) for k, v in row.items()} | {"speed": 450 * speed})
    pipeline = Pipeline(plant_with(tmp_path, v=VIBRATION))
    pipeline.wear.replace(0, None)
    outcome = pipeline.process(readings_for(pipeline, rows, step=3600), live=False)
    assert [alarm.severity for alarm in of_conditions(outcome)] == advice
