"""`analyze`: history files to samples.csv, summary.json and report.html."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from collector.files.options import DateOrder, DecimalMark, FileOptions
from slurrywatch.atomic_file import replacing
from slurrywatch.errors import InputError
from slurrywatch.history.files import PlantHistory, Progress
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.plant.model import Plant
from slurrywatch.report import samples_csv
from slurrywatch.report.data import ReportDataCollector
from slurrywatch.report.output import write_report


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
    options = FileOptions(
        timezone or plant.site.timezone, encoding, sheet, decimal, date_order, time_column, good_quality, hold
    )
    paths, folder = [Path(path) for path in history], Path(out)
    for path in paths:
        if path.resolve() == (folder / "samples.csv").resolve():
            raise InputError("would be overwritten by the results; choose another --out", path)
    files = PlantHistory(plant, paths, options, progress)
    pipeline = Pipeline(files.plant)
    collector = ReportDataCollector(pipeline)
    with replacing(folder / "samples.csv") as table:
        table.write(samples_csv.HEADER)
        for block in files.blocks(pipeline.channels):
            outcome = pipeline.process(block, live=False)
            samples_csv.write_rows(table, outcome.samples, plant.site.zone)
            collector.add(outcome)
    return write_report(collector.finish(files.notes), folder)
