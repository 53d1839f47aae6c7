"""One upset is one alarm: recoveries, repeats, surges, starts, sudden losses and consequences."""

from itertools import pairwise

import numpy as np
import pytest

from benchmarks import alarms as benchmark
from benchmarks.rough_month import RoughMonth
from collector.readings import Quality
from slurrywatch.alarms.causes import causes_of
from slurrywatch.alarms.engine import signals_behind
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.events import LoggedEvent
from slurrywatch.pipeline.pipeline import Pipeline
from tests.slurrywatch.alarms.test_alarms import at_velocity_ratio, story
from tests.support.plants import (
    DUTY,
    HEALTHY,
    PUMP,
    START,
    STOPPED,
    noisy,
    process,
    readings_for,
    warman_plant,
)

KPA_A_METRE = 1.452 * 9.80665


def at_margin(metres):
    """The Warman duty has a margin of 0.12 m, and 0.9 m is wanted."""
    added = (metres - 0.12) * KPA_A_METRE
    return DUTY | {name: DUTY[name] + added for name in ("suction_pressure", "discharge_pressure")}


def losing(row, share):
    """Of the Warman's 33.4 m."""
    return row | {"discharge_pressure": row["discharge_pressure"] - share * 33.4 * KPA_A_METRE}


def sudden(outcome):
    return [alarm for alarm in last_of_each(outcome) if alarm.subject == "sudden"]


def last_of_each(outcome):
    return list({alarm.id: alarm for alarm in outcome.alarms}.values())


def test_recovery_through_the_warning_range_raises_nothing(tmp_path):
    rows = [at_margin(-1)] * 6 + [at_margin(margin) for margin in np.arange(-0.95, 2, 0.1)]
    # The margin passes 1.1 m at 270 s, and the off-delay is 30 s.
    assert story(process(warman_plant(tmp_path), rows, step=10)) == [("cavitation", "critical", 10, 300)]


def test_a_recovery_that_ends_just_above_the_limit_clears_and_raises_nothing(tmp_path):
    rows = [at_margin(-1)] * 6 + [at_margin(1.0)] * 100
    assert story(process(warman_plant(tmp_path), rows, step=10)) == [("cavitation", "critical", 10, 680)]


def test_a_message_says_when_its_figures_held(tmp_path):
    (alarm,) = process(warman_plant(tmp_path), [DUTY] * 3, step=60).alarms
    assert alarm.message.startswith("At 2026-03-02 08:01: Cavitation is near")


def test_a_condition_that_keeps_coming_back_stays_as_one_alarm(tmp_path):
    rows = ([at_velocity_ratio(0.9)] * 6 + [at_velocity_ratio(1.2)] * 24) * 20 + [HEALTHY] * 100
    outcome = process(warman_plant(tmp_path, {"alarms/off_bep/enabled": False}), rows, step=10)
    first, held = last_of_each(outcome)
    # The last spell clears at 5,790 s, and each pause of 230 s is waited out three times.
    assert [entry[2:] for entry in story(outcome)] == [(10, 90), (310, 5780 + 690 + 10)]
    assert (first.count, held.count, held.surged) == (1, 20, None)
    assert held.message.endswith("flush the line. It keeps coming back: 20 times so far.")


@pytest.mark.parametrize(
    ("changes", "pause", "count"), [({}, 400, 3), ({"alarms/repeat_window": "0 s"}, 20, 3)]
)
def test_a_condition_that_stays_away_for_the_window_is_a_new_one(tmp_path, changes, pause, count):
    outcome = process(warman_plant(tmp_path, changes), ([DUTY] * 3 + [HEALTHY] * pause) * count, step=10)
    assert [(a.count, a.cleared - a.raised) for a in last_of_each(outcome)] == [(1, 50_000)] * count


def test_a_pump_that_starts_and_stops_with_its_sump_has_one_alarm_for_all_its_runs(tmp_path):
    alarms = last_of_each(process(warman_plant(tmp_path), ([DUTY] * 20 + [STOPPED] * 20) * 10, step=10))
    assert [(alarm.count, alarm.cleared is None) for alarm in alarms] == [(1, False), (10, True)]


def test_a_stop_clears_an_alarm_that_kept_coming_back(tmp_path):
    rows = ([DUTY] * 6 + [HEALTHY] * 6) * 5 + [STOPPED]
    assert story(process(warman_plant(tmp_path), rows, step=10))[-1] == ("cavitation", "warning", 130, 600)


