"""The chances, the list to rebuild, and what would buy time, on simulated pumps."""

import csv
from copy import deepcopy
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from analytics.wear.forecast import Quantiles
from analytics.wear.hour import Steady
from benchmarks import lives, rough_plant
from benchmarks.wear import readings_of
from collector.readings import Quality
from slurrywatch import wall_clock
from slurrywatch.cli import app
from slurrywatch.display import Display
from slurrywatch.errors import InputError
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.planning.calendar import Stop, next_two
from slurrywatch.planning.lives import PumpHistory
from slurrywatch.planning.outlook import Outlook
from slurrywatch.planning.plan import judged, line_of
from slurrywatch.planning.records import Records
from slurrywatch.planning.slowing import life_stretch, slowings
from slurrywatch.planning.stored import stored_histories
from slurrywatch.plant.units import RPM
from slurrywatch.store import rollups, wear
from slurrywatch.store.database import Database
from tests.support.plants import PUMP, START, changed, noisy, process, warman_data, warman_plant, write_plant

HOUR, DAY = 3_600_000, 86_400_000
NOW = lives.START + 55 * DAY


def iso(time):
    return f"{np.datetime64(time, 'ms')}Z"


def shutdowns(*days):
    return [{"start": iso(NOW + day * DAY)} for day in days]


@pytest.fixture(scope="module")
def adjusted(tmp_path_factory):
    """The first 55 days of a pump that is adjusted each week. Its tracker is fitted only when asked."""
    folder, pump = tmp_path_factory.mktemp("adjusted"), rough_plant.simulate(2, "weekly adjustments")
    events = pump.plant["pumps"]["P-101"]["events"]
    plant = warman_plant(folder, {f"{PUMP}/events": events})
    pipeline = Pipeline(plant)
    pipeline.wear.replace(0, None)
    outcome = pipeline.process(readings_of(pump, pipeline).rows(pump.times < NOW), live=False)
    with Database(plant.store.path, create=True) as db:
        with db.transaction():
            rollups.merge(db, RollUp(plant)(outcome.samples), outcome.samples.times)
            wear.save_hours(db, outcome.hours)
        (history,) = stored_histories(plant, db, ["P-101"], NOW)
        assert history.assessment.basis == "forecast"

        def line(days=(), now=NOW, assessment=history.assessment, logged=history.events):
            planned = warman_plant(folder, {f"{PUMP}/events": events, "shutdowns": shutdowns(*days)})
            return line_of(
                PumpHistory(Records(planned, db, now), "P-101", logged, assessment), Display(plant.site)
            )

        yield SimpleNamespace(
            pump=pump, folder=folder, events=events, assessment=history.assessment, line=line
        )


def test_the_verdicts_follow_the_true_life(adjusted):
    left = adjusted.pump.remaining[adjusted.pump.times < NOW][-1] / 24
    assert 20 < left < 45

    def verdict(*days, least=None):
        (line,) = judged([adjusted.line(days)], least)
        return line["verdict"]

    assert [verdict(3, 8), verdict(3, 120), verdict(120, 150)] == ["keep", "rebuild", "at_risk"]
    assert [verdict(), verdict(3), verdict(120)] == ["undated", "undated", "at_risk"]
    middle = round(adjusted.assessment.remaining.p50 / 24)
    assert [verdict(3, middle), verdict(3, middle, least=20)] == ["rebuild", "keep"]


def test_a_chance_is_never_0_or_100(adjusted):
    line = adjusted.line((0, 20_000))
    assert (line["chance_next_pct"], line["chance_after_pct"]) == (99, 1)


@pytest.mark.parametrize(
    ("basis", "words"),
    [
        ("no_data", "has not run steadily"),
        ("thin_data", "too little"),
        ("no_trend", "no promise"),
        ("far_off", "too uncertain"),
        ("stale", "out of date"),
        ("instrument", "an instrument's"),
        ("recovered", "suddenly risen"),
        ("at_limit", ""),
    ],
)
def test_a_pump_without_a_forecast_gets_a_reason_and_no_chance(adjusted, basis, words):
    assessment = replace(adjusted.assessment)
    assessment.basis = basis
    (line,) = judged([adjusted.line((3, 8), assessment=assessment)])
    assert (line["chance_next_pct"], line["chance_after_pct"], line["slower"]) == (None, None, [])
    assert (line["verdict"], words in " ".join(line["findings"])) == (
        "unknown" if words else "at_limit",
        True,
    )


