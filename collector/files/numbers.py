"""Cells to numbers, with the decimal mark taken from the file's own evidence."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from collector.files.options import DecimalMark, FileError
from collector.files.sheet import Sheet
from collector.readings import Numbers, Qualities, Quality

_TIDY = str.maketrans({"−": "-", "’": "'"})
_ACCOUNTING = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
_NUMBER_LIKE = re.compile(r"[+-]?[\d.,' ]*\d[\d.,]*(?:[eE][+-]?\d+)?")
_WITH_UNIT = re.compile(r"([+-]?[\d.,' ]*\d(?:[eE][+-]?\d+)?)\s*([^\d\s.,:/+-].{0,15})")
SWITCH_WORDS = {"true": 1.0, "on": 1.0, "running": 1.0, "false": 0.0, "off": 0.0, "stopped": 0.0}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{thousands}' ]\d{{3}})+|\d*)"
    return re.compile(rf"[+-]?{whole}(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?")


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ",' "), "comma": str.maketrans(",", ".", ".' ")}


def tidy(cell: str) -> str:
    text = (
        (cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_TIDY))
        .strip()
        .removeprefix("'")
    )
    negative = _ACCOUNTING.fullmatch(text) if text.endswith((")", "-")) else None
    return f"-{negative[1] or negative[2]}" if negative else text


def looks_numeric(cell: object) -> bool:
    return isinstance(cell, int | float) or (
        isinstance(cell, str) and bool(_NUMBER_LIKE.fullmatch(tidy(cell)))
    )


def split_cell(cell: object, is_unit: Callable[[str], bool]) -> tuple[object, str]:
    """`20.5 kPa` as `20.5` and `kPa`. Any other cell is left as it is, so `0 Bad` is still no number."""
    if isinstance(cell, str) and (parts := _WITH_UNIT.fullmatch(tidy(cell))) and is_unit(parts[2]):
        return parts[1], parts[2]
    return cell, ""


def _marked(cells: Sequence[object], lines: Sequence[int]) -> Iterator[tuple[int, str]]:
    """The numbers with a comma or a point, and their lines."""
    for line, cell in zip(lines, cells, strict=True):
        if isinstance(cell, str) and ("," in cell or "." in cell) and looks_numeric(text := tidy(cell)):
            yield line, text


class NumberReader:
    """Reads all the numbers of one file, which share one decimal mark."""

    def __init__(self, sheet: Sheet, decimal: DecimalMark | None) -> None:
        self._sheet = sheet
        self.decimal = decimal
        #: The first number such as 2.160 that was read while the mark was open, and its line.
        self._taken_for_point: tuple[int, str] | None = None

    def study(self, columns: Iterable[tuple[Sequence[object], Sequence[int]]]) -> None:
        """Settle the decimal mark from these cells and their lines, if it is still open and they have any mark."""
        if self.decimal:
            return
        ambiguous: tuple[int, str] | None = None
        for column, lines in columns:
            for line, text in islice(_marked(column, lines), 5000):
                fits = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
                if fits == ["comma"] and (read_before := self._taken_for_point):
                    cause = f"{read_before[1]} may have a decimal point, but line {line} has a decimal comma in {text}"
                    raise FileError(self._sheet.path, read_before[0], cause, "decimal")
                if len(fits) == 1:
                    self.decimal = fits[0]
                    return
                if fits and ("," in text or self._sheet.delimiter == ";"):
                    ambiguous = ambiguous or (line, text)
        if ambiguous:
            cause = (
                f"{ambiguous[1]} may have a decimal mark or a thousands separator, and no other number tells"
            )
            raise FileError(self._sheet.path, ambiguous[0], cause, "decimal")

    def read(self, cells: Sequence[object], lines: Sequence[int]) -> tuple[Numbers, Qualities]:
        """An empty cell is missing, and a word such as `Bad` is of bad quality. Neither is ever zero."""
        if not (self.decimal or self._taken_for_point):
            self._taken_for_point = next(_marked(cells, lines), None)
        # Python alone takes 1_0 for ten.
        if self.decimal != "comma" and not any(isinstance(cell, str) and "_" in cell for cell in cells):
            with suppress(ValueError, TypeError):
                values = np.array(cells, dtype=np.float64)
                if np.isfinite(values).all():
                    return values, np.zeros(len(values), dtype=np.uint8)
        known: dict[object, float] = {}
        for cell, line in zip(cells, lines, strict=True):
            if cell not in known:
                known[cell] = self._one(cell, line)
        values = np.array([known[cell] for cell in cells], dtype=np.float64)
        quality = np.select(
            [np.isnan(values), np.isinf(values)], [Quality.MISSING, Quality.BAD], Quality.GOOD
        )
        return np.where(np.isfinite(values), values, np.nan), quality.astype(np.uint8)

    def _one(self, cell: object, line: int) -> float:
        """NaN for an empty cell, and infinity for one that holds something other than a number."""
        if isinstance(cell, int | float):
            return float(cell)
        text = "" if cell is None else tidy(str(cell))
        if text.casefold() in ("", "nan", "null"):
            return np.nan
        if not _NUMBER_LIKE.fullmatch(text):
            return SWITCH_WORDS.get(text.casefold(), np.inf)
        decimal = self.decimal or "point"
        if not _PATTERNS[decimal].fullmatch(text):
            cause = f"{text} is no number with a decimal {decimal}, which the file is read with"
            raise FileError(self._sheet.path, line, cause, "decimal")
        return float(text.translate(_TO_PYTHON[decimal]))
