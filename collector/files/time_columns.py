"""Finds the columns that hold a table's times."""

import re
import time
from collections.abc import Collection, Iterable, Sequence
from itertools import compress, pairwise, takewhile
from statistics import median
from typing import Literal

from collector.files.clock_marks import with_clock_marks
from collector.files.layout import TimeColumns, squeezed, texts
from collector.files.options import FileError, FileOptions
from collector.files.sample import Kind, Sample
from collector.files.times import IN_UTC, is_clock, is_time, read_stamp

# Names only choose among columns whose cells can be times, and say what the bare numbers in them are.
_NAMES = ("timestamp", "datetime", "datahora", "timestring", "time", "date", "data", "hora")
_DATE = "date|datum|fecha|^data(hora)?$|^day$|^dia$"
_TIME = "time|stamp|hora|heure|zeit|tempo|tiempo|temps|tijd|^ts$|^t$|^ora$"
_ELAPSED = (
    "elapsed|duration|uptime|downtime|runtime|runningtime|since|relative|decorrido|ofday|seconds|minutes|hours"
    "|dauer|laufzeit|stunden|sekunden|durée|heures|duração|duración|durata|^horas|hor[íi]metro|segundos"
)
_ARRIVAL = (
    "server|receiv|insert|ingest|upload|export|modified|empfang|recebi|recibi"  # not when it was measured
)
_CLOCKS = ("time", "timeofday", "clock", "uhrzeit", "zeit", "hora", "horário", "heure", "ora", "tijd", "tid")
_HOUR_OF_DAY = ("he", "hourending", "hourend", "hrending", "hb", "hourbeginning", "hourofday")
_DAYS = ("tag", "jour", "día", "giorno", "dag", "week", "month", "period", "periodo", "período")
_PER_SECOND = {
    **dict.fromkeys(("s", "sec", "secs", "seg", "seconds"), 1.0),
    "ms": 1e3,
    "msec": 1e3,
    "us": 1e6,
    "μs": 1e6,
    "ns": 1e9,
    **dict.fromkeys(("min", "minutes", "h", "hr", "hrs", "hours"), 0.0),  # no date is counted in these
}
_PARTS = (
    ("year", "yyyy", "yr", "ano", "año", "année", "jahr", "anno", "jaar"),
    ("month", "mo", "mês", "mes", "mois", "monat", "mese", "maand"),
    ("day", "dd", "dia", "día", "jour", "tag", "giorno", "dag"),
    ("hour", "hh", "hr", "hora", "heure", "stunde", "ora", "uur"),
    ("minute", "min", "mi", "minuto", "minuut"),
    ("second", "sec", "ss", "segundo", "seconde", "sekunde", "secondo"),
)
_MILLISECONDS = ("millitm", "ms", "msec", "millis", "millisecond", "milliseconds")
_YEAR_2000 = 946_684_800_000
_DAY = 86_400_000
_FEW_ROWS = 50
_PARTS_OF_SECONDS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.025, 0.04, 0.05, 0.1, 0.2, 0.4, 0.5)


def find_times(
    sample: Sample, values: Sequence[int], options: FileOptions, tag: int | None = None
) -> dict[int, TimeColumns]:
    """The times of each column of values; empty if the table has none."""
    if options.test_sheet:
        return {}
    free = sample.others([*values, tag])
    if options.time_column is not None:
        found = [
            _stated(sample, column, free) for column in sample.stated(options.time_column, "time_column")
        ]
    elif parts := _in_parts(sample, free):
        found = [parts]
    else:
        found = _by_content(sample, free, values if tag is None else ())
    if not found:
        _require_no_unread_dates(sample, free)
        return {}
    for times in found:
        _require_plausible_epoch(sample, times.columns[0])
    found = [with_clock_marks(sample, times, free) for times in found]
    if len(found) == 1:
        return dict.fromkeys(values, found[0])
    return {value: _own_times(sample, value, values, found) for value in values}


