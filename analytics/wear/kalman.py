"""A bank of Kalman filters that splits one ratio, head or efficiency, into its causes.

    ln(ratio) = offset − loss + run-in + wander + tilt·q + bow·q² − drop·(1 + polynomial in Cw)

Only the loss, a smooth trend in running hours, and the wander, which forgets in a day, move with
time. So whatever follows the density from hour to hour is the solids' doing. The filters differ in
how fast wear may change pace and how much the readings wander, and count by their recent likelihood.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from analytics.arrays import Floats, floats

LOSS, RATE, RUN_IN, WANDER, OFFSET, TILT, BOW = range(7)
SOLIDS = slice(7, 11)
STATIC = slice(OFFSET, 11)
_SIZE = 11

RUN_IN_HOURS = 50.0
_WANDER_HOURS = 24.0
_SOLIDS_SPREAD = (0.35, 0.2, 0.08, 0.03)  # the correlations miss by up to a factor of two
_LEAST_DROP_PER_CW = 0.1  # fines, which the correlations let off, still cost something
_MEMORY = 0.995  # of the likelihood, for each hour
_FIRST_SAMPLE_NOISE = 0.01**2
_LEAST_NOISE = 0.0005**2
_MISFIT = 0.001  # for what the equation above leaves out
_GATE_SIGMAS = 4.0
_LEAST_STEP = 0.02

# For each filter: the spread of the first rate, of its change in an hour, and of the wander; its log prior.
_FIRST_RATE, _PACE, _WANDER, _LOG_PRIOR = floats(
    [
        (3e-5, 1e-7, 0.0003, 0),
        (1e-4, 1e-6, 0.0003, 0),
        (1e-4, 5e-6, 0.0003, -1),
        (3e-4, 3e-5, 0.0003, -4),
        (2e-3, 3e-4, 0.0003, -6),
        (1e-3, 8e-4, 0.0003, -5),
        (5e-5, 3e-7, 0.003, 0),
        (1e-4, 3e-6, 0.003, -1),
        (3e-4, 2e-5, 0.003, -4),
        (1e-4, 1e-6, 0.012, -2),
        (3e-4, 1e-5, 0.012, -4),
    ]
).T

Cw = TypeVar("Cw", float, Floats)


def solids_terms(drop: Cw, cw: Cw) -> tuple[Cw, Cw, Cw, Cw]:
    """What each learned coefficient adds to the correlation's drop."""
    least = _LEAST_DROP_PER_CW * cw
    size, shape = (drop + least + abs(drop - least)) / 2, (cw - 0.4) / 0.3
    return size, size * shape, size * shape**2, size * shape**3


class Observation(NamedTuple):
    """`value` is ln(ratio) with the correlation's drop put back; `terms` multiply the states."""

    age: float
    samples: float
    value: float
    terms: Floats


def observation(age: float, samples: float, ratio: float, drop: float, cw: float, flow: float) -> Observation:
    solids = (-term for term in solids_terms(drop, cw))
    run_in = -math.expm1(-age / RUN_IN_HOURS)
    return Observation(age, samples, ratio + drop, np.array([-1, 0, run_in, 1, 1, flow, flow**2, *solids]))


def _first_covariances() -> Floats:
    spreads = np.zeros((len(_PACE), _SIZE))
    spreads[:, RATE], spreads[:, WANDER] = _FIRST_RATE, _WANDER
    spreads[:, [RUN_IN, OFFSET, TILT, BOW]] = 0.006, 0.04, 0.04, 0.08
    spreads[:, SOLIDS] = _SOLIDS_SPREAD
    return spreads[:, np.newaxis] ** 2 * np.eye(_SIZE)


@lru_cache(maxsize=256)
def _transition(hours: float) -> tuple[Floats, Floats]:
    step, noise = np.eye(_SIZE), np.zeros((len(_PACE), _SIZE, _SIZE))
    step[LOSS, RATE], step[WANDER, WANDER] = hours, math.exp(-hours / _WANDER_HOURS)
    noise[:, :2, :2] = np.multiply.outer(_PACE**2, [[hours**3 / 3, hours**2 / 2], [hours**2 / 2, hours]])
    noise[:, WANDER, WANDER] = _WANDER**2 * (1 - step[WANDER, WANDER] ** 2)
    return step, noise