def test_time_without_data_is_no_rest(adjusted):
    """The service goes on adding empty hours, by which the pump would seem to stand."""
    tracker = deepcopy(adjusted.assessment.tracker)
    tracker.until, tracker.running_hours = NOW + 5 * DAY, 0.0
    silent = replace(adjusted.assessment, tracker=tracker)
    assert adjusted.line((10, 30), NOW + 5 * DAY, silent)["chance_after_pct"] == pytest.approx(
        adjusted.line((10, 30))["chance_after_pct"], abs=4
    )
    for now, assessment, basis in ((NOW + 8 * DAY, silent, "unwatched"), (NOW, None, "pending")):
        line = adjusted.line((10, 30), now, assessment)
        assert (line["forecast"], line["chance_after_pct"]) == (basis, None)


def test_a_pump_stands_during_the_first_shutdown():
    outlook = Outlook("forecast", 1.0, Quantiles(500, 1000, 2000))
    first, second = Stop(500 * HOUR, 800 * HOUR, None, [], 0.8), Stop(1300 * HOUR, 1301 * HOUR, None, [], 0.8)
    at_p10 = 100 / (1 + 9 ** (-1 / 0.8))
    assert outlook.chances([first, second]) == pytest.approx([at_p10, 50], abs=1)


def test_the_next_two_shutdowns_of_an_area(tmp_path):
    data = changed(warman_data(), {"site/timezone": "UTC"})
    data["pumps"] = {area: data["pumps"]["P-101"] | {"area": area} for area in "AB"}
    data["shutdowns"] = [
        {"start": "2026-06-01", "name": "last"},
        {"start": "2026-03-01", "name": "over"},
        {"start": "2026-03-01", "duration": "3 d", "areas": "A", "name": "under way"},
        {"start": "2026-04-01", "areas": ["B"], "name": "April"},
        {"start": "2026-04-01 12:00", "name": "April too"},
    ]
    plant = warman_plant(tmp_path, {key: data[key] for key in data})
    found = {area: [stop.name for stop in next_two(plant, area, START)] for area in "AB"}
    assert found == {"A": ["under way", "April too"], "B": ["April", "last"]}
    with pytest.raises(InputError, match=r"shutdowns\.0\.least_chance: 80 needs a unit"):
        warman_plant(tmp_path, {"shutdowns": [{"start": "2026-06-01", "least_chance": 80}]})


def test_an_adjustment_wins_back_what_the_logged_ones_truly_did(adjusted):
    steps = np.diff(adjusted.pump.future_loss[: 55 * 96])
    true_gains = -100 * steps[steps < -5e-4]
    line = adjusted.line((3, 30))
    assert true_gains[-3:].mean() / 2 < line["adjustment"]["gain_pct"] < 1.5 * true_gains.max()
    assert line["adjustment"]["extra_hours"] > 0
    assert (line["adjustment"]["is_in_forecast"], line["adjustment"]["chance_after_pct"]) == (True, None)


def test_without_logged_adjustments_their_gain_is_not_known(adjusted):
    tracker = deepcopy(adjusted.assessment.tracker)
    tracker.life.marks.clear()
    line = adjusted.line((3, 30), assessment=replace(adjusted.assessment, tracker=tracker))
    assert (line["adjustment"], "is not known" in line["option_findings"][-1]) == (None, True)


def test_the_adjustments_of_an_earlier_life_count(adjusted):
    tracker = deepcopy(adjusted.assessment.tracker)
    tracker.life.marks.clear()
    tracker.past = [
        SimpleNamespace(started=lives.START, ended=NOW, ended_by="rebuild", course=tracker.estimate.course)
    ]
    line = adjusted.line((3, 30), assessment=replace(adjusted.assessment, tracker=tracker))
    assert line["option_findings"] == adjusted.line((3, 30))["option_findings"]


