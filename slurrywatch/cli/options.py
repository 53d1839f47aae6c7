"""Arguments that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slurrywatch.errors import InputError

if TYPE_CHECKING:
    from slurrywatch.plant.model import Plant

PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")]


@contextmanager
def option(flag: str) -> Iterator[None]:
    """Blames the option for a ValueError."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from error


Area = Annotated[
    str | None, typer.Option(metavar="NAME", help="Only this area, which has a store of its own.")
]
OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Since = Annotated[str | None, typer.Option("--from", metavar="TIME", help='Such as "2026-03-02 08:00".')]
Until = Annotated[str | None, typer.Option("--to", metavar="TIME", help="The end of the period.")]
Jobs = Annotated[int, typer.Option(metavar="N", help="Share the pumps among so many processes.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Share them among a Dask cluster's workers instead.")
]


def plant_or_area(plant_file: Path, area: str | None, *, live: bool = False) -> "Plant":
    from slurrywatch.plant.load import load_plant

    plant = load_plant(plant_file, live=live)
    with option("--area"):
        return plant if area is None else plant.for_area(area)


def time_option(plant: "Plant", flag: str, text: str | None) -> int | None:
    from slurrywatch.plant.events import milliseconds, parse_time

    with option(flag):
        return None if text is None else milliseconds(parse_time(text), plant.site.zone)
