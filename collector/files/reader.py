"""Reads history files and test sheets, a batch of rows at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import compress
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from collector.files.batch import Batch, RowBatch
from collector.files.carried_dates import CarriedDates
from collector.files.headings import HeadingFinder, NothingWantedError, Rows
from collector.files.layout import Column, Layout, TimeColumns, texts
from collector.files.messages import is_message
from collector.files.numbers import looks_numeric, split_cell
from collector.files.options import FileError, FileOptions, Wanted
from collector.files.packing import File, unpack
from collector.files.records import Records, WrittenUnit
from collector.files.run import Run
from collector.files.sample import as_number
from collector.files.series import add_series
from collector.files.sheet import Row, sheet_of
from collector.files.spool import Spool
from collector.files.statistics_below import Span, is_statistics_title, names_statistics
from collector.files.summaries import is_promised, is_summary
from collector.files.time_cells import time_cells
from collector.files.times import (
    IN_NAMED_ZONE,
    IN_UTC,
    LOCAL,
    NO_TIME,
    Stamps,
    read_stamp,
    read_stamps,
    zone_name,
)
from collector.files.values import ValueReader
from collector.files.year_first import NO_SHIFT, year_shifts
from collector.files.zones import named_offset
from collector.readings import Times

MOST_POINTS = 5000
_CELLS_AT_ONCE = 300_000
_DAY = 86_400_000
_FEWEST_ROWS = 100
_LAST_TIMES = 20  # that tell which way a table's times run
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
        self._bulk = sheet.bulk
        self._values = ValueReader(sheet, wanted, options)
        self._records = Records(file.path)
        self._runs: dict[tuple[tuple[str, ...], ...], Run] = {}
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
        self._values.finish(self._records)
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
        width, first = len(layout.headings), _times_of(layout)
        self._follows_data, self._sheet_rows, self._last_times = False, [], []
        for count in _batch_sizes(width):
            if not is_statistics and (read := self._read_stretch(layout, by_times, carried, count)):
                on_rows(read)
                continue
            if not (taken := self._rows.take(count)):
                break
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

    def _read_stretch(
        self,
        layout: Layout,
        by_times: dict[TimeColumns | None, dict[str, Column]],
        carried: dict[TimeColumns | None, CarriedDates],
        count: int,
    ) -> int:
        """Reads the next batch at once if all of it is rows of data, and gives their number."""
        if self._bulk is None or self._rows.has_put_back or None in by_times:
            return 0
        if (stretch := self._bulk.peek(count)) is None or not stretch.fits(len(layout.headings)):
            return 0
        stamps = {}
        for times in filter(None, by_times):
            if (own := stretch.stamps(times)) is None:
                return 0
            stamps[times] = own
        self._bulk.skip(len(stretch.lines))
        for times, own in stamps.items():
            _apply_offset(times, own)
            if len(times.columns) > 1:  # the rows that follow may leave out the last one's date
                self._stamps(times, layout, [stretch.last_row()], carried[times])
            if times == _times_of(layout):
                self._follow(own[-_LAST_TIMES:])
            self._span.widen(own[:, :2])
            self._add(self._run_for(layout, by_times[times]), layout, by_times[times], stretch, own)
        return len(stretch.lines)

    def _stamps(
        self, times: TimeColumns | None, layout: Layout, rows: list[Row], carried: CarriedDates | None = None
    ) -> Stamps:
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
        _apply_offset(times, stamps)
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

    def _other_headings(self, layout: Layout, rows: list[Row], stamps: Stamps) -> int:
        """The first row that heads another table, or else the number of rows."""
        latest = _either_reading(stamps)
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
                above = [*self._last_times, *latest[:index][timed[:index]][-_LAST_TIMES:].tolist()][
                    -_LAST_TIMES:
                ]
                if not self._is_message(layout, rows, index, above):
                    return index
                self._records.note(f"line {line} is taken for a message, and the table goes on under it")
            elif layout.tag is None:
                for name, column in layout.columns.items():
                    unit = "".join(words[column.value : column.value + 1]).strip("()[]")
                    if self._wanted.is_unit(unit):
                        self._records.units.setdefault(WrittenUnit(name, unit, False), line)
        self._follow(stamps)
        return len(rows)

    def _follow(self, stamps: Stamps) -> None:
        """Remembers how a batch ended, by which a row of words in the next is judged."""
        latest = _either_reading(stamps)
        self._follows_data |= bool(latest[-1] != NO_TIME)
        self._last_times = [*self._last_times, *latest[latest != NO_TIME][-_LAST_TIMES:].tolist()][
            -_LAST_TIMES:
        ]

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
        stamps: Stamps,
    ) -> None:
        run = self._run_for(layout, columns)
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
        if self._records.points is not None:
            self._name_points(self._records.points, layout, rows)
        self._add(run, layout, columns, RowBatch(rows), stamps)

    def _run_for(self, layout: Layout, columns: dict[str, Column]) -> Run:
        with_units = tuple(name for name, column in columns.items() if column.unit is not None)
        key = tuple(columns), tuple(layout.headings[column] for column in layout.labels), with_units
        return self._runs.setdefault(key, Run(self._spool, layout.line, *key))

    def _add(
        self, run: Run, layout: Layout, columns: dict[str, Column], batch: Batch, stamps: Stamps
    ) -> None:
        run.add("line", batch.lines)
        run.add("day-first", stamps[:, 0])
        run.add("month-first", stamps[:, 1])
        run.add("year-first", stamps[:, 3].astype(np.int32))
        run.add("utc", stamps[:, 2] == IN_UTC)
        for number, label in enumerate(layout.labels):
            run.add_texts(("label", number), batch.texts(label))
        self._values.add(self._records, run, layout, columns, batch)

    def _name_points(self, points: dict[int, str], layout: Layout, rows: list[Row]) -> None:
        names = [""] * len(rows) if layout.point is None else RowBatch(rows).texts(layout.point)
        points.update((line, name) for (line, _), name in zip(rows, names, strict=True))
        if len(points) > MOST_POINTS:
            cause = f"no column holds dates and times, and a test sheet may have only {MOST_POINTS:,} rows"
            raise FileError(self._path, layout.line, cause, "time_column")


def _times_of(layout: Layout) -> TimeColumns | None:
    return next(iter(layout.columns.values())).time


def _batch_sizes(width: int) -> Iterator[int]:
    """Few rows at first, since what follows other headings has to be read again."""
    count = _FEWEST_ROWS
    while True:
        yield count
        count = min(4 * count, max(_CELLS_AT_ONCE // width, _FEWEST_ROWS))


def _either_reading(stamps: Stamps) -> Times:
    return np.where(stamps[:, 0] == NO_TIME, stamps[:, 1], stamps[:, 0])


def _apply_offset(times: TimeColumns, stamps: Stamps) -> None:
    if times.offset is not None:
        local = stamps[:, 2] == LOCAL
        stamps[:, :2] -= 60_000 * times.offset * (local[:, np.newaxis] & (stamps[:, :2] != NO_TIME))
        stamps[local, 2] = IN_UTC