def test_the_command_writes_three_files_that_a_spreadsheet_cannot_run(adjusted, tmp_path, capsys):
    events = [
        adjusted.events[0] | {"parts": [{"name": "=1+1", "supplier": "@Aço, S.A."}]},
        *adjusted.events[1:],
    ]
    plant_file = write_plant(adjusted.folder, {f"{PUMP}/events": events, "shutdowns": shutdowns(3, 120)})
    with mock.patch.object(wall_clock, "now_ms", return_value=NOW):
        app(["plan", str(plant_file), "--out", str(tmp_path), "--least-chance", "90"], standalone_mode=False)
    with pytest.raises(InputError, match=r"--least-chance: 0\.9 % is not between"):
        app(["plan", str(plant_file), "--least-chance", "0.9"], standalone_mode=False)
    (line,), (_, part), (tally,) = (
        csv.DictReader((tmp_path / f"{name}.csv").read_text("utf-8-sig").splitlines())
        for name in ("plan", "lives", "parts")
    )
    assert (line["verdict"], line["least_chance_pct"], line["slower_flow_lost_pct"][:2]) == (
        "rebuild",
        "90.0",
        "10",
    )
    assert float(line["running_hours"]) == pytest.approx(
        (adjusted.pump.truth["speed"][adjusted.pump.times < NOW] > 0).sum() / 4, rel=0.01
    )
    assert (part["part"], tally["supplier"]) == ("'=1+1", "'@Aço, S.A.")
    assert "gives up 5 % of the flow" in capsys.readouterr().out


def test_wear_goes_with_the_tonnage_and_the_square_of_the_speed():
    steady = Steady(60, 0, cw=0.4, density=7.2, flow=0.1, speed=47.0)
    assert life_stretch(steady, 0.9, 0.8) == pytest.approx(1 / (0.8 * 0.9**2))


def slower(folder, changes=None, row=None, mate=None):
    """After eight hours at the Warman duty."""
    if mate:
        pump = warman_data()["pumps"]["P-101"]
        changes = {
            "pumps/P-102": pump,
            "groups/pair": {"pumps": ["P-101", "P-102"], "arrangement": "parallel"},
        }
    plant = warman_plant(folder, changes)
    rows = [each | (row or {}) | {("P-102", s): v for s, v in (mate or {}).items()} for each in noisy(48)]
    samples = process(plant, rows, step=600).samples
    with Database(plant.store.path, create=True) as db:
        rollups.merge(db, RollUp(plant)(samples), samples.times)
        records = Records(plant, db, START + 8 * HOUR)
        lately = records.meter("P-101").hours(START, START + DAY)
        return slowings(records, "P-101", lately, Steady(60, 0, speed=450 * RPM))


def test_a_lower_speed_gives_up_what_the_curves_say(tmp_path):
    """The pump gives 0.85 × (44·n² − 13.09·Q²). The line takes a lift, and the rest of 33.4 m at 0.6 m³/s."""
    found = slower(tmp_path)
    assert [round(each.speed / RPM) for each in found] == [441, 428, 405]
    lift = 4.5 - 24.91 / (1.452 * 9.80665) - 4.775**2 / 19.61
    flow = np.sqrt((0.85 * 44 * 0.9**2 - lift) / (0.85 * 13.09 + (33.4 - lift) / 0.36)) / 0.6
    assert found[-1][2:] == pytest.approx(
        (1 / (flow * 0.81), flow, 1583 * (1 - flow), 1.294 * flow), rel=0.02
    )


def test_no_speed_is_advised_that_lets_solids_settle(tmp_path):
    """V is 4.77 m/s, and falls about as the speed does."""
    line = {"bore": "400 mm", "length": "700 m", "outlet_height": "4.5 m"}
    some, none = (
        slower(tmp_path / limit, {f"{PUMP}/line": line | {"deposition_velocity": f"{limit} m/s"}})
        for limit in ("4.4", "4.7")
    )
    assert ([each.share for each in some], none) == ([0.98, 0.95], "deposition")