@dataclass
class Bank:
    states: Floats = field(default_factory=lambda: np.zeros((len(_PACE), _SIZE)))
    covariances: Floats = field(default_factory=_first_covariances)
    evidence: Floats = field(default_factory=lambda: np.zeros(len(_PACE)))
    weights: Floats = field(default_factory=lambda: np.exp(_LOG_PRIOR) / np.exp(_LOG_PRIOR).sum())
    age: float = 0.0
    count: int = 0
    noise: float = 0.006**2  # of an hour with the usual number of samples
    usual_samples: float = 0.0
    last: Observation | None = None

    @property
    def state(self) -> Floats:
        return self.weights @ self.states

    def estimate(self, terms: Floats) -> tuple[float, float]:
        """The mean and standard deviation of a sum of states."""
        means = self.states @ terms
        mean = float(self.weights @ means)
        variance = self.weights @ (self.covariances @ terms @ terms + (means - mean) ** 2)
        return mean, math.sqrt(max(float(variance), 0.0))

    def loss(self) -> tuple[float, float]:
        """Net of any gain from running in."""
        terms = np.zeros(_SIZE)
        terms[LOSS], terms[RUN_IN] = 1, math.expm1(-self.age / RUN_IN_HOURS)
        loss, spread = self.estimate(terms)
        return loss, math.hypot(spread, _MISFIT)

    def advance(self, age: float) -> None:
        if hours := max(round(age - self.age, 2), 0):
            step, noise = _transition(hours)
            self.states = self.states @ step.T
            self.covariances = step @ self.covariances @ step.T + noise
            self.age += hours

    def residual(self, seen: Observation) -> float:
        return seen.value - float(self.state @ seen.terms)

    def update(self, seen: Observation, *, gated: bool = True) -> bool:
        """Learn from an hour. False, with nothing learned, if it is a surprise to every filter."""
        if not self.count:
            self.noise = min(self.noise, _FIRST_SAMPLE_NOISE / seen.samples + 0.001**2)
        leverage = self.covariances @ seen.terms
        variances = leverage @ seen.terms + self.noise * max(self.usual_samples / seen.samples, 1.0) ** 0.5
        surprises = seen.value - self.states @ seen.terms
        scores = surprises**2 / variances
        if (
            gated
            and self.count
            and scores.min() > _GATE_SIGMAS**2
            and abs(self.weights @ surprises) > _LEAST_STEP
        ):
            return False
        gains = leverage / variances[:, np.newaxis]
        self.states = self.states + gains * surprises[:, np.newaxis]
        shrunk = self.covariances - gains[:, :, np.newaxis] * leverage[:, np.newaxis]
        self.covariances = (shrunk + shrunk.swapaxes(1, 2)) / 2
        # Student's t, so that one odd hour does not hand everything to the loosest filter.
        self.evidence = _MEMORY * self.evidence - 0.5 * np.log(variances) - 5.5 * np.log1p(scores / 10)
        posterior = self.evidence + _LOG_PRIOR
        weights = np.exp(posterior - posterior.max())
        self.weights = weights / weights.sum()
        self._learn_noise(seen)
        return True

    def _learn_noise(self, seen: Observation) -> None:
        self.count += 1
        self.usual_samples += (seen.samples - self.usual_samples) / min(self.count, 50)
        if self.last:
            state = self.state
            change = seen.value - self.last.value - float(state @ (seen.terms - self.last.terms))
            change += float(state[RATE]) * (seen.age - self.last.age)
            self.noise += (min(change**2 / 2, 9 * self.noise) - self.noise) / min(self.count + 1, 200)
            self.noise = max(self.noise, _LEAST_NOISE)
        self.last = seen

    def shift(self, index: int, amount: float, spread: float) -> None:
        self.states[:, index] += amount
        self.covariances[:, index, index] += spread**2
        self.last = None

    def loosen_solids(self) -> None:
        """Learn the solids effect anew, starting from what it was."""
        self.covariances[:, SOLIDS, SOLIDS] += np.diag(_SOLIDS_SPREAD) ** 2
        self.last = None

    def loosen_curve(self) -> None:
        """Learn everything but the wear anew."""
        self.covariances[:, STATIC, STATIC] += _first_covariances()[:, STATIC, STATIC]
        self.last = None

    def renewed(self) -> "Bank":
        """For a new impeller: the same slurry and instruments, but an offset of its own and no wear."""
        new = Bank(noise=self.noise)
        known = slice(TILT, _SIZE)
        new.states[:, known] = self.state[known]
        learned = np.tensordot(self.weights, self.covariances[:, known, known], 1)
        new.covariances[:, known, known] = learned + 0.1 * new.covariances[:, known, known]
        return new
