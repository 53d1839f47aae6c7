"""`analyze`: history files to samples.csv, summary.json and report.html."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

from collector.files.options import DateOrder, DecimalMark, FileOptions
from slurrywatch import samples_csv
from slurrywatch.errors import InputError
from slurrywatch.history.files import PlantHistory, Progress
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.plant.model import Plant, known_zone
from slurrywatch.report.digest import DigestMaker
from slurrywatch.report.html import render_report
from slurrywatch.report.summary import summary_of


def analyze(
    plant: Plant,
    history: Sequence[str | PathLike[str]],
    out: str | PathLike[str],
    *,
    timezone: str | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    time_column: str | None = None,
    good_quality: str | None = None,
    hold: float | None = None,
    progress: Progress = lambda stage, done, total: None,
) -> dict[str, Any]:
    """Write the three files into the folder `out`, and return the content of summary.json.

    The keywords settle what a file leaves ambiguous, as the command's options do. `hold` is in seconds.
    """
    try:
        zone = known_zone(timezone or plant.site.timezone)
    except ValueError as error:
        raise InputError(str(error)) from error
    options = FileOptions(zone, encoding, sheet, decimal, date_order, time_column, good_quality, hold)
    paths, folder = [Path(path) for path in history], Path(out)
    for path in paths:
        if path.resolve() == (folder / "samples.csv").resolve():
            raise InputError("would be overwritten by the results; choose another --out", path)
    files = PlantHistory(plant, paths, options, progress)
    pipeline = Pipeline(files.plant)
    maker = DigestMaker(pipeline)
    with replacing(folder / "samples.csv") as table:
        table.write(samples_csv.HEADER)
        for block in files.blocks(pipeline.channels):
            outcome = pipeline.process(block, live=False)
            samples_csv.write_rows(table, outcome.samples, plant.site.zone)
            maker.add(outcome)
    digest = maker.finish(files.notes)
    summary = summary_of(digest)
    with replacing(folder / "summary.json") as file:
        file.write(json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False).encode() + b"\n")
    with replacing(folder / "report.html") as file:
        file.write(render_report(digest).encode())
    return summary


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole."""
    unfinished = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with unfinished.open("wb") as file:
                yield file
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from error
