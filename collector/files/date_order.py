"""Whether a file's dates have the day or the month first."""

from datetime import datetime
from pathlib import Path

import numpy as np

from collector.files.options import DateOrder, FileError
from collector.files.ordering import ends_of_runs
from collector.files.paged import Paged
from collector.files.times import NO_TIME

_DAY = 86_400_000


def choose_order(
    path: Path, day_first: Paged, month_first: Paged, lines: Paged, stated: DateOrder | None
) -> Paged:
    """The one reading of a file's dates that fits all of them."""
    readings = {"day-first": day_first, "month-first": month_first}
    if stated:
        readings = {stated: readings[stated]}
    unfit = [(times == NO_TIME).first() for times in readings.values()]
    whole = [times for times, row in zip(readings.values(), unfit, strict=True) if row is None]
    if not whole:
        line = max(int(lines[row]) for row in unfit if row is not None)
        cause = f"this date is not {stated}" if stated else "the file mixes day-first and month-first dates"
        raise FileError(path, line, cause, "date_order")
    if len(whole) == 1 or (row := (day_first != month_first).first()) is None:
        return whole[0]
    # A log that runs through midnight would jump a month there if it were read the wrong way.
    longest_gaps = list(map(_longest_gap, whole))
    if min(longest_gaps) < _DAY and max(longest_gaps) > 26 * _DAY:
        return whole[int(np.argmin(longest_gaps))]
    either = [
        f"{np.datetime64(int(times[row]), 'ms').astype(datetime):%d %B %Y}".lstrip("0") for times in whole
    ]
    raise FileError(path, int(lines[row]), f"the date may be {either[0]} or {either[1]}", "date_order")


def _longest_gap(times: Paged) -> int:
    """Exact where it is a day or more, as each day's first and last time are enough for that."""
    kept = np.empty(0, np.int64)
    for page in times.pages():
        both = np.sort(np.concatenate([kept, page]))
        is_last = ends_of_runs(both // _DAY)
        kept = both[is_last | np.roll(is_last, 1)]
    return int(np.diff(kept).max(initial=0))
