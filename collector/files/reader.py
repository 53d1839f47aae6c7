"""Reads history files and test sheets, a batch of rows at a time."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import compress
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from collector.files.carried_dates import CarriedDates
from collector.files.headings import HeadingFinder, NothingWantedError, Rows
from collector.files.layout import Column, Layout, TimeColumns, texts
from collector.files.messages import is_message
from collector.files.numbers import NumberReader, looks_numeric, split_cell
from collector.files.options import FileError, FileOptions, Wanted
from collector.files.packing import File, unpack
from collector.files.quality import QualityCodes
from collector.files.records import Records, WrittenUnit
from collector.files.run import Run
from collector.files.sample import as_number
from collector.files.series import add_series
from collector.files.sheet import Row, sheet_of
from collector.files.spool import Spool
from collector.files.statistics_below import Span, is_statistics_title, names_statistics
from collector.files.summaries import is_promised, is_summary
from collector.files.time_cells import time_cells
from collector.files.times import IN_NAMED_ZONE, IN_UTC, LOCAL, NO_TIME, read_stamp, read_stamps, zone_name
from collector.files.year_first import NO_SHIFT, year_shifts
from collector.files.zones import named_offset
from collector.readings import Numbers, Qualities, Quality

MOST_POINTS = 5000
_CELLS_AT_ONCE = 300_000
_DAY = 86_400_000
_FEWEST_ROWS = 100
_ROWS_AHEAD = 10  # in which a table must go on after a message


def read_files(
    paths: Sequence[Path],
    wanted: Wanted,
    options: FileOptions,
    on_rows: Callable[[int], None] = lambda count: None,
) -> list[Records]:
    """Each file, and each in an archive."""
    found: list[Records] = []
    unwanted: list[NothingWantedError] = []
    spool = Spool()
    for files in map(unpack, paths):
        for file in files:
            try:
                found.append(_read_within_memory(file, wanted, options, spool, on_rows))
            except NothingWantedError as error:
                if len(files) == 1 and not error.is_long:
                    raise
                unwanted.append(error)
    if not found:
        raise unwanted[0]
    found[0].notes += [f"{error.path.name}: left out, as it has none of the tags" for error in unwanted]
    sheets, logs = ([file for file in found if (file.points is None) == timed] for timed in (False, True))
    if sheets and logs:
        cause = f"has no dates and times, so it cannot be read together with {logs[0].path.name}"
        raise FileError(sheets[0].path, None, cause)
    return found


def _read_within_memory(
    file: File, wanted: Wanted, options: FileOptions, spool: Spool, on_rows: Callable[[int], None]
) -> Records:
    with suppress(MemoryError):  # leaving the block frees what was read
        return _Reader(file, wanted, options, spool).read(on_rows)
    raise FileError(
        file.path, None, "does not fit in this process's memory; split it, and import the parts one by one"
    )


class _Reader:
    def __init__(self, file: File, wanted: Wanted, options: FileOptions, spool: Spool) -> None:
        self._path, self._wanted, self._options, self._spool = file.path, wanted, options, spool
        sheet = sheet_of(file, options)
        self._rows = Rows(sheet.rows)
        self._finder = HeadingFinder(file.path, self._rows, wanted, options)
        self._numbers = NumberReader(sheet, options.decimal)
        self._codes = QualityCodes(file.path, options.good_quality)
        self._records = Records(file.path)
        self._runs: dict[tuple[tuple[str, ...], ...], Run] = {}
        self._with_units: set[str] = set()  # the columns whose cells have had a unit
        self._follows_data = False
        self._last_times: list[int] = []  # of the table, before this batch
        self._title_line = -10  # of the last title such as "Statistics"
        self._span = Span()
        self._sheet_rows: list[Row] = []  # those so far of a table without times

    def read(self, on_rows: Callable[[int], None]) -> Records:
        if (layout := self._finder.next_layout()) is None:
            raise self._finder.nothing_wanted()
        if not _times_of(layout):
            self._records.points = {}
        first = layout
        while (
            layout
            and (line := self._read_table(layout, on_rows, self._is_statistics(layout, first))) is not None
        ):
            layout = self._layout_after(layout, line)
        self._codes.require_some_good()
        for note in self._codes.notes():
            self._records.note(note)
        self._records.offered += self._finder.offered
        add_series(self._records, list(self._runs.values()), self._wanted, self._options)
        return self._records

    def _layout_after(self, last: Layout, line: int) -> Layout | None:
        """For the headings at `line`. In a file with times, a table without them holds only statistics."""
        records, layout = self._records, self._finder.next_layout()
        while layout and records.points is None and not _times_of(layout):
            records.note(f"the table at line {layout.line} is left out, as it has no dates and times")
            line, layout = 0, self._finder.next_layout()
        if line and last.tag is None and (layout is None or layout.line > line + 2):
            records.note(f"the table at line {line} is left out, as it has none of the columns")
        if layout and records.points is not None and _times_of(layout):
            self._runs, self._records = {}, Records(self._path)
            self._records.note(
                f"the rows above line {layout.line} are left out, as they have no dates and times"
            )
        elif layout and last.tag is None:
            records.note("the headings change within the file, and each part is read by its own")
        return layout

    def _is_statistics(self, layout: Layout, first: Layout) -> bool:
        """Whether it is named so, and is about tags that have been read."""
        seen = {name for run in self._runs.values() for name in run.names}
        if (
            self._records.points is not None
            or not seen
            or not ("" in seen or seen >= layout.columns.keys() - {""})
        ):
            return False
        self._rows.put_back(ahead := self._rows.take(2))
        return 0 < layout.line - self._title_line <= 3 or names_statistics(layout, first, ahead)

    def _read_table(self, layout: Layout, on_rows: Callable[[int], None], is_statistics: bool) -> int | None:
        """Up to the end of the file, or to other headings, whose line is returned."""
        for name, unit in layout.units.items():
            self._records.units.setdefault(WrittenUnit(name, unit, False), layout.line)
        for note in layout.notes:
            self._records.note(note)
        by_times: dict[TimeColumns | None, dict[str, Column]] = defaultdict(dict)
        for name, column in layout.columns.items():
            by_times[column.time][name] = column
        carried: dict[TimeColumns | None, CarriedDates] = {
            times: CarriedDates(self._path, times) for times in by_times if times
        }
        width, count, first = len(layout.headings), _FEWEST_ROWS, _times_of(layout)
        self._follows_data, self._sheet_rows, self._last_times = False, [], []
        while taken := self._rows.take(count):
            # Few rows at first, since what follows other headings has to be read again.
            count = min(4 * count, max(_CELLS_AT_ONCE // width, _FEWEST_ROWS))
            rows = [
                row if len(row[1]) >= width else (row[0], [*row[1], *[""] * width][:width]) for row in taken
            ]
            stamps = self._stamps(first, layout, rows, carried.get(first))
            end = self._other_headings(layout, taken, stamps)
            self._rows.put_back(taken[end:])
            rows = rows[:end]
            for line, cells in rows:
                if len(cells) > width and any(map(looks_numeric, cells[width:])):
                    raise FileError(self._path, line, f"has {len(cells)} cells under {width} headings")
            for times, columns in by_times.items():
                own = (
                    stamps[:end] if times == first else self._stamps(times, layout, rows, carried.get(times))
                )
                if is_statistics:
                    keep = ~self._span.holds(own[:, :2])
                    if not keep.all():
                        self._records.note(
                            f"the table at line {layout.line} is left out, as it holds statistics"
                        )
                    if keep.any():
                        self._take(layout, times, columns, list(compress(rows, keep)), own[keep])
                else:
                    self._span.widen(own[:, :2])
                    self._take(layout, times, columns, rows, own)
            on_rows(len(rows))
            if end < len(taken):
                return taken[end][0]
        return None

    def _stamps(
        self, times: TimeColumns | None, layout: Layout, rows: list[Row], carried: CarriedDates | None = None
    ) -> NDArray[np.int64]:
        """A `Stamp` for each row, and then its `year_shifts`."""
        if times is None:
            self._sheet_rows += rows
            lines = [row[0] if self._is_point(layout, row) else NO_TIME for row in rows]
            return np.array([(line, line, IN_UTC, NO_SHIFT) for line in lines], dtype=np.int64).reshape(-1, 4)
        cells = time_cells(times, rows)
        stamps = read_stamps(cells)
        for row, days in (carried.fill(rows, cells, stamps) if carried else {}).items():
            stamps[row] = read_stamp(cells[row])
            stamps[row, :2] += days * _DAY * (stamps[row, :2] != NO_TIME)
            if days:
                self._records.note(
                    "rows without a date pass midnight, and are given the date that follows on"
                )
        for row in np.flatnonzero(stamps[:, 2] == IN_NAMED_ZONE).tolist():
            name, zone = zone_name(cells[row]), self._options.timezone
            if (offset := named_offset(int(stamps[row, :2].max()), name, ZoneInfo(zone))) is None:
                raise FileError(self._path, rows[row][0], f"{name} is not a time of {zone}", "timezone")
            stamps[row] = *(time if time == NO_TIME else time - offset for time in stamps[row, :2]), IN_UTC
        if times.offset is not None:
            local = stamps[:, 2] == LOCAL
            stamps[:, :2] -= 60_000 * times.offset * (local[:, np.newaxis] & (stamps[:, :2] != NO_TIME))
            stamps[local, 2] = IN_UTC
        if times.milliseconds is not None:
            extra = np.array([(as_number(cells[times.milliseconds]) or 0) % 1000 for _, cells in rows])
            stamps[:, :2] += (
                np.nan_to_num(extra).astype(np.int64)[:, np.newaxis]
                * (stamps[:, :2] % 1000 == 0)
                * (stamps[:, :2] != NO_TIME)
            )
        return np.column_stack([stamps, year_shifts(cells, stamps[:, 0] != NO_TIME)])

    def _is_point(self, layout: Layout, row: Row) -> bool:
        columns = [column.value for column in layout.columns.values()]
        if not self._has_value(layout.columns, row):
            return False
        if is_promised(row, columns):
            self._records.promised.add(row[0])
            return False
        return not is_summary(row, self._sheet_rows, columns)

    def _has_value(self, columns: dict[str, Column], row: Row) -> bool:
        cells = (split_cell(row[1][column.value], self._wanted.is_unit)[0] for column in columns.values())
        return any(map(looks_numeric, cells))

    def _other_headings(self, layout: Layout, rows: list[Row], stamps: NDArray[np.int64]) -> int:
        """The first row that heads another table, or else the number of rows."""
        latest = np.where(stamps[:, 0] == NO_TIME, stamps[:, 1], stamps[:, 0])
        timed = latest != NO_TIME
        for index in np.flatnonzero(~timed).tolist():
            line, cells = rows[index]
            self._follows_data |= bool(index and timed[index - 1])
            below = texts(self._row_after(rows, index))
            width_below = max((column + 1 for column, text in enumerate(below) if text), default=0)
            if is_statistics_title(words := texts(cells)):
                self._title_line = line
            elif words == layout.headings:  # as on each page, or after a restart
                # The next tag's or pump's data may follow a summary under the same headings.
                if (
                    0 < line - self._title_line <= 2
                    and layout.tag is None
                    and not layout.labels
                    and self._follows_data
                ):
                    return index
                self._follows_data = False
            elif self._finder.is_heading(cells, layout, self._follows_data, width_below):
                above = [*self._last_times, *latest[:index][timed[:index]][-20:].tolist()][-20:]
                if not self._is_message(layout, rows, index, above):
                    return index
                self._records.note(f"line {line} is taken for a message, and the table goes on under it")
            elif layout.tag is None:
                for name, column in layout.columns.items():
                    unit = "".join(words[column.value : column.value + 1]).strip("()[]")
                    if self._wanted.is_unit(unit):
                        self._records.units.setdefault(WrittenUnit(name, unit, False), line)
        self._follows_data |= bool(timed[-1])
        self._last_times = [*self._last_times, *latest[timed][-20:].tolist()][-20:]
        return len(rows)

    def _is_message(self, layout: Layout, rows: list[Row], index: int, above: list[int]) -> bool:
        cells, width = rows[index][1], len(layout.headings)
        if (times := _times_of(layout)) is None or self._finder.has_known_words(cells, layout):
            return False
        self._rows.put_back(ahead := self._rows.take(_ROWS_AHEAD))
        below = [row for row in [*rows[index + 1 :], *ahead][:_ROWS_AHEAD] if len(row[1]) >= width]
        stamps = self._stamps(times, layout, below)[:, :2].tolist() if below else []
        after = next((time for readings in stamps for time in readings if time != NO_TIME), None)
        return len(cells) <= width and is_message(texts(cells), times, above, after)

    def _row_after(self, rows: list[Row], index: int) -> Sequence[object]:
        if not (after := rows[index + 1 : index + 2]):
            self._rows.put_back(after := self._rows.take(1))
        return after[0][1] if after else ()

    def _take(
        self,
        layout: Layout,
        times: TimeColumns | None,
        columns: dict[str, Column],
        rows: list[Row],
        stamps: NDArray[np.int64],
    ) -> None:
        with_units = tuple(name for name, column in columns.items() if column.unit is not None)
        key = tuple(columns), tuple(layout.headings[column] for column in layout.labels), with_units
        run = self._runs.setdefault(key, Run(self._spool, layout.line, *key))
        timed = stamps[:, :2].max(axis=1) != NO_TIME
        if not timed.all():
            left = [
                row
                for index in np.flatnonzero(~timed).tolist()
                if self._has_value(columns, row := rows[index])
            ]
            written = texts(time_cells(times, left)) if times else [""] * len(left)
            run.timeless += [(line, text) for (line, _), text in zip(left, written, strict=True)]
            rows, stamps = [row for row, keep in zip(rows, timed, strict=True) if keep], stamps[timed]
        lines = [line for line, _ in rows]
        run.add("line", np.array(lines, dtype=np.int64))
        run.add("day-first", stamps[:, 0].copy())
        run.add("month-first", stamps[:, 1].copy())
        run.add("year-first", stamps[:, 3].astype(np.int32))
        run.add("utc", stamps[:, 2] == IN_UTC)
        for number, label in enumerate(layout.labels):
            run.add_texts(("label", number), _texts_in(rows, label))
        if self._records.points is not None:
            self._name_points(self._records.points, layout, rows)
        tags = _texts_in(rows, layout.tag)
        run.add_texts("tag", tags)
        cells = {name: [row[column.value] for _, row in rows] for name, column in columns.items()}
        for name in self._with_units.intersection(cells):
            cells[name] = self._without_units(name, cells[name], tags, lines)
        self._numbers.study(list(cells.values()), lines)
        for name, column in columns.items():
            values, quality = self._read_values(name, cells[name], tags, lines)
            if column.quality is not None:
                codes = _texts_in(rows, column.quality)
                for index in self._codes.apply(layout.headings[column.quality], codes, lines, quality):
                    self._records.words[name or tags[index], f"quality {codes[index][:40]}"] += 1
            if column.unit is not None:
                run.add_texts((name, "unit"), _texts_in(rows, column.unit))
            run.add((name, "values"), values)
            run.add((name, "quality"), quality)

    def _name_points(self, points: dict[int, str], layout: Layout, rows: list[Row]) -> None:
        names = _texts_in(rows, layout.point) or [""] * len(rows)
        points.update((line, name) for (line, _), name in zip(rows, names, strict=True))
        if len(points) > MOST_POINTS:
            cause = f"no column holds dates and times, and a test sheet may have only {MOST_POINTS:,} rows"
            raise FileError(self._path, layout.line, cause, "time_column")

    def _read_values(
        self, name: str, cells: list[object], tags: list[str], lines: list[int]
    ) -> tuple[Numbers, Qualities]:
        values, quality = self._numbers.read(cells, lines)
        bad = np.flatnonzero(quality == Quality.BAD).tolist()
        # Units are looked for only among the cells that were no numbers, which keeps plain files quick.
        if name not in self._with_units and any(
            split_cell(cell, self._wanted.is_unit)[1] for cell in {cells[index] for index in bad}
        ):
            self._with_units.add(name)
            cells = self._without_units(name, cells, tags, lines)
            self._numbers.study([cells], lines)
            return self._read_values(name, cells, tags, lines)
        for index in bad:
            self._records.words[name or tags[index], str(cells[index]).strip()[:40]] += 1
        return values, quality

    def _without_units(
        self, name: str, cells: list[object], tags: list[str], lines: list[int]
    ) -> list[object]:
        pairs = [split_cell(cell, self._wanted.is_unit) for cell in cells]
        for index, (_, unit) in enumerate(pairs):
            if unit:
                self._records.units.setdefault(WrittenUnit(name or tags[index], unit, True), lines[index])
        return [number for number, _ in pairs]


def _times_of(layout: Layout) -> TimeColumns | None:
    return next(iter(layout.columns.values())).time


def _texts_in(rows: list[Row], column: int | None) -> list[str]:
    return [] if column is None else texts([cells[column] for _, cells in rows])
