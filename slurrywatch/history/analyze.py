"""`analyze`: history files to samples.csv, summary.json and report.html."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from collector.files.options import DateOrder, DecimalMark, FileOptions
from slurrywatch.atomic_file import replacing
from slurrywatch.errors import InputError
from slurrywatch.history.absences import Absences
from slurrywatch.history.files import PlantHistory, Progress
from slurrywatch.history.steady_points import work_out_points
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.plant.model import Plant
from slurrywatch.report.data import ReportDataCollector
from slurrywatch.report.output import write_report
from slurrywatch.report.samples_csv import SamplesCsv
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
    progress: Progress = lambda stage, done, total: None,
) -> dict[str, Any]:
    """Write the three files into the folder `out`, and return the content of summary.json.

    The keywords settle what a file leaves ambiguous, as the command's options do. `hold` is in seconds.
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
    paths, folder = [Path(path) for path in history], Path(out)
    for path in paths:
        if path.resolve() == (folder / "samples.csv").resolve():
            raise InputError("would be overwritten by the results; choose another --out", path)
    files = PlantHistory(plant, paths, options, progress)
    files.require_values()
    if files.test_sheet:
        data = work_out_points(files, lambda done, total: progress("Analysing", done, total))
        curves = [curve.file for curve in plant.curves.values() if curve.file]
        return write_sheet_results(data, folder, {path.resolve() for path in (*paths, *curves)})
    pipeline = Pipeline(files.plant)
    collector, absences = ReportDataCollector(pipeline), Absences(files.plant)
    with replacing(folder / "samples.csv") as table:
        table.write((rows := SamplesCsv(files.plant)).header)
        for block in files.blocks(pipeline.channels):
            outcome = pipeline.process(block, live=False)
            rows.write(table, outcome.samples)
            collector.add(outcome)
            absences.add(outcome.samples)
    return write_report(collector.finish(files.notes + absences.notes()), folder)
