"""Parts, costs, measurements and baselines on an event."""

import hashlib
from collections import deque
from dataclasses import replace

import pytest

from analytics.wear.tracker import Tracker
from slurrywatch.cli import app
from slurrywatch.errors import InputError
from slurrywatch.model.events import LoggedEvent, Measurement, Part, events_by_pump
from slurrywatch.service.logbook import checked_event
from slurrywatch.store import events
from slurrywatch.store.database import Database
from slurrywatch.wear.stage import TrackerWithEvents
from tests.support.plants import PUMP, START, warman_plant

JOB = {
    "time": "2026-03-02 08:00",
    "kind": "rebuild",
    "work_order": "0042",
    "cost": "18000,50",
    "parts": [
        {"name": "impeller", "material": "A05", "supplier": "Acme, Inc.", "cost": 12000},
        {"name": "liner"},
    ],
    "measurements": {"front gap": "2,5 mm", "hardness": "60 Shore A"},
}


def test_an_event_without_the_new_keys_keeps_its_id():
    assert (
        LoggedEvent("P-101", START - 1000, "rebuild", "new impeller").id == "411c2a0a"
    )  # as in format-4.db.xz
    written = "('P-101', 5, 'inspection', '', None, None, None, None, None, None, 0.0)"
    assert (
        LoggedEvent("P-101", 5, "inspection", head_loss=0.0).id
        == hashlib.sha256(written.encode()).hexdigest()[:8]
    )


def test_each_new_key_gives_another_id():
    plain = LoggedEvent("P-101", START, "baseline")
    keys = {"condition": "a", "work_order": "a", "cost": 0.0}
    keys |= {"parts": (Part("a"),), "measurements": (Measurement("a", 1.0, "mm"),)}
    assert len({plain.id, *(replace(plain, **{key: value}).id for key, value in keys.items())}) == 6


def test_the_plant_file_the_command_and_the_store_give_one_event(tmp_path, capsys):
    bearing = {"bearing": {"column": "TT-101", "unit": "degC"}}
    plant = warman_plant(tmp_path, {f"{PUMP}/events": [JOB], f"{PUMP}/conditions": bearing})
    flags = ["--time", JOB["time"], "--work-order", "0042", "--cost", "18000.5"]
    flags += ["--part", "impeller; A05; Acme, Inc.; 12000", "--part", "liner"]
    flags += ["--measurement", "front gap = 2.5 mm", "--measurement", "hardness=60 Shore A"]
    for arguments in (["rebuild", *flags], ["baseline", "--condition", "bearing"]):
        app(["event", str(tmp_path / "plant.yaml"), "P-101", *arguments], standalone_mode=False)
    with Database(plant.store.path) as db:
        job, baseline = events_by_pump(plant, events.read(db))["P-101"]
        assert [job.id, baseline.id] == [row[0] for row in db.execute("SELECT id FROM events ORDER BY time")]
    assert (job.work_order, job.cost, baseline.condition) == ("0042", 18000.5, "bearing")
    assert job.parts == (("impeller", "A05", "Acme, Inc.", 12000), ("liner", None, None, None))
    assert job.measurements == (("front gap", 2.5, "mm"), ("hardness", 60, "Shore A"))
    listed = capsys.readouterr().out
    for text in ("work_order 0042 cost 18000.5", "impeller; A05; Acme, Inc.; 12000", "condition bearing"):
        assert text in listed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": "18.000"}, "cost: write 18.000 with no mark between the thousands"),
        ({"cost": "1,250,000.50"}, "no mark between the thousands"),
        ({"cost": -1}, "cost: -1 is not between 0"),
        ({"cost": "nan"}, "is not a number"),
        ({"cost": 11999}, "cost: is that of the whole job, and its parts alone cost 12000"),
        ({"parts": [{"name": "Liner"}, {"name": " liner"}]}, "parts.1: ' liner' is listed twice"),
        ({"parts": [{"material": "rubber"}]}, "needs 'name'"),
        ({"parts": [{"name": "liner", "suplier": "A"}]}, "did you mean 'supplier'"),
        ({"parts": [{"name": str(n)} for n in range(41)]}, "more than 40"),
        ({"measurements": {"gap": 2.5}}, "measurements.gap: 2.5 needs a unit"),
        ({"measurements": {"gap": "1/2 in"}}, "is not a number with a unit"),
        ({"measurements": {"gap": "2 m\ud800"}}, "is not a number with a unit"),
        ({"parts": [{"name": "liner", "material": "\ud800"}]}, "parts.0.material: holds a broken character"),
        ({"measurements": {"\ud800": "2 mm"}}, "holds a broken character"),
        ({"work_order": "a\nb"}, "no line break"),
        ({"condition": "bearing"}, "condition: is not used with an event of kind rebuild"),
    ],
)
def test_a_mistake_is_named(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        checked_event(warman_plant(tmp_path), "P-101", JOB | change)


def test_the_tracker_never_sees_a_baseline():
    tracked = TrackerWithEvents(
        Tracker(), deque([LoggedEvent("P-101", START, "baseline", condition="bearing")])
    )
    tracked.apply_events(START + 1)
    assert (tracked.tracker.last_event, tracked.tracker.changed, len(tracked.waiting)) == (
        0,
        -float("inf"),
        0,
    )


def test_a_rescue_leaves_out_an_event_whose_parts_are_garbled():
    assert events.can_be_read({"parts": '[["liner", null, null, 5]]'})
    assert not any(events.can_be_read({"parts": text}) for text in ('[["liner", nu', "7", "[[]]"))
