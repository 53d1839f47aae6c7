"""Wear on simulated lives whose truth is known, and on the real station."""

import json
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas
import pytest

from analytics.wear.diagnosis import sudden_causes
from analytics.wear.hour import HOUR_MS, Hour, Steady
from analytics.wear.tracker import Tracker
from benchmarks import lives
from collector.readings import Quality
from slurrywatch import analyze, load_plant
from slurrywatch.display import Display
from slurrywatch.duty.accuracy import accuracy_of
from slurrywatch.model.samples import iso_time, joined
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.service.live_wear import LiveWear
from slurrywatch.store import snapshot, wear
from slurrywatch.store.database import Database
from slurrywatch.wear.selection import WearUse
from slurrywatch.wear.summary import wear_summary
from tests.support.basics import ROOT, shared
from tests.support.plants import DUTY, HEALTHY, PUMP, STOPPED, process, warman_plant


class Run:
    """A life, or its first rows, through the pipeline."""

    def __init__(self, folder, life, changes=None, rows=None):
        self.pipeline = Pipeline(warman_plant(folder, changes))
        outcome = self.pipeline.process(life.readings(self.pipeline.channels).rows(slice(rows)), live=False)
        self.samples, self.loss = outcome.samples, outcome.samples["head_loss_pct"][:, 0]
        self.error = self.loss - 100 * life.head_loss[:rows]
        self._alarms, self.hours = outcome.alarms, outcome.hours
        self.wear = wear_summary(self.pipeline.wear.assessment(0), Display(self.pipeline.fleet.plant.site))

    def raised(self, kind):
        return [alarm for alarm in self._alarms if alarm.kind == kind and alarm.cleared is None]

    def cleared(self, kind):
        return [alarm for alarm in self._alarms if alarm.kind == kind and alarm.cleared]


def half_interval(run):
    return (run.wear["head_loss_interval_pct"]["p90"] - run.wear["head_loss_interval_pct"]["p10"]) / 2


def event(life, row, kind, **values):
    return {"time": iso_time(int(life.times[row])), "kind": kind, **values}


def gauges_checked(life, row):
    """Without this, a critical alarm waits for as much loss as a drifting gauge could add."""
    return event(life, row, "pressure_calibration")


def scaled(life, name, factor):
    return replace(life, signals=life.signals | {name: life.signals[name] * factor})


def slower_than_shown(life, factor):
    """The pump needs more speed for the same duty, as a worn one does, and the line shows nothing."""
    return scaled(life, "speed", factor)


def one_after_another(first, second):
    times = np.concatenate([first.times, second.times - second.times[0] + first.times[-1] + 8 * 3_600_000])
    signals = {name: np.concatenate([values, second.signals[name]]) for name, values in first.signals.items()}
    return replace(
        first, times=times, signals=signals, head_loss=np.concatenate([first.head_loss, second.head_loss])
    )


@pytest.mark.parametrize("seed", range(4))
def test_wear_is_followed_and_alarmed_once_at_each_severity(tmp_path, seed):
    life = lives.simulate(seed, life=900, climb=0.12)
    changes = {f"{PUMP}/events": [gauges_checked(life, -4 * 168)], f"{PUMP}/wear": {"head_loss_limit": "9 %"}}
    run = Run(tmp_path, life, changes)
    assert np.nanmean(np.abs(run.error)) < 0.35
    warning, critical = run.raised("wear")
    assert (warning.severity, critical.severity) == ("warning", "critical")
    assert life.remaining[np.searchsorted(life.times, warning.raised)] > 72
    assert 0.085 < life.head_loss[np.searchsorted(life.times, critical.raised)] < 0.105
    assert run.wear["remaining_hours"] == {"p10": 0, "p50": 0, "p90": 0}


@pytest.mark.parametrize("seed", range(4))
def test_a_climbing_density_is_not_wear(tmp_path, seed):
    run = Run(tmp_path, lives.simulate(seed, wears=False, life=900, climb=0.16, flushes=False))
    assert np.nanmax(np.abs(run.error)) < 1
    assert not run.raised("wear")
    assert (run.wear["forecast"], run.wear["remaining_hours"]) == ("no_trend", None)


@pytest.mark.parametrize("climb", [0.14, -0.14])
def test_a_density_that_drifts_and_hardly_varies_is_not_wear(tmp_path, climb):
    run = Run(tmp_path, lives.simulate(1, wears=False, life=900, climb=climb, flushes=False, swing=0.15))
    assert np.nanmean(np.abs(run.error)) < 1
    assert abs(run.error[-1]) < 2 * half_interval(run)
    assert not run.raised("wear")


