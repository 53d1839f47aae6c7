"""A file's runs of rows to a series for each tag, once the whole file can settle its dates."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from collector.files.half_days import clock_falls_back
from collector.files.markers import find_markers
from collector.files.options import FileError, FileOptions, Wanted
from collector.files.owners import Labels, choose_labels, owned_name
from collector.files.paged import Paged, constant, joined, mapped, pages_of, part_of
from collector.files.records import Records, Series, WrittenUnit
from collector.files.run import Run
from collector.files.spool import Spool, Spooled
from collector.files.table import Share, Table
from collector.files.text import plain
from collector.files.times import NO_TIME
from collector.files.year_first import choose_dates
from collector.files.zones import SkippedTimeError, to_utc
from collector.readings import Quality

_LOGGER_OFF = "$rt_off$"


def add_series(records: Records, runs: Sequence[Run], wanted: Wanted, options: FileOptions) -> None:
    _judge_timeless(records, runs, [run.column("line") for run in runs])
    day_first, month_first, shifts, lines = (
        joined([run.column(key) for run in runs])
        for key in ("day-first", "month-first", "year-first", "line")
    )
    times, start = choose_dates(records, day_first, month_first, shifts, lines, options.date_order), 0
    for run in runs:
        count = len(run.column("line"))
        table = Table(
            run.spool,
            run.line,
            run.column("line"),
            part_of(times, start, count),
            run.column("utc"),
            [
                Labels(heading, run.texts(("label", n)), run.column(("label", n)))
                for n, heading in enumerate(run.labels)
            ],
            {name: (run.column((name, "values")), run.column((name, "quality"))) for name in run.names},
            {
                name: Labels("", run.texts((name, "unit")), run.column((name, "unit")))
                for name in run.with_units
            },
        )
        start += count
        if "" in run.names:
            _add_long(records, table, run, wanted, options)
            continue
        # A column that the headings drop or add on the way is empty meanwhile, and its last value must not stand.
        empty = constant(count, np.float64(np.nan)), constant(count, np.uint8(Quality.MISSING))
        for other in (other for other in runs if not set(other.names).isdisjoint(run.names)):
            for name in other.names:
                table.columns.setdefault(name, empty)
        _add_by_owner(records, table, _has_own_tags(table.columns, wanted), wanted, options)


def _judge_timeless(records: Records, runs: Sequence[Run], lines: Sequence[Paged]) -> None:
    """Totals and trailers are passed over. A garbled time among the data is an error."""
    for run, own in zip(runs, lines, strict=True):
        last = own[-1] if len(own) else np.inf
        for line, text in run.timeless:
            if line < last and any(map(str.isdigit, text)):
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


def _add_long(records: Records, table: Table, run: Run, wanted: Wanted, options: FileOptions) -> None:
    tags, codes = run.column("tag"), _codes_by_name(run.texts("tag"))
    records.offered += run.texts("tag")
    if logger_off := codes[_LOGGER_OFF]:  # it ends the hold of every tag's last value
        values, quality = table.columns[""]
        table.columns[""] = (
            values,
            mapped(
                lambda own, tag: np.where(np.isin(tag, logger_off), np.uint8(Quality.NO_ANSWER), own),
                quality,
                tags,
            ),
        )
    names = [name for name in wanted.owners if codes[plain(name)]]
    shares = [Share([*{*codes[plain(name)], *logger_off}], {name: ""}) for name in names]
    has_own_tags = _has_own_tags(names, wanted)
    for own in table.parted(tags, shares):
        _add_by_owner(records, own, has_own_tags, wanted, options)


def _codes_by_name(texts: Sequence[str]) -> defaultdict[str, list[int]]:
    codes = defaultdict(list)
    for code, text in enumerate(texts):
        codes[plain(text)].append(code)
    return codes


def _has_own_tags(tags: Iterable[str], wanted: Wanted) -> bool:
    """Whether several machines each have some of these to themselves."""
    return len({owners[0] for tag in tags if len(owners := wanted.owners.get(tag, ())) == 1}) > 1


def _add_by_owner(
    records: Records, table: Table, has_own_tags: bool, wanted: Wanted, options: FileOptions
) -> None:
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
        has_own_tags=has_own_tags,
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
    labels = labels.filled_down(table.spool)
    codes = _codes_by_name(labels.texts)
    shares = [
        Share(
            own,
            {
                owned_name(name, owner) if len(each) > 1 else name: name
                for name, each in owners.items()
                if owner in each
            },
        )
        for owner in dict.fromkeys(owner for each in owners.values() for owner in each)
        if (own := [code for code in codes[plain(owner)] if code in labels.first_rows])
    ]
    for part in replace(table, labels=[]).parted(labels.codes, shares):
        _add(records, part, options)
    if left := sorted(labels.first_rows.keys() - {code for share in shares for code in share.codes}):
        others = [text for code in left if (text := labels.texts[code])]
        records.note(
            f"rows left out for having {', '.join(others[:8]) or 'nothing'} under {labels.heading!r}"
            + ("" if labels.is_of_pumps() or options.pump_column else "; --pump-column none reads them all")
        )


def _add(records: Records, table: Table, options: FileOptions) -> None:
    if (turn := clock_falls_back(table.times)) is not None:
        cause = (
            "the clock starts again after 12 with no AM or PM; export the times with those, or in 24 hours"
        )
        raise FileError(records.path, int(table.lines[turn]), cause)
    try:
        times = to_utc(table.times, table.is_utc, ZoneInfo(options.timezone), table.spool)
    except SkippedTimeError as error:
        cause = f"the clocks of {options.timezone} skipped this time, so the file keeps another zone's"
        raise FileError(records.path, int(table.lines[error.row]), cause, "timezone") from error
    placed = times != NO_TIME
    if has_unplaced := not placed.all():
        records.note(
            "a repeated daylight-saving hour is left out: the order of its rows does not tell its passes"
        )

    def kept(array: Paged) -> Paged:
        if not has_unplaced:
            return array
        return table.spool.keep((page[own] for _, page, own in pages_of(array, placed)), array[:0].dtype)

    for name, units in table.units.items():
        for code, row in units.first_rows.items():
            records.units.setdefault(WrittenUnit(name, units.texts[code], False), int(table.lines[row]))
    times = kept(times)
    for name, column in table.columns.items():
        values, quality = _without_markers(records, name, *column, table.spool)
        records.series[name].append(Series(times, kept(values), kept(quality)))


def _without_markers(
    records: Records, name: str, values: Paged, quality: Paged, spool: Spool
) -> tuple[Paged, Paged]:
    if (markers := find_markers(values)) is None or not markers.any():
        return values, quality
    marked = Spooled(spool, np.bool_)
    for _, page, own, is_marker in pages_of(values, quality, markers):
        marked.append(found := is_marker & (own == Quality.GOOD))
        records.words.update((name, f"{value:.10g}") for value in page[found].tolist())
    return (
        mapped(lambda page, found: np.where(found, np.nan, page), values, marked),
        mapped(lambda page, found: np.where(found, np.uint8(Quality.BAD), page), quality, marked),
    )
