"""One history file, wide or long, as a series of records for each tag."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from collector.files.layout import find_layout, texts
from collector.files.numbers import NumberReader, looks_numeric
from collector.files.options import FileError, FileOptions
from collector.files.sheet import Row, open_sheet
from collector.files.text import plain
from collector.files.times import NO_TIME, choose_order, read_stamps
from collector.files.zones import SkippedTimeError, to_utc
from collector.readings import Numbers, Qualities, Quality, Times

_CELLS_AT_ONCE = 300_000
_TOP_ROWS = 60
_GOOD_WORDS = ("good", "ok", "true", "valid", "bom", "boa")
_GOOD_CODES = ("192", "128")  # OPC DA's and WinCC's
_LOGGER_OFF = "$rt_off$"


@dataclass(frozen=True)
class Series:
    """The records of one tag, in file order. The columns of a wide file share one `times`."""

    times: Times
    values: Numbers
    quality: Qualities


@dataclass
class Records:
    series: dict[str, Series] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    offered: list[str] = field(default_factory=list)  # every heading or tag in the file
    words: Counter[tuple[str, str]] = field(default_factory=Counter)  # by tag, what stood for a number
    notes: list[str] = field(default_factory=list)


def read_records(
    path: Path, wanted: Sequence[str], options: FileOptions, on_rows: Callable[[int], None]
) -> Records:
    return _Reader(path, wanted, options).read(on_rows)


def _is_forced(code: str) -> bool:
    return code == "216" or "override" in code.casefold()  # 216 is OPC DA's local override


class _Reader:
    def __init__(self, path: Path, wanted: Sequence[str], options: FileOptions) -> None:
        self._path, self._options = path, options
        sheet = open_sheet(path, options)
        top = list(islice(sheet.rows, _TOP_ROWS))
        self._layout = layout = find_layout(path, top, wanted, options.time_column)
        self._rows = chain((row for row in top if row[0] > layout.line), sheet.rows)
        self._numbers = NumberReader(sheet, options.decimal)
        self._records = Records(units=layout.units, offered=layout.headings if layout.tag is None else [])
        self._wanted = wanted
        self._parts: dict[object, list[NDArray[Any]]] = defaultdict(list)
        self._tags: dict[str, int] = {}
        self._codes: dict[str, int] = {}  # the quality codes met, with the line of the first
        self._timeless: list[tuple[int, str]] = []

    def read(self, on_rows: Callable[[int], None]) -> Records:
        for rows in self._batches():
            self._take(rows)
            on_rows(len(rows))
        lines = self._joined("line")
        self._judge_timeless(int(lines[-1]) if len(lines) else None)
        times = choose_order(
            self._path,
            self._joined("day-first"),
            self._joined("month-first"),
            lines,
            self._options.date_order,
        )
        is_utc = self._joined("utc")
        if self._layout.tag is None:
            times, placed = self._in_utc(times, is_utc, lines)
            for name in self._layout.columns:
                values, quality = self._joined((name, "values")), self._joined((name, "quality"))
                self._records.series[name] = Series(times, values[placed], quality[placed])
        else:
            self._split_tags(times, is_utc, lines)
        return self._records

    def _batches(self) -> Iterator[list[Row]]:
        width = len(self._layout.headings)
        while rows := list(islice(self._rows, max(_CELLS_AT_ONCE // width, 100))):
            for index, (line, cells) in enumerate(rows):
                if len(cells) != width:
                    if any(map(looks_numeric, cells[width:])):
                        raise FileError(self._path, line, f"has {len(cells)} cells under {width} headings")
                    rows[index] = line, [*cells, *[""] * width][:width]
            yield rows

    def _take(self, rows: list[Row]) -> None:
        layout = self._layout
        cells = self._time_cells(rows)
        stamps = read_stamps(cells)
        timed = stamps[:, :2].max(axis=1) != NO_TIME
        sources = layout.columns if layout.tag is None else {"": layout.value}
        if not timed.all():
            for index in np.flatnonzero(~timed).tolist():
                line, row = rows[index]
                if any(looks_numeric(row[column]) for column in sources.values()):
                    self._timeless.append((line, str(cells[index] or "")))
            rows, stamps = [row for row, keep in zip(rows, timed, strict=True) if keep], stamps[timed]
        lines = [line for line, _ in rows]
        self._parts["line"].append(np.array(lines, dtype=np.int32))
        self._parts["day-first"].append(stamps[:, 0].copy())
        self._parts["month-first"].append(stamps[:, 1].copy())
        self._parts["utc"].append(stamps[:, 2] == 1)
        columns = {name: [row[column] for _, row in rows] for name, column in sources.items()}
        self._numbers.study(list(columns.values()), lines)
        tags = texts([row[layout.tag] for _, row in rows]) if layout.tag is not None else []
        for name, column in columns.items():
            values, quality = self._numbers.read(column, lines)
            for index in np.flatnonzero(quality == Quality.BAD).tolist():
                self._records.words[name or tags[index], str(column[index]).strip()[:40]] += 1
            if layout.tag is not None:
                self._apply_quality_column(rows, tags, quality)
            self._parts[name, "values"].append(values)
            self._parts[name, "quality"].append(quality)
        self._parts["tag"].append(
            np.array([self._tags.setdefault(t, len(self._tags)) for t in tags], np.int32)
        )

    def _time_cells(self, rows: list[Row]) -> list[object]:
        layout = self._layout
        cells = [row[layout.time] for _, row in rows]
        if layout.clock is not None:
            days = (str(cell).removesuffix(" 00:00:00") for cell in cells)
            return [f"{day} {row[layout.clock]}" for day, (_, row) in zip(days, rows, strict=True)]
        if plain(layout.headings[layout.time]) == "time_ms":  # WinCC: millionths of a day
            return [round(float(str(c).replace(",", ".")) / 1e6, 6) if looks_numeric(c) else c for c in cells]
        return cells

    def _apply_quality_column(self, rows: list[Row], tags: list[str], quality: Qualities) -> None:
        if (column := self._layout.quality) is None:
            return
        for index, code in enumerate(texts([row[column] for _, row in rows])):
            self._codes.setdefault(code, rows[index][0])
            if not self._is_good(code) and quality[index] != Quality.BAD:
                quality[index] = Quality.FORCED if _is_forced(code) else Quality.BAD
                self._records.words[tags[index], f"quality {code[:40]}"] += 1

    def _is_good(self, code: str) -> bool:
        if self._options.good_quality is not None:
            return code.casefold() == self._options.good_quality.casefold()
        if (
            self._layout.quality is not None
            and plain(self._layout.headings[self._layout.quality]) == "validity"
        ):
            return code == "1"
        return (
            not code
            or code in _GOOD_CODES
            or (code.casefold().startswith(_GOOD_WORDS) and not _is_forced(code))
        )

    def _judge_timeless(self, last_line: int | None) -> None:
        """Totals and trailers are passed over. A garbled time among the data is an error."""
        for line, text in self._timeless:
            if (last_line is None or line < last_line) and any(map(str.isdigit, text)):
                raise FileError(self._path, line, f"{text[:60]!r} is not a date and time")
        if last_line is None:
            raise FileError(self._path, self._layout.line, "no row with a date and time follows the headings")
        if self._timeless:
            self._note(
                f"rows left out for having no time: {len(self._timeless)}, from line {self._timeless[0][0]}"
            )

    def _split_tags(self, times: Times, is_utc: NDArray[np.bool_], lines: NDArray[np.int32]) -> None:
        if self._codes and not any(map(self._is_good, self._codes)):
            cause = f"none of the quality codes {', '.join(list(self._codes)[:5])} is known to mean good"
            raise FileError(self._path, min(self._codes.values()), cause, "good_quality")
        tags, values, quality = (
            self._joined("tag"),
            self._joined(("", "values")),
            self._joined(("", "quality")),
        )
        self._records.offered = list(self._tags)
        numbers = defaultdict(list)
        for tag, number in self._tags.items():
            numbers[plain(tag)].append(number)
        logger_off = np.isin(tags, numbers[_LOGGER_OFF])
        quality[logger_off] = Quality.NO_ANSWER  # it ends the hold of every tag's last value
        for name in self._wanted:
            if numbers[plain(name)]:
                rows = np.flatnonzero(np.isin(tags, numbers[plain(name)]) | logger_off)
                utc, placed = self._in_utc(times[rows], is_utc[rows], lines[rows])
                self._records.series[name] = Series(utc, values[rows][placed], quality[rows][placed])

    def _in_utc(
        self, times: Times, is_utc: NDArray[np.bool_], lines: NDArray[np.int32]
    ) -> tuple[Times, NDArray[np.bool_] | slice]:
        local = ~is_utc
        try:
            times[local] = to_utc(times[local], ZoneInfo(self._options.timezone))
        except SkippedTimeError as error:
            cause = (
                f"the clocks of {self._options.timezone} skipped this time, so the file keeps another zone's"
            )
            raise FileError(self._path, int(lines[local][error.row]), cause, "timezone") from error
        placed = times != NO_TIME
        if placed.all():
            return times, slice(None)
        self._note(
            "a repeated daylight-saving hour is left out: the order of its rows does not tell its passes"
        )
        return times[placed], placed

    def _joined(self, key: object) -> NDArray[Any]:
        return np.concatenate(self._parts.pop(key, [np.empty(0, dtype=np.int32)]))

    def _note(self, text: str) -> None:
        if (note := f"{self._path.name}: {text}") not in self._records.notes:
            self._records.notes.append(note)
