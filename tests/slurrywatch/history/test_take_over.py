"""An area's store takes over its pumps' past."""

import lzma
import shutil
from dataclasses import replace

import pytest

from slurrywatch import InputError, ServiceError, load_plant
from slurrywatch.cli import checking
from slurrywatch.history import pump_past
from slurrywatch.history.recompute import recompute
from slurrywatch.history.take_over import take_over
from slurrywatch.model.events import LoggedEvent
from slurrywatch.report.stored import stored_report_data
from slurrywatch.store import alarms, events, journal, lock, renaming, rollups, samples, wear
from slurrywatch.store.database import Database
from slurrywatch.store.other_stores import untaken_pasts
from slurrywatch.store.samples import FOREVER
from tests.support.basics import ROOT
from tests.support.fleets import dump, fleet_data
from tests.support.hand_fed import HandFedService
from tests.support.plants import PUMP, START, changed, noisy, readings_for, warman_plant, write_plant

STEP = 600
ROWS = noisy(14) + [
    row | {"suction_pressure": -25.09, "discharge_pressure": row["discharge_pressure"] - 50}
    for row in noisy(16, 1)
]
DATA = changed(
    fleet_data(["P-1", "P-2"]), {"scan": f"{STEP} s", "pumps/P-1/area": "mill", "pumps/P-2/area": "dam"}
)
EVENT = LoggedEvent("P-1", START - 1000, "rebuild", "new liner")


def watch(plant, first, last):
    service = HandFedService(plant, now=START + first * STEP * 1000)
    service.feed(readings_for(service, ROWS[first:last], STEP, START + first * STEP * 1000))
    return service


def story(plant, pump_id):
    with Database(plant.store.path) as db:
        (pump,) = stored_report_data(plant.only([pump_id]), db, 0, FOREVER).pumps
        return {
            "times": samples.read(db, pump_id).times.tolist(),
            "running": round(pump.running_hours, 4),
            "wear": [(h.start, round(h.running, 4)) for h in wear.read_hours(db, pump_id, 0, FOREVER, -1)],
            "alarms": [
                (a.kind, a.severity, a.raised, a.cleared) for a in alarms.between(db, 0, FOREVER, pump_id)
            ],
            "events": [event.note for event in pump.events],
        }


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The whole plant's store after 20 scans, and its story if the service had gone on to the end."""
    plant = load_plant(write_plant(folder := tmp_path_factory.mktemp("whole"), data=DATA))
    with Database(plant.store.path, create=True) as db:
        events.add(db, EVENT)
    watch(plant, 0, 16).stop()
    service = watch(plant, 16, 20)
    (alarm,) = (
        each
        for each in service.monitor.processor.latest.alarms.values()
        if each.condition == ("P-1", "cavitation", "")
    )
    service.monitor.actions.acknowledge(alarm, "ana")
    service.monitor.store_writer.step()
    service.kill()  # so that its last scans are not regrouped
    shutil.copytree(plant.store.path, folder / "kept")
    watch(plant, 20, 30).stop()
    return folder / "kept", story(plant, "P-1")


@pytest.fixture
def plant(made, tmp_path):
    shutil.copytree(made[0], tmp_path / "data")
    return load_plant(write_plant(tmp_path, data=DATA))


def test_the_area_carries_on_as_the_whole_plant_would_have(plant, made):
    area, source = plant.for_area("mill"), dump(plant.store.path)
    assert "take-over PLANT --area mill" in "".join(checking.describe_plant(plant))
    assert "samples: 20" in take_over(area)[0]
    once = dump(area.store.path)
    assert "has all of its pumps' past" in take_over(area)[0]
    assert (dump(area.store.path), dump(plant.store.path)) == (once, source)
    assert not list(untaken_pasts(area))
    watch(area, 20, 30).stop()
    assert story(area, "P-1") == made[1]
    with Database(area.store.path) as db:
        assert renaming.stored_pumps(db) == {"P-1"}
        (entry,) = journal.between(db, 0, FOREVER)
        assert (entry.user, entry.alarm) == ("ana", *alarms.acknowledged(db))
        events.remove(db, EVENT.id)
    later = dump(area.store.path)
    take_over(area)
    assert dump(area.store.path) == later