def test_flushes_tell_the_offset_from_the_solids_effect(tmp_path):
    life = lives.simulate(5, wears=False, life=700, flushes=True)
    wear = Run(tmp_path, life).wear
    assert wear["head_offset_pct"] == pytest.approx(100 * life.offset, abs=0.6)


def test_once_a_second(tmp_path):
    life = lives.simulate(1, life=100, minutes=1 / 60, shape="linear")
    run = Run(tmp_path, life, rows=100_000)
    assert run.loss[-1] > 1.5
    assert np.nanmean(np.abs(run.error)) < 0.6  # so short a life is followed with a lag


def test_only_the_past_is_used_however_the_rows_arrive(tmp_path):
    life = lives.simulate(2, life=300)
    changes = {f"{PUMP}/events": [event(life, 402, "rebuild"), event(life, 701, "ore", d50="0.2 mm")]}
    whole, pipeline = Run(tmp_path, life, changes), Pipeline(warman_plant(tmp_path, changes))
    readings, edges = life.readings(pipeline.channels), [0, 1, 2, 77, *range(395, 412), 699, 900]
    parts = [pipeline.process(readings.rows(slice(a, b)), live=False).samples for a, b in pairwise(edges)]
    np.testing.assert_allclose(joined(parts).values, whole.samples.values[:, :900], rtol=1e-4, atol=1e-4)


def test_the_forecast_its_date_and_its_price(tmp_path):
    life = lives.simulate(8, life=1500, shape="linear")
    rows = int(np.argmax(life.head_loss > 0.06))
    changes = {
        "site/energy_price": "100 /MWh",
        f"{PUMP}/wear/rebuild_cost": "1",
        f"{PUMP}/drive/max_speed": "900 rpm",
    }
    wear = Run(tmp_path, life, changes, rows).wear
    hours = wear["remaining_hours"]
    assert hours["p10"] < hours["p50"] < hours["p90"]
    assert hours["p50"] == pytest.approx(life.remaining[rows], rel=0.25)
    assert abs(
        np.datetime64(wear["limit_date"])
        - np.datetime64(int(life.times[np.argmax(life.remaining <= 0)]), "ms")
    ) < np.timedelta64(8, "D")
    power = np.mean(life.signals["motor_power"][rows - 400 : rows])
    assert wear["extra_kwh_per_day"] == pytest.approx(24 * power * life.efficiency_loss[rows], rel=0.2)
    assert wear["extra_cost_per_day"] == pytest.approx(0.1 * wear["extra_kwh_per_day"], rel=1e-4)
    assert wear["cheapest_rebuild_hours"] == 0  # it costs nothing
    dear = Run(tmp_path, life, changes | {f"{PUMP}/wear/rebuild_cost": "1e7"}, rows).wear
    assert dear["cheapest_rebuild_hours"] == pytest.approx(hours["p50"], rel=0.01)


def test_the_drive_may_run_out_first(tmp_path):
    life = lives.simulate(8, life=1500, shape="linear")
    rows = int(np.argmax(life.head_loss > 0.05))
    recent = {
        name: values[rows - 96 : rows][life.running[rows - 96 : rows]].mean()
        for name, values in life.signals.items()
    }
    roomy = {f"{PUMP}/drive/max_speed": "900 rpm", f"{PUMP}/drive/rated_power": "900 kW"}
    assert Run(tmp_path, life, roomy, rows).wear["first_limit"] == "wear"
    # Half a percent of speed gives a little over one percent of head, a fifth of what is left.
    wear = Run(
        tmp_path, life, roomy | {f"{PUMP}/drive/max_speed": f"{1.005 * recent['speed']} rpm"}, rows
    ).wear
    assert wear["first_limit"] == "speed"
    assert 0.05 < wear["speed_limit_hours"]["p50"] / wear["remaining_hours"]["p50"] < 0.45
    small = {f"{PUMP}/drive/rated_power": f"{0.94 * recent['motor_power']} kW"}
    assert Run(tmp_path, life, roomy | small, rows).wear["first_limit"] == "power"


@pytest.mark.parametrize("logged", [True, False])
def test_a_rebuild_starts_a_new_life(tmp_path, logged):
    first = lives.simulate(4, life=600)
    life = one_after_another(first, lives.simulate(4, life=100, wears=False))
    run = Run(tmp_path, life, {f"{PUMP}/events": [event(life, len(first.times), "rebuild")] * logged})
    (past,) = run.wear["past_lives"]
    assert past["ended_by"] == ("rebuild" if logged else "recovery")
    assert past["head_loss_pct"] == pytest.approx(100 * first.head_loss[-1], abs=0.6)
    assert abs(run.loss[-1]) < 1.5
    assert len(run.cleared("wear")) == len(run.raised("wear"))
    assert [alarm.subject for alarm in run.raised("performance")] == ["recovery"] * (not logged)
    assert not logged or abs(run.loss[len(first.times)]) < 0.01 or np.isnan(run.loss[len(first.times)])


