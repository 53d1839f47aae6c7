"""`import` and `recompute` while the service runs, and either of them killed."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from benchmarks import lives
from collector.readings import Readings
from slurrywatch import ServiceError
from slurrywatch.cli import checking
from slurrywatch.cli.history import import_history
from slurrywatch.history import earlier_imports, opening
from slurrywatch.history.importing import Importer
from slurrywatch.history.opening import store_for_importing
from slurrywatch.history.recompute import recompute, recompute_pumps
from slurrywatch.history.workers import Workers
from slurrywatch.model.samples import Samples
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.report.stored import stored_report_data
from slurrywatch.store import alarms, checkpoints, facts, frontier, lock, outbox, replay, samples, wear
from slurrywatch.store.database import Database
from slurrywatch.store.samples import FOREVER
from tests.support.basics import wait_for
from tests.support.hand_fed import HandFedService
from tests.support.plants import (
    DUTY,
    PUMP,
    START,
    RunningService,
    modbus_only,
    noisy,
    readings_for,
    warman_plant,
    write_life,
    write_plant,
)

HOUR = 3_600_000
LIFE = lives.simulate(4, life=250, shape="linear")  # so short a life is followed with some lag
WORN = int(np.argmax(LIFE.head_loss > 0.085))
HIGHER_GAUGE = {f"{PUMP}/discharge/gauge_height": "2.2 m"}


def life_until(end, channels):
    values = np.column_stack([LIFE.signals[name][:WORN] for _, name in channels])
    return Readings(LIFE.times[:WORN] + end - LIFE.times[WORN - 1], values, np.zeros(values.shape, np.uint8))


def live_loss(service):
    service.monitor.processor.wear._polled_at = -np.inf
    service.monitor.processor.wear.work(60)
    assessment = service.monitor.processor.pipeline.wear.assessment(0)
    return assessment and (100 * assessment.head_loss.value if assessment.head_loss else 0)


def hours_of(plant, db):
    (pump,) = stored_report_data(plant, db, 0, FOREVER).pumps
    return pump.running_hours, sum(hour.running for hour in wear.read_hours(db, "P-101", 0, FOREVER, -1))


class Interrupted(Workers):
    """Calls `action` before its nth task."""

    def __init__(self, nth, action):
        super().__init__()
        self._count, self._nth, self._action = count(), nth, action

    def start(self, task):
        if next(self._count) == self._nth:
            self._action()
        return super().start(task)


def kill():
    raise KeyboardInterrupt


def test_a_running_service_gets_its_baseline_and_misses_no_scan(tmp_path, own, plc, capsys):
    plant_file = write_plant(tmp_path, modbus_only(plc.port))
    service = own(RunningService(plant_file))
    wait_for(lambda: service.metric("slurrywatch_samples_total"))
    history = write_life(tmp_path / "h.csv", LIFE, slice(WORN), end=round(1000 * time.time()) + 1000)
    import_history(plant_file, [history])
    said = capsys.readouterr().out
    assert f"Added {WORN - 1:,} samples" in said
    assert "1 samples from" in said
    assert wait_for(lambda: service.values()["head_loss_pct"], 10) == pytest.approx(8.5, abs=0.8)
    assert wait_for(lambda: service.alarms("wear"))
    assert not service.alarms("storage")
    scans = service.metric("slurrywatch_samples_total")
    assert service.stop() == 0
    with Database(tmp_path / "data") as db:
        stored = samples.read(db, "P-101")
    assert (np.diff(stored.times) > 0).all()
    assert (stored["live"] == 0).sum() == WORN - 1
    assert stored["live"].sum() >= scans


def test_wear_waits_for_the_whole_import_and_the_service_keeps_what_is_its_own(tmp_path):
    plant = warman_plant(tmp_path, {"scan": "300 s"})
    with lock.service_lock(plant.store.path):
        service = HandFedService(plant)
        service.feed(readings_for(service, [DUTY] * 14, 300))
        with store_for_importing(plant) as store:
            db, importer = store.db, Importer(plant, store.db)
            own = alarms.active(db), checkpoints.latest(db, "P-101", FOREVER)
            stale = {"P-101": (0, replay.to_cache(service.monitor.processor.pipeline.wear.trackers[0], []))}
            importer.load([life_until(START + HOUR // 2, importer.channels)], lambda: live_loss(service))
            assert abs(live_loss(service)) < 0.1
        assert live_loss(service) == pytest.approx(8.5, abs=0.7)
        with Database(plant.store.path) as db:
            assert (alarms.active(db), checkpoints.latest(db, "P-101", FOREVER)) == own
            assert own[0]
            cached = wear.cached(db, "P-101")
            wear.cache_if_current(db, stale)  # as a scan that was in flight would
            assert wear.cached(db, "P-101") == cached
            assert cached
            stored = samples.read(db, "P-101")
            assert stored.times[stored["live"][:, 0] == 0].max() < START
            assert stored["live"].sum() == 14
            db.execute("DELETE FROM wear_cache")
        loss = live_loss(service)
        service.kill()
        restarted = HandFedService(plant)
        assert live_loss(restarted) == pytest.approx(loss, abs=1e-6)
        restarted.kill()


def test_a_service_may_start_during_an_import_and_shows_no_wear_of_half_a_life(tmp_path, monkeypatch):
    plant, started = warman_plant(tmp_path, {"scan": "60 s"}), []
    monkeypatch.setattr(frontier, "now_ms", lambda: START)

    def start_once():
        if not started:
            with lock.service_lock(plant.store.path):
                started.append(HandFedService(plant, now=START))
            started[0].feed(readings_for(started[0], [DUTY] * 3, 60))
            assert live_loss(started[0]) is None

    with store_for_importing(plant) as store:
        importer = Importer(plant, store.db)
        life = life_until(START + HOUR, importer.channels)
        importer.load([life.rows(slice(WORN // 2)), life.rows(slice(WORN // 2, None))], start_once)
        assert (np.diff(samples.read(store.db, "P-101").times) > 0).all()
        assert importer.added == (life.times < START).sum()
    assert live_loss(started[0]) == pytest.approx(8.5, abs=0.7)
    started[0].kill()


@pytest.mark.parametrize("is_abandoned", [False, True])
def test_a_killed_import_gives_no_wear_and_says_so_until_it_is_finished(tmp_path, caplog, is_abandoned):
    plant = warman_plant(tmp_path, {"scan": "300 s"})
    running = HandFedService(plant)
    with pytest.raises(KeyboardInterrupt), store_for_importing(plant) as store:
        life = life_until(START - HOUR, (importer := Importer(plant, store.db)).channels)
        importer.load([life], kill)
    assert live_loss(running) == 0
    running.kill()
    restarted = HandFedService(plant, now=START)
    assert live_loss(restarted) is None
    assert all(alarm.kind != "wear" for alarm in restarted.monitor.processor.latest.alarms.values())
    assert [fault.subject for fault in restarted.monitor.faults()] == ["history"]
    advice = "an import of P-101 has not finished"
    assert caplog.text.count(advice) == 2  # once by each service
    assert advice in "".join(checking.describe_plant(plant))
    if is_abandoned:
        import_history(tmp_path / "plant.yaml", abandon=True)
    else:
        with store_for_importing(plant) as store:
            Importer(plant, store.db).load([life])
    assert live_loss(restarted) == pytest.approx(8.5, abs=0.7)
    assert advice not in "".join(checking.describe_plant(plant))
    assert not restarted.monitor.faults()
    restarted.kill()


def test_recompute_loses_nothing_that_the_service_regroups_meanwhile(tmp_path):
    plant = warman_plant(tmp_path, {"scan": "300 s"})
    service = HandFedService(plant)
    service.feed(readings_for(service, noisy(30), 300))
    service.stop()
    corrected = warman_plant(tmp_path, {"scan": "300 s"} | HIGHER_GAUGE)
    with lock.service_lock(plant.store.path), store_for_importing(corrected) as store:
        db, service = store.db, HandFedService(corrected)
        service.feed(readings_for(service, noisy(4, 1), 300, START + 30 * 300_000))
        own = checkpoints.latest(db, "P-101", FOREVER)
        regrouping = Interrupted(1, lambda: samples.regroup_all(db, RollUp(corrected)))
        assert recompute_pumps(corrected, db, ["P-101"], 0, regrouping) == {"P-101": 30}
        assert not db.one("SELECT count(*) FROM scans")
        assert checkpoints.latest(db, "P-101", FOREVER) == own
        assert samples.read(db, "P-101")["head_m"][:, 0].tolist() == pytest.approx([34.4] * 34, abs=0.6)
        assert hours_of(corrected, db) == pytest.approx((33 / 12, 23 / 12))
        service.kill()


@pytest.mark.parametrize("nth", [1, 2, 3])
def test_an_import_or_recompute_that_is_killed_between_any_two_steps_resumes(tmp_path, nth):
    plant, rows = warman_plant(tmp_path), noisy(30) + [DUTY] * 30
    with Database(plant.store.path, create=True) as db:
        readings = readings_for(Importer(plant, db), rows, 600)
        Importer(plant, db).load([readings.rows(slice(40, None))])
        for workers in (Interrupted(nth, kill), Workers()):
            with suppress(KeyboardInterrupt):
                Importer(plant, db, workers=workers).load(
                    [readings.rows(slice(20)), readings.rows(slice(20, 40))]
                )
        (alarm,) = (each for each in alarms.between(db, 0, FOREVER) if each.kind == "cavitation")
        assert alarm.raised == START + 31 * 600_000
        before = hours_of(plant, db)
        corrected = warman_plant(tmp_path, HIGHER_GAUGE)
        with pytest.raises(KeyboardInterrupt):
            recompute_pumps(corrected, db, ["P-101"], 0, Interrupted(nth, kill))
        assert hours_of(plant, db) == pytest.approx(before)
        assert "a recompute of P-101 has not finished" in "".join(checking.describe_plant(corrected))
        assert recompute(corrected, db, "P-101", START + 8 * HOUR) == 60
        stored = samples.read(db, "P-101")
        assert "has not finished" not in "".join(checking.describe_plant(corrected))
    assert stored.times.tolist() == readings.times.tolist()
    assert stored["seconds"][1:, 0].tolist() == [600] * 59
    assert np.nanmean(stored["head_m"]) == pytest.approx(34.4, abs=0.1)


def test_a_fill_that_an_older_release_left_is_noted_for_each_pump_apart(tmp_path):
    with Database(tmp_path, create=True) as db:
        facts.write(db, "imports with stored samples after them", {"P-1": 5, "泵": 7})
        assert earlier_imports.interrupted_fills(db) == {"P-1": 5, "泵": 7}
        earlier_imports.note_fill(db, "P-1", None)
        assert earlier_imports.interrupted_fills(db) == {"泵": 7}


def test_who_may_use_a_store_together(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_PATIENCE", 0)
    plant = warman_plant(tmp_path)
    with store_for_importing(plant) as store:
        Importer(plant, store.db).load([readings_for(Importer(plant, store.db), noisy(3))])
        for second in (store_for_importing(plant), lock.sole_writer(plant.store.path)):
            with pytest.raises(ServiceError, match="wait until that one has finished"), second:
                pass
    with lock.service_lock(plant.store.path):
        renamed = plant.model_copy(
            update={"pumps": {"P-2": plant.pumps["P-101"].model_copy(update={"renamed_from": ["P-101"]})}}
        )
        with (
            pytest.raises(ServiceError, match="reload the service first"),
            store_for_importing(renamed) as store,
        ):
            Importer(renamed, store.db)
        with Database(plant.store.path) as db:
            db.execute("PRAGMA user_version = 4")
        with pytest.raises(ServiceError, match="in use by an older slurrywatch"), store_for_importing(plant):
            pass


def test_a_service_that_starts_while_an_import_tidies_the_store_waits(tmp_path, monkeypatch):
    plant, starting = warman_plant(tmp_path), []

    def start():
        with lock.service_lock(plant.store.path):
            return "started"

    def tidy_slowly(*_):
        starting.append(thread.submit(start))
        time.sleep(0.1)
        assert not starting[0].done()

    monkeypatch.setattr(lock, "_PATIENCE", 0)
    monkeypatch.setattr(opening, "bring_up_to_date", tidy_slowly)
    with ThreadPoolExecutor(1) as thread, Database(plant.store.path, create=True) as db:
        opening.prepare(plant, db)
    assert starting[0].result() == "started"


def test_an_import_keeps_pace_with_the_service_and_stops_before_its_backlog_fills_the_store(
    tmp_path, monkeypatch
):
    plant = warman_plant(
        tmp_path, {"influxdb": {"url": "http://127.0.0.1:1", "database": "d"}, "store/max_size": "1 MB"}
    )
    with lock.service_lock(plant.store.path), store_for_importing(plant) as store:
        db = store.db
        for _ in range(700):
            outbox.add_lines(db, ["m v=1"])
        sending = "DELETE FROM outbox WHERE id IN (SELECT id FROM outbox LIMIT 150)"
        monkeypatch.setattr(opening.time, "sleep", lambda _: db.execute(sending))
        store.send()
        assert (outbox.waiting(db), store.notes) == (400, [])

        monkeypatch.setattr(opening, "_STALLED_AFTER", -1)
        for _ in range(200):
            outbox.add_lines(db, ["m v=1"])
        store.send()
        assert "waits in the store" in store.notes[0]
        outbox.add_lines(db, ["m v=1"] * 150_000)
        with pytest.raises(ServiceError, match="is nearly full"):
            store.send()


def test_an_import_does_not_wait_for_the_scans_of_an_open_interval(tmp_path, monkeypatch):
    influxdb = {"url": "http://127.0.0.1:1", "database": "d", "interval": "1 min"}
    plant = warman_plant(tmp_path, {"influxdb": influxdb, "scan": "50 ms"})
    scan = Samples(np.array([0]), ("P-101",), ("head_m",), np.ones((1, 1, 1), np.float32))
    monkeypatch.setattr(opening, "_STALLED_AFTER", -1)
    with lock.service_lock(plant.store.path), store_for_importing(plant) as store:
        for number in range(600):
            samples.append_scan(store.db, replace(scan, times=scan.times + 50 * number), for_influx=True)
        store.send()
        assert store.notes == []
