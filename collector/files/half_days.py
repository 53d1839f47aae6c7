"""Finds a 12-hour clock that is written without AM and PM."""

import numpy as np

from collector.files.paged import Paged, mapped, pages_of, steps_of

_HOUR = 3_600_000
_DAY = 24 * _HOUR


def clock_falls_back(times: Paged) -> int | None:
    """The row at which one tag's clock readings pass from about 12 to about 1 within a date."""
    hours = (page % _DAY // _HOUR for page in times.pages())
    if any(page.min() < 1 or page.max() > 12 for page in hours):
        return None
    turn, balance, moves = None, 0, 0
    for start, steps, days in pages_of(steps_of(times), steps_of(mapped(lambda page: page // _DAY, times))):
        jumps = (np.abs(steps) >= 8 * _HOUR) & (np.abs(steps) < 12 * _HOUR) & (days == 0)
        if turn is None and jumps.any():
            turn = start + int(np.argmax(jumps)) + 1
        # Rows that are merely out of order do not fall into line once the jumps are turned round.
        balance += int(np.where(jumps, -np.sign(steps), np.sign(steps)).sum())
        moves += int(np.count_nonzero(steps))
    return turn if moves and (balance / moves > 0.8 or (balance / moves < -0.8 and moves > 1)) else None
