"""Finds a 12-hour clock that is written without AM and PM."""

import numpy as np

from collector.readings import Times

_HOUR = 3_600_000
_DAY = 24 * _HOUR


def clock_falls_back(times: Times) -> int | None:
    """The row at which one tag's clock readings pass from about 12 to about 1 within a date."""
    steps = np.diff(times)
    jumps = (np.abs(steps) >= 8 * _HOUR) & (np.abs(steps) < 12 * _HOUR)
    if not jumps.any():
        return None
    hours = times % _DAY // _HOUR
    if hours.min() < 1 or hours.max() > 12:
        return None
    jumps &= np.diff(times // _DAY) == 0
    # Rows that are merely out of order do not fall into line once the jumps are turned round.
    signs = np.where(jumps, -np.sign(steps), np.sign(steps))[steps != 0]
    is_in_line = signs.mean() > 0.8 or (signs.mean() < -0.8 and len(signs) > 1)
    return int(np.argmax(jumps)) + 1 if jumps.any() and is_in_line else None