def test_an_adjustment_wins_back_some_head_within_the_same_life(tmp_path):
    life = lives.simulate(4, life=900, shape="linear")
    row = int(np.argmax(life.head_loss > 0.05))
    adjusted = scaled(life, "discharge_pressure", np.where(np.arange(len(life.times)) >= row, 1.015, 1))
    run = Run(tmp_path, adjusted, {f"{PUMP}/events": [event(life, row, "adjustment")]}, row + 200)
    assert run.error[-1] == pytest.approx(-1.5, abs=0.5)
    assert not run.wear["past_lives"] + run.raised("performance")


def test_a_blockage_is_flagged_and_is_not_wear(tmp_path):
    life = lives.simulate(3, wears=False, life=400, flushes=False)
    rows = np.arange(len(life.times))
    run = Run(tmp_path, scaled(life, "discharge_pressure", np.where((rows > 900) & (rows < 1000), 0.86, 1)))
    sudden, drop = run.raised("performance")
    assert (sudden.severity, drop.severity) == ("warning", "advisory")
    assert "blocked impeller" in drop.message
    assert "pressure gauge" in drop.message
    assert run.cleared("performance")
    assert not run.raised("wear")
    assert np.nanmax(np.abs(run.error[800:])) < 0.5


@pytest.mark.parametrize("kind", ["ore", "calibration"])
def test_a_logged_change_is_not_wear(tmp_path, kind):
    life = lives.simulate(3, wears=False, life=400, flushes=False)
    lower = slower_than_shown(life, np.where(np.arange(len(life.times)) >= 800, 1.025, 1))
    unlogged = Run(tmp_path, lower).wear
    assert unlogged["head_loss_interval_pct"]["p90"] > 5 > unlogged["head_loss_pct"] > 2
    assert abs(Run(tmp_path, lower, {f"{PUMP}/events": [event(life, 800, kind)]}).error[-1]) < 0.8


def test_a_drifting_density_gauge_is_named_and_a_flush_or_lab_sample_corrects_it(tmp_path):
    def drifting(flushes):
        life = lives.simulate(6, wears=False, life=1200, flushes=flushes, climb=0)
        return life, scaled(life, "density", np.linspace(1, 1.055, len(life.times)))

    life, drifted = drifting(False)
    blind = Run(tmp_path, drifted)
    assert abs(blind.error[-1]) < 1.2 * half_interval(blind)
    assert blind.wear["best_check"]["kind"] in ("flush", "density")
    assert "density_gauge" in blind.wear["causes"]
    assert not blind.raised("wear")
    row = int(np.flatnonzero(life.running)[-50])
    lab = event(
        life,
        row,
        "density",
        density=f"{life.signals['density'][row]:.4f} t/m3",
        gauge=f"{drifted.signals['density'][row]:.4f} t/m3",
    )
    checked = Run(tmp_path, drifted, {f"{PUMP}/events": [lab]})
    assert abs(checked.error[-1]) < 0.8
    assert half_interval(checked) < half_interval(blind) / 2
    assert checked.wear["density_gauge_error_pct"] == pytest.approx(5.4, abs=0.5)
    assert abs(Run(tmp_path, drifting(True)[1]).error[-1]) < 1.2


AT_DUTY = Steady(
    60,
    0,
    head_drop=0.16,
    efficiency_drop=0.16,
    cw=0.5,
    cw_by_density=1.1,
    head_by_flow=0.3,
    efficiency_by_flow=0.7,
)


@pytest.mark.parametrize(
    ("head", "efficiency", "low_margin", "expected"),
    [
        (0.01, 0.01, 0, []),
        (0.064, -0.036, 0, ["density_gauge"]),  # it reads 10 % high
        (0.03, 0.07, 0, ["blockage", "air", "flow_meter"]),  # it reads 10 % low
        (0.0, 0.05, 0, ["power_meter"]),
        (0.06, 0.06, 0.5, ["cavitation", "blockage", "air", "pressure_gauge"]),
    ],
)
def test_the_causes_of_a_sudden_drop(head, efficiency, low_margin, expected):
    assert sudden_causes(head, efficiency, AT_DUTY, low_margin) == expected


