"""The commands that work on the store: report, backup, recompute, take-over and rewind."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slurrywatch.cli.options import (
    Area,
    Jobs,
    OutFolder,
    PlantFile,
    Scheduler,
    Since,
    Until,
    option,
    plant_or_area,
    time_option,
)

if TYPE_CHECKING:
    from slurrywatch.plant.model import Plant
    from slurrywatch.store.database import Database

Pumps = Annotated[
    list[str] | None, typer.Option("--pump", metavar="ID", help="Only this pump; may be repeated.")
]


def chosen(known: list[str], given: list[str] | None) -> list[str]:
    from slurrywatch.plant.base import require_known

    with option("--pump"):
        for pump_id in given or ():
            require_known(pump_id, known, "pump")
    return list(dict.fromkeys(given or known))


@contextmanager
def store_to_read(plant: "Plant") -> "Iterator[Database]":
    """With each renamed pump's data under its new id."""
    from slurrywatch.service.store_setup import bring_up_to_date, pending_renames
    from slurrywatch.store import unfinished
    from slurrywatch.store.database import Database
    from slurrywatch.store.lock import import_lock, service_lock

    with Database(plant.store.path) as db:
        if pending_renames(plant, db):
            with service_lock(plant.store.path, only_to_tidy=True), import_lock(plant.store.path):
                bring_up_to_date(plant, db)
        for advice in unfinished.advice(db, plant.pumps):
            print(f"warning: {advice}", file=sys.stderr)
        yield db


def report(
    plant_file: PlantFile,
    out: OutFolder = Path("out"),
    since: Since = None,
    until: Until = None,
    pumps: Pumps = None,
    area: Area = None,
) -> None:
    """Write report.html and summary.json from the store, also while the service runs."""
    from slurrywatch.cli import summaries
    from slurrywatch.report.output import write_report
    from slurrywatch.report.stored import stored_report_data
    from slurrywatch.store.samples import FOREVER

    plant = plant_or_area(plant_file, area)
    plant = plant.only(chosen(list(plant.pumps), pumps))
    start, end = time_option(plant, "--from", since) or 0, time_option(plant, "--to", until) or FOREVER
    with store_to_read(plant) as db:
        summaries.show_summary(plant, write_report(stored_report_data(plant, db, start, end), out))
    print(f"Wrote summary.json and report.html in {out}")


def backup(
    plant_file: PlantFile,
    target: Annotated[Path, typer.Argument(help="A new file, or a folder to put slurrywatch.db in.")],
    area: Area = None,
) -> None:
    """Copy the store, also while the service runs."""
    from slurrywatch.store.backup import back_up
    from slurrywatch.store.database import Database

    with Database(plant_or_area(plant_file, area).store.path, upgrade=False) as db:
        print(f"Wrote {back_up(db, target)}")


def recompute(
    plant_file: PlantFile,
    since: Since = None,
    pumps: Pumps = None,
    area: Area = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Apply a corrected curve or scale to the stored raw readings. Reload a running service first."""
    from slurrywatch.history.opening import store_for_importing
    from slurrywatch.history.recompute import recompute_pumps
    from slurrywatch.history.workers import workers_for

    plant = plant_or_area(plant_file, area, live=True)
    start, pump_ids = time_option(plant, "--from", since) or 0, chosen(list(plant.pumps), pumps)
    with (
        workers_for(jobs, scheduler, plant.store.path) as workers,
        store_for_importing(plant, create=False) as store,
    ):
        counts = recompute_pumps(plant, store.db, pump_ids, start, workers, store.send)
    for pump_id, count in counts.items():
        print(f"{pump_id}: {count:,} samples recomputed")
    for note in store.notes:
        print(f"Note: {note}")


def take_over(plant_file: PlantFile, area: Area = None) -> None:
    """Copy the past of an area's pumps from the whole plant's store and other areas'. Run it again to resume."""
    from slurrywatch.history.take_over import take_over as copy_past

    print("\n".join(copy_past(plant_or_area(plant_file, area, live=True))))


def rewind(plant_file: PlantFile, since: Since = None, area: Area = None) -> None:
    """After a clock that was ahead: take out what is stamped later than now. Stop the service first."""
    from slurrywatch.history.rewind import rewind as rewind_store
    from slurrywatch.model.samples import iso_time
    from slurrywatch.store.database import Database
    from slurrywatch.store.lock import sole_writer
    from slurrywatch.wall_clock import now_ms

    plant = plant_or_area(plant_file, area)
    start = time_option(plant, "--from", since) or now_ms()
    with Database(plant.store.path) as db, sole_writer(plant.store.path):
        copy = rewind_store(plant, db, start)
    if copy is None:
        print(f"Nothing is stored from {iso_time(start, plant.site.zone)} on.")
        return
    print(
        f"Took out what was stored from {iso_time(start, plant.site.zone)} on. The store as it was is in {copy}."
    )
    if plant.influxdb:
        print("InfluxDB keeps the points that it has had with those times; delete them there.")