@pytest.mark.parametrize("step", [2, 10, 30])
def test_a_surging_sump_is_named_with_its_period(tmp_path, step):
    rows = [at_margin(1.5 + 1.2 * np.cos(2 * np.pi * second / 300)) for second in range(0, 6 * 3600, step)]
    _, held = last_of_each(process(warman_plant(tmp_path), rows, step))
    assert (held.count, held.cleared) == (72, None)
    assert "The sump is surging, about every 5 min" in held.message


@pytest.mark.parametrize(("step", "period"), [(1, 30), (2, 48), (10, 60)])
def test_a_surge_too_quick_for_the_off_delay_is_named(tmp_path, step, period):
    rows = [at_margin(1 + 0.8 * np.cos(2 * np.pi * second / period)) for second in range(0, 600, step)]
    (alarm,) = last_of_each(process(warman_plant(tmp_path), rows, step))
    assert (alarm.count, alarm.cleared) == (1, None)
    assert f"The sump is surging, about every {period / 60:.1f} min" in alarm.message


def test_a_noisy_gauge_at_the_limit_is_no_surge(tmp_path):
    noise = np.random.default_rng(1).normal(0, 0.3, 4000)
    rows = [at_margin(1.1 + each) for each in noise]
    plant = warman_plant(tmp_path, {"alarms/on_delay": "2 s", "alarms/off_delay": "3 s"})
    held = max(last_of_each(process(plant, rows)), key=lambda alarm: alarm.count)
    assert (held.count > 20, held.surged) == (True, None)


def test_a_long_line_may_take_its_time_to_get_going_but_not_for_ever(tmp_path):
    def starting(final):
        flows = [final * (1 - np.exp(-second / 50)) for second in range(1, 400)]
        return [STOPPED] * 5 + [HEALTHY | {"flow": flow} for flow in flows]

    assert process(warman_plant(tmp_path), starting(2100)).alarms == []
    assert len(story(process(warman_plant(tmp_path), starting(1500)), "deposition")) == 1


def test_scouring_a_line_after_deposition_raises_no_high_velocity(tmp_path):
    rows = [at_velocity_ratio(0.9)] * 6 + [at_velocity_ratio(1.4)] * 100
    assert story(process(warman_plant(tmp_path), rows, step=10), "high_velocity") == [
        ("high_velocity", "advisory", 50 + 900 + 10, None)
    ]


@pytest.mark.parametrize(("step", "sound"), [(1, 70), (10, 3), (10, 2000), (60, 100)])
@pytest.mark.parametrize("share", [0.15, 0.5])
def test_a_sudden_loss_of_head_is_a_warning_within_two_minutes(tmp_path, step, sound, share):
    rows = noisy(sound + 200)
    rows[sound:] = [losing(row, share) for row in rows[sound:]]
    (alarm,) = sudden(process(warman_plant(tmp_path), rows, step))
    assert (alarm.kind, alarm.subject, alarm.severity) == ("performance", "sudden", "warning")
    assert 0 < (alarm.raised - START) / 1000 - step * sound <= 120
    assert float(alarm.message.split("lost ")[1].split()[0]) == pytest.approx(100 * share, abs=1.5)
    assert all(cause in alarm.message for cause in ("air", "blockage", "broken impeller", "gauges first"))


def test_a_sudden_loss_of_efficiency_alone_is_a_warning_too(tmp_path):
    rows = [HEALTHY] * 20 + [HEALTHY | {"motor_power": 462.3 / 0.85}] * 12
    (alarm,) = process(warman_plant(tmp_path), rows, step=10).alarms
    assert "0.0 % of its head and 15.0 % of its efficiency" in alarm.message


def test_a_sudden_loss_stands_until_the_head_is_back_and_a_second_one_is_seen(tmp_path):
    shares = [0] * 100 + [0.3] * 600 + [0] * 20 + [0.3] * 10
    rows = [losing(row, share) for row, share in zip(noisy(len(shares)), shares, strict=True)]
    outcome = process(warman_plant(tmp_path), rows, step=60)
    assert [entry[2:] for entry in story(outcome) if entry[1] == "warning"] == [
        (6120, 42_060),
        (43_320, None),
    ]


def test_a_pump_that_comes_back_from_a_stop_without_its_head_is_warned_of(tmp_path):
    rows = noisy(100) + [STOPPED] * 500 + [losing(row, 0.3) for row in noisy(5)]
    assert len(sudden(process(warman_plant(tmp_path), rows, step=60))) == 1


