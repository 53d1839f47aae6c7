"""How long wear takes to be worked out again from ten years of stored hours: python -m benchmarks.replay

That is what a late event or a new release costs. It is set beside reading those rows from SQLite.
"""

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
from slurrywatch.store.samples import FOREVER

HOURS = 87_660


def main():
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
        for count in (1, 40, 120):
            events = [
                LoggedEvent("P-101", lives.START + n * HOURS // count * HOUR_MS, "rebuild")
                for n in range(count)
            ]
            started = time.process_time()
            tracker = replay.replayed(db, plant, "P-101", events, FOREVER, FOREVER).tracker
            assert tracker.estimate
            seconds = time.process_time() - started
            size = len(snapshot.dumps(tracker)) / 1000
            print(
                f"{count:3} lives: {seconds:.2f} s, {seconds / reading:.0f} times the reading; a cache of {size:.0f} kB"
            )


if __name__ == "__main__":
    main()
