"""Local clock readings to UTC, through the repeated and the missing hour of daylight saving."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np

from collector.files.times import NO_TIME
from collector.readings import Times

_SLOT = 900_000  # every zone changes its clocks on a quarter hour
_DAY = 86_400_000


class SkippedTimeError(ValueError):
    def __init__(self, row: int) -> None:
        self.row = row


def to_utc(local: Times, zone: ZoneInfo) -> Times:
    """UTC for clock readings in file order. NO_TIME where a repeated hour's two passes cannot be told apart."""
    slots = np.unique(local // _SLOT)
    offsets = [(_offset(slot, zone, fold=0), _offset(slot, zone, fold=1)) for slot in slots.tolist()]
    first, second = np.array(offsets, dtype=np.int64).reshape(-1, 2).T
    slot_of = np.searchsorted(slots, local // _SLOT)
    skipped = (first < second)[slot_of]
    if skipped.any():
        raise SkippedTimeError(int(np.argmax(skipped)))
    utc = local - first[slot_of]
    repeated = np.flatnonzero((first > second)[slot_of])
    if len(repeated) and local[-1] < local[0] and np.mean(local[1:] <= local[:-1]) > 0.5:
        repeated = repeated[::-1]  # newest first
    # A repeated hour may end at midnight, but never spans it.
    for day in np.unique(local[repeated] // _DAY):
        rows = repeated[local[repeated] // _DAY == day]
        later = _second_pass(local[rows])
        if later is None:
            utc[rows] = NO_TIME
        else:
            utc[rows[later:]] = local[rows[later:]] - second[slot_of[rows[later:]]]
    return utc


def _second_pass(local: Times) -> int | None:
    """The row at which the clock was put back."""
    steps = np.diff(local)
    backward = np.flatnonzero(steps < 0)
    if len(backward) == 1:
        return int(backward[0]) + 1
    if len(local) == 2 and steps[0] == 0:
        return 1
    return len(local) if (steps > 0).all() else None


def _offset(slot: int, zone: ZoneInfo, fold: int) -> int:
    clock = datetime.fromtimestamp(slot * _SLOT / 1000, UTC).replace(tzinfo=zone, fold=fold)
    return round(slot * _SLOT - clock.timestamp() * 1000)


def utc_offsets(times: Times, zone: ZoneInfo) -> Times:
    """Milliseconds by which the zone's clocks are ahead of UTC at each time."""
    slots, slot_of = np.unique(times // _SLOT, return_inverse=True)
    clocks = (datetime.fromtimestamp(slot * _SLOT / 1000, zone) for slot in slots.tolist())
    offsets = [clock.replace(tzinfo=UTC).timestamp() - clock.timestamp() for clock in clocks]
    return (np.array(offsets, dtype=np.int64) * 1000)[slot_of]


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
