"""How much of the lasting steps that nobody logged counts as wear. Any of them may be a gauge's."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from analytics.arrays import Floats

_FOR_ADJUSTMENT = 1.5  # log odds; a gain is more often one than a gauge's
_LEAST_CHANCE = 0.08
_OTHER_CAUSE = 0.7  # the difference in chance at which two steps are not of one cause


class Step(NamedTuple):
    block: int  # the first one after it
    loss: float
    odds: float  # the log odds that the line gives for a gauge having made it
    lost_before: float = 0.0

    @property
    def most(self) -> float:
        """If it is the pump's. A gain wins back no more than was lost by then, whatever is lost later."""
        return max(self.loss, -max(self.lost_before, 0.0))

    @property
    def chance(self) -> float:
        """That it is a gauge's."""
        chance = expit(self.odds - _FOR_ADJUSTMENT * (self.loss < 0))
        return float(np.clip(chance, _LEAST_CHANCE, 1 - _LEAST_CHANCE))


class Counted(NamedTuple):
    """In each block: the part of the steps that is taken as wear, and the doubt about it."""

    losses: Floats
    doubts: Floats
    standing: list[Step]  # what is left of them at the end


def counted(steps: Iterable[Step], smooth: Floats) -> Counted:
    """`steps` are in order of time, and `smooth` is the loss in each block without them."""
    losses, doubts, standing = np.zeros(len(smooth)), np.zeros(len(smooth)), list[Step]()
    for step in steps:
        standing, loss = _cancelled(standing, step)
        lost = smooth[step.block] + _total(standing)
        standing.append(step._replace(loss=loss, lost_before=lost))
        losses[step.block :] = _total(standing)
        doubts[step.block :] = sum(2 * abs(each.most) * each.chance * (1 - each.chance) for each in standing)
    return Counted(losses, doubts, standing)


def _total(steps: list[Step]) -> float:
    return sum(step.most * (1 - step.chance) for step in steps)


def _cancelled(earlier: list[Step], step: Step) -> tuple[list[Step], float]:
    """What is left of both, once it has undone the opposite ones, the latest first."""
    left, loss = list(earlier), step.loss
    for index, other in reversed(list(enumerate(earlier))):
        if other.loss * loss < 0 and abs(other.chance - step.chance) < _OTHER_CAUSE:
            undone = float(np.clip(loss, -abs(other.loss), abs(other.loss)))
            left[index], loss = other._replace(loss=other.loss + undone), loss - undone
    return left, loss
