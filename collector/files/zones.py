"""Local clock readings to UTC, through the repeated and the missing hour of daylight saving."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from collector.files.ordering import ends_of_runs, steps_across
from collector.files.paged import Computed, Paged, pages_of
from collector.files.spool import Spool, Spooled
from collector.files.times import NO_TIME
from collector.readings import Times

_SLOT = 900_000  # every zone changes its clocks on a quarter hour
_DAY = 86_400_000


class SkippedTimeError(ValueError):
    def __init__(self, row: int) -> None:
        self.row = row


def to_utc(times: Paged, is_utc: Paged, zone: ZoneInfo, spool: Spool) -> Paged:
    """UTC for clock readings in file order. NO_TIME where a repeated hour's two passes cannot be told apart."""
    if is_utc.all():
        return times
    utc = Spooled(spool, np.int64)
    doubtful: list[NDArray[np.int64]] = []  # in repeated hours: the row, its reading, and UTC at either pass
    for start, page, own_is_utc in pages_of(times, is_utc):
        first, second = (_offsets(page, _clock_offset, zone, fold) * ~own_is_utc for fold in (0, 1))
        if (skipped := first < second).any():
            raise SkippedTimeError(start + int(np.argmax(skipped)))
        utc.append(page - first)
        if len(rows := np.flatnonzero(first > second)):
            doubtful.append(np.stack([start + rows, page[rows], (page - first)[rows], (page - second)[rows]]))
    if not doubtful:
        return utc
    rows, local, settled, at_second = np.concatenate(doubtful, axis=1)
    order = np.arange(len(rows))[:: -1 if _is_newest_first(times, is_utc) else 1]
    # A repeated hour may end at midnight, but never spans it.
    for day in np.unique(local // _DAY):
        own = order[local[order] // _DAY == day]
        if (later := _second_pass(local[own])) is None:
            settled[own] = NO_TIME
        else:
            settled[own[later:]] = at_second[own[later:]]

    def read(start: int, end: int) -> Times:
        page, within = utc[start:end].copy(), slice(*np.searchsorted(rows, [start, end]))
        page[rows[within] - start] = settled[within]
        return page

    return Computed(len(utc), read)


def _is_newest_first(times: Paged, is_utc: Paged) -> bool:
    moved, falls, count = 0, 0, 0
    for steps in steps_across(page[~own_is_utc] for _, page, own_is_utc in pages_of(times, is_utc)):
        moved, falls, count = moved + int(steps.sum()), falls + int((steps <= 0).sum()), count + len(steps)
    return moved < 0 and 2 * falls > count


def _second_pass(local: Times) -> int | None:
    """The row at which the clock was put back."""
    steps = np.diff(local)
    backward = np.flatnonzero(steps < 0)
    if len(backward) == 1:
        return int(backward[0]) + 1
    if len(local) == 2 and steps[0] == 0:
        return 1
    return len(local) if (steps > 0).all() else None


def utc_offsets(times: Times, zone: ZoneInfo) -> Times:
    """Milliseconds by which the zone's clocks are ahead of UTC at each time."""
    return _offsets(times, _instant_offset, zone)


def _offsets(times: Times, offset_at: Callable[..., int], *arguments: object) -> Times:
    """No zone changes its clocks and back within a day, so only a day whose ends differ is looked into."""
    days = times // _DAY
    ends = np.flatnonzero(ends_of_runs(days))
    distinct, day_of = np.unique(days[ends], return_inverse=True)
    at_ends = [offset_at((day + end) * _DAY, *arguments) for day in distinct.tolist() for end in (0, 1)]
    first, last = np.array(at_ends, dtype=np.int64).reshape(-1, 2).T
    lengths = np.diff(ends, prepend=-1)
    offsets = np.repeat(first[day_of], lengths)
    if (first != last).any():
        rows = np.repeat((first != last)[day_of], lengths)
        slots, slot_of = np.unique(times[rows] // _SLOT, return_inverse=True)
        offsets[rows] = np.array([offset_at(slot * _SLOT, *arguments) for slot in slots.tolist()])[slot_of]
    return offsets


@lru_cache(maxsize=1 << 14)
def _clock_offset(local: int, zone: ZoneInfo, fold: int) -> int:
    clock = datetime.fromtimestamp(local / 1000, UTC).replace(tzinfo=zone, fold=fold)
    return round(local - clock.timestamp() * 1000)


def _instant_offset(time: int, zone: ZoneInfo) -> int:
    clock = datetime.fromtimestamp(time / 1000, zone)
    return round(clock.replace(tzinfo=UTC).timestamp() * 1000 - time)


def named_offset(local: int, name: str, zone: ZoneInfo) -> int | None:
    """The milliseconds ahead of UTC that `name`, such as CST, stands for in a zone; None if it is not the zone's."""
    now = datetime.fromtimestamp(local / 1000, UTC)
    for clock in (
        now,
        now.replace(month=1, day=1),
        now.replace(month=7, day=1),
    ):  # some keep winter time all year
        for fold in (0, 1):
            if (there := clock.replace(tzinfo=zone, fold=fold)).tzname() == name:
                return round(1000 * (clock.timestamp() - there.timestamp()))
    return None
