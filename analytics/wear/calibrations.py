"""What logged calibrations may have done to the readings. They name no instrument, and may have done nothing.

A jump at one either ended an error that was there from the start, and is a step, or it undid a drift.
Which it was decides the wear, and often the data cannot tell. So each account of them counts by its chance.
"""

from collections.abc import Mapping
from statistics import median

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Floats
from analytics.wear.posterior import Account

CAUSES = ("discharge", "density", "flow")
ERRORS = ("undone", "returning", "left")
STEP = 0.1  # of a reading, until its size is learned
_UNDONE, _RETURNING, _LEFT = 0.03, 0.04, 0.012  # shares of a reading
_LEAST_JUMP, _LARGE_JUMP = 0.007, 0.015
_LARGE_AMONG_MANY = 2.5  # times the median
_FEW, _EACH_FURTHER_STEP = 2, 0.25  # an instrument's error does not keep growing by steps
_ACCOUNTS = {  # the chance of each, before the data
    ("steps",): 0.25,
    ("steps", "undone"): 0.3,
    ("steps", "returning"): 0.1,
    ("returning",): 0.12,
    ("large steps", "left"): 0.13,
    ("large steps", "left", "returning"): 0.1,
}


def errors(ages: Floats, logged: Floats, after: Floats, last_age: float) -> dict[str, Floats]:
    """As [row, course]. `after` has the share of each row that lies after each of the `logged` ages."""
    starts = np.append(0, logged)
    since, lengths = np.maximum(ages[:, np.newaxis] - starts, 0), np.maximum(np.diff(starts), 1)
    within, is_seen = -np.diff(after, prepend=1, append=0), logged < last_age
    found = {"undone": _UNDONE * (np.minimum(since[:, :-1] / lengths, 1) * within[:, :-1])[:, is_seen]}
    if is_seen.sum() > 1:  # with one, a drift that returns looks just like a step amid wear
        found["returning"] = _RETURNING * (since * within).sum(axis=1, keepdims=True) / lengths.max()
        found["left"] = _LEFT * within  # what each leaves until the next; unlike steps, these do not add up
    return found


def accounts(names: NDArray[np.str_], scales: Mapping[str, float]) -> list[Account]:
    """`names` has each weight's cause, and `scales` the learned variance of each step's."""
    jumps = {name: STEP * scale**0.5 for name, scale in scales.items()}
    large = max(_LARGE_JUMP, _LARGE_AMONG_MANY * median(jumps.values()) if len(jumps) > _FEW else 0)
    causes = {kind: [kind] for kind in ERRORS if kind in names}
    for kind, least in (("steps", _LEAST_JUMP), ("large steps", large)):
        causes[kind] = [name for name, jump in jumps.items() if jump > least]
    always, rarity = (
        ~np.isin(names, [*ERRORS, *jumps]),
        _EACH_FURTHER_STEP ** max(len(causes["steps"]) - _FEW, 0),
    )
    return [
        Account(
            always | np.isin(names, [name for kind in kinds for name in causes[kind]]),
            chance * (rarity if "steps" in kinds else 1),
        )
        for kinds, chance in _ACCOUNTS.items()
        if causes.keys() >= set(kinds)
    ]
