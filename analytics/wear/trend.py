"""A life's whole course in at most 64 points, which can be re-read as the solids effect is learned."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats
from analytics.wear.kalman import STATIC, Observation

_MOST_BLOCKS = 64
_HOURS, _AGE, _STEPS, _VALUE = range(4)
_TERMS = slice(4, None)
_WIDTH = 4 + STATIC.stop - STATIC.start


class Course(NamedTuple):
    """`steps` is the part of each loss that came suddenly, and `hours` how many stand behind it."""

    ages: Floats
    losses: Floats
    steps: Floats
    hours: Floats


@dataclass
class Trend:
    """Sums over blocks of hours. The blocks double in length as the life goes on."""

    sums: Floats = field(default_factory=lambda: np.zeros((0, _WIDTH)))
    block_hours: int = 1
    steps: float = 0.0

    def add(self, seen: Observation) -> None:
        if not len(self.sums) or self.sums[-1, _HOURS] >= self.block_hours:
            if len(self.sums) == _MOST_BLOCKS:
                self.sums, self.block_hours = self.sums[::2] + self.sums[1::2], 2 * self.block_hours
            self.sums = np.vstack([self.sums, np.zeros(_WIDTH)])
        self.sums[-1] += (1, seen.age, self.steps, seen.value, *seen.terms[STATIC].tolist())

    def course(self, state: Floats) -> Course:
        hours = self.sums[:, _HOURS]
        losses = self.sums[:, _TERMS] @ state[STATIC] - self.sums[:, _VALUE]
        return Course(self.sums[:, _AGE] / hours, losses / hours, self.sums[:, _STEPS] / hours, hours.copy())

    def freeze(self, state: Floats) -> None:
        """Keep the losses so far as they stand, before the solids effect or the offset changes."""
        self.sums[:, _VALUE] -= self.sums[:, _TERMS] @ state[STATIC]
        self.sums[:, _TERMS] = 0

    def add_drift(self, loss: float, start: float, end: float) -> None:
        """Add a loss that built up evenly between two ages."""
        hours = self.sums[:, _HOURS]
        self.sums[:, _VALUE] -= (
            hours * loss * np.clip((self.sums[:, _AGE] / hours - start) / max(end - start, 1), 0, 1)
        )
