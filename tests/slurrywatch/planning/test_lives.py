"""Hours, starts, tonnes and costs, on a pump whose every day is alike: 20 hours at 1,583 t/h, and one start."""

from collections import deque
from itertools import pairwise
from unittest import mock

import numpy as np
import pytest

from analytics.wear.tracker import PastLife, Tracker
from benchmarks import lives as simulated
from collector.readings import Quality, Readings
from slurrywatch.history.importing import Importer
from slurrywatch.model.events import LoggedEvent, Part
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.planning.comparison import tallies_of
from slurrywatch.planning.lives import PumpHistory
from slurrywatch.planning.records import Records
from slurrywatch.planning.summary import life_figures, tally_figures
from slurrywatch.store import limits, renaming, rollups
from slurrywatch.store.database import Database
from slurrywatch.wear.assessment import WearAssessment
from slurrywatch.wear.stage import TrackerWithEvents
from slurrywatch.web.planner import plan_lines, pump_lives
from tests.support.hand_fed import HandFedService
from tests.support.plants import PUMP, START, STOPPED, noisy, process, readings_for, warman_plant

HOUR, DAY, DAYS = 3_600_000, 86_400_000, 100
A_DAY = 20 * 1583  # t: 2,160 m³/h × 1.452 t/m³ × 50.5 %
NOW = START + DAYS * DAY
NEW_COLUMNS = ("total:starts", "hours:with starts", "hours:with tonnes")


def day_of_rows(seed=0):
    """Every ten minutes."""
    return [STOPPED] * 24 + noisy(120, seed)


def fill(plant, db, days, change=None, without=()):
    """With the roll-ups of one day, over and over."""
    rows = [row | (change or {}) for row in day_of_rows(1) + day_of_rows()]
    one = RollUp(plant)(process(plant, rows, step=600).samples).rows(slice(24, None))
    kept = [place for place, name in enumerate(one.columns) if name not in without]
    columns = db.names_id(tuple(one.columns[place] for place in kept))
    with db.transaction():
        for day in days:
            for hour in range(24):
                time, data = START + day * DAY + hour * HOUR, one.values[kept, hour, 0].tobytes()
                row = time, time, time + HOUR - 1, columns, data
                db.execute("INSERT OR REPLACE INTO rollups VALUES ('P-101', ?, ?, ?, ?, ?)", *row)


@pytest.fixture
def stored(tmp_path):
    plant = warman_plant(tmp_path)
    with Database(plant.store.path, create=True) as db:
        fill(plant, db, range(DAYS))
        yield plant, db


def on(day, kind="rebuild", *parts, **keys):
    return LoggedEvent("P-101", START + day * DAY + 1_200_000, kind, parts=parts, **keys)


def lives(stored, *events, past=(), pump="P-101"):
    plant, db = stored
    assessment = WearAssessment(plant, plant.pumps[pump], Tracker(past=list(past)))
    return PumpHistory(Records(plant, db, NOW), pump, events, assessment).lives()[::-1]


def figures(stored, *events, **more):
    return [life_figures(life, stored[0].site.zone) for life in lives(stored, *events, **more)]


def use(found):
    return found["running_hours"], found["starts"], found["tonnes"], found["at_least"]


def of_days(days, at_least=()):
    return 20 * days, days, pytest.approx(days * A_DAY, rel=0.003), list(at_least)


ALL = ("running_hours", "starts", "tonnes")


def test_each_life_has_its_own_days_and_costs(stored):
    events = (
        on(10, cost=20_000.0, work_order="7"),
        on(30, "adjustment", cost=500.0),
        on(55, cost=9.0),
        on(200),
    )
    before, ended, running = figures(stored, *events)
    assert (before["began_by"], use(before), before["cost_per_tonne"]) == (
        "first_data",
        of_days(10, ALL),
        None,
    )
    assert (use(ended), ended["cost"], ended["work_order"]) == (of_days(45), 20_500, "7")
    assert ended["cost_per_tonne"] == pytest.approx(20_500 / (45 * A_DAY), rel=0.003)
    assert (use(running), running["is_running"], running["cost_per_tonne"]) == (of_days(45), True, None)


