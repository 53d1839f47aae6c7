"""`analyze`: history files to a file of samples, summary.json and report.html."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from collector.files.options import DateOrder, DecimalMark, FileOptions
from slurrywatch.atomic_file import replacing
from slurrywatch.errors import InputError
from slurrywatch.history.analysis import work_through
from slurrywatch.history.files import PlantHistory, Progress
from slurrywatch.history.sample_files import FORMATS, Format
from slurrywatch.history.steady_points import work_out_points
from slurrywatch.history.workers import workers_for
from slurrywatch.plant.model import Plant
from slurrywatch.report.output import write_report
from slurrywatch.report.sheet_output import write_sheet_results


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
    tag_column: str | None = None,
    value_column: str | None = None,
    quality_column: str | None = None,
    pump_column: str | None = None,
    test_sheet: bool = False,
    format: Format = "csv",
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = lambda stage, done, total: None,
) -> dict[str, Any]:
    """Write the three files into the folder `out`, and return the content of summary.json.

    The keywords settle what a file leaves ambiguous, as the command's options do. `hold` is in seconds.
    `jobs` is a number of processes, and `scheduler` a Dask cluster's address; neither changes the results.
    A test sheet also gives a curve file for each pump.
    """
    options = FileOptions(
        timezone or plant.site.timezone,
        encoding,
        sheet,
        decimal,
        date_order,
        time_column,
        good_quality,
        hold,
        tag_column,
        value_column,
        quality_column,
        pump_column,
        test_sheet,
    )
    if format not in FORMATS:
        raise InputError(f"--format: must be {' or '.join(FORMATS)}, not {format!r}")
    paths, folder = [Path(path) for path in history], Path(out)
    target = folder / f"samples.{format}"
    for path in paths:
        if path.resolve() == target.resolve():
            raise InputError("would be overwritten by the results; choose another --out", path)
    with workers_for(jobs, scheduler) as workers:
        files = PlantHistory(plant, paths, options, progress)
        files.require_values()
        if files.test_sheet:
            if format != "csv":
                raise InputError(
                    "is a test sheet, whose points are written as CSV; leave out --format", files.test_sheet
                )
            points = work_out_points(files, lambda done, total: progress("Analysing", done, total))
            curves = [curve.file for curve in plant.curves.values() if curve.file]
            return write_sheet_results(points, folder, {path.resolve() for path in (*paths, *curves)})
        pieces = FORMATS[format](files.plant)
        with replacing(target) as file, pieces.writing(file) as write:
            data = work_through(files, pieces, write, workers)
    return write_report(data, folder)
