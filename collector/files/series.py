"""A file's runs of rows to a series for each tag, once the whole file can settle its dates."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from collector.files.half_days import clock_falls_back
from collector.files.markers import find_markers
from collector.files.options import FileError, FileOptions, Wanted
from collector.files.owners import Labels, choose_labels, owned_name
from collector.files.records import Records, Series, WrittenUnit
from collector.files.run import Run
from collector.files.text import plain
from collector.files.times import NO_TIME
from collector.files.year_first import choose_dates
from collector.files.zones import SkippedTimeError, to_utc
from collector.readings import Numbers, Qualities, Quality, Times

_LOGGER_OFF = "$rt_off$"


@dataclass(frozen=True)
class _Table:
    """Rows with their clock readings, which are not yet in UTC."""

    heading_line: int
    lines: NDArray[np.int32]
    times: Times
    is_utc: NDArray[np.bool_]
    labels: list[Labels]
    columns: dict[str, tuple[Numbers, Qualities]]
    units: dict[str, Labels]

    def rows(self, chosen: NDArray[np.intp], names: dict[str, str]) -> "_Table":
        """`names` gives each new column the name of the one that it is taken from."""
        return _Table(
            self.heading_line,
            self.lines[chosen],
            self.times[chosen],
            self.is_utc[chosen],
            [labels.rows(chosen) for labels in self.labels],
            {new: (self.columns[old][0][chosen], self.columns[old][1][chosen]) for new, old in names.items()},
            {new: self.units[old].rows(chosen) for new, old in names.items() if old in self.units},
        )


def add_series(records: Records, runs: Sequence[Run], wanted: Wanted, options: FileOptions) -> None:
    lines = [run.pop("line") for run in runs]
    _judge_timeless(records, runs, lines)
    times = choose_dates(
        records,
        np.concatenate([run.pop("day-first") for run in runs]),
        np.concatenate([run.pop("month-first") for run in runs]),
        np.concatenate([run.pop("year-first") for run in runs]),
        np.concatenate(lines),
        options.date_order,
    )
    for run, own_lines, own_times in zip(
        runs, lines, np.split(times, np.cumsum(list(map(len, lines)))), strict=False
    ):
        table = _Table(
            run.line,
            own_lines,
            own_times,
            run.pop("utc").astype(bool),
            [
                Labels(heading, run.texts(("label", n)), run.pop(("label", n)))
                for n, heading in enumerate(run.labels)
            ],
            {name: (run.pop((name, "values")), run.pop((name, "quality"))) for name in run.names},
            {name: Labels("", run.texts((name, "unit")), run.pop((name, "unit"))) for name in run.with_units},
        )
        if "" in run.names:
            _add_long(records, table, run, wanted, options)
            continue
        # A column that the headings drop or add on the way is empty meanwhile, and its last value must not stand.
        for other in (other for other in runs if not set(other.names).isdisjoint(run.names)):
            for name in (name for name in other.names if name not in table.columns):
                table.columns[name] = (
                    np.full(len(own_lines), np.nan),
                    np.full(len(own_lines), Quality.MISSING, np.uint8),
                )
        _add_by_owner(records, table, list(table.columns), wanted, options)


def _judge_timeless(records: Records, runs: Sequence[Run], lines: Sequence[NDArray[np.int32]]) -> None:
    """Totals and trailers are passed over. A garbled time among the data is an error."""
    for run, own in zip(runs, lines, strict=True):
        for line, text in run.timeless:
            if (not len(own) or line < own[-1]) and any(map(str.isdigit, text)):
                raise FileError(records.path, line, f"{text[:60]!r} is not a date and time")
    is_sheet = records.points is not None
    if not any(map(len, lines)):
        what = "a number" if is_sheet else "a date and time"
        raise FileError(
            records.path, runs[0].line if runs else None, f"no row with {what} follows the headings"
        )
    left = {line for run in runs for line, _ in run.timeless}
    if promised := left & records.promised:
        records.note(
            f"rows left out as guaranteed and not measured: {len(promised)}, from line {min(promised)}"
        )
    if left := left - promised:
        why = "as totals or averages" if is_sheet else "for having no time"
        records.note(f"rows left out {why}: {len(left)}, from line {min(left)}")


def _add_long(records: Records, table: _Table, run: Run, wanted: Wanted, options: FileOptions) -> None:
    tags, numbers = run.pop("tag"), defaultdict(list)
    records.offered += run.texts("tag")
    for number, tag in enumerate(run.texts("tag")):
        numbers[plain(tag)].append(number)
    logger_off = np.isin(tags, numbers[_LOGGER_OFF])
    table.columns[""][1][logger_off] = Quality.NO_ANSWER  # it ends the hold of every tag's last value
    names = [name for name in wanted.owners if numbers[plain(name)]]
    for name in names:
        rows = np.flatnonzero(np.isin(tags, numbers[plain(name)]) | logger_off)
        _add_by_owner(records, table.rows(rows, {name: ""}), names, wanted, options)


def _add_by_owner(
    records: Records, table: _Table, tags: Sequence[str], wanted: Wanted, options: FileOptions
) -> None:
    """`tags` are all that the file has together with the table's."""
    if not wanted.owners.keys() >= table.columns.keys():  # the headings have parted the pumps already
        _add(records, table, options)
        return
    owners = {name: wanted.owners[name] for name in table.columns}
    labels = choose_labels(
        records.path,
        table.heading_line,
        table.labels,
        table.times,
        owners.values(),
        is_stated=bool(options.pump_column),
        has_own_tags=len({wanted.owners[tag][0] for tag in tags if len(wanted.owners[tag]) == 1}) > 1,
    )
    if labels is None:
        for unused in (each for each in table.labels if each.is_of_pumps()):
            records.note(
                f"{unused.heading!r} does not part the rows among the pumps, so all of them are read"
            )
        ids = {plain(owner) for each in owners.values() for owner in each}
        for unused in (each for each in table.labels if not each.is_of_pumps() and len(ids) == 1):
            if not ids.isdisjoint(map(plain, unused.present())):
                records.note(
                    f"all rows are read; if {unused.heading!r} says whose each is, name it with --pump-column"
                )
        _add(records, table, options)
        return
    used = np.zeros(len(table.times), dtype=bool)
    for owner in dict.fromkeys(owner for each in owners.values() for owner in each):
        if len(rows := labels.rows_of(owner)):
            used[rows] = True
            names = {
                owned_name(name, owner) if len(each) > 1 else name: name
                for name, each in owners.items()
                if owner in each
            }
            _add(records, table.rows(rows, names), options)
    if not used.all():
        others = labels.rows(np.flatnonzero(~used)).present()
        records.note(
            f"rows left out for having {', '.join(others[:8]) or 'nothing'} under {labels.heading!r}"
            + ("" if labels.is_of_pumps() or options.pump_column else "; --pump-column none reads them all")
        )