def test_a_liner_spans_two_impellers_and_running_lives_are_not_averaged(stored):
    hard, soft = Part("impeller", "A05", "Acme", 12_000.0), Part("impeller", "rubber", "Borges", 7000.0)
    liner, again = Part("liner", "rubber", "Acme", 5000.0), Part("Impeller ", "a05", "ACME", 9000.0)
    events = on(0, "rebuild", hard, liner), on(30, "rebuild", soft), on(45, "rebuild", again, liner)
    found = tallies_of(lives(stored, *events, on(95, "adjustment", hard)))
    keys = (
        "material",
        "lives_compared",
        "lives_running",
        "running_hours",
        "shortest_hours",
        "cost_per_tonne",
    )
    assert [tuple(tally_figures(tally)[key] for key in keys) for tally in found] == [
        ("A05", 2, 1, 800, 600, pytest.approx(21_000 / (80 * A_DAY), rel=0.003)),
        ("rubber", 1, 0, 300, 300, pytest.approx(7000 / (15 * A_DAY), rel=0.003)),
        ("rubber", 1, 1, 900, 900, pytest.approx(5000 / (45 * A_DAY), rel=0.003)),
    ]


def test_a_rebuild_that_was_only_seen_ends_a_life_and_leaves_its_parts_in_doubt(stored):
    seen = PastLife(START, START + 40 * DAY, "recovery", 800, -np.log(0.92), 0, 0, None)
    events = [on(0, "rebuild", Part("liner", cost=5000.0))]
    found = {(life["part"], life["began_by"]): life for life in figures(stored, *events, past=[seen])}
    first, second, liner = found[None, "rebuild"], found[None, "recovery"], found["liner", "fitted"]
    assert (first["ended_by"], use(first), first["head_loss_pct"], first["cost"]) == (
        "recovery",
        of_days(40),
        8,
        5000,
    )
    assert (use(second), second["cost"]) == (of_days(60), None)
    assert (liner["ended_by"], use(liner), liner["cost_per_tonne"]) == ("unlisted", of_days(40, ALL), None)
    assert tally_figures(*tallies_of(lives(stored, *events, past=[seen])))["lives_compared"] == 0


def test_a_gap_gives_at_least_and_at_most_and_a_long_one_no_cost_per_tonne(stored):
    def after_losing(days):
        stored[1].execute(
            "DELETE FROM rollups WHERE hour >= ? AND hour < ?", START + DAY, START + (1 + days) * DAY
        )
        return figures(stored, on(0, cost=1000.0), on(50))[0]

    assert (use(whole := after_losing(0)), whole["at_most"]) == (of_days(50), [])
    assert (use(short := after_losing(2)), short["at_most"]) == (of_days(48, ALL), ["cost_per_tonne"])
    assert (use(long := after_losing(6)), long["cost_per_tonne"]) == (of_days(44, ALL), None)


def test_lives_before_the_data_or_whose_roll_ups_expired_are_unknown(stored):
    plant, db = stored
    events = on(-60, cost=1.0), on(-10, cost=1.0), on(50)
    assert [*map(use, figures(stored, *events))] == [(None, None, None, []), of_days(50, ALL), of_days(50)]
    limits.expire(db, plant.store.model_copy(update={"rollup_retention": 30 * DAY / 1000}), NOW)
    assert [*map(use, figures(stored, *events))][1:] == [(None, None, None, []), of_days(30, ALL)]


def test_older_releases_counted_no_starts_but_their_tonnes_stand(stored):
    fill(*stored, range(60), without=NEW_COLUMNS)
    old, mixed = figures(stored, on(0), on(50))
    assert use(old) == (1000, None, pytest.approx(50 * A_DAY, rel=0.003), [])
    assert (mixed["starts"], mixed["at_least"]) == (40, ["starts"])


