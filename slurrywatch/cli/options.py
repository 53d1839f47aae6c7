"""Arguments that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from slurrywatch.errors import InputError

PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")]


@contextmanager
def option(flag: str) -> Iterator[None]:
    """Blames the option for a ValueError."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from error