def _stated(sample: Sample, column: int, free: Sequence[int]) -> TimeColumns:
    """A date that is named still gets the clock that goes with it, and a clock its date."""
    beside = [each for each in (column - 1, column + 1) if each in free]
    dates = [each for each in beside if sample.kind(each) == Kind.TIME and _is_date_only(sample, each)]
    if sample.kind(column) == Kind.CLOCK and dates:
        return TimeColumns((dates[0], column), "date and clock")
    return _completed(sample, column, beside)


def _in_parts(sample: Sample, free: Sequence[int]) -> TimeColumns | None:
    columns = _parts(sample, _PARTS, free)
    if len(columns) < 3 or any(sample.kind(c) == Kind.TIME and not _is_date_only(sample, c) for c in free):
        return None
    clocks = [column for column in free if sample.kind(column) == Kind.CLOCK]
    if len(columns) == 3:
        clocks += [column for column in free if sample.names[column] in (*_CLOCKS, *_HOUR_OF_DAY)]
        columns += (
            _parts(sample, (("hours",), ("minutes",), ("seconds",)), free)
            if sample.named(("minutes",), free) is not None
            else ()
        )
    if clocks:
        return TimeColumns((*columns[:3], clocks[0]), "parts", digits=_digits(sample, clocks[0]))
    return TimeColumns(columns, "parts", digits=_digits(sample, columns[3]) if len(columns) == 4 else 0)


def _parts(sample: Sample, parts: Sequence[Sequence[str]], free: Sequence[int]) -> tuple[int, ...]:
    found = takewhile(lambda column: column is not None, (sample.named(names, free) for names in parts))
    return tuple(column for column in found if column is not None)


def _by_content(sample: Sample, free: Sequence[int], values: Collection[int]) -> list[TimeColumns]:
    """One for each run of such columns, where `values` or other numbers stand between the runs."""
    columns = [column for column in free if _holds_times(sample, column)]
    if not columns:  # under any heading, then, if the numbers can hardly be anything else
        columns = [c for c in free if _are_dates(sample, c) and (not values or _is_recent_epoch(sample, c))]
        columns = [c for c in columns if not values or not _stands_still(sample, [c])]
        columns = sorted(columns, key=lambda column: not _is_recent_epoch(sample, column))[:1]
    if not columns:
        return []
    # A counter or a flow may be as large as an Excel date, but hardly in the same year as the real times.
    surest = min(columns, key=lambda c: (sample.kind(c) != Kind.TIME, sample.names[c] not in _NAMES))
    columns = [
        c
        for c in columns
        if sample.kind(c) == Kind.TIME or _is_wincc(sample, c) or c == surest or _is_near(sample, c, surest)
    ]
    if values:  # the time column of a tag with no record yet
        columns += [c for c in free if sample.kind(c) == Kind.EMPTY and re.search(_TIME, sample.names[c])]
    runs: list[list[int]] = []
    for column in sorted(columns):
        between = range(runs[-1][-1] + 1, column) if runs else ()
        if not runs or (values and any(c in values or sample.kind(c) == Kind.NUMBER for c in between)):
            runs.append([])
        runs[-1].append(column)
    ends = [run[0] for run in runs[1:]] + [len(sample.headings)]
    found = [
        _best_of(sample, run, free if len(runs) == 1 else [c for c in free if run[0] - 1 <= c < end])
        for run, end in zip(runs, ends, strict=True)
    ]
    # One that stands still, such as the day of the export, is no tag's time.
    moving = [each for each in found if not _stands_still(sample, each.columns)]
    if any(sample.filled(each.columns[0]) for each in moving):
        return moving
    is_one_day = found[0].form == "whole" and _is_date_only(sample, found[0].columns[0])
    is_one_day &= len(sample.rows) < _FEW_ROWS  # or the first rows may be many pumps' at midnight
    return [] if is_one_day and values and _stands_still(sample, found[0].columns) else found


def _best_of(sample: Sample, run: Sequence[int], near: Sequence[int]) -> TimeColumns:
    def rank(times: TimeColumns) -> tuple[bool, bool, bool, bool, bool, int]:
        first = times.columns[0]
        return (
            sample.kind(first) == Kind.EMPTY,
            _stands_still(sample, times.columns),
            len(times.columns) == 1 and _is_date_only(sample, first),
            bool(re.search(_ARRIVAL, sample.names[first])),
            times.form != "wincc",  # which, unlike WinCC's TimeString, cannot be read two ways
            -len(times.columns)
            if sample.names[first] not in _NAMES[:5]
            else _NAMES.index(sample.names[first]) - 20,
        )

    return min((_completed(sample, column, near) for column in run), key=rank)