@pytest.mark.parametrize("without", [(), NEW_COLUMNS])
def test_hours_without_a_density_have_no_tonnes(stored, without):
    fill(*stored, range(60), {"density": Quality.BAD}, without)
    blind, mixed = figures(stored, on(0, cost=1.0), on(50))
    assert (blind["running_hours"], blind["tonnes"], blind["cost_per_tonne"]) == (1000, None, None)
    assert (mixed["tonnes"], "tonnes" in mixed["at_least"]) == (pytest.approx(40 * A_DAY, rel=0.003), True)


def test_tonnes_from_a_typical_density_are_marked_and_water_has_none(stored, tmp_path):
    typical = warman_plant(tmp_path, {f"{PUMP}/signals/density": {"value": "1.452 t/m3"}})
    assert figures((typical, stored[1]), on(0, cost=1.0), on(50))[0]["estimated"] == [
        "tonnes",
        "cost_per_tonne",
    ]
    assert figures((warman_plant(tmp_path, {f"{PUMP}/slurry": None}), stored[1]), on(0))[0]["tonnes"] is None


def test_sums_are_read_once_and_again_when_their_roll_ups_change(stored):
    plant, db = stored
    first = figures(stored, on(0), on(50))
    with mock.patch.object(rollups, "read", wraps=rollups.read) as read:
        assert figures(stored, on(0), on(50)) == first
    assert sum(call.args[3] - call.args[2] for call in read.call_args_list) < 30 * DAY
    fill(plant, db, [20], STOPPED)
    assert use(figures(stored, on(0), on(50))[0]) == of_days(49)

    renamed = plant.model_copy(update={"pumps": dict.fromkeys(("P-101", "new"), plant.pumps["P-101"])})
    renaming.rename(db, "P-101", "new", RollUp(plant))
    assert db.one("SELECT count(*) FROM totals") == 0
    assert Records(renamed, db, NOW).meter("new").between(START, NOW).running == pytest.approx(99 * 20)


def test_a_busy_store_is_still_counted(stored):
    with Database(stored[0].store.path) as other, other.transaction():
        assert use(figures(stored, on(0))[0]) == of_days(100)


@pytest.mark.parametrize("seed", range(3))
def test_counts_do_not_depend_on_restarts_kills_and_imports(tmp_path, seed):
    """Four starts: one from a stop that ends in a lost link counts, and running on after a lost link does not."""
    random, plant = np.random.default_rng(seed), warman_plant(tmp_path, {"scan": "300 s"})
    lost = [dict.fromkeys(STOPPED, Quality.NO_ANSWER)] * 2
    runs = (noisy(6, seed) for seed in range(6))
    rows = [
        row
        for pause in ([], [STOPPED], lost, [STOPPED, *lost], [STOPPED] * 9, [STOPPED])
        for row in pause + next(runs)
    ]
    edges = [0, *sorted(random.choice(range(1, len(rows)), 3, replace=False)), len(rows)]
    if seed == 0:
        edges[1] = 7  # between a stop and its start
    for (start, end), how in zip(
        pairwise(sorted(set(edges))), np.roll(["import", "stop", "kill", "kill"], seed), strict=False
    ):
        if how == "import":
            with Database(plant.store.path, create=True) as db:
                importer = Importer(plant, db)
                importer.load([readings_for(importer, rows, step=300).rows(slice(start, end))])
        else:
            service = HandFedService(plant, now=START + 300_000 * int(start))
            service.feed(readings_for(service, rows, step=300).rows(slice(start, end)))
            getattr(service, how)()
    with Database(plant.store.path) as db:
        totals = Records(plant, db, NOW).meter("P-101").between(START, NOW)
    assert (totals.starts, totals.running) == (4, pytest.approx(35 / 12))
    assert totals.tonnes == pytest.approx(35 / 12 * 1583, rel=0.01)


