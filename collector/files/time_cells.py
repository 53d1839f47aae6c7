"""Puts together a time that is spread over several cells."""

import re
from collections.abc import Sequence

import numpy as np

from collector.files.layout import TimeColumns, texts
from collector.files.sample import as_number
from collector.files.sheet import Row
from collector.files.times import is_time, read_stamp


def time_cells(times: TimeColumns, rows: Sequence[Row]) -> list[object]:
    """A cell for each row that holds its whole time, apart from `milliseconds` and `offset`."""
    whole = _dates_and_clocks(times, rows)
    for column in (times.half_day, times.zone):
        if column is not None:
            marks = texts([cells[column] for _, cells in rows])
            whole = [_marked(cell, mark) for cell, mark in zip(whole, marks, strict=True)]
    return whole


def _marked(cell: object, mark: str) -> object:
    """A time that has this mark already, or needs none as 13:00 does, is left as it is."""
    return marked if ":" in str(cell) and is_time(marked := f"{cell} {mark}") else cell


def _dates_and_clocks(times: TimeColumns, rows: Sequence[Row]) -> list[object]:
    first = [cells[times.columns[0]] for _, cells in rows]
    if times.form == "whole":
        return first
    if times.form == "wincc":
        return [cell if (n := as_number(cell)) is None else round(n / 1e6, 6) for cell in first]
    rest = [_part_texts([cells[column] for _, cells in rows], times) for column in times.columns[1:]]
    if times.form == "parts":
        days = [
            f"{'20' * (len(year) == 2)}{year}-{month}-{day}"
            for year, month, day in zip(_part_texts(first, times), *rest[:2], strict=True)
        ]
        rest = rest[2:]
    else:
        known = {cell: day_text(cell) for cell in set(first)}
        days = [known[cell] for cell in first]
    if times.form == "date and fraction":
        clocks = list(map(_fraction_text, rest[0]))
    elif len(rest) > 1:
        clocks = [":".join(map(_two_digits, parts)) for parts in zip(*rest, strict=True)]
    else:
        clocks = rest[0] if rest else ["0:00"] * len(days)
        clocks = [clock.zfill(times.digits) if clock.isdecimal() else clock for clock in clocks]
    # A date whose clock is empty is not midnight.
    return [f"{day} {clock}" if clock else "" for day, clock in zip(days, clocks, strict=True)]


def _part_texts(cells: Sequence[object], times: TimeColumns) -> list[str]:
    """A year or a minute may have been saved as 2026.0."""
    return [re.sub(r"[.,]0+$", "", text) for text in texts(cells)] if "parts" in times.form else texts(cells)


def day_text(cell: object) -> str:
    if as_number(cell) is not None and is_time(cell):
        return str(np.datetime64(read_stamp(cell)[0], "ms").astype("datetime64[D]"))
    return re.sub(r"[ T](00?:00(:00(\.0+)?)?|12:00(:00)? AM)$", "", str(cell).strip())


def _fraction_text(cell: str) -> str:
    if (fraction := as_number(cell)) is None or not 0 <= fraction <= 1:
        return cell and f"? {cell}"
    seconds = round(fraction * 86_400)
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _two_digits(part: str) -> str:
    return f"0{part}" if re.fullmatch(r"\d([.,]\d*)?", part) else part
