"""How far `--jobs` scales: python -m benchmarks.jobs [PUMPS [ROWS [JOBS]]]

What the command's own process does cannot be shared out, so one job's CPU time over that is the most speed-up
that any number of workers can give. Unlike the wall time, this holds on a busy or small machine.
"""

import filecmp
import os
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import batch
from collector.files.options import FileOptions
from slurrywatch import analyze, load_plant
from slurrywatch.history.files import PlantHistory
from slurrywatch.history.importing import import_files
from slurrywatch.history.opening import store_for_importing
from slurrywatch.history.recompute import recompute_pumps
from slurrywatch.history.workers import workers_for
from tests.support.fleets import dump, fleet_data, fleet_history
from tests.support.plants import START, write_plant


def run_analyze(plant, history, jobs):
    analyze(plant, [history], plant.store.path.parent, jobs=jobs)


def run_import(plant, history, jobs):
    with workers_for(jobs) as workers:
        import_files(PlantHistory(plant, [history], FileOptions(), lambda *progress: None), workers)


def run_recompute(plant, history, jobs):
    with workers_for(jobs) as workers, store_for_importing(plant) as store:
        recompute_pumps(plant, store.db, list(plant.pumps), 0, workers)


def timed(command, *arguments):
    """Seconds on the wall, of this process's CPU, and of its workers'."""

    def clocks():
        times = os.times()
        return time.monotonic(), times.user + times.system, times.children_user + times.children_system

    before = clocks()
    command(*arguments)
    return [end - start for start, end in zip(before, clocks(), strict=True)]


def peak_memory(folder, pump_ids, rows):
    """Of `analyze` with one job, in MB."""
    fleet_history(pump_ids, rows).to_parquet(history := folder / "longer.parquet")
    plant_file = write_plant(folder, data=fleet_data(pump_ids))
    return batch.timed("-m", "slurrywatch", "analyze", plant_file, history, "--out", folder)[1]


def main(pumps=8, rows=100_000, jobs=2):
    pump_ids = [f"P-{number}" for number in range(pumps)]
    with TemporaryDirectory() as name:
        history, folders = Path(name) / "history.parquet", [Path(name) / each for each in ("one", "many")]
        fleet_history(pump_ids, rows, start=START - rows * 60_000).to_parquet(history)
        plants = [load_plant(write_plant(folder, data=fleet_data(pump_ids))) for folder in folders]
        print(
            f"{pumps} simulated pumps, {rows:,} minutes each; 1 job against {jobs}, on {os.cpu_count()} cores"
        )
        for command in (run_analyze, run_import, run_recompute):
            (wall, cpu, _), (shared_wall, own, theirs) = (
                timed(command, plant, history, count) for plant, count in zip(plants, (1, jobs), strict=True)
            )
            if command is run_analyze:
                files = ["samples.csv", "summary.json", "report.html"]
                assert filecmp.cmpfiles(*folders, files, shallow=False)[0] == files
            else:
                assert dump(plants[0].store.path) == dump(plants[1].store.path)
            print(
                f"{command.__name__.removeprefix('run_')}: the same results, {wall / shared_wall:.1f} times as fast;"
                f" CPU {cpu:.1f} s against {own:.1f} s here and {theirs:.1f} s in workers,"
                f" so at most {cpu / own:.0f} times"
            )
        short, long = (peak_memory(Path(name), pump_ids[:2], count) for count in (rows, 4 * rows))
        print(f"memory for two pumps: {short:.0f} MB, and {long:.0f} MB for four times the rows")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