def _add(records: Records, table: _Table, options: FileOptions) -> None:
    times, local = table.times, ~table.is_utc
    if (turn := clock_falls_back(times)) is not None:
        cause = (
            "the clock starts again after 12 with no AM or PM; export the times with those, or in 24 hours"
        )
        raise FileError(records.path, int(table.lines[turn]), cause)
    try:
        times[local] = to_utc(times[local], ZoneInfo(options.timezone))
    except SkippedTimeError as error:
        cause = f"the clocks of {options.timezone} skipped this time, so the file keeps another zone's"
        raise FileError(records.path, int(table.lines[local][error.row]), cause, "timezone") from error
    placed: NDArray[np.bool_] | slice = slice(None)
    if (times == NO_TIME).any():
        records.note(
            "a repeated daylight-saving hour is left out: the order of its rows does not tell its passes"
        )
        placed = times != NO_TIME
    times = times[placed]
    for name, units in table.units.items():
        for code, row in zip(*np.unique(units.codes, return_index=True), strict=True):
            records.units.setdefault(WrittenUnit(name, units.texts[code], False), int(table.lines[row]))
    for name, (values, quality) in table.columns.items():
        markers = find_markers(values)
        markers = markers[quality[markers] == Quality.GOOD]
        records.words.update((name, f"{value:.10g}") for value in values[markers].tolist())
        values[markers], quality[markers] = np.nan, Quality.BAD
        records.series[name].append(Series(times, values[placed], quality[placed]))