def _completed(sample: Sample, column: int, near: Sequence[int]) -> TimeColumns:
    """With the time of day and the milliseconds, where they have columns of their own."""
    if _is_wincc(sample, column):
        return TimeColumns((column,), "wincc")
    others = sorted((c for c in near if c != column), key=lambda c: (abs(c - column), c < column))
    extra = sample.named(_MILLISECONDS, (c for c in others if all(0 <= n < 1000 for n in sample.numbers(c))))
    if not _is_date_only(sample, column):
        return TimeColumns((column,), "whole", extra)
    for other in (other for other in others if _may_be_clock(sample, column, other)):
        if 2 * sum(map(is_clock, cells := sample.filled(other)[:20])) > len(cells):
            return TimeColumns((column, other), "date and clock", extra)
    if len(parts := _parts(sample, _PARTS[3:], others)) > 1:
        return TimeColumns((column, *parts), "date and parts", extra)
    clock = sample.named((*_CLOCKS, *_PARTS[3], *_HOUR_OF_DAY), others)
    if clock is None or sample.kind(clock) == Kind.TIME or _are_dates(sample, clock):
        return TimeColumns((column,))
    is_fraction = sample.has_fractions(clock) and max(sample.numbers(clock)) <= 1
    form: Literal["date and fraction", "date and clock"] = (
        "date and fraction" if is_fraction else "date and clock"
    )
    return TimeColumns((column, clock), form, extra, _digits(sample, clock))


def _digits(sample: Sample, clock: int) -> int:
    """Only 2400 and up shows that a clock has seconds, as 1000 may be ten o'clock or ten past midnight."""
    largest = max(sample.numbers(clock), default=0)
    return 6 if largest > 2400 else 4 if largest > 24 else 0


def _may_be_clock(sample: Sample, day: int, other: int) -> bool:
    """A daily report writes how long the pump ran, or when it peaked, just like a time of day."""
    if (name := sample.names[other]) in _CLOCKS:
        return True
    days = texts(sample.cells(day))
    if len(set(zip(days, texts(sample.cells(other)), strict=True))) > len(set(days)):
        return True  # it tells the rows of one day apart
    between = range(min(day, other) + 1, max(day, other))
    return not re.search(_ELAPSED, name) and all(sample.kind(c) != Kind.NUMBER for c in between)


def _holds_times(sample: Sample, column: int) -> bool:
    if sample.kind(column) != Kind.NUMBER:
        return sample.kind(column) == Kind.TIME
    name = sample.names[column]
    is_likely = column == 0 or not name or re.search(f"{_DATE}|{_TIME}", name)
    if not re.search(f"{_DATE}|{_TIME}", name) and name and _stands_still(sample, [column]):
        return False  # such as an order number
    return _is_wincc(sample, column) or bool(is_likely and _are_dates(sample, column))


def _is_wincc(sample: Sample, column: int) -> bool:
    """Its Time_ms counts millionths of a day."""
    return sample.names[column] == "timems" and any(2.5e10 < n < 8e10 for n in sample.numbers(column))


