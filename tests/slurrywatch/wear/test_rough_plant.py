"""Wear in ordinary trouble, on simulated pumps whose truth is known and on real data."""

from collections import deque
from dataclasses import replace

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.wear.blocks import Blocks
from analytics.wear.posterior import Account, Posterior
from analytics.wear.tracker import Tracker
from benchmarks import lives, rough_plant, validation, wear
from slurrywatch import analyze, load_plant
from slurrywatch.display import Display
from slurrywatch.model.samples import iso_time
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.wear.assessment import WearAssessment
from slurrywatch.wear.stage import TrackerWithEvents
from slurrywatch.wear.summary import wear_summary
from tests.support.basics import shared
from tests.support.plants import HEALTHY, START, warman_plant, write_history


class End:
    """A pump's wear at the end of its history, with one fit."""

    def __init__(self, folder, pump, *events):
        pump.plant["pumps"]["P-101"]["events"] += events
        plant = load_plant(pump.write_plant(folder))
        pipeline = Pipeline(plant)
        tracked = pipeline.wear.trackers[0]
        pipeline.wear.replace(0, None)
        for _, hour in pipeline.process(wear.readings_of(pump, pipeline), live=False).hours:
            tracked.add(hour)
        self.found = WearAssessment(plant, plant.pumps["P-101"], tracked.tracker)
        self.wear = wear_summary(self.found, Display(plant.site))
        if loss := self.found.head_loss:
            self.error, self.half = 100 * (loss.value - pump.head_loss[-1]), 50 * (loss.high - loss.low)


@pytest.mark.parametrize(
    ("scenario", "most", "named"),
    [
        ("nothing", 0.3, set()),
        ("air for hours", 0.3, set()),
        ("discharge gauge 5 % high for a shift", 0.4, set()),
        ("a gauge's zero drifts by 12 kPa", 0.7, {"pressure_gauge"}),
        ("density gauge drifts by 3 %, with flushes", 0.6, {"density_gauge"}),
        ("that, and the line's loss moves by half", 1.6, set()),
        ("weekly adjustments", 0.6, set()),
        ("that, with an inspection", 0.7, set()),
        ("no flow meter", 0.7, set()),
        ("no maker's curve", 0.5, set()),
    ],
)
def test_the_error_is_small_and_only_a_faulty_instrument_is_named(tmp_path, scenario, most, named):
    ends = [End(tmp_path, rough_plant.simulate(seed, scenario)) for seed in (500, 501, 502)]
    assert np.mean([abs(end.error) for end in ends]) < most
    assert {cause for end in ends for cause in end.wear["causes"]} - {"wear", "ore"} == named


