"""The service on a store of ten years, beside one of one year: python -m benchmarks.old_store [PUMPS]

Each pump has a rebuild every 90 days and an alarm and a journal entry every day. The times are CPU times.
"""

import asyncio
import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from fastapi.testclient import TestClient

from analytics.wear.hour import HOUR_MS
from benchmarks import rough_plant
from benchmarks.wear import readings_of
from slurrywatch import load_plant
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.events import LoggedEvent, Part
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.store import alarms, events, journal, limits, replay, rollups, wear
from slurrywatch.store.database import Database
from slurrywatch.store.samples import FOREVER
from slurrywatch.web.app import make_app
from tests.support.hand_fed import HandFedService
from tests.support.plants import changed, modbus_only, noisy, readings_for, warman_data, write_plant

LIFE, LIVES_A_YEAR = 2160, 4  # hours
PAGES = (
    *("/", "/alarms", "/maintenance", "/plan", "/lives", "/journal", "/pump?pump=P-0"),
    *("/pump/trends?pump=P-0&hours=720", "/pump/plots?pump=P-0&group=wear"),
)


def one_life(plant):
    """Its roll-ups and its hours for wear."""
    pump, pipeline = rough_plant.simulate(1, "nothing", wears=True), Pipeline(plant.only(["P-0"]))
    pipeline.wear.replace(0, None)
    outcome = pipeline.process(readings_of(pump, pipeline), live=False)
    return RollUp(plant)(outcome.samples), [hour for _, hour in outcome.hours]


def fill(plant, years, now):
    (sums, hours), first = one_life(plant), now - years * LIVES_A_YEAR * LIFE * HOUR_MS
    blobs = [sums.values[:, row].astype("<f4").tobytes() for row in range(len(sums.times))]
    with Database(plant.store.path, create=True) as db, db.transaction():
        times, columns = range(first, now, HOUR_MS), db.names_id(sums.columns)
        places = [min(count % LIFE * len(hours) // LIFE, len(hours) - 1) for count in range(len(times))]
        rows = (
            ("P-0", t, t, t + HOUR_MS - 1, columns, blobs[at]) for t, at in zip(times, places, strict=True)
        )
        db.connection.executemany("INSERT INTO rollups VALUES (?, ?, ?, ?, ?, ?)", rows)
        wear.save_hours(
            db, (("P-0", hours[at]._replace(start=t)) for t, at in zip(times, places, strict=True))
        )
        tracked = None
        for pump_id in plant.pumps:
            part = (Part("impeller", "high chrome", "A", 9000.0),)
            logged = [LoggedEvent(pump_id, start, "rebuild", parts=part) for start in times[::LIFE]]
            for event in logged:
                events.add(db, event)
            tracked = tracked or replay.replayed(db, plant, pump_id, logged, FOREVER, FOREVER)
            assert tracked.tracker.estimate
            wear.cache(db, {pump_id: replay.to_cache(tracked, logged)})
            for table in ("rollups", "wear_hours") if pump_id != "P-0" else ():
                others = ", ".join(row[1] for row in db.execute(f"PRAGMA table_info({table})").fetchall()[1:])
                db.execute(f"INSERT INTO {table} SELECT ?, {others} FROM {table} WHERE pump = 'P-0'", pump_id)
            for day in times[::24]:
                alarms.save(
                    db,
                    [
                        alarm := Alarm(
                            pump_id, "cavitation", "warning", day, "Low margin.", cleared=day + 60_000
                        )
                    ],
                )
                journal.add(db, journal.Entry("ann", "acknowledged", day, pump_id, alarm.id, alarm.kind, ""))
        assert len(rollups.read(db, pump_id, now - 5 * HOUR_MS, now).times) == 5


def timed(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def measure(folder, pumps, years):
    data, now = (
        changed(warman_data(), modbus_only(502) | {"scan": "10 min"}),
        int(time.time()) // 3600 * HOUR_MS,
    )
    data["pumps"] = {f"P-{number}": data["pumps"]["P-101"] for number in range(pumps)}
    plant, since = load_plant(write_plant(folder, data=data)), now - 48 * HOUR_MS
    fill(plant, years, since)
    found, made = {}, []
    found["start-up, until every pump has its wear"] = timed(
        lambda: made.append(HandFedService(plant, since))
    )
    (service,) = made
    assert all(service.monitor.processor.pipeline.wear.trackers)
    readings = readings_for(service, noisy(6 * 48), 600, since)
    found["two days of scans and hourly wear"] = timed(lambda: service.feed(readings))
    with Database(plant.store.path) as db:
        found["looking for expired data"] = timed(lambda: limits.expire(db, plant.store, now))
    with closing(TestClient(make_app(lambda: service.monitor, asyncio.Lock()), "http://127.0.0.1")) as client:
        client.get("/api/v1/lives").raise_for_status()  # sums of past months are stored at the first asking
        for path in PAGES:
            found[path] = min(timed(lambda path=path: client.get(path).raise_for_status()) for _ in range(3))
    service.kill()
    return found


def main(pumps=8):
    with TemporaryDirectory() as folder:
        measure(Path(folder) / "warm-up", 1, 1)
        one, ten = (measure(Path(folder) / str(years), pumps, years) for years in (1, 10))
    for name in one:
        times = f"{1000 * one[name]:.0f} ms with one year, {1000 * ten[name]:.0f} ms with ten"
        print(f"{name}: {times}: {ten[name] / one[name]:.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