def _are_dates(sample: Sample, column: int) -> bool:
    """Whether a column of bare numbers is Excel's dates or an epoch, and not time elapsed or a count."""
    if sample.kind(column) != Kind.NUMBER:
        return False
    numbers, name = sample.numbers(column), sample.names[column]
    if 2 * sum(map(is_time, numbers)) <= len(numbers):
        return False
    middle = median(numbers)
    ending = re.split(r"[\s_/,]", sample.headings[column].lower())[-1]
    per_second = _PER_SECOND.get(sample.unit(column).lower(), _PER_SECOND.get(ending))
    if per_second is not None or re.search(_ELAPSED, name):
        return _is_recent_epoch(sample, column) and (
            per_second is None or 9e8 * per_second < middle < 5e9 * per_second
        )
    if middle > 80_000 or re.search(_DATE, name):
        return True
    # Seconds of the day are as large as Excel's dates, but those of a log are less than a day apart.
    steps = [after - before for before, after in pairwise(sorted(set(numbers)))]
    if not steps:
        return True
    if "stamp" in name or "stempel" in name or name in _DAYS:
        return median(steps) < 0.9 or median(steps) in (1, 7) or 28 <= median(steps) <= 31
    step = round(median(steps), 7)
    if step >= 0.9:
        is_calendar = step in (1, 7) or (28 <= step <= 31 and 31 in steps)
        return is_calendar and (not name or name in _CLOCKS) and _are_recent_days(numbers)
    if step in (0.125, 0.25):  # three or six hours, or as well a part of a second
        return _are_recent_days(numbers)
    # A log is kept in halves, tenths or hundredths of a second far more often than in those of a day.
    return step not in _PARTS_OF_SECONDS or sum(round(each, 7) == step for each in steps) < 0.9 * len(steps)


def _are_recent_days(numbers: Sequence[float]) -> bool:
    """From 2010 to now as Excel's dates, which as seconds of the day is only about two hours."""
    return min(numbers) >= 40_179 and max(numbers) < 25_571 + time.time() / 86_400


def _is_recent_epoch(sample: Sample, column: int) -> bool:
    middle = median(sample.numbers(column))
    return middle > 9e8 and read_stamp(middle)[0] >= _YEAR_2000


def _is_near(sample: Sample, column: int, other: int) -> bool:
    firsts = (
        next((max(read_stamp(cell)[:2]) for cell in sample.filled(c) if is_time(cell)), 0)
        for c in (column, other)
    )
    return abs(next(firsts) - next(firsts)) < 366 * _DAY


def _is_date_only(sample: Sample, column: int) -> bool:
    stamps = [max(read_stamp(cell)[:2]) for cell in sample.filled(column)[:60] if is_time(cell)]
    return bool(stamps) and not any(stamp % _DAY for stamp in stamps)


def _stands_still(sample: Sample, columns: Sequence[int]) -> bool:
    times = [cells for cells in zip(*(texts(sample.cells(c)) for c in columns), strict=True) if any(cells)]
    return len(times) > 1 and len(set(times)) == 1


def _own_times(
    sample: Sample, value: int, values: Sequence[int], found: Sequence[TimeColumns]
) -> TimeColumns:
    """The time column that is headed like the value's, or else the one on the side where the table has them."""
    stem = re.sub(r"(value|valor|wert|val)y?$", "", sample.names[value])
    for times in found:
        name = squeezed(sample.headings[times.columns[0]])
        if stem and re.fullmatch(rf"({_TIME}|{_DATE})*{re.escape(stem)}({_TIME}|{_DATE})*", name):
            return times
    numbers = [*values, *(c for c in sample.others(()) if sample.kind(c) == Kind.NUMBER)]
    numbers = [c for c in numbers if not any(c in (*t.columns, t.milliseconds) for t in found)]
    starts_with_time, ends_with_time = found[0].columns[0] < min(values), found[-1].columns[0] > max(numbers)
    # Columns that are all headed alike are each some tag's times.
    is_regular = len({sample.names[times.columns[0]].rstrip("0123456789") for times in found}) == 1
    possible = found if is_regular else _possible_for(sample, value, found)
    before = [times for times in possible if times.columns[0] < value]
    after = [times for times in possible if times.columns[0] > value]
    if before and starts_with_time and (not ends_with_time or len(found) == 2 or len(possible) == 1):
        return before[-1]
    if after and ends_with_time and not starts_with_time:
        return after[0]
    either = sample.titles([times.columns[0] for times in before[-1:] + after[:1]])
    cause = f"has several columns of times, and it is not clear that {sample.titles([value])} goes with"
    raise sample.error(f"{cause} one of {either}", "time_column")


def _possible_for(sample: Sample, value: int, found: Sequence[TimeColumns]) -> Sequence[TimeColumns]:
    """Without those that, like the time of the last start or alarm, mostly repeat or are empty beside its values."""
    has_value = [bool(text) for text in texts(sample.cells(value))]
    counts = []
    for times in found:
        rows = zip(*(texts(sample.cells(column)) for column in times.columns), strict=True)
        counts.append(len({cells for cells in compress(rows, has_value) if any(cells)}))
    return [times for times, count in zip(found, counts, strict=True) if 2 * count > max(counts)] or found