def test_only_steady_clear_samples_on_the_curve_count(tmp_path):
    rows = [
        STOPPED,
        HEALTHY,
        HEALTHY,
        DUTY,
        DUTY | {"suction_pressure": -45},
        HEALTHY | {"density": math.nan},
    ]
    rows += [HEALTHY | {"flow": 3700, "motor_power": 700}] * 2 + [HEALTHY | {"density": 1.0}] * 2
    uses = process(warman_plant(tmp_path), rows, step=60).samples["use"][:, 0]
    assert [WearUse(use).name for use in uses] == [
        *("IDLE", "UNSTEADY", "CLEAR", "MARGINAL", "CAVITATING", "NO_READING"),
        *("UNSTEADY", "OFF_CURVE", "UNSTEADY", "FLUSH"),
    ]


def test_a_snapshot_holds_the_whole_tracker(tmp_path):
    first = lives.simulate(4, life=300)
    tracker = Run(tmp_path, one_after_another(first, first)).pipeline.wear.trackers[0].tracker
    assert tracker.past
    assert tracker.forecast
    assert repr(snapshot.loads(snapshot.dumps(tracker))) == repr(tracker)


def test_stated_accuracy_reaches_the_results(tmp_path):
    signals = f"{PUMP}/signals"
    plant = warman_plant(
        tmp_path,
        {
            f"{signals}/discharge_pressure/accuracy": "4 kPa",
            f"{signals}/suction_pressure/accuracy": "3 kPa",
            f"{signals}/motor_power/accuracy": "2 %",
        },
    )
    accuracy = accuracy_of(plant, process(plant, [DUTY]).samples)
    metres_a_kpa = 1000 / (1452 * 9.80665)
    assert accuracy.errors == pytest.approx(
        {
            "head_m": 5 * metres_a_kpa,
            "npsh_margin_m": 3 * metres_a_kpa,
            "efficiency_pct": 66.3 * math.hypot(0.02, 5 * metres_a_kpa / 33.4),
        },
        rel=2e-3,
    )
    assert set(accuracy.unstated) == {"flow", "density", "speed"}


