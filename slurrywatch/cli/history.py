"""The commands that read history files."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from slurrywatch.cli.options import Area, OutFolder, PlantFile, option, plant_or_area

HistoryFiles = Annotated[list[Path], typer.Argument(metavar="HISTORY...", help="CSV, xlsx or Parquet files.")]
Timezone = Annotated[str | None, typer.Option(help="The zone of the files' times, if it is not the site's.")]
DateOrder = Annotated[
    Literal["day-first", "month-first"] | None, typer.Option(help="How 02/03/2026 is meant.")
]
Decimal = Annotated[Literal["point", "comma"] | None, typer.Option(help="The decimal mark.")]
Encoding = Annotated[str | None, typer.Option(help="For text that is not UTF-8, UTF-16 or Windows-1252.")]
Sheet = Annotated[str | None, typer.Option(help="The sheet of a workbook.")]
TimeColumn = Annotated[str | None, typer.Option(help="The heading of the times.")]
GoodQuality = Annotated[str | None, typer.Option(help="The code for good in a quality column.")]
Hold = Annotated[str | None, typer.Option(help='How long a value logged on change stands, such as "8 h".')]


def _seconds(hold: str | None) -> float | None:
    from slurrywatch.plant.units import parse_quantity

    with option("--hold"):
        return None if hold is None else parse_quantity(hold, "time")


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
) -> None:
    """Turn history files into samples.csv, summary.json and report.html."""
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
            hold=_seconds(hold),
            progress=progress,
        )
    summaries.show_summary(plant, summary)
    print(f"Wrote samples.csv, summary.json and report.html in {out}")


def import_history(
    plant_file: PlantFile,
    history: HistoryFiles,
    area: Area = None,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    time_column: TimeColumn = None,
    good_quality: GoodQuality = None,
    hold: Hold = None,
) -> None:
    """Load history files into the store and InfluxDB. Run it again to resume."""
    from collector.files.options import FileOptions
    from slurrywatch.cli import terminal
    from slurrywatch.history.files import PlantHistory
    from slurrywatch.history.importing import import_files

    plant = plant_or_area(plant_file, area, live=True)
    zone = timezone or plant.site.timezone
    options = FileOptions(
        zone, encoding, sheet, decimal, date_order, time_column, good_quality, _seconds(hold)
    )
    with terminal.progress_bar() as progress:
        lines = import_files(PlantHistory(plant, history, options, progress))
    print("\n".join(lines))
