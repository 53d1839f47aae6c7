"""Cells to clock readings, in the ways that dates and times are written."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from collector.files.options import DateOrder, FileError
from collector.readings import Times

#: Milliseconds if the day is written first, the same if the month is, and 1 if these are UTC.
Stamp: TypeAlias = tuple[int, int, int]
NO_TIME = -(1 << 62)

_DAY = 86_400_000
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = 25_569  # the serial number of 1970-01-01
_UNREAD: Stamp = (NO_TIME, NO_TIME, 0)
_CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)?\s*(?:([ap])\.? ?m\.?)?\s*"
    r"(z|utc|gmt)?(?:([+-])(\d{1,2}):?(\d\d)?)?"
)
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan",
            "feb fev",
            "mar",
            "apr abr",
            "may mai",
            "jun",
            "jul",
            "aug ago",
            "sep set",
            "oct out",
            "nov",
            "dec dez",
        ),
        start=1,
    )
    for name in names.split()
}


def read_stamps(cells: Sequence[object]) -> NDArray[np.int64]:
    """A row of `Stamp` for each cell."""
    return np.array([read_stamp(cell) for cell in cells], dtype=np.int64).reshape(-1, 3)


def read_stamp(cell: object) -> Stamp:
    if isinstance(cell, date):
        cell = cell.isoformat()
    if isinstance(cell, int | float):
        return _from_number(cell)
    if not isinstance(cell, str):
        return _UNREAD
    text = cell.strip().lower()
    colon = text.find(":")
    if colon < 0 and re.fullmatch(r"\d+([.,]\d+)?(e\+?\d+)?", text):
        return _from_number(float(text.replace(",", ".")))
    split = len(text) if colon < 0 else max(colon - 2, 0) if text[colon - 2 : colon].isdigit() else colon - 1
    days, clock = _days(text[:split]), _clock(text[split:] or "0:00")
    if clock is None:
        return _UNREAD
    return (
        NO_TIME if days[0] is None else days[0] * _DAY + clock[0],
        NO_TIME if days[1] is None else days[1] * _DAY + clock[0],
        clock[1],
    )


def _from_number(number: float) -> Stamp:
    if 25_569 < number < 80_000:
        # Serials are often saved with five decimals, which is a little under a second.
        exact = (number - _EXCEL_EPOCH) * 86_400
        local = round(exact) * 1000 if round(number, 6) == number else round(exact * 100) * 10
        return local, local, 0
    if 1.9e13 < number < 2.2e13:
        return read_stamp(re.sub(r"(....)(..)(..)(..)(..)(..)", r"\1-\2-\3 \4:\5:\6", str(int(number))))
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 < number / per_second < 5e9:
            utc = round(number / per_second * 1000)
            return utc, utc, 1
    return _UNREAD


@lru_cache(maxsize=1 << 17)
def _clock(text: str) -> tuple[int, int] | None:
    parts = _CLOCK.fullmatch(text)
    if parts is None:
        return None
    hour, minute, second = int(parts[1]), int(parts[2]), float(f"{parts[3] or 0}.{parts[4] or 0}")
    if hour * 60 + minute > (779 if parts[5] else 1440) or minute > 59 or second >= 61:
        return None
    if parts[5]:
        hour = hour % 12 + 12 * (parts[5] == "p")
    offset = int(f"{parts[7]}1") * (60 * int(parts[8]) + int(parts[9] or 0)) if parts[7] else 0
    return round(((hour * 60 + minute - offset) * 60 + second) * 1000), int(bool(parts[6] or parts[7]))


@lru_cache(maxsize=1 << 14)
def _days(text: str) -> tuple[int | None, int | None]:
    """Days since 1970 if the day is written first, and if the month is."""
    numbers = re.findall(r"\d+", text)
    months = [_MONTHS[word[:3]] for word in re.findall(r"[^\W\d]{3,}", text) if word[:3] in _MONTHS]
    if any(len(number) > 4 for number in numbers):
        return None, None
    if months and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        only = _day(year, str(months[-1]), day)
    elif months or len(numbers) != 3:
        only = None
    elif len(numbers[0]) == 4:
        only = _day(*numbers)
    else:
        first, second, year = numbers
        # Dots are written only where the day comes first.
        return _day(year, second, first), _day(year, *((second, first) if "." in text else (first, second)))
    return only, only


def _day(year: str, month: str, day: str) -> int | None:
    full_year = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 70 else 1900)
    try:
        return (
            date(full_year, int(month), int(day)).toordinal() - _EPOCH if 1970 <= full_year < 2200 else None
        )
    except ValueError:
        return None


def choose_order(
    path: Path, day_first: Times, month_first: Times, lines: NDArray[np.int32], stated: DateOrder | None
) -> Times:
    """The one reading of a file's dates that fits all of them."""
    readings = {"day-first": day_first, "month-first": month_first}
    if stated:
        readings = {stated: readings[stated]}
    whole = [times for times in readings.values() if (times != NO_TIME).all()]
    if not whole:
        line = max(int(lines[np.argmax(times == NO_TIME)]) for times in readings.values())
        cause = f"this date is not {stated}" if stated else "the file mixes day-first and month-first dates"
        raise FileError(path, line, cause, "date_order")
    if len(whole) == 1 or np.array_equal(day_first, month_first):
        return whole[0]
    # A log that runs through midnight would jump a month there if it were read the wrong way.
    longest_gaps = [np.diff(np.unique(times)).max(initial=0) for times in whole]
    if min(longest_gaps) < _DAY and max(longest_gaps) > 26 * _DAY:
        return whole[int(np.argmin(longest_gaps))]
    row = int(np.argmax(day_first != month_first))
    either = [
        f"{np.datetime64(int(times[row]), 'ms').astype(datetime):%d %B %Y}".lstrip("0") for times in whole
    ]
    raise FileError(path, int(lines[row]), f"the date may be {either[0]} or {either[1]}", "date_order")
