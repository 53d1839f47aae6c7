"""A store of each released format opens whole. The files in stores/ are never made again."""

import lzma

import pytest

from slurrywatch.report.stored import stored_report_data
from slurrywatch.store import alarms, events, journal, notices, outbox, samples, wear
from slurrywatch.store.database import FILE_NAME, FORMAT_VERSION, Database
from tests.support.basics import ROOT, slurrywatch
from tests.support.hand_fed import HandFedService
from tests.support.plants import DUTY, START, assert_warman, readings_for, warman_plant, write_plant


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_it_opens_whole(tmp_path, version):
    """Each holds 180 imported minutes and 3 live scans of the Warman duty, an event, and a shelved alarm."""
    (tmp_path / FILE_NAME).write_bytes(
        lzma.decompress((ROOT / "tests" / "released" / "stores" / f"format-{version}.db.xz").read_bytes())
    )
    with Database(tmp_path) as db:
        stored = samples.read(db, "P-101")
        assert stored.times.tolist() == [START + 60_000 * minute for minute in range(183)]
        for row in (0, -1):
            assert_warman({column: stored[column][row, 0] for column in stored.columns})
        (alarm,) = alarms.active(db)
        waiting = [(notice.route, notice.alarm) for notice in notices.read(db) if not notice.is_sent]
        assert (alarm.kind, list(alarms.acknowledged(db)), waiting) == (
            "cavitation",
            [alarm.id],
            [("shift", alarm)],
        )
        assert [shelf.reason for shelf in alarms.shelves(db).values()] == ["sump"]
        (event,) = events.read(db)
        assert (event.kind, event.note, event.id) == (
            "rebuild",
            "new impeller",
            db.one("SELECT id FROM events"),
        )
        assert (event.work_order, event.cost, event.parts, event.measurements) == (
            ("WO-4711", 18000, (("impeller", "high chrome", "Acme", 12000),), (("front gap", 2.5, "mm"),))
            if version >= 5
            else (None, None, (), ())
        )
        notes = [(entry.user, entry.text) for entry in journal.between(db, 0, samples.FOREVER)]
        assert (notes, alarms.returned(db)) == ([("shift-a", "sump is low")] * (version >= 4), [])
        assert sum(len(part.times) for part in outbox.next_batch(db, 1000).samples) == 183
        (pump,) = stored_report_data(warman_plant(tmp_path), db, 0, samples.FOREVER).pumps
    assert (pump.running_hours, pump.assessment.count) == (pytest.approx(182 / 60), 2)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_the_service_carries_on_from_it(tmp_path, version):
    (tmp_path / "data").mkdir()
    packed = (ROOT / "tests" / "released" / "stores" / f"format-{version}.db.xz").read_bytes()
    (tmp_path / "data" / FILE_NAME).write_bytes(lzma.decompress(packed))
    service = HandFedService(warman_plant(tmp_path, {"scan": "60 s"}))
    (alarm,) = service.monitor.processor.latest.alarms.values()
    service.feed(readings_for(service, [DUTY] * 60, step=60, start=START + 183 * 60_000))
    service.stop()
    with Database(tmp_path / "data") as db:
        assert alarms.between(db, 0, samples.FOREVER) == [alarm]
        hours = wear.read_hours(db, "P-101", 0, samples.FOREVER, 9)
    # Its hours 0 and 1 are kept, and the hour that was under way has its three stored minutes too.
    running = {(hour.start - START) // 3_600_000: hour.running for hour in hours}
    assert running == pytest.approx({0: 59 / 60, 1: 1, 3: 1})


def test_a_backup_leaves_an_older_store_as_it_is(tmp_path):
    (tmp_path / "data").mkdir()
    packed = (ROOT / "tests" / "released" / "stores" / "format-1.db.xz").read_bytes()
    (tmp_path / "data" / FILE_NAME).write_bytes(lzma.decompress(packed))
    assert slurrywatch("backup", write_plant(tmp_path), tmp_path / "copy").returncode == 0
    for folder in ("data", "copy"):
        with Database(tmp_path / folder, upgrade=False) as db:
            assert db.one("PRAGMA user_version") == 1
