"""Finds the heading row of a history file, and what each column holds."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from collector.files.numbers import looks_numeric
from collector.files.options import FileError
from collector.files.sheet import Row
from collector.files.text import plain
from collector.files.times import NO_TIME, read_stamp

_TIME_NAMES = ("timestamp", "datetime", "datahora", "timestring", "time", "date", "data", "hora")
_TAG_NAMES = ("tag", "tagname", "varname", "variable", "signal", "point", "pipoint", "item", "name")
_VALUE_NAMES = ("value", "varvalue", "tagvalue", "valor")
_QUALITY_NAMES = ("quality", "validity", "status", "qualidade")
_NAME_AND_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")


@dataclass
class Layout:
    """A wide file has `columns`, by the name asked for. A long one has `tag` and `value`."""

    line: int
    headings: list[str]
    time: int = 0
    clock: int | None = None  # the time of day, where it has a column of its own
    columns: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    tag: int | None = None
    value: int = 0
    quality: int | None = None

    def named(self, names: Sequence[str]) -> int | None:
        squeezed = [re.sub(r"[\W_]", "", split_unit(plain(heading))[0]) for heading in self.headings]
        return next((squeezed.index(name) for name in names if name in squeezed), None)


def split_unit(heading: str) -> tuple[str, str]:
    """`flow (l/s)` as `flow` and `l/s`."""
    parts = _NAME_AND_UNIT.fullmatch(unicodedata.normalize("NFKC", heading).strip())
    return (parts[1], parts[2].strip()) if parts else (heading.strip(), "")


def texts(cells: Sequence[object]) -> list[str]:
    return [
        "" if cell is None else f"{cell:g}" if isinstance(cell, float) else str(cell).strip()
        for cell in cells
    ]


def nearest(name: str, known: Sequence[str]) -> str | None:
    by_plain = {plain(candidate): candidate for candidate in known}
    close = difflib.get_close_matches(plain(name), by_plain, n=1, cutoff=0.6)
    return by_plain[close[0]] if close else None


def find_layout(path: Path, top: Sequence[Row], wanted: Sequence[str], time_column: str | None) -> Layout:
    """The layout, from the file's first rows. Titles above the headings are passed over."""
    if not top:
        raise FileError(path, None, "is empty")
    layouts = [Layout(line, texts(cells)) for line, cells in top]
    layout = next((candidate for candidate in layouts if _find_long_columns(candidate)), None)
    if layout is None:
        for candidate, below in zip(layouts, [*layouts[1:], None], strict=True):
            if not _holds_time(candidate.headings):
                _find_wide_columns(path, candidate, below.headings if below else [], wanted)
        layout = max(layouts, key=lambda candidate: len(candidate.columns))
        if not layout.columns:
            widest = max(layouts, key=lambda candidate: sum(map(bool, candidate.headings)))
            cause = f"has none of the columns asked for, such as {wanted[0]!r}, among {widest.headings[:8]}"
            raise FileError(path, widest.line, cause)
    _find_time(path, layout, [cells for line, cells in top if line > layout.line], time_column)
    return layout


def _holds_time(cells: Sequence[object]) -> bool:
    return any(max(read_stamp(cell)[:2]) != NO_TIME for cell in cells[:3])


def _find_long_columns(layout: Layout) -> bool:
    tag, value = layout.named(_TAG_NAMES), layout.named(_VALUE_NAMES)
    if tag is None or value is None or sum(map(bool, layout.headings)) < 3:
        return False
    layout.tag, layout.value, layout.quality = tag, value, layout.named(_QUALITY_NAMES)
    return True


def _find_wide_columns(path: Path, layout: Layout, below: list[str], wanted: Sequence[str]) -> None:
    is_units_row = not _holds_time(below) and not any(map(looks_numeric, below))
    whole: dict[str, list[int]] = {}
    without_unit: dict[str, list[int]] = {}
    for index, heading in enumerate(layout.headings):
        whole.setdefault(plain(heading), []).append(index)
        without_unit.setdefault(plain(split_unit(heading)[0]), []).append(index)
    for name in wanted:
        bare, unit = split_unit(name)
        found = whole.get(plain(name)) or (whole.get(plain(bare)) if unit else without_unit.get(plain(name)))
        if not found:
            continue
        if len(found) > 1:
            raise FileError(path, layout.line, f"columns {found[0] + 1} and {found[1] + 1} are both {name!r}")
        layout.columns[name] = index = found[0]
        unit_below = below[index].strip("()[]") if is_units_row and index < len(below) else ""
        layout.units[name] = unit_below or split_unit(layout.headings[index])[1]


def _find_time(path: Path, layout: Layout, rows: Sequence[Sequence[object]], stated: str | None) -> None:
    if stated is not None:
        matches = [index for index, heading in enumerate(layout.headings) if plain(heading) == plain(stated)]
        if not matches:
            raise FileError(path, layout.line, f"has no column {stated!r}", "time_column")
        layout.time = matches[0]
        return
    day, clock = layout.named(("date", "data")), layout.named(("time", "hora"))
    if day is not None and clock is not None and not any(_holds_time(row[clock : clock + 1]) for row in rows):
        layout.time, layout.clock = day, clock
        return
    taken = {*layout.columns.values(), *([layout.tag, layout.value] if layout.tag is not None else [])}
    # WinCC's Time_ms is a serial date, which unlike its TimeString cannot be read two ways.
    named = layout.named(("timems", *_TIME_NAMES))
    candidates = [index for index in range(len(layout.headings)) if index not in taken]
    for index in ([named] if named is not None else []) + candidates:
        if index == named or any(
            _holds_time(row[index : index + 1]) and (index == 0 or not looks_numeric(row[index]))
            for row in rows
        ):
            layout.time = index
            return
    raise FileError(path, layout.line, "no column holds dates and times", "time_column")
