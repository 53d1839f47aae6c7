"""What logged calibrations may have done to the readings. They name no instrument, and may have done nothing."""

from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, floats

CAUSES = ("discharge", "density", "flow")
_UNDONE, _RETURNING, _LEFT = 0.012, 0.04, 0.012  # shares of a reading
_MANY = 4


class Errors(NamedTuple):
    """As [row, course]. The jump at a calibration says how large they are."""

    undone: Floats  # a drift up to each calibration
    returning: Floats  # one that comes back after each
    left: Floats  # the error that each of many leaves until the next; unlike steps, these do not add up


def errors(ages: Floats, logged: Floats, after: Floats, last_age: float) -> Errors:
    """`after` has the share of each row that lies after each of the `logged` ages.

    It takes two calibrations with data after them to tell a drift that returns from a step amid wear.
    """
    starts = np.append(0, logged)
    since, lengths = np.maximum(ages[:, np.newaxis] - starts, 0), np.maximum(np.diff(starts), 1)
    within, is_seen = -np.diff(after, prepend=1, append=0), logged < last_age
    undone = np.minimum(since[:, :-1] / lengths, 1) * within[:, :-1] * is_seen
    returning = (since * within).sum(axis=1, keepdims=True) / lengths.max() * (is_seen.sum() > 1)
    return Errors(
        floats(_UNDONE * undone), floats(_RETURNING * returning), _LEFT * within * (len(logged) >= _MANY)
    )
