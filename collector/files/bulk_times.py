"""Reads at once a column in which every cell is a time, just as `read_stamp` and `year_shifts` read each."""

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow
import pyarrow.compute
from numpy.typing import NDArray

from collector.files.arrow_cells import bytes_of, cells_at, distinct, items_of, texts_from
from collector.files.bulk_numbers import is_of_numbers, plain_numbers
from collector.files.layout import TimeColumns
from collector.files.time_cells import day_text
from collector.files.times import (
    EPOCH_SECONDS,
    EXCEL_EPOCH,
    IN_NAMED_ZONE,
    IN_UTC,
    LAST_SERIAL,
    LOCAL,
    NO_TIME,
    PER_SECOND,
    Stamps,
    read_half,
)
from collector.files.year_first import NO_SHIFT, year_shifts

_DAY = 86_400_000
_YEAR_2200 = 84_006 * _DAY


def bulk_stamps(times: TimeColumns, columns: Sequence[pyarrow.Array]) -> Stamps | None:
    """None if any row has no time, or has one that needs a closer look. The heading's `offset` is not applied."""
    own = [columns[column] for column in times.columns]
    if (times.milliseconds, times.half_day, times.zone) != (None,) * 3 or any(
        each.null_count for each in own
    ):
        return None
    are_texts = all(pyarrow.types.is_string(each.type) for each in own)
    if times.form == "date and clock" and are_texts:
        return _from_date_and_clock(*own)
    if times.form != "whole":
        return None
    if pyarrow.types.is_timestamp((cells := own[0]).type):
        return _from_timestamps(cells)
    if are_texts and ":" in cells[0].as_py():
        return _from_texts(cells)
    if are_texts and pyarrow.compute.match_substring_regex(cells, r"^\d+([.,]\d+)?$").false_count == 0:
        return _from_numbers(plain_numbers(pyarrow.compute.replace_substring(cells, ",", "."), "point"))
    return _from_numbers(plain_numbers(cells, None)) if is_of_numbers(cells) else None


def _from_texts(cells: pyarrow.Array) -> Stamps | None:
    """Each is cut before its hour, and each different date and clock is read once."""
    starts, data = bytes_of(cells)
    colons = items_of(pyarrow.compute.find_substring(cells, ":"), np.int32)
    if colons.min() < 6:
        return None
    colons = starts[:-1] + colons
    tens, ones = data[colons - 2], data[colons - 1]
    if not _are_digits(ones).all() or tens.max() > 127:
        return None
    cuts = np.empty(2 * len(cells) + 1, np.int32)
    cuts[::2], cuts[1::2] = starts, colons - 1 - _are_digits(tens)
    halves, codes = distinct(texts_from(cuts, data))
    if None in (read := list(map(read_half, halves))):
        return None
    first, second = np.array(read, dtype=np.int64).T
    dates, clocks = codes[::2].astype(np.intp), codes[1::2].astype(np.intp)
    clock, kinds = first[clocks], second[clocks]
    if (kinds == IN_NAMED_ZONE).any():
        return None
    day_first, month_first = (
        np.where(days == NO_TIME, NO_TIME, days * _DAY + clock) for days in (first[dates], second[dates])
    )
    if year_shifts([cells[0].as_py()], np.ones(1, bool))[0] == NO_SHIFT:
        return _stamps(day_first, month_first, kinds)
    # A cell's shift goes by what stands before its minutes.
    _, rows, like = np.unique(
        dates << 16 | tens.astype(np.intp) << 8 | ones, return_index=True, return_inverse=True
    )
    shifts = year_shifts(cells_at(cells, np.append(0, rows)), np.ones(len(rows) + 1, bool))
    return _stamps(day_first, month_first, kinds, shifts[1:][like])


def _from_date_and_clock(dates: pyarrow.Array, clocks: pyarrow.Array) -> Stamps | None:
    if pyarrow.compute.match_substring(clocks, ":").false_count:
        return None
    parts = _reworded(dates, day_text), _reworded(clocks, str.strip)
    return _from_texts(pyarrow.compute.binary_join_element_wise(*parts, " "))


def _reworded(cells: pyarrow.Array, reword: Callable[[str], str]) -> pyarrow.Array:
    texts, codes = distinct(cells)
    new = list(map(reword, texts))
    return cells if new == texts else pyarrow.array(new, pyarrow.string()).take(codes)


def _from_timestamps(cells: pyarrow.Array) -> Stamps | None:
    microseconds = items_of(cells, np.int64)
    if microseconds.min() < 0 or microseconds.max() >= 1000 * _YEAR_2200:
        return None
    days, of_day = np.divmod(microseconds, 1000 * _DAY)
    minutes, of_minute = np.divmod(of_day, 60_000_000)
    times = days * _DAY + np.rint((minutes * 60 + of_minute / 1e6) * 1000).astype(np.int64)
    return _stamps(times, times, IN_UTC if cells.type.tz else LOCAL)


def _from_numbers(numbers: NDArray[np.float64]) -> Stamps | None:
    least, most = numbers.min(), numbers.max()
    if least > EXCEL_EPOCH and most < LAST_SERIAL:
        exact, is_rounded = (numbers - EXCEL_EPOCH) * 86_400, np.rint(numbers * 1e6) / 1e6 == numbers
        times = np.where(is_rounded, np.rint(exact) * 1000, np.rint(exact * 100) * 10).astype(np.int64)
        return _stamps(times, times, LOCAL)
    for per_second in PER_SECOND:
        # An integer that a float cannot hold is divided as that float by Python too.
        if least / per_second > EPOCH_SECONDS[0] and most / per_second < EPOCH_SECONDS[1]:
            times = np.rint(numbers / per_second * 1000).astype(np.int64)
            return _stamps(times, times, IN_UTC)
    return None


def _stamps(
    day_first: NDArray[np.int64],
    month_first: NDArray[np.int64],
    kinds: NDArray[np.int64] | int,
    shifts: NDArray[np.int32] | int = NO_SHIFT,
) -> Stamps:
    stamps = np.empty((4, len(day_first)), np.int64)  # by column, as they are used
    stamps[0], stamps[1], stamps[2], stamps[3] = day_first, month_first, kinds, shifts
    return stamps.T


def _are_digits(codes: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return (codes >= ord("0")) & (codes <= ord("9"))
