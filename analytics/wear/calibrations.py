"""What logged calibrations may have done to the readings. They name no instrument, and may have done nothing.

A jump at one either ended an error that was there from the start, and is a step, or it undid a drift.
Which it was decides the wear, and often the data cannot tell. So each account of them counts by its chance.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytics.arrays import Flags, Floats

#: How large the errors of each are, against the others'.
INSTRUMENTS = {"discharge": 1.0, "span": 1.0, "density": 1.0, "flow": 1.0, "speed": 0.25}
STEP = 0.1  # of a reading, until its size is learned
_UNDONE, _RETURNING, _LEFT = 0.03, 0.04, 0.012  # shares of a reading
_LEAST_JUMP, _LARGE_JUMP = 0.007, 0.015
_LARGE_AMONG_MANY = 2.5  # times the median
_FEW = 2
_EACH_FURTHER_STEP = 0.1  # an instrument's error does not keep growing by steps
_SAME_TIME = 48.0  # running hours within which two steps cannot be told apart
_ACCOUNTS = {  # the chance of each, before the data
    ("steps",): 0.22,
    ("steps", "undone"): 0.09,
    ("steps", "long undone"): 0.13,
    ("long undone",): 0.09,
    ("steps", "returning"): 0.09,
    ("returning",): 0.1,
    ("large steps", "left"): 0.11,
    ("large steps", "left", "returning"): 0.085,
    ("largest step", "left", "returning"): 0.085,
}


def coincide(ages: Floats, others: Floats) -> Flags:
    return np.asarray((np.abs(ages[:, np.newaxis] - others) < _SAME_TIME).any(axis=1))


class Explanation(NamedTuple):
    scales: Floats  # of each step's variance
    errors: dict[str, Floats]  # further causes, as [row, course], which any of the instruments may have
    accounts: list[tuple[list[str], float]]  # the causes that each does without, and its chance


@dataclass
class Calibrations:
    logged: Floats  # their ages
    is_at_gap: Flags
    after: Floats  # the share of each row that lies after each of them
    ages: Floats  # of the rows
    last_age: float

    @property
    def steps(self) -> list[str]:
        """The names of their causes."""
        return [f"calibration {index}" for index in range(len(self.logged))]

    def explain(self, scales: Floats) -> Explanation:
        """`scales` are as learned with every jump taken for a step.

        A jump at a gap may hide any wear of that gap, so its step is free in every account.
        """
        jumps, is_apart = STEP * np.sqrt(scales), ~self.is_at_gap
        scales = np.where(is_apart, scales, 1.0) * (jumps > _LEAST_JUMP)
        if not is_apart.any():
            return Explanation(scales, {}, [([], 1.0)])
        has_jumped = is_apart & (scales > 0)
        large = _LARGE_AMONG_MANY * np.median(jumps[is_apart]) * (is_apart.sum() > _FEW)
        errors, steps = self._errors(has_jumped), np.array(self.steps)
        causes = {name: {name} for name in errors} | {
            "steps": set(steps[has_jumped]),
            "large steps": set(steps[has_jumped & (jumps > max(large, _LARGE_JUMP))]),
            "largest step": set(steps[has_jumped & (jumps == jumps[is_apart].max())]),
        }
        accounts = []
        for kinds, chance in _ACCOUNTS.items():
            if causes.keys() >= set(kinds):
                used = set[str]().union(*(causes[kind] for kind in kinds))
                further = max(len(used & causes["steps"]) - 1, 0)
                accounts.append(
                    (list(causes["steps"].union(errors) - used), chance * _EACH_FURTHER_STEP**further)
                )
        return Explanation(scales, errors, accounts)

    def _errors(self, has_jumped: Flags) -> dict[str, Floats]:
        starts, ages = np.append(0, self.logged), self.ages[:, np.newaxis]
        since, lengths = np.maximum(ages - starts, 0), np.maximum(np.diff(starts), 1)
        within, has_data = -np.diff(self.after, prepend=1, append=0), self.logged < self.last_age
        errors = {}
        if (own := has_jumped & has_data).any():  # a drift since the last calibration, or since the rebuild
            errors["undone"] = _UNDONE * (np.minimum(since[:, :-1] / lengths, 1) * within[:, :-1])[:, own]
            shares = np.minimum(ages / np.maximum(self.logged[own], 1), 1)
            errors["long undone"] = _UNDONE * shares * (1 - self.after[:, own])
        if has_data.sum() > 1:  # with one, a drift that returns looks just like a step amid wear
            errors["returning"] = _RETURNING * (since * within).sum(axis=1, keepdims=True) / lengths.max()
            errors["left"] = _LEFT * within  # by each until the next; unlike steps, these do not add up
        return errors