@pytest.mark.parametrize(
    ("shares", "changes"),
    [
        ([0] * 100 + [0.06] * 100, {}),
        (np.linspace(0, 0.15, 600), {}),
        ([0] * 100 + [-0.3] * 200 + [0] * 100, {}),  # a gauge read high for a while
        ([0] * 100 + [0.15] * 100, {"alarms/performance/sudden_loss": "20 %"}),
        ([0] * 100 + [0.3] * 100, {f"{PUMP}/alarms/performance/enabled": False}),
        *(
            ([0] * 100 + [0.3] * 100, {f"{PUMP}/events": [{"time": "2026-03-02 09:39:30", "kind": kind}]})
            for kind in ("calibration", "pressure_calibration")
        ),
    ],
)
def test_what_is_no_sudden_loss(tmp_path, shares, changes):
    rows = [losing(row, share) for row, share in zip(noisy(len(shares)), shares, strict=True)]
    assert sudden(process(warman_plant(tmp_path, changes), rows, step=60)) == []


@pytest.mark.parametrize("earlier", [[], [0] * 30 + [0.3] * 20 + [0] * 90], ids=["the first", "a held one"])
def test_logging_a_calibration_afterwards_clears_a_sudden_loss(tmp_path, earlier):
    shares, pipeline = earlier + [0] * 30 + [0.3] * 40, Pipeline(warman_plant(tmp_path))
    rows = [losing(row, share) for row, share in zip(noisy(len(shares)), shares, strict=True)]
    readings = readings_for(pipeline, rows, step=10)
    alarm = sudden(pipeline.process(readings.rows(slice(-20)), live=False))[-1]
    pipeline.set_events([LoggedEvent("P-101", int(readings.times[-40]), "calibration")])
    (after,) = sudden(pipeline.process(readings.rows(slice(-20, None)), live=False))
    assert (alarm.count, after) == (1 + bool(earlier), alarm.cleared_at(readings.times[-20]))


def test_logging_last_weeks_calibration_leaves_a_sudden_loss(tmp_path):
    pipeline, rows = Pipeline(warman_plant(tmp_path)), noisy(30) + [losing(row, 0.3) for row in noisy(40)]
    readings = readings_for(pipeline, rows, step=10)
    assert len(sudden(pipeline.process(readings.rows(slice(50)), live=False))) == 1
    pipeline.set_events([LoggedEvent("P-101", START - 7 * 86_400_000, "calibration")])
    assert sudden(pipeline.process(readings.rows(slice(50, None)), live=False)) == []


def test_a_pump_without_any_density_is_warned_of_by_its_efficiency(tmp_path):
    plant = warman_plant(tmp_path, {f"{PUMP}/signals/density": None})
    (alarm,) = sudden(process(plant, [HEALTHY] * 30 + [losing(HEALTHY, 0.5)] * 12, step=10))
    assert float(alarm.message.split("lost about ")[1].split()[0]) == pytest.approx(50, abs=1)
    assert "motor_power" in signals_behind(plant, alarm)


@pytest.mark.parametrize("density", [{"value": "1.452 t/m3"}, None])
def test_a_flush_without_a_density_gauge_is_no_sudden_loss(tmp_path, density):
    plant = warman_plant(tmp_path, {f"{PUMP}/signals/density": density})
    water = HEALTHY | {"discharge_pressure": 24.91 + 446.8 / 1.46 / 0.85, "motor_power": 462.3 / 1.46}
    assert story(process(plant, [HEALTHY] * 30 + [water] * 30, step=10), "performance") == []


def test_missing_data_clears_no_sudden_loss(tmp_path):
    rows = [HEALTHY] * 20 + [losing(HEALTHY, 0.3)] * 12 + [dict.fromkeys(HEALTHY, Quality.NO_ANSWER)] * 500
    assert story(process(warman_plant(tmp_path), rows, step=10)) == [("performance", "warning", 280, None)]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_rough_day_gives_the_same_alarms_however_it_is_cut(tmp_path, seed):
    plant, random = warman_plant(tmp_path), np.random.default_rng(seed)
    month = RoughMonth(seed, days=2, upsets=5)
    readings = month.readings(Pipeline(plant).channels)
    whole = last_of_each(Pipeline(plant).process(readings, live=False))
    found, saved = {}, {}
    for rows in pairwise([0, *np.unique(random.integers(1, len(readings.times), 40)), None]):
        pipeline = Pipeline(plant, [alarm for alarm in found.values() if alarm.cleared is None])
        pipeline.memory.restore(saved, [0])
        found |= {
            alarm.id: alarm for alarm in pipeline.process(readings.rows(slice(*rows)), live=False).alarms
        }
        saved = pipeline.memory.save()

    def quick(alarms):  # the others come from the wear tracker, which is not in the memory
        return {a for a in alarms if a.kind != "wear" and a.subject not in ("drop", "recovery", "drift")}

    assert quick(found.values()) == quick(whole)
    assert {"sudden"} < {alarm.subject for alarm in whole}


