"""Dates such as 26/03/17, whose year of two digits may stand first or last."""

import re
import time
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from collector.files.date_order import choose_order
from collector.files.dates import read_days
from collector.files.options import DateOrder, FileError
from collector.files.ordering import median_of, steps_across
from collector.files.paged import Paged, mapped
from collector.files.records import Records
from collector.files.times import NO_TIME

NO_SHIFT = -(1 << 31)
_DAY = 86_400_000
_SHORT_DATE = re.compile(r"(?:\d\d?:\S+ )?\D*(\d\d([-/._ ])(?:\d\d?|[^\W\d]{3,})\2\d\d?)(?![\d:])")


def year_shifts(cells: Sequence[object], timed: NDArray[np.bool_]) -> NDArray[np.int32]:
    """The days from each cell's day-first reading to its year-first one. Most files need one look."""
    if not timed.any() or _shift(cells[int(np.argmax(timed))]) == NO_SHIFT:
        return np.full(len(cells), NO_SHIFT, dtype=np.int32)
    return np.array([_shift(cell) for cell in cells], dtype=np.int32)


def _shift(cell: object) -> int:
    if not isinstance(cell, str):
        return NO_SHIFT
    colon = cell.find(":")  # what stands before the minutes repeats, and so is read once
    return _days_between(cell[: colon + 1] if colon > 5 else cell)


@lru_cache(maxsize=1 << 14)
def _days_between(text: str) -> int:
    if (found := _SHORT_DATE.match(text.lower())) is None:
        return NO_SHIFT
    last, first = read_days(found[1])[0], read_days(f"20{found[1]}")[0]
    return NO_SHIFT if last is None or first is None else first - last


def choose_dates(
    records: Records,
    day_first: Paged,
    month_first: Paged,
    shifts: Paged,
    lines: Paged,
    stated: DateOrder | None,
) -> Paged:
    """As `choose_order`, with the year first as a third reading."""
    is_short = shifts != NO_SHIFT
    if stated != "year-first" and (stated or not is_short.all()):
        return choose_order(records.path, day_first, month_first, lines, stated)
    unfit = mapped(
        lambda days, months, short: (days == NO_TIME) | (~short & (days != months)),
        day_first,
        month_first,
        is_short,
    )
    if (row := unfit.first()) is not None:
        raise FileError(records.path, int(lines[row]), "this date is not year-first", "date_order")
    first = mapped(
        lambda times, days: times + _DAY * np.where(days != NO_SHIFT, days, 0).astype(np.int64),
        day_first,
        shifts,
    )
    if stated:
        return first
    last = choose_order(records.path, day_first, month_first, lines, None)
    # The field that moves from one date to the next is the day.
    if first.equals(last) or 5 * _step(last) < _step(first):
        return last
    tomorrow = 1000 * time.time() + _DAY
    moves, is_past = 5 * _step(first) < _step(last), first.max() < tomorrow
    if moves and is_past and first.max() > last.min():
        return first
    taken, other = (np.datetime64(int(times[0]), "ms").astype("datetime64[D]") for times in (last, first))
    if moves or (is_past and (first.max() > last.max() or last.max() > tomorrow)):
        cause = f"the date may be {taken}, or {other} if it is year-first"
        raise FileError(records.path, int(lines[0]), cause, "date_order")
    if is_past:
        records.note(
            f"the date at line {lines[0]} is taken for {taken}; if it is {other}, use --date-order year-first"
        )
    return last


def _step(times: Paged) -> float:
    """The usual days between one date and the next."""
    steps = steps_across(page // _DAY for page in times.pages())
    return median_of(np.abs(page[page != 0]) for page in steps)
