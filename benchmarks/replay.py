"""How long wear takes to be worked out again from ten years of stored hours: python -m benchmarks.replay

After a new release, wear is shown as soon as the last lives are worked out. After a late event the earlier figure stays
until all are. A calibration is logged every month, and an inspection every quarter.
The times are set beside reading those rows from SQLite.
"""

import gc
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from analytics.wear.hour import HOUR_MS
from benchmarks import lives, rough_plant
from benchmarks.wear import readings_of
from slurrywatch.model.events import LoggedEvent
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.store import replay, snapshot, wear
from slurrywatch.store.database import Database

HOURS = 87_660


def seconds_for(db, tracked):
    started = time.process_time()
    list(replay.catch_up(db, "P-101", tracked))
    assert tracked.tracker.estimate
    return time.process_time() - started


def main():
    gc.set_threshold(50_000)  # as the command does
    plant, pump = lives.plant(), rough_plant.simulate(1, "nothing", wears=False)
    pipeline = Pipeline(plant)
    some = [hour for _, hour in pipeline.process(readings_of(pump, pipeline), live=False).hours]
    with TemporaryDirectory() as folder, Database(Path(folder), create=True) as db:
        with db.transaction():
            hours = (some[n % len(some)]._replace(start=lives.START + n * HOUR_MS) for n in range(HOURS))
            wear.save_hours(db, [("P-101", hour) for hour in hours])
        started = time.process_time()
        db.execute("SELECT * FROM wear_hours").fetchall()
        reading = time.process_time() - started
        calibrations = [
            LoggedEvent("P-101", lives.START + hour * HOUR_MS, "calibration")
            for hour in range(100, HOURS, 730)
        ]
        inspections = [
            LoggedEvent("P-101", lives.START + hour * HOUR_MS, "inspection", head_loss=0.002)
            for hour in range(500, HOURS, 2190)
        ]
        for count in (1, 6, 40, 120):
            events = [
                LoggedEvent("P-101", lives.START + n * HOURS // count * HOUR_MS, "rebuild")
                for n in range(count)
            ]
            events = sorted(events + calibrations + inspections, key=lambda event: event.time)
            whole = replay.from_cache(db, plant, "P-101", events)
            seconds = seconds_for(db, whole)
            shown = seconds_for(db, first) if (first := replay.stand_in(plant, "P-101", events)) else seconds
            size = len(snapshot.dumps(whole.tracker)) / 1000
            print(
                f"{count:3} lives: shown after {shown:.2f} s, {shown / reading:.1f} times the reading;"
                f" all in {seconds:.2f} s; a cache of {size:.0f} kB"
            )


if __name__ == "__main__":
    main()