def test_scans_that_are_regrouped_meanwhile_count_once(tmp_path):
    service = HandFedService(plant := warman_plant(tmp_path, {"scan": "300 s"}))
    service.feed(readings_for(service, [STOPPED, *noisy(18)], step=300))
    with Database(plant.store.path) as db:
        records = Records(plant, db, NOW)
        before = records.meter("P-101").between(START, NOW)
        service.stop()
        assert records.meter("P-101").between(START, NOW) == pytest.approx(before)
    assert (before.starts, before.running) == (1, pytest.approx(1.5))


def test_a_part_without_a_price_makes_the_cost_at_least(stored):
    parts = Part("throatbush", cost=15_000.0), Part("bolts")

    def cost(**whole):
        life = figures(stored, on(0, cost=20_000.0), on(20, "adjustment", *parts, **whole), on(50))
        (own,) = (each for each in life if not each["part"] and each["until"])
        return own["cost"], own["at_least"], own["cost_per_tonne"] is not None

    assert [cost(), cost(cost=16_000.0)] == [(35_000, ["cost"], False), (36_000, [], True)]


@pytest.mark.parametrize("fixed", [{"density": "1.452 t/m3"}, {"flow": "2160 m3/h"}])
def test_tonnes_from_a_fixed_value_keep_their_mark_once_an_instrument_is_added(stored, tmp_path, fixed):
    earlier = warman_plant(tmp_path, {f"{PUMP}/signals/{name}": {"value": fixed[name]} for name in fixed})
    assert figures((earlier, stored[1]), on(0))[0]["estimated"] == ["tonnes"]
    fill(earlier, stored[1], range(35))
    assert [life["estimated"] for life in figures(stored, on(0), on(20), on(50))] == [
        ["tonnes"],
        ["tonnes"],
        [],
    ]


def test_a_head_loss_from_long_before_the_rebuild_is_at_least(stored):
    past = [PastLife(START, on(50).time, "rebuild", 800, -np.log(0.92), 0, 0, None)]

    def is_marked(*later):
        life = figures(stored, on(0), on(50), *later, past=past)[0]
        assert life["head_loss_pct"] == 8
        return "head_loss_pct" in life["at_least"]

    fill(*stored, range(44, 50), STOPPED)
    assert not is_marked(), "a pump that stands does not wear"
    fill(*stored, range(38, 44), {"discharge_pressure": Quality.BAD})
    assert is_marked()
    assert not is_marked(on(51, "inspection", head_loss=0.08))
    stored[1].execute("DELETE FROM rollups WHERE hour >= ?", START + 38 * DAY)
    assert is_marked()


def test_lives_are_whole_or_left_out_while_the_wear_is_worked_out(tmp_path):
    """The rebuild between its two lives is not logged."""
    plant, life = warman_plant(tmp_path), simulated.simulate(4, life=300, shape="linear", minutes=60)
    with Database(plant.store.path, create=True) as db:
        importer = Importer(plant, db)
        one = life.readings(importer.channels)
        times = np.r_[one.times, one.times + len(one.times) * HOUR]
        importer.load([Readings(times, np.r_[one.values, one.values], np.r_[one.quality, one.quality])])
        service = HandFedService(plant, now=int(times[-1]) + HOUR)
        for tracked in (TrackerWithEvents(Tracker(), deque(), is_stand_in=True), None):
            service.monitor.processor.pipeline.wear.replace(0, tracked)
            assert pump_lives(service.monitor, db, [0], seconds=10) == []
        (whole,), (line,) = pump_lives(service.monitor, db, [0]), plan_lines(service.monitor, db, [0])
        service.kill()
    assert [each.began_by for each in whole.lives] == ["recovery", "first_data"]
    assert (line["forecast"], line["since"], line["running_hours"]) == ("pending", None, None)
