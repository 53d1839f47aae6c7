"""The options for reading an ambiguous file, and the error that names the one needed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

DecimalMark: TypeAlias = Literal["point", "comma"]
DateOrder: TypeAlias = Literal["day-first", "month-first", "year-first"]
NO_COLUMN = "none"


class FileError(Exception):
    """A file that cannot be read as it is. `option` names the field of FileOptions that would settle it."""

    def __init__(self, path: Path, line: int | None, cause: str, option: str | None = None) -> None:
        super().__init__(f"{path}:{line}: {cause}" if line else f"{path}: {cause}")
        self.path, self.line, self.cause, self.option = path, line, cause, option


@dataclass(frozen=True)
class FileOptions:
    """Whatever is left out is found from the file itself."""

    timezone: str = "UTC"
    encoding: str | None = None
    sheet: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    time_column: str | None = None
    good_quality: str | None = None
    hold: float | None = None  # seconds
    tag_column: str | None = None
    value_column: str | None = None
    quality_column: str | None = None  # or NO_COLUMN
    pump_column: str | None = None  # or NO_COLUMN
    test_sheet: bool = False  # the rows are separate points, whatever times they have


@dataclass(frozen=True)
class Wanted:
    """The tags to read, each with the machines that use it, and what may follow a number as its unit."""

    owners: Mapping[str, Sequence[str]]
    is_unit: Callable[[str], bool] = lambda text: False