@pytest.mark.parametrize("seed", range(4))
def test_an_alarm_is_raised_only_while_its_condition_holds(tmp_path, seed):
    random = np.random.default_rng(seed)
    kinds = [
        HEALTHY,
        HEALTHY,
        DUTY,
        at_margin(-1),
        HEALTHY | {"flow": Quality.BAD},
        STOPPED,
        losing(HEALTHY, 0.5),
    ]
    rows = [HEALTHY] * 10
    rows += [row for kind in random.choice(kinds, 600) for row in [kind] * int(random.lognormal(1.3, 1))]
    alarms = last_of_each(process(warman_plant(tmp_path), rows, step=10))
    brought_by = {("cavitation", "warning"): kinds[2:4], ("cavitation", "critical"): kinds[3:4]}
    brought_by |= {("instrument", "warning"): kinds[4:5], ("performance", "warning"): kinds[6:]}
    for each in (
        alarm
        for alarm in alarms
        if (alarm.kind, alarm.severity) in brought_by and alarm.subject != "standstill"
    ):
        assert rows[(each.raised - START) // 10_000] in brought_by[each.kind, each.severity], each
    assert {alarm.kind for alarm in alarms} >= {"cavitation", "instrument"}


def test_a_rough_month_has_few_alarms_and_misses_no_upset():
    score = benchmark.score(7, days=12)
    assert (len(score.alarms) <= 12, score.false_losses, min(score.thirds, default=99) > 10) == (
        True,
        [],
        True,
    )
    assert 0 < max(seconds for _, seconds in score.delays) <= 120


def test_a_long_upset_inside_a_held_alarm_is_a_new_alarm(tmp_path):
    rows = ([at_margin(-1)] * 3 + [HEALTHY] * 120) * 2 + [at_margin(-4)] * 100
    _, held, new = last_of_each(process(warman_plant(tmp_path), rows, step=10))
    # Each dip was present for 50 s. The third begins at 2,470 s.
    assert (held.cleared, new.raised, new.cleared) == (START + 2_630_000, START + 2_630_000, None)
    assert "a margin of -4.00 m" in new.message


def test_an_alarm_that_is_only_held_says_so_and_is_no_cause(tmp_path):
    rows = ([at_margin(-1)] * 6 + [HEALTHY] * 120) * 2 + [at_velocity_ratio(0.6)] * 3
    active = [a for a in last_of_each(process(warman_plant(tmp_path), rows, step=10)) if a.cleared is None]
    assert {a.kind: a.away for a in active} == {
        "cavitation": START + 1_350_000,
        "deposition": None,
        "off_bep": None,
        "recirculation": None,
    }
    assert {cause.kind for cause in causes_of(active).values()} == {"deposition"}


def test_a_held_alarm_about_low_flow_is_reworded_for_a_high_one(tmp_path):
    rows = ([at_velocity_ratio(1.05)] * 6 + [HEALTHY] * 60) * 2 + [HEALTHY | {"flow": 3590}] * 6
    alarms = [a for a in last_of_each(process(warman_plant(tmp_path), rows, step=10)) if a.kind == "off_bep"]
    assert "burst line" in alarms[-1].message


def test_a_surge_is_named_although_it_never_leaves_the_warning_range(tmp_path):
    rows = [at_margin(0.1 + 0.7 * np.cos(2 * np.pi * second / 300)) for second in range(0, 3600, 10)]
    assert "surging, about every 5 min" in process(warman_plant(tmp_path), rows, 10).alarms[-1].message


def test_regular_flushes_at_a_steady_level_are_no_surge(tmp_path):
    def at(density, flow):
        weight = density * 9.80665
        return HEALTHY | {
            "density": density,
            "flow": flow,
            "suction_pressure": 2 * weight,
            "discharge_pressure": 33 * weight,
        }

    rows = ([at(1.452, 1500)] * 60 + [at(0.995, 2160)] * 30) * 10
    held = max(last_of_each(process(warman_plant(tmp_path), rows, 10)), key=lambda alarm: alarm.count)
    assert (held.count, held.surged) == (10, None)


@pytest.mark.parametrize(("step", "low", "good"), [(10, 6, 1), (1, 22, 8)])
def test_a_pump_that_gulps_air_is_warned_of_within_two_minutes(tmp_path, step, low, good):
    rows = [HEALTHY] * 100 + ([losing(HEALTHY, 0.45)] * low + [HEALTHY] * good) * 10
    (alarm,) = sudden(process(warman_plant(tmp_path), rows, step))
    assert (alarm.raised - START) / 1000 - 100 * step <= 120


def test_a_small_sudden_loss_that_grows_large_is_news_again(tmp_path):
    rows = [HEALTHY] * 20 + [losing(HEALTHY, 0.13)] * 60 + [losing(HEALTHY, 0.6)] * 60
    small, large = sudden(process(warman_plant(tmp_path), rows, step=10))
    assert (small.cleared, large.raised, large.cleared) == (START + 880_000, START + 880_000, None)
    assert "lost 60.0 %" in large.message


def test_a_pump_that_comes_back_short_from_an_adjustment_is_warned_of(tmp_path):
    plant = warman_plant(tmp_path, {f"{PUMP}/events": [{"time": "2026-03-02 08:07", "kind": "adjustment"}]})
    rows = [HEALTHY] * 30 + [STOPPED] * 30 + [losing(HEALTHY, 0.4)] * 20
    assert len(sudden(process(plant, rows, step=10))) == 1


def test_a_frozen_or_slow_gauge_is_no_sudden_loss(tmp_path):
    rows = noisy(200)
    frozen = [row | {"flow": rows[99]["flow"], "motor_power": 1.2 * row["motor_power"]} for row in rows[100:]]
    water = {"discharge_pressure": 24.91 + 446.8 / 1.46 / 0.85, "motor_power": 462.3 / 1.46}
    for later in (frozen, [HEALTHY | water | {"density": 1.452 + row % 2 / 1000} for row in range(20)]):
        assert sudden(process(warman_plant(tmp_path), rows[:100] + later, step=10)) == []


def alarm(kind, severity="warning", minute=0, subject="", pump="P", **more):
    return Alarm(pump, kind, severity, START + 60_000 * minute, "", subject, **more)


SUDDEN = alarm("performance", minute=1, subject="sudden")


@pytest.mark.parametrize(
    ("alarms", "expected"),
    [
        ([SUDDEN, alarm("deposition"), alarm("off_bep", "advisory")], [None, 0, 0]),
        ([alarm("cavitation", "critical"), SUDDEN, alarm("deposition")], [None, 0, 0]),
        ([alarm("cavitation"), SUDDEN], [None, None]),
        ([SUDDEN, alarm("deposition", minute=-60), alarm("off_bep", "advisory", -90)], [None, None, 1]),
        ([SUDDEN, alarm("deposition", pump="Q"), alarm("gland_water")], [None, None, None]),
        ([alarm("high_velocity", "advisory", surged=START), alarm("deposition", surged=START)], [1, None]),
        ([alarm("instrument", subject="speed"), alarm("instrument", subject="state")], [None, 0]),
        ([alarm("deposition", cleared=START + 1), alarm("off_bep", "advisory", 5)], [None, None]),
    ],
)
def test_each_consequence_is_put_under_its_first_cause(alarms, expected):
    causes = causes_of(alarms)
    assert [alarms.index(causes[each.id]) if each.id in causes else None for each in alarms] == expected


def test_no_cause_is_itself_a_consequence():
    random = np.random.default_rng(0)
    kinds = [
        "cavitation",
        "deposition",
        "off_bep",
        "high_velocity",
        "overload",
        "recirculation",
        "no_delivery",
    ]
    for _ in range(1000):
        alarms = [SUDDEN] + [
            alarm(
                kind,
                random.choice(["warning", "critical"]),
                random.integers(-5, 5),
                surged=random.choice([None, START]),
            )
            for kind in random.choice(kinds, 4, replace=False)
        ]
        causes = causes_of(alarms)
        assert not {cause.id for cause in causes.values()} & causes.keys()


@pytest.mark.parametrize(("cycles", "is_named"), [(2, False), (3, True)])
def test_it_takes_three_like_cycles_to_name_a_surge(tmp_path, cycles, is_named):
    seconds = range(0, 300 * (cycles + 1), 10)
    rows = [at_margin(1.5 + 1.2 * np.cos(2 * np.pi * second / 300)) for second in seconds]
    assert any(alarm.surged for alarm in process(warman_plant(tmp_path), rows, 10).alarms) == is_named
