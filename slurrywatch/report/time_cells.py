"""Many times as the bytes of CSV cells. Each part is filled up with zero bytes, which the caller drops."""

from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from collector.files.zones import utc_offsets
from collector.readings import Times

_DAY_MS = 86_400_000


@cache
def _clock() -> NDArray[np.bytes_]:
    """Each second of a day."""
    pairs = np.array([f"{number:02}" for number in range(60)], "S2")
    minutes = np.char.add(np.char.add(pairs[:24, np.newaxis], b":"), pairs).ravel()
    return np.char.add(np.char.add(minutes[:, np.newaxis], b":"), pairs).ravel()


def time_cells(times: Times, zone: ZoneInfo) -> list[NDArray[np.bytes_]]:
    """The parts of each time in ISO 8601, with milliseconds only where it has any."""
    offsets = utc_offsets(times, zone)
    days, in_day = np.divmod(times + offsets, _DAY_MS)
    (days, day_of), (minutes, offset_of) = (
        np.unique(each, return_inverse=True) for each in (days, offsets // 60_000)
    )
    dates = np.char.add(days.astype("datetime64[D]").astype("S10"), b"T")
    fractions = np.array([f".{number:03}" * bool(number) for number in range(1000)], "S4")
    suffixes = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}," for m in minutes.tolist()]
    return [
        dates[day_of],
        _clock()[in_day // 1000],
        fractions[in_day % 1000],
        np.array(suffixes, "S7")[offset_of],
    ]