@pytest.mark.parametrize(
    ("changes", "obstacle"),
    [
        ({f"{PUMP}/signals/speed": {"value": "450 rpm"}}, "fixed_speed"),
        ({f"{PUMP}/drive/max_speed": None}, "steady_speed"),
        ({f"{PUMP}/curve": None}, "no_duty"),
        ({f"{PUMP}/signals/flow": None}, "no_duty"),
        ({f"{PUMP}/line": None}, "no_duty"),
        ({f"{PUMP}/line/durand_fl": None, "slurries/ore/d50": None}, "no_deposition_velocity"),
    ],
)
def test_why_no_lower_speed_is_given(tmp_path, changes, obstacle):
    assert slower(tmp_path, changes) == obstacle


def test_a_pump_in_parallel_gets_a_speed_only_if_its_mate_stood(tmp_path):
    stands = dict.fromkeys(("flow", "motor_power", "speed"), 0)
    assert len(slower(tmp_path / "alone", mate=stands)) == 3
    assert slower(tmp_path / "together", mate={"speed": 450}) == "shared_line"


def two_stops(folder, now, *entries):
    plant = warman_plant(
        folder, {"site/timezone": "Europe/Stockholm", "shutdowns": [*entries, {"start": "2026-12-15"}]}
    )
    return next_two(plant, "P-101", int(np.datetime64(now, "ms").astype(int)))


@pytest.mark.parametrize(
    ("second", "between"), [("2026-10-26", 1), ("2026-10-26 06:00", 7), ("2026-10-27", 25)]
)
def test_shutdowns_that_nearly_touch_are_one_also_when_the_clocks_change(tmp_path, second, between):
    first, after = two_stops(tmp_path, "2026-10-18", {"start": "2026-10-25"}, {"start": second})
    assert (first.between, iso(after.start)[:13]) == (between * HOUR, "2026-12-14T23")


def test_a_pump_may_run_between_the_entries_of_one_shutdown():
    first = Stop(0, 600 * HOUR, None, [], 0.8, between=500 * HOUR)
    chances = Outlook("forecast", 1.0, Quantiles(500, 1000, 2000)).chances(
        [first, Stop(1100 * HOUR, 0, None, [], 0.8)]
    )
    assert chances[1] == pytest.approx(50, abs=1)


@pytest.mark.parametrize(("strict", "now"), [(1, "2026-04-01"), (0, "2026-04-01"), (0, "2026-04-15T12")])
def test_joined_shutdowns_keep_the_stricter_chance_until_they_are_over(tmp_path, strict, now):
    entries = [{"start": "2026-04-14"}, {"start": "2026-04-14 12:00", "duration": "2 d"}]
    entries[strict]["least_chance"] = "95 %"
    assert [stop.least_chance for stop in two_stops(tmp_path, now, *entries)] == pytest.approx([0.95, 0.8])


@pytest.mark.parametrize("is_service_down", [False, True])
def test_the_first_data_after_a_gap_do_not_raise_the_chance(tmp_path, is_service_down):
    life, back = lives.simulate(4, life=700, shape="linear", minutes=60), lives.START + 24 * DAY
    changes = {f"{PUMP}/events": [{"time": iso(lives.START), "kind": "rebuild"}]}
    changes["shutdowns"] = [{"start": iso(back + days * DAY)} for days in (1, 7)]
    plant = warman_plant(tmp_path, changes)
    pipeline = Pipeline(plant)
    pipeline.wear.replace(0, None)
    readings = life.readings(pipeline.channels)
    is_lost = (readings.times >= back - 6 * DAY) & (readings.times < back)
    readings.quality[is_lost] = Quality.NO_ANSWER
    readings, lines = readings.rows(~(is_lost & is_service_down)), []
    with Database(plant.store.path, create=True) as db:
        for since, now in ((0, back - HOUR), (back - HOUR, back + 3 * HOUR)):
            outcome = pipeline.process(
                readings.rows((readings.times >= since) & (readings.times < now)), live=False
            )
            with db.transaction():
                rollups.merge(db, RollUp(plant)(outcome.samples), outcome.samples.times)
                wear.save_hours(db, outcome.hours)
            lines += [
                line_of(each, Display(plant.site)) for each in stored_histories(plant, db, ["P-101"], now)
            ]
    during, after = lines
    assert 5 < during["chance_after_pct"] < 80
    assert after["chance_after_pct"] == pytest.approx(during["chance_after_pct"], abs=5)
    assert all("No data came for 14" in " ".join(line["findings"]) for line in lines)