def _require_plausible_epoch(sample: Sample, column: int) -> None:
    """LabVIEW's seconds, .NET's ticks and 2026031713 all pass for Unix times, decades away."""
    if sample.kind(column) != Kind.NUMBER or not (numbers := sample.numbers(column)):
        return
    stamp, _, kind = read_stamp(middle := median(numbers))
    if kind == IN_UTC and (
        stamp > 1000 * time.time() + 2 * 366 * _DAY or (middle > 1e11 and stamp < _YEAR_2000)
    ):
        year = time.gmtime(stamp / 1000).tm_year
        cause = f"the numbers under {sample.titles([column])} would be in {year} as Unix times"
        raise sample.error(f"{cause}; export them as dates and times")


def doubtful_days(sample: Sample, times: Iterable[TimeColumns]) -> list[str]:
    """Notes for round numbers that are taken for days, though they could be the seconds of one."""
    return [
        f"the numbers under {sample.titles([column])} are taken for Excel's days; if they are seconds, use --test-sheet"
        for column in dict.fromkeys(each.columns[0] for each in times if each.form == "whole")
        if not re.search(_DATE, sample.names[column])
        and (numbers := sample.numbers(column))
        and all(number < 80_000 and round(number, 3) == number for number in numbers)
    ]


def unused_serials(sample: Sample, free: Sequence[int]) -> list[str]:
    """Notes for a test sheet that may be a history after all."""
    return [
        f"the numbers under {sample.titles([column])} are not taken for dates; if they are, name it with --time-column"
        for column in free
        if (column == 0 or re.search(_TIME, sample.names[column]))
        and not sample.unit(column)
        and (numbers := sample.numbers(column))
        and all(25_569 < number < 80_000 for number in numbers)
    ]


def _require_no_unread_dates(sample: Sample, free: Sequence[int]) -> None:
    """History whose times cannot be read must not pass for a test sheet."""
    for column in free:
        is_named = re.search(f"{_DATE}|{_TIME}", sample.names[column])
        is_number = sample.kind(column) == Kind.NUMBER and re.search(f"{_DATE}|stamp", sample.names[column])
        if not (is_number or sample.kind(column) == Kind.TEXT) or _stands_still(sample, [column]):
            continue
        pattern = r"\d{6}" if is_number else r"\d\D+\d+\D+\d" if is_named else r"\d\D.*\d:\d\d"
        for (line, _), cell in zip(sample.rows, texts(sample.cells(column)), strict=True):
            if re.search(pattern, cell):
                raise FileError(sample.path, line, f"{cell[:60]!r} is not a date and time")


def names_times(heading: str) -> bool:
    name = squeezed(heading)
    return bool(re.search(f"{_DATE}|{_TIME}", name)) or name in (*_CLOCKS, "czas", "aika", "время", "дата")


def unread_times(sample: Sample, free: Sequence[int]) -> list[str]:
    """Notes for a test sheet with a column that seems meant for dates."""
    notes = []
    for column in free:
        cells = [
            (line, text)
            for (line, _), text in zip(sample.rows, texts(sample.cells(column)), strict=True)
            if text
        ]
        is_named = names_times(sample.names[column]) and not re.search(_ELAPSED, sample.names[column])
        if sample.kind(column) == Kind.NUMBER:  # too large for the seconds of a day
            is_unread = (
                is_named and not sample.unit(column) and min(sample.numbers(column), default=0) > 86_400
            )
        else:
            is_unread = sample.kind(column) == Kind.TEXT and (
                is_named or all(re.fullmatch(r"#{3,}|\d\d?\W+[^\W\d]{3,}\W+\d{4}", text) for _, text in cells)
            )
        if is_unread and cells:
            line, text = cells[0]
            notes.append(
                f"the time column {sample.titles([column])} could not be read, as {text[:40]!r} at line {line},"
                " so the file is taken for a test sheet; for a history, export its times as 2026-03-17 13:00:00"
            )
    return notes
