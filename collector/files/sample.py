"""The first rows of a table, from which its columns are told apart."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date
from enum import Enum, auto
from pathlib import Path

from collector.files.layout import split_unit, squeezed, texts
from collector.files.numbers import looks_numeric, split_cell, tidy
from collector.files.options import FileError
from collector.files.sheet import Row
from collector.files.text import plain
from collector.files.times import is_clock, is_time

_ENOUGH_CELLS = 24
_PLAIN_NUMBER = re.compile(r"[+-]?\d*[.,]?\d*(?:[eE][+-]?\d+)?")


class Kind(Enum):
    EMPTY = auto()
    TIME = auto()  # with a date, and not written as one number
    CLOCK = auto()
    NUMBER = auto()
    TEXT = auto()


def as_number(cell: object) -> float | None:
    """Good enough to tell what a column is. Values are read by NumberReader."""
    if isinstance(cell, int | float):
        return float(cell)
    if isinstance(cell, str) and looks_numeric(cell) and _PLAIN_NUMBER.fullmatch(text := tidy(cell)):
        return float(text.replace(",", "."))
    return None


def kind_of(cell: object) -> Kind:
    if cell is None or not str(cell).strip():
        return Kind.EMPTY
    if as_number(cell) is not None:
        return Kind.NUMBER
    if isinstance(cell, date) or is_time(cell):
        return Kind.TIME
    return Kind.CLOCK if is_clock(cell) else Kind.NUMBER if looks_numeric(cell) else Kind.TEXT


class Sample:
    """`rows` are rows of data. `units` is the row of units, if there is one."""

    def __init__(
        self,
        path: Path,
        heading: Row,
        rows: Sequence[Row],
        is_unit: Callable[[str], bool],
        units: Sequence[str] = (),
    ) -> None:
        self.path, self.line, self.headings, self.rows = path, heading[0], texts(heading[1]), rows
        self.names = [squeezed(split_unit(text)[0]) for text in self.headings]
        self.is_unit = is_unit
        self._units = units
        self._kinds: dict[int, Kind] = {}

    def unit(self, column: int) -> str:
        below = self._units[column].strip("()[]") if column < len(self._units) else ""
        return below or split_unit(self.headings[column])[1]

    def cells(self, column: int) -> list[object]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def filled(self, column: int) -> list[object]:
        return [cell for cell in self.cells(column) if cell is not None and str(cell).strip()]

    def numbers(self, column: int) -> list[float]:
        found = (as_number(split_cell(cell, self.is_unit)[0]) for cell in self.filled(column))
        return [number for number in found if number is not None]

    def has_fractions(self, column: int) -> bool:
        return any(number % 1 for number in self.numbers(column))

    def kind(self, column: int) -> Kind:
        """What most of its cells are. One number makes a column of numbers, as the rest may be `Bad`."""
        if column not in self._kinds:
            cells = self.filled(column)
            spread = cells[:: len(cells) // _ENOUGH_CELLS + 1]
            kinds = [kind_of(split_cell(cell, self.is_unit)[0]) for cell in spread]
            kinds = [kind for kind in kinds if kind != Kind.TEXT] or kinds
            self._kinds[column] = max(Kind, key=kinds.count)
        return self._kinds[column]

    def others(self, taken: Collection[int | None]) -> list[int]:
        return [column for column in range(len(self.headings)) if column not in taken]

    def named(self, names: Sequence[str], among: Iterable[int]) -> int | None:
        """The column with the first of these names that any has."""
        columns = list(among)
        return next((column for name in names for column in columns if self.names[column] == name), None)

    def stated(self, heading: str, option: str) -> list[int]:
        """The columns that an option names, by heading or by number."""
        found = [column for column, each in enumerate(self.headings) if plain(each) == plain(heading)]
        if not found and heading.isdecimal() and 0 < int(heading) <= len(self.headings):
            return [int(heading) - 1]
        if not found:
            raise self.error(f"has no column {heading!r}, only {self.titles(self.others(()))}", option)
        return found

    def titles(self, columns: Sequence[int]) -> str:
        shown = [repr(self.headings[c]) if self.headings[c] else f"column {c + 1}" for c in columns[:8]]
        return ", ".join(shown) + ", …" * (len(columns) > 8)

    def error(self, cause: str, option: str | None = None) -> FileError:
        return FileError(self.path, self.line, cause, option)