def test_slipping_belts_widen_the_interval_until_a_tachometer_is_read(tmp_path):
    pump = rough_plant.simulate(501, "belts slip 2 % more", wears=False)
    blind = End(tmp_path, pump)
    assert (blind.half > 1.5, blind.wear["best_check"]["kind"]) == (True, "tachometer")
    row = int(np.flatnonzero(pump.truth["speed"])[-40]) // 4 * 4
    speed = pump.truth["speed"][pump.times // 3_600_000 == pump.times[row] // 3_600_000].mean()
    checked = End(
        tmp_path,
        pump,
        {"time": iso_time(int(pump.times[row])), "kind": "tachometer", "speed": f"{speed} rpm"},
    )
    assert abs(checked.error) < 1.2
    assert checked.half == pytest.approx(blind.wear["best_check"]["then_pct"], rel=0.35)
    assert checked.wear["causes"][0] == "speed"


def test_a_stated_accuracy_sets_how_far_an_instrument_may_drift(tmp_path):
    spreads = []
    for accuracy in ("0.2 %", "3 %"):
        pump = rough_plant.simulate(500, "nothing")
        pump.plant["pumps"]["P-101"]["signals"]["speed"]["accuracy"] = accuracy
        spreads.append(End(tmp_path, pump).found.followed.spread)
    assert spreads[1] > 2 * spreads[0]


def test_a_change_that_belts_explain_as_well_is_no_critical_alarm(tmp_path):
    pump = rough_plant.simulate(500, "belts slip 2 % more", wears=False, troubles=())
    pump.signals["speed"] = pump.signals["speed"] * np.linspace(1, 1.05, len(pump.times))
    pump.plant["pumps"]["P-101"]["wear"]["head_loss_limit"] = "8 %"
    raised = []
    for ratio in (1, 3.3):
        pump.plant["pumps"]["P-101"]["drive"]["speed_ratio"] = ratio
        pipeline = Pipeline(load_plant(pump.write_plant(tmp_path)))
        geared = replace(pump, signals=pump.signals | {"speed": ratio * pump.signals["speed"]})
        alarms = pipeline.process(wear.readings_of(geared, pipeline), live=False).alarms
        raised.append(
            {(alarm.kind, alarm.severity) for alarm in alarms if alarm.kind in ("wear", "instrument")}
        )
    assert ("wear", "critical") in raised[0] - raised[1]
    assert ("instrument", "advisory") in raised[1]


def test_without_its_start_the_forecast_is_widened_and_says_so(tmp_path):
    pump = rough_plant.simulate(500, "nothing")
    pump = replace(pump, times=pump.times[:5000], signals={n: v[:5000] for n, v in pump.signals.items()})
    known = End(tmp_path, pump).wear
    pump.plant["pumps"]["P-101"]["events"] = []
    unknown = End(tmp_path, pump).wear
    assert unknown["remaining_hours"]["p10"] < 0.9 * known["remaining_hours"]["p10"]
    assert ["before the first data" in " ".join(each["findings"]) for each in (known, unknown)] == [
        False,
        True,
    ]


def test_with_the_rebuilds_date_a_life_that_began_before_its_data_is_forecast_and_warned_of():
    scores = [wear.follow((seed, "that, with the rebuild's date")) for seed in range(3003, 3007)]
    assert not any(score.is_confidently_wrong for score in scores)
    remaining, _, forecast, _ = np.transpose([day for score in scores for day in score.lives])
    assert np.median(np.abs(forecast / remaining - 1)) < 0.5


def test_earlier_lives_give_a_forecast_before_the_new_one_can(tmp_path):
    pump = rough_plant.simulate(500, "lives of 500 to 1,000 h")
    rebuilds = pump.plant["pumps"]["P-101"]["events"]
    rows = np.searchsorted(pump.times, pandas.Timestamp(rebuilds[1]["time"]).value // 10**6) + 4 * 110
    pump = replace(pump, times=pump.times[:rows], signals={n: v[:rows] for n, v in pump.signals.items()})
    assert End(tmp_path, pump).found.remaining.p50 == pytest.approx(pump.remaining[rows], rel=0.35)


def test_a_tracker_that_is_asked_only_at_the_end_gives_the_same(tmp_path):
    pump = rough_plant.simulate(500, "lives of 500 to 1,000 h", troubles=("short lives", "flushes", "air"))
    pipeline = Pipeline(load_plant(pump.write_plant(tmp_path)))
    live = pipeline.wear.trackers[0].tracker
    replayed = TrackerWithEvents(Tracker(live.setup), deque(pipeline.events["P-101"]))
    for _, hour in pipeline.process(wear.readings_of(pump, pipeline), live=False).hours:
        replayed.add(hour)
    assert replayed.tracker.estimate.head[:5] == pytest.approx(live.estimate.head[:5], abs=1e-9)
    assert [life.head_loss for life in replayed.tracker.past] == pytest.approx(
        [life.head_loss for life in live.past]
    )


@pytest.mark.parametrize("plant", ["plant.yaml", "plant-without-status.yaml"])
def test_the_real_oil_pump_is_not_worn(tmp_path, plant):
    case = shared("cases/oil-pump")
    summary = analyze(load_plant(case / plant), [case / "history.csv"], tmp_path)
    assert pandas.read_csv(tmp_path / "samples.csv")["head_loss_pct"].abs().max() < 2
    assert "wear" not in {alarm["kind"] for alarm in summary["alarms"]}
    assert "sudden" not in {alarm["subject"] for alarm in summary["alarms"]}


@pytest.mark.parametrize("spell", [range(150, 162), range(8), range(150, 250)])
def test_a_high_spell_is_no_wear_once_it_has_passed(tmp_path, spell):
    noise = np.random.default_rng(0).normal(1, 0.002, (500, len(HEALTHY)))
    rows = [dict(zip(HEALTHY, noise[hour] * list(HEALTHY.values()), strict=True)) for hour in range(500)]
    for hour in spell:
        rows[hour] |= {name: 1.15 * rows[hour][name] for name in ("discharge_pressure", "motor_power")}
    plant = warman_plant(tmp_path, {"pumps/P-101/drive/rated_power": "900 kW"})
    summary = analyze(plant, [write_history(tmp_path / "h.csv", rows, step=3600)], tmp_path)
    assert abs(summary["pumps"]["P-101"]["wear"]["head_loss_pct"]) < 0.5
    assert "wear" not in {alarm["kind"] for alarm in summary["alarms"]}


def test_the_saved_case_of_a_high_spell(tmp_path):
    case = shared("cases/saved/wear-after-high-spell")
    summary = analyze(load_plant(case / "plant.yaml"), [case / "history.csv"], tmp_path)
    assert abs(summary["pumps"]["P1"]["wear"]["head_loss_pct"]) < 0.5


def test_coiados_table_with_its_water_tests():
    paper = pandas.read_csv(shared("reference/coiado-wear.csv"))["head_drop_wear_pct"]
    assert [each[0] for each in validation.coiado_losses(flushes=True)] == pytest.approx(
        paper.tolist(), abs=2
    )


def test_coiados_table_as_a_history_of_the_warman_pump(tmp_path):
    table, rows = pandas.read_csv(shared("reference/coiado-wear.csv")), []
    noise = np.random.default_rng(0)
    for minute in range(0, 87 * 60, 5):
        hour = min(minute / 60, 86)
        is_water = hour < 1 or ((table["hours"] - hour).between(0, 0.5)).any()
        cv, drop = (
            np.interp(hour, [0, *table["hours"]], [first, *table[name]]) / 100
            for name, first in (
                ("cv_pct", 3.6),
                ("head_drop_wear_pct" if is_water else "head_drop_total_pct", 2 * (not is_water)),
            )
        )
        density = 0.994 + (not is_water) * cv * (2.65 - 0.994)
        rise = (
            9.80665 * density * (39.29 * (1 - drop) - 2.02)
        )  # 1.2 m between the gauges, and 0.82 m of velocity head
        row = {
            "suction_pressure": 50,
            "discharge_pressure": 50 + rise,
            "density": density,
            "motor_power": 320 * density,
        }
        rows.append({name: value * noise.normal(1, 0.001) for name, value in (HEALTHY | row).items()})
    rows += rows[-1:]
    summary = analyze(warman_plant(tmp_path), [write_history(tmp_path / "h.csv", rows, 300, START)], tmp_path)
    assert summary["pumps"]["P-101"]["wear"]["head_loss_pct"] == pytest.approx(17, abs=2)


@given(st.lists(st.integers(0, 300), max_size=12), st.integers(1, 20))
def test_blocks_do_not_depend_on_the_portions(portions, fineness):
    rows = np.arange(sum(portions) + 1.0)[:, np.newaxis]
    whole, pieced = Blocks(fineness), Blocks(fineness)
    whole.add(rows)
    for part in np.split(rows, np.cumsum(portions, dtype=int)):
        pieced.add(part)
    assert (
        pieced.means.tolist()
        == whole.means.tolist()
        == (whole.starts + (whole.sizes - 1) / 2)[:, np.newaxis].tolist()
    )


def test_the_chance_of_a_fault_is_bayes_own():
    """y = fault + noise of 0.5. Its variance is 1.25 with the fault, and 0.25 and a little without."""
    one = np.array([True])
    found = Posterior(
        np.array([1.5]), np.eye(1), np.array([[0.25]]), [one], np.array([0.2]), [Account(one, 1)]
    )
    sound, faulty = (
        prior * np.exp(-(1.5**2) / 2 / v) / np.sqrt(v) for prior, v in ((0.8, 0.252), (0.2, 1.25))
    )
    assert found.chances[1] == pytest.approx(faulty / (sound + faulty), abs=0.005)
    assert found.mean[0] == pytest.approx(found.chances @ [1.5 * 0.002 / 0.252, 1.5 / 1.25], abs=0.005)


def test_two_accounts_that_explain_a_value_equally_well_share_it():
    """y = a or b, with noise of 0.5. The one that is used has a mean of 1.5 / 1.25 and a variance of 0.2."""
    accounts = [Account(np.array([True, False, True]), 0.75), Account(np.array([False, True, True]), 0.25)]
    unrelated = np.array([False, False, True])
    found = Posterior(
        np.array([1.5]), np.array([[1.0, 1, 0]]), np.array([[0.25]]), [unrelated], np.array([0.5]), accounts
    )
    variance = 0.75 * (0.2 + 1.2**2) - 0.9**2
    assert found.of(np.array([1.0, 0, 0])) == pytest.approx((0.9, variance**0.5))
    assert found.of(np.array([1.0, 1, 0])) == pytest.approx((1.2, 0.2**0.5))


class _ThinSpell(rough_plant._Simulation):
    def concentration(self):
        cw = super().concentration()
        return np.where((self.hours > 600) & (self.hours < 950), np.maximum(cw - cw.mean() + 0.11, 0), cw)


def test_lulls_in_a_thin_slurry_are_no_flushes(tmp_path):
    pump = rough_plant.RoughPump((), wears=True)
    _ThinSpell(np.random.default_rng(1), pump, 1.0).run()
    end = End(tmp_path, pump)
    assert (abs(end.error) < 0.8, end.wear["causes"]) == (True, ["wear"])


def test_without_flow_or_power_a_changing_line_is_no_wear_alarm(tmp_path):
    pump = rough_plant.simulate(500, "no flow meter", wears=False)
    del pump.plant["pumps"]["P-101"]["signals"]["motor_power"]
    pump.signals["discharge_pressure"] = pump.signals["discharge_pressure"] * np.linspace(
        1, 0.85, len(pump.times)
    )
    pipeline = Pipeline(load_plant(pump.write_plant(tmp_path)))
    alarms = pipeline.process(wear.readings_of(pump, pipeline), live=False).alarms
    loss = pipeline.wear.assessment(0).head_loss
    assert loss.value < loss.high - loss.low
    assert "wear" not in {alarm.kind for alarm in alarms}


def dated(days, kind, **values):
    return {"time": iso_time(int(lives.START + days * 86_400_000)), "kind": kind, **values}


@pytest.mark.parametrize(
    ("scenario", "seed"),
    [
        ("nothing", 101),
        ("d50 wanders by 25 %", 107),
        ("mild mixtures", 106),
        ("density gauge drifts by 3 %", 9),
    ],
)
def test_an_old_rebuild_gives_a_sound_pump_no_wear_alarm(tmp_path, scenario, seed):
    pump = rough_plant.simulate(seed, scenario, wears=False)
    pump.plant["pumps"]["P-101"]["events"] = [dated(-730, "rebuild")]
    pipeline = Pipeline(load_plant(pump.write_plant(tmp_path)))
    alarms = pipeline.process(wear.readings_of(pump, pipeline), live=False).alarms
    assert not [alarm for alarm in alarms if alarm.kind == "wear"]
    assert pipeline.wear.assessment(0).head_loss.low < 0.01


def test_an_inspection_of_the_old_parts_before_the_first_data_is_not_this_lifes(tmp_path):
    pump = rough_plant.simulate(3, "nothing", wears=False)
    pump.plant["pumps"]["P-101"]["events"] = []
    assert (
        abs(End(tmp_path, pump, dated(-20.02, "rebuild"), dated(-20, "inspection", head_loss="11 %")).error)
        < 1
    )


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_wear_goes_on_between_an_early_inspection_and_the_first_data(tmp_path, seed):
    pump = rough_plant.simulate(seed, "that, with the rebuild's date")
    days = (
        pandas.Timestamp(pump.plant["pumps"]["P-101"]["events"][0]["time"]).value / 1e6 - lives.START
    ) / 86_400_000
    end = End(tmp_path, pump, dated(days + 5, "inspection", head_loss="0.3 %"))
    assert abs(end.error) < end.half


def test_after_a_rebuild_inside_a_gap_the_range_allows_for_wear_in_it(tmp_path):
    pump = rough_plant.simulate(1, "that, with the rebuild's date")
    rows = np.r_[np.arange(8), np.arange(len(pump.times))]
    times = pump.times[rows] - 120 * 86_400_000 * (np.arange(len(rows)) < 8)
    pump = replace(pump, times=times, signals={name: values[rows] for name, values in pump.signals.items()})
    assert End(tmp_path, pump).found.head_loss.high > pump.head_loss[-1]


def test_a_loss_that_is_put_down_to_belts_is_still_warned_of():
    assert not wear.follow((4115, "mild mixtures")).was_unwarned


@pytest.mark.parametrize(
    "case", [(5002, "flow meter drifts by 5 %"), (5012, "that, with the rebuild's date")]
)
def test_a_hidden_drift_or_a_late_start_leaves_no_life_unwarned(case):
    assert not wear.follow(case).was_unwarned


@pytest.mark.parametrize("seed", [5012, 5062], ids=["inferred behind a gauge", "four faults add up"])
def test_wear_that_instruments_may_have_made_up_is_not_critical(seed):
    assert not wear.follow((seed, "mild mixtures")).has_false_alarm
