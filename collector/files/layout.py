"""What each column of a history file holds."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from collector.files.text import plain

_NAME_AND_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")


@dataclass(frozen=True)
class TimeColumns:
    """One column, a date and a clock, or the parts from the year down."""

    columns: tuple[int, ...]
    form: Literal["whole", "date and clock", "date and fraction", "date and parts", "parts", "wincc"] = (
        "whole"
    )
    milliseconds: int | None = None
    digits: int = 0  # of a clock such as 093000, whose leading zeros a spreadsheet drops
    half_day: int | None = None  # a column of AM and PM
    zone: int | None = None  # a column of offsets from UTC
    offset: int | None = None  # the minutes ahead of UTC, where the heading states them


@dataclass(frozen=True)
class Column:
    """A column of values. It has no `time` in a test sheet."""

    value: int
    time: TimeColumns | None
    quality: int | None
    unit: int | None  # where each row has its unit


@dataclass
class Layout:
    """A wide table has `columns` by the name asked for. A long one has `tag`, and one column named ''."""

    line: int
    headings: list[str]
    columns: dict[str, Column]
    units: dict[str, str] = field(default_factory=dict)
    tag: int | None = None
    labels: list[int] = field(default_factory=list)  # those that may say whose row it is
    point: int | None = None  # the one that names the rows of a test sheet
    notes: list[str] = field(default_factory=list)


def split_unit(heading: str) -> tuple[str, str]:
    """`flow (l/s)` as `flow` and `l/s`."""
    parts = _NAME_AND_UNIT.fullmatch(unicodedata.normalize("NFKC", heading).strip())
    return (parts[1], parts[2].strip()) if parts else (heading.strip(), "")


def texts(cells: Sequence[object]) -> list[str]:
    return [
        "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
        for cell in cells
    ]


def nearest(name: str, known: Sequence[str]) -> str | None:
    by_plain = {plain(candidate): candidate for candidate in known}
    close = difflib.get_close_matches(plain(name), by_plain, n=1, cutoff=0.6)
    return by_plain[close[0]] if close else None


def squeezed(heading: str) -> str:
    """Just its letters and digits."""
    return re.sub(r"[\W_]", "", plain(heading))