def test_two_real_weeks_give_no_forecast_and_no_wear_alarm(tmp_path):
    folder = shared("cases/hsy")
    analyze(load_plant(folder / "plant.yaml"), [folder / "history.csv"], tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [pump["wear"]["remaining_hours"] for pump in summary["pumps"].values()] == [None] * 8
    assert {alarm["kind"] for alarm in summary["alarms"]} <= {"off_bep", "recirculation"}


def test_a_long_gap_or_a_lab_sample_does_not_shorten_the_forecast(tmp_path):
    life = lives.simulate(8, life=2400, shape="linear", flushes=False)
    rows = int(np.argmax(life.head_loss > 0.06))
    kept = np.r_[: rows - 1600, rows - 500 : rows]
    signals = {name: values[kept] for name, values in life.signals.items()}
    gapped = replace(life, times=life.times[kept], signals=signals, head_loss=life.head_loss[kept])
    row = int(np.flatnonzero(life.running[: rows - 400])[-1])
    lab = event(life, row, "density", density="1.40 t/m3", gauge="1.442 t/m3")
    for run in (
        Run(tmp_path, gapped),
        Run(tmp_path, scaled(life, "density", 1.03), {f"{PUMP}/events": [lab]}, rows),
    ):
        assert run.wear["remaining_hours"]["p50"] > 0.6 * life.remaining[rows]
        assert not run.raised("wear")


def test_wear_that_cavitation_has_hidden_for_long_is_called_stale(tmp_path):
    life = lives.simulate(8, life=1200, shape="linear")
    drop = 60.0 * (np.arange(len(life.times)) > 2000) * life.running
    starved = {name: life.signals[name] - 1.5 * drop for name in ("suction_pressure", "discharge_pressure")}
    wear = Run(tmp_path, replace(life, signals=life.signals | starved), rows=3500).wear
    assert (wear["forecast"], wear["remaining_hours"]) == ("stale", None)


def worn_through(life, loss):
    """A sound simulated life that has this loss of head, as the speed that makes up for it."""
    return replace(slower_than_shown(life, (1 - loss) ** -0.44), head_loss=loss)


@pytest.mark.parametrize(
    ("lost_before", "events", "past"),
    [
        (0.08, [], 1),  # the history starts late in a life
        (0, [(1590, "calibration")], 1),
        (0, [(1590, "ore")], 1),
        (0, [(1400, "rebuild")], 1),  # logged two days early
    ],
)
def test_a_rebuild_is_found_whatever_is_logged_near_it(tmp_path, lost_before, events, past):
    life = lives.simulate(1, wears=False, life=800, flushes=False, climb=0)
    rows = np.arange(len(life.times))
    life = worn_through(
        life, np.where(rows < 1600, lost_before + (0.09 - lost_before) * rows / 1600, (rows - 1600) * 3e-5)
    )
    run = Run(tmp_path, life, {f"{PUMP}/events": [event(life, *each) for each in events]})
    assert (len(run.wear["past_lives"]), abs(run.error[-1]) < 1) == (past, True)


def test_a_coarser_ore_that_is_logged_is_no_rebuild(tmp_path):
    life = lives.simulate(4, life=600, shape="linear")
    assert not Run(tmp_path, life, {f"{PUMP}/events": [event(life, 1400, "ore", d50="0.4 mm")]}).wear[
        "past_lives"
    ]


def test_a_blockage_of_four_days_is_neither_critical_nor_a_rebuild(tmp_path):
    life = lives.simulate(1, wears=False, life=800, flushes=False, climb=0)
    rows = np.arange(len(life.times))
    run = Run(tmp_path, worn_through(life, 0.13 * ((rows > 1500) & (rows < 1950))))
    assert (run.wear["past_lives"], abs(run.loss[-1]) < 1.5) == ([], True)
    assert "critical" not in {alarm.severity for alarm in run.raised("wear")}


def test_events_from_before_the_first_data(tmp_path):
    life = lives.simulate(4, life=600, shape="linear")

    def lost(*events):
        dated = [{"time": iso_time(int(life.times[0]) - days * 86_400_000), **each} for days, each in events]
        return Run(tmp_path, life, {f"{PUMP}/events": dated}, rows=1500).wear["head_loss_pct"]

    rebuild, seen = (700, {"kind": "rebuild"}), lost()
    assert lost(rebuild) > seen + 2
    assert lost(rebuild, (1, {"kind": "calibration"})) == lost(rebuild)
    assert lost(rebuild, (1, {"kind": "inspection", "head_loss": "3 %"})) == pytest.approx(seen + 3, abs=0.6)


def test_the_loss_of_efficiency_ends_with_the_power_signal(tmp_path):
    life = lives.simulate(4, life=600, shape="linear")
    run = Run(tmp_path, scaled(life, "motor_power", np.where(np.arange(len(life.times)) < 400, 1, np.nan)))
    assert (run.wear["efficiency_loss_pct"], np.isnan(run.samples["efficiency_loss_pct"][-1, 0])) == (
        None,
        True,
    )


def test_after_a_new_release_wear_is_shown_from_the_last_lives_before_all_are_worked_out(tmp_path):
    life = lives.simulate(1, life=800, minutes=60)
    hours = [hour for _, hour in Run(tmp_path, life, rows=200).hours]
    starts = [lives.START + number * 240 * HOUR_MS for number in range(9)]
    rebuilds = [{"time": iso_time(start), "kind": "rebuild"} for start in starts]
    plant = warman_plant(tmp_path, {f"{PUMP}/events": rebuilds})
    with Database(plant.store.path, create=True) as db, db.transaction():
        moved = (h._replace(start=h.start - lives.START + start) for start in starts for h in hours)
        wear.save_hours(db, (("P-101", hour) for hour in moved))
    pipeline, seen = Pipeline(plant), {}
    live = LiveWear(pipeline, pytest.fail)
    for _ in range(9):
        live.work(0)
        if found := pipeline.wear.assessment(0):
            seen[len(found.tracker.past)] = found.head_loss.value
    assert list(seen) == [5, 8]
    assert seen[5] == pytest.approx(seen[8], abs=1e-4)


def test_a_gap_does_not_clear_the_warning_that_the_end_is_near(tmp_path):
    life = lives.simulate(14, life=500, shape="linear", flushes=False, climb=0, minutes=30)
    rows = len(life.times)
    times = life.times + 400 * HOUR_MS * (np.arange(rows) > rows // 2)
    run = Run(tmp_path, replace(life, times=times), rows=rows * 3 // 4)
    assert [alarm.raised < times[rows // 2] for alarm in run.raised("wear")] == [True]
    assert not run.cleared("wear")


def test_wear_that_went_on_while_the_plc_was_lost_is_stale_and_then_caught_up(tmp_path):
    life = lives.simulate(2, life=1500, shape="linear", minutes=60)
    lost = (np.arange(len(life.times)) >= 600) & (np.arange(len(life.times)) < 1100)
    pipeline = Pipeline(warman_plant(tmp_path))
    readings = life.readings(pipeline.channels)
    readings.quality[lost] = Quality.NO_ANSWER
    pipeline.process(readings.rows(slice(1104)), live=False)
    assert (pipeline.wear.assessment(0).basis, pipeline.wear.assessment(0).remaining) == ("stale", None)
    pipeline.process(readings.rows(slice(1104, 1240)), live=False)
    found = pipeline.wear.assessment(0)
    assert (found.basis, found.head_loss.value) == (
        "forecast",
        pytest.approx(life.head_loss[1239], abs=0.008),
    )


def test_the_fit_has_not_caught_up_until_it_has_run_for_as_long_as_a_short_gap(tmp_path):
    life = lives.simulate(8, life=2400, shape="linear", minutes=60)
    kept = np.r_[:300, 348:500]
    signals = {name: values[kept] for name, values in life.signals.items()}
    gapped = replace(life, times=life.times[kept], signals=signals, head_loss=life.head_loss[kept])
    trackers = [
        Run(tmp_path, gapped, rows=rows).pipeline.wear.trackers[0].tracker for rows in (299, 320, 450)
    ]
    assert [tracker.age < tracker.caught_up for tracker in trackers] == [False, True, False]


@pytest.mark.parametrize("changes", [None, {f"{PUMP}/signals/density": None}])
def test_in_the_hours_after_an_unlogged_rebuild_nothing_says_that_the_limit_is_reached(tmp_path, changes):
    first = lives.simulate(4, life=600)
    life = one_after_another(first, lives.simulate(4, life=100, wears=False))
    run = Run(tmp_path, life, changes, rows=len(first.times) + 60)
    assert 0 < len(run.raised("wear")) == len(run.cleared("wear"))
    assert run.raised("wear")[-1].raised <= first.times[-1]
    assert run.raised("performance")[-1].subject == "recovery"
    assert (run.wear["forecast"], run.wear["remaining_hours"]) == ("recovered", None)


@pytest.mark.parametrize(("factor", "kinds"), [(1.04, []), (1.15, ["calibration"])])
def test_a_gain_that_is_no_rebuild_leaves_a_worn_out_pump_its_alarm(tmp_path, factor, kinds):
    life = lives.simulate(4, life=600, shape="linear")
    row = len(life.times) - 60
    high = scaled(life, "discharge_pressure", np.where(np.arange(len(life.times)) >= row, factor, 1))
    events = [gauges_checked(life, row - 4 * 120), *(event(life, row, kind) for kind in kinds)]
    run = Run(tmp_path, high, {f"{PUMP}/events": events, f"{PUMP}/wear": {"head_loss_limit": "9 %"}})
    assert run.wear["forecast"] == "at_limit"
    assert (run.raised("wear")[-1].severity, len(run.raised("wear")) - len(run.cleared("wear"))) == (
        "critical",
        1,
    )


@pytest.mark.parametrize("known", [{"kind": "rebuild"}, {"kind": "inspection", "head_loss": "5 %"}])
def test_a_pump_that_is_known_to_begin_worn_never_reads_zero(tmp_path, known):
    life = lives.simulate(4, life=600, shape="linear", flushes=False)
    logged = {"time": iso_time(int(life.times[0]) - 1000 * HOUR_MS), **known}
    assert np.isnan(Run(tmp_path, life, {f"{PUMP}/events": [logged]}, rows=4).loss).all()
    assert Run(tmp_path, life, rows=4).loss[-1] == 0


@pytest.mark.parametrize(
    ("hours", "usage"),
    [
        ([*range(1, 1500), *range(2200, 2300)], 1),  # the link was down for a month
        ([hour for hour in range(1, 2950) if hour % 288 < 144], 0.5),
        ([hour for hour in range(1, 2920) if hour % 168 < 120], 5 / 7),
    ],
)
def test_time_without_data_is_a_rest_only_if_it_recurs(hours, usage):
    tracker = Tracker()
    for hour in hours:
        tracker.add(Hour(hour * HOUR_MS, running=1.0))
    assert tracker.usage == pytest.approx(usage, abs=0.04)


@pytest.mark.parametrize("is_zeroed", [True, False])
def test_a_gauges_drift_is_no_wear_whether_a_calibration_ends_it_or_not(tmp_path, is_zeroed):
    """The pump stands flooded for 4 h in every 150, and the calibration is in the last hour of a stop."""
    life, random = (
        lives.simulate(8, life=1800, flushes=False, climb=0, shape="linear"),
        np.random.default_rng(0),
    )
    hours = (life.times - life.times[0]) / HOUR_MS
    runs, weight = (
        life.running & ((hours % 150 < 140) | (hours % 150 >= 144)),
        life.signals["density"] * 9.80665,
    )
    signals = life.signals | {name: life.signals[name] * runs for name in ("flow", "speed", "motor_power")}
    for name, level in (("suction_pressure", 4), ("discharge_pressure", 2.8)):
        signals[name] = np.where(runs, signals[name], level * weight + random.normal(0, 0.5, len(hours)))
    signals["discharge_pressure"] -= 15 * hours / 743 * ((hours < 743) | (not is_zeroed))
    events = [event(life, 0, "rebuild"), event(life, 4 * 743, "calibration")]
    run = Run(tmp_path, replace(life, signals=signals), {f"{PUMP}/events": events}, rows=4 * 1300)
    assert np.nanmax(np.abs(run.error[4 * 760 :])) < 1.5
    assert "critical" not in {alarm.severity for alarm in run.raised("wear")}
    assert len(run.raised("instrument")) - len(run.cleared("instrument")) == (not is_zeroed)


@pytest.mark.parametrize(("wears", "drift"), [(False, -0.03), (True, 0.025)])
def test_a_drift_that_returns_after_each_calibration_neither_makes_wear_nor_hides_it(tmp_path, wears, drift):
    life = lives.simulate(1, wears=wears, life=1500, flushes=False, climb=0, shape="linear", minutes=20)
    drifting = scaled(life, "discharge_pressure", 1 + drift * (np.arange(len(life.times)) % 1500) / 1500)
    events = [event(life, row, "calibration") for row in (1500, 3000, 4500)]
    run = Run(tmp_path, drifting, {f"{PUMP}/events": [event(life, 0, "rebuild"), *events]}, rows=5100)
    assert abs(run.error[-1]) < 1
    assert (bool(run.raised("wear")), run.raised("instrument")) == (wears, [])


def test_one_step_among_many_calibrations_hides_no_wear(tmp_path):
    life = lives.simulate(6, life=1200, flushes=False, climb=0, shape="linear", minutes=20)
    stepped = scaled(life, "density", np.where(np.arange(len(life.times)) >= 2000, 0.96, 1))
    events = [event(life, row, "calibration") for row in range(400, 3000, 400)]
    run = Run(tmp_path, stepped, {f"{PUMP}/events": [event(life, 0, "rebuild"), *events]}, rows=3100)
    assert abs(run.error[-1]) < half_interval(run) < 2


@pytest.mark.parametrize(("wears", "drift"), [(False, -0.04), (True, -0.05)])
def test_a_drift_is_undone_by_its_calibration_though_others_came_before(tmp_path, wears, drift):
    life = lives.simulate(3, wears=wears, life=1800, flushes=False, climb=0, shape="linear", minutes=20)
    row = np.arange(len(life.times))
    drifting = scaled(life, "discharge_pressure", 1 + drift * row / 3000 * (row < 3000))
    events = [event(life, 0, "rebuild"), *(event(life, at, "calibration") for at in (1000, 2000, 3000))]
    run = Run(tmp_path, drifting, {f"{PUMP}/events": events}, rows=4000)
    assert abs(run.error[-1]) < 1.5


def test_a_calibration_undoes_a_drift_of_the_span_that_no_standstill_showed(tmp_path):
    """The example's pump ends at a loss of about 7 %, and stands flooded now and then."""
    table = pandas.read_csv(ROOT / "config" / "warman" / "simulated-wear.csv")
    times, calibrated = pandas.to_datetime(table["time"]), pandas.Timestamp("2026-02-10T10:30Z")
    table["PT-101B"] *= 1 - 0.04 * ((times - times[0]) / (calibrated - times[0])) * (times < calibrated)
    table.to_csv(tmp_path / "history.csv", index=False)
    plant = warman_plant(tmp_path, {f"{PUMP}/events": [{"time": "2026-02-10T10:30Z", "kind": "calibration"}]})
    summary = analyze(plant, [tmp_path / "history.csv"], tmp_path / "out")
    assert summary["pumps"]["P-101"]["wear"]["head_loss_pct"] == pytest.approx(7, abs=1)
    assert "critical" not in {alarm["severity"] for alarm in summary["alarms"]}


def test_a_calibration_that_moves_nothing_in_a_shutdown_leaves_the_range_narrow(tmp_path):
    life = lives.simulate(1, life=1200, flushes=False, climb=0, shape="linear", minutes=20)
    life = replace(life, times=life.times + 240 * HOUR_MS * (np.arange(len(life.times)) >= 1200))
    events = [event(life, 0, "rebuild"), event(life, 1200, "calibration")]
    run = Run(tmp_path, life, {f"{PUMP}/events": events}, rows=2400)
    assert abs(run.error[-1]) < half_interval(run) < 1.5


def test_a_step_that_is_logged_within_a_gap_hides_no_wear(tmp_path):
    life = lives.simulate(1, life=1200, flushes=False, climb=0, shape="linear", minutes=20)
    row = np.arange(len(life.times))
    stepped = scaled(life, "discharge_pressure", np.where(row >= 1800, 1.06, 1))
    lost = {name: np.where((row > 1500) & (row < 2100), np.nan, v) for name, v in stepped.signals.items()}
    events = [event(life, 0, "rebuild"), event(life, 1800, "calibration")]
    run = Run(tmp_path, replace(stepped, signals=lost), {f"{PUMP}/events": events}, rows=3400)
    assert abs(run.error[-1]) < half_interval(run) < 4
    assert run.raised("wear")


def test_a_gain_of_about_a_rebuilds_size_does_not_make_the_alarm_flicker(tmp_path):
    life = lives.simulate(4, life=500, shape="linear", minutes=20, flushes=False)
    last = {name: np.append(v, np.tile(v[-60:], 6)) for name, v in life.signals.items()}
    times = life.times[0] + 1_200_000 * np.arange(len(life.times) + 360)
    life = replace(life, times=times, signals=last, head_loss=np.pad(life.head_loss, (0, 360), "edge"))
    run = Run(
        tmp_path,
        scaled(life, "discharge_pressure", 1 + 0.074 * (times > times[-200])),
        {f"{PUMP}/events": [gauges_checked(life, -360 - 3 * 120)]},
    )
    assert [alarm.severity for alarm in run.raised("wear")] == ["warning", "critical"]
    assert not run.raised("instrument")


@pytest.mark.parametrize(
    ("name", "factor"), [("discharge_pressure", 0.7), ("discharge_pressure", 1.3), ("flow", 1.3)]
)
def test_a_large_correction_that_is_logged_is_neither_wear_nor_a_rebuild(tmp_path, name, factor):
    life = lives.simulate(1, life=1000, flushes=False, climb=0, shape="linear", minutes=20)
    corrected = scaled(life, name, np.where(np.arange(len(life.times)) >= 1500, factor, 1))
    run = Run(tmp_path, corrected, {f"{PUMP}/events": [event(life, 1500, "calibration")]}, rows=2300)
    assert abs(run.error[-1]) < half_interval(run) < 2.5
    assert not run.wear["past_lives"]


def test_a_density_gauge_that_was_corrected_is_no_longer_said_to_be_off(tmp_path):
    life = lives.simulate(1, life=700, flushes=False, climb=0, shape="linear", minutes=20)
    high = scaled(life, "density", np.where(np.arange(len(life.times)) < 1200, 1.04, 1))
    lab = [
        event(life, row, "density", density="1.400 t/m3", gauge=f"{reading} t/m3")
        for row, reading in ((500, 1.456), (900, 1.456), (1600, 1.4))
    ]
    changes = {f"{PUMP}/events": [*lab, event(life, 1200, "calibration")]}
    assert Run(tmp_path, high, changes, rows=1100).wear["density_gauge_error_pct"] == pytest.approx(4, abs=1)
    for rows in (1230, 1550, 1900):  # at once, and before and after the next lab sample
        assert Run(tmp_path, high, changes, rows=rows).wear["density_gauge_error_pct"] is None


def test_tachometer_readings_count_though_the_speed_was_said_to_be_the_pumps_own(tmp_path):
    life = lives.simulate(3, life=1800, flushes=False, climb=0, shape="linear", minutes=20)
    slipping = scaled(life, "speed", 1 + 0.02 * np.arange(len(life.times)) / 4000)
    events = [
        event(life, row, "tachometer", speed=f"{life.signals['speed'][row]} rpm")
        for row in range(301, 4000, 720)
    ]
    run = Run(tmp_path, slipping, {f"{PUMP}/events": [event(life, 0, "rebuild"), *events]}, rows=4000)
    assert abs(run.error[-1]) < 1


def test_a_lab_sample_minutes_before_a_calibration_counts_as_before_it(tmp_path):
    life = lives.simulate(1, life=700, flushes=False, climb=0, shape="linear", minutes=20)
    row = 1200 + int(np.argmax(life.times[1200:] % HOUR_MS == 0))
    high = scaled(life, "density", np.where(np.arange(len(life.times)) <= row, 1.04, 1))
    events = [event(life, at, "density", density="1.400 t/m3", gauge="1.456 t/m3") for at in (500, row)]
    run = Run(tmp_path, high, {f"{PUMP}/events": [*events, event(life, row + 1, "calibration")]}, rows=1550)
    assert run.wear["density_gauge_error_pct"] is None
