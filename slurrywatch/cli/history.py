"""The commands that read history files."""

import logging
from pathlib import Path
from typing import Annotated, Literal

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
from slurrywatch.errors import InputError

_HISTORY = typer.Argument(metavar="HISTORY...", help="CSV, xlsx or Parquet files, also in gzip or zip.")
HistoryFiles = Annotated[list[Path], _HISTORY]
Timezone = Annotated[str | None, typer.Option(help="The zone of the files' times, if it is not the site's.")]
DateOrder = Annotated[
    Literal["day-first", "month-first", "year-first"] | None,
    typer.Option(help="How 02/03/2026 or 26/03/17 is meant."),
]
Decimal = Annotated[Literal["point", "comma"] | None, typer.Option(help="The decimal mark.")]
Encoding = Annotated[str | None, typer.Option(help="For text that is not UTF-8, UTF-16 or Windows-1252.")]
Sheet = Annotated[str | None, typer.Option(help="The sheet of a workbook.")]
TimeColumn = Annotated[str | None, typer.Option(help="The heading or number of the column of times.")]
TagColumn = Annotated[
    str | None, typer.Option(help="The same for the tags, in a file with a row for each value.")
]
ValueColumn = Annotated[str | None, typer.Option(help="The same for the values in such a file.")]
QualityColumn = Annotated[str | None, typer.Option(help='The same for the quality, or "none".')]
PumpColumn = Annotated[str | None, typer.Option(help='The same for the pump of each row, or "none".')]
TestSheet = Annotated[
    bool, typer.Option("--test-sheet", help="Take the rows as steady points, though they have times.")
]
Format = Annotated[Literal["csv", "parquet"], typer.Option(help="Of the file of samples.")]
GoodQuality = Annotated[str | None, typer.Option(help="The code for good in a quality column.")]
Hold = Annotated[str | None, typer.Option(help='How long a value logged on change stands, such as "8 h".')]
Sources = Annotated[
    list[str] | None,
    typer.Option("--source", metavar="NAME", help="Read an OPC UA source or a historian in place of files."),
]
Step = Annotated[
    str | None, typer.Option(help='With --source: at most one row in this time, such as "1 min".')
]
Partial = Annotated[
    bool, typer.Option("--partial", help="With --source: also pumps that lack the history of a signal.")
]
Abandon = Annotated[
    bool,
    typer.Option("--abandon", help="Make do with what an unfinished import, recompute or take-over left."),
]


def _seconds(flag: str, text: str | None) -> float | None:
    from slurrywatch.plant.units import parse_quantity

    with option(flag):
        return None if text is None else parse_quantity(text, "time")


def analyze(
    plant_file: PlantFile,
    history: HistoryFiles,
    out: OutFolder = Path("out"),
    timezone: Timezone = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    time_column: TimeColumn = None,
    good_quality: GoodQuality = None,
    hold: Hold = None,
    tag_column: TagColumn = None,
    value_column: ValueColumn = None,
    quality_column: QualityColumn = None,
    pump_column: PumpColumn = None,
    test_sheet: TestSheet = False,
    format: Format = "csv",
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Turn history files or a test sheet into samples.csv, summary.json and report.html."""
    from slurrywatch.cli import summaries, terminal
    from slurrywatch.history.analyze import analyze as analyze_files
    from slurrywatch.plant.load import load_plant

    plant = load_plant(plant_file)
    with terminal.progress_bar() as progress:
        summary = analyze_files(
            plant,
            history,
            out,
            timezone=timezone,
            date_order=date_order,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
            time_column=time_column,
            good_quality=good_quality,
            hold=_seconds("--hold", hold),
            tag_column=tag_column,
            value_column=value_column,
            quality_column=quality_column,
            pump_column=pump_column,
            test_sheet=test_sheet,
            format=format,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    (summaries.show_summary if summary["start"] else summaries.show_points)(plant, summary)
    print(f"Wrote samples.{format}, summary.json and report.html in {out}")


def import_history(
    plant_file: PlantFile,
    history: Annotated[list[Path] | None, _HISTORY] = None,
    area: Area = None,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    time_column: TimeColumn = None,
    good_quality: GoodQuality = None,
    hold: Hold = None,
    tag_column: TagColumn = None,
    value_column: ValueColumn = None,
    quality_column: QualityColumn = None,
    pump_column: PumpColumn = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    sources: Sources = None,
    since: Since = None,
    until: Until = None,
    step: Step = None,
    partial: Partial = False,
    abandon: Abandon = False,
) -> None:
    """Load history files or a historian's data into the store and InfluxDB. The service may be running."""
    from collector.files.options import FileOptions
    from slurrywatch.cli import terminal
    from slurrywatch.history.files import PlantHistory
    from slurrywatch.history.importing import abandon as abandon_unfinished
    from slurrywatch.history.importing import import_files
    from slurrywatch.history.workers import workers_for

    plant = plant_or_area(plant_file, area, live=True)
    zone = timezone or plant.site.timezone
    options = FileOptions(
        zone,
        encoding,
        sheet,
        decimal,
        date_order,
        time_column,
        good_quality,
        _seconds("--hold", hold),
        tag_column,
        value_column,
        quality_column,
        pump_column,
    )
    if abandon:
        if history or sources or since or until or step or partial:
            raise InputError("--abandon goes without history files, --source and its options")
        lines = abandon_unfinished(plant)
    elif sources:
        if history or options != FileOptions(zone) or timezone or jobs != 1 or scheduler:
            raise InputError("--source goes without history files, their options, --jobs and --scheduler")
        from slurrywatch.history.historians import import_from_historians

        period = time_option(plant, "--from", since), time_option(plant, "--to", until)
        terminal.start_logging(logging.ERROR)
        with terminal.progress_bar() as progress:
            lines = import_from_historians(
                plant, sources, *period, _seconds("--step", step), progress, partial=partial
            )
    elif since or until or step or partial:
        raise InputError("--from, --to, --step and --partial go with --source")
    elif not history:
        raise InputError("give history files, or name a historian with --source")
    else:
        with workers_for(jobs, scheduler, plant.store.path) as workers, terminal.progress_bar() as progress:
            lines = import_files(PlantHistory(plant, history, options, progress), workers)
    print("\n".join(lines))