def test_one_that_is_cut_short_resumes_under_a_new_id_and_keeps_expired_hours(plant, tmp_path, monkeypatch):
    with Database(plant.store.path) as db:
        samples.take_out(db, "P-1", 0, START + 7 * STEP * 1000)
    expected = story(plant, "P-1")
    data = changed(DATA, {"pumps/P-9": DATA["pumps"]["P-1"] | {"renamed_from": "P-1"}, "pumps/P-1": None})
    area, merge = load_plant(write_plant(tmp_path, data=data)).for_area("mill"), rollups.merge

    def merge_only_the_first_hour(db, sums, times):
        if times[0] > START:
            raise KeyboardInterrupt
        merge(db, sums, times)

    monkeypatch.setattr(pump_past, "_AT_ONCE", 1)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(rollups, "merge", merge_only_the_first_hour)
        take_over(area)
    assert "a take-over of P-9 has not finished" in "".join(
        checking.describe_plant(load_plant(tmp_path / "plant.yaml"))
    )
    with pytest.raises(ServiceError, match=r"--area mill --abandon`\. Then run take-over again"):
        take_over(load_plant(tmp_path / "plant.yaml"))
    take_over(area)
    assert story(area, "P-9") == expected
    with Database(area.store.path) as db:
        assert events.read(db) == [replace(EVENT, pump="P-9")]


def test_an_area_that_is_running_already_keeps_its_own_and_gets_the_rest(plant):
    area = plant.for_area("mill")
    watch(area, 18, 25).stop()
    with lock.service_lock(area.store.path):
        service = watch(area, 25, 30)
        with Database(area.store.path) as db:
            own = alarms.active(db)
            assert "samples: 18" in take_over(area)[0]
            assert alarms.active(db) == own != []
        service.kill()
    found = story(area, "P-1")
    assert found["times"] == [START + row * STEP * 1000 for row in range(30)]
    assert found["running"] == pytest.approx(28 / 6, abs=1e-3)  # each service's first scan follows no other
    assert [cleared for kind, *_, cleared in found["alarms"] if kind == "cavitation"] == [
        None,
        START + 19 * STEP * 1000,
    ]


def results(plant):
    with Database(plant.store.path) as db:
        hours = wear.read_hours(db, "P-1", 0, FOREVER, -1)
        sums = rollups.read(db, "P-1", 0, FOREVER).values
        return samples.read(db, "P-1")["head_m"][:26, 0].tolist(), repr(hours), sums.tobytes()


def test_a_pump_that_moves_or_rejoins_has_the_past_as_its_last_area_left_it(plant, made, tmp_path):
    take_over(plant.for_area("mill"))
    higher_gauge = {"pumps/P-1/discharge/gauge_height": "4.2 m"}
    whole = load_plant(write_plant(tmp_path, higher_gauge, DATA))
    with Database((mill := whole.for_area("mill")).store.path) as db:
        recompute(mill, db, "P-1", 0)
        events.remove(db, EVENT.id)
    watch(mill, 20, 30).stop()
    assert results(mill)[0][0] == pytest.approx(results(plant)[0][0] + 3, abs=0.01)
    dam = load_plant(write_plant(tmp_path, higher_gauge | {"pumps/P-1/area": "dam"}, DATA)).for_area("dam")
    shutil.copytree(whole.store.path, tmp_path / "running" / "data")
    for taker in (dam, whole):
        take_over(taker)
        assert results(taker) == results(mill)
        assert story(taker, "P-1") == story(mill, "P-1")
    assert [story(dam, "P-1")[key] for key in ("times", "events")] == [made[1]["times"], []]
    running = load_plant(write_plant(tmp_path / "running", higher_gauge, DATA))
    with lock.service_lock(running.store.path):
        assert "Note: P-1 was recomputed in" in take_over(running)[-1]


def test_a_later_take_over_follows_what_was_lifted_removed_and_logged_again(plant):
    area, key = plant.for_area("mill"), ("P-1", "cavitation", "")

    def taken():
        take_over(area)
        with Database(area.store.path) as own:
            return list(alarms.shelves(own)), events.read(own)

    with Database(plant.store.path) as db:
        alarms.shelve(db, key, alarms.Shelf(FOREVER, "checking"))
        assert taken() == ([key], [EVENT])
        alarms.shelve(db, key, None)
        events.remove(db, EVENT.id)
        assert taken() == ([], [])
        events.add(db, EVENT)
        assert taken() == ([], [EVENT])


def test_no_other_store_is_one_error(tmp_path):
    with pytest.raises(InputError, match="there is no store of the whole plant"):
        take_over(warman_plant(tmp_path, {f"{PUMP}/area": "mill"}).for_area("mill"))


def test_a_store_of_an_older_format_is_read_and_left_as_it_is(tmp_path):
    packed = (ROOT / "tests" / "released" / "stores" / "format-1.db.xz").read_bytes()
    (tmp_path / "data").mkdir()
    (source := tmp_path / "data" / "slurrywatch.db").write_bytes(lzma.decompress(packed))
    before = dump(source.parent)
    area = warman_plant(tmp_path, {f"{PUMP}/area": "mill"}).for_area("mill")
    assert "has a past of P-101" in next(untaken_pasts(area))
    take_over(area)
    assert story(area, "P-101")["times"] == [START + 60_000 * minute for minute in range(183)]
    assert dump(source.parent) == before
    assert not list(area.store.path.glob("take-over*"))
