"""A linear model with normal priors, whose noise levels are learned, and to which rare features are added as needed.

It knows nothing of pumps. Every weight is scaled so that its prior is a standard normal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from analytics.arrays import Flags, Floats, floats

_MOST_FEATURES = 24
_SOUND = 0.002  # of a fault's variance, for a part that does not have the fault


@dataclass
class Part:
    """A covariance, whose `scale` is learned. Its first value counts for as much as `firmness` observations."""

    covariance: Floats
    firmness: float
    least: float
    most: float
    scale: float = 1.0


class Features(NamedTuple):
    """Columns that are left out unless they raise the log evidence by more than their `costs`."""

    columns: Floats
    costs: Floats


def inverse(matrix: Floats) -> Floats:
    """Of a positive definite matrix."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        return floats(np.linalg.pinv(matrix, hermitian=True))
    lower = lapack.dpotri(factor, lower=True)[0]
    whole = lower + lower.T  # its upper part is zero
    whole.flat[:: len(whole) + 1] /= 2
    return floats(whole)


def learn(values: Floats, fixed: Floats, parts: Sequence[Part], features: Features) -> list[int]:
    """Sets the parts' scales by MacKay's rule, and returns the features that the values call for."""
    chosen: list[int] = []
    for step in ("scale", "choose", "scale", "scale", "choose", "scale"):
        columns = features.columns[:, chosen if step == "scale" else []]
        precision = inverse(fixed + columns @ columns.T + sum(part.scale * part.covariance for part in parts))
        if step == "choose":
            chosen = _choose(values, precision, features)
            continue
        pull = precision @ values
        for part in parts:
            explained = part.scale**2 * float(pull @ part.covariance @ pull)
            determined = part.scale * float(np.vdot(precision, part.covariance))
            scale = (explained + part.firmness) / (determined + part.firmness)
            part.scale = min(max(scale, part.least), part.most)
    return chosen


def _choose(values: Floats, precision: Floats, features: Features) -> list[int]:
    """One at a time, the best first (Tipping and Faul 2003)."""
    columns, chosen = features.columns, list[int]()
    weighted = precision @ columns
    pulls, leverages, costs = (
        values @ weighted,
        np.einsum("ij,ij->j", columns, weighted),
        features.costs.copy(),
    )
    overlaps: list[Floats] = []
    while len(chosen) < _MOST_FEATURES and len(costs):
        gains = (pulls**2 / (1 + leverages) - np.log1p(leverages)) / 2 - costs
        if gains[best := int(np.argmax(gains))] <= 0:
            break
        root = np.sqrt(1 + leverages[best])
        overlap = (weighted[:, best] @ columns - sum(each[best] * each for each in overlaps)) / root
        pulls, leverages = pulls - overlap * pulls[best] / root, np.maximum(leverages - overlap**2, 0)
        costs[best] = np.inf
        overlaps.append(overlap)
        chosen.append(best)
    return chosen


class Posterior:
    """Of the weights. Each of `faults` names some of them, which are all near zero unless the fault is there.

    Every combination of faults is a case, and counts by its chance.
    """

    def __init__(
        self, values: Floats, columns: Floats, noise: Floats, faults: Sequence[Flags], priors: Floats
    ) -> None:
        weighted = columns.T @ inverse(noise)
        self._covariance = inverse(weighted @ columns + np.eye(columns.shape[1]))
        self._mean = self._covariance @ (weighted @ values)
        self.cases = np.array(list(product([False, True], repeat=len(faults))))
        self._own = np.flatnonzero(np.any(faults, axis=0))
        # A fault's absence is one more observation: that its weights are zero, give or take a little.
        is_sound = ~self.cases @ np.array(faults)[:, self._own]
        slack = np.where(is_sound, _SOUND, 1e6)
        spreads = self._covariance[np.ix_(self._own, self._own)] + slack[:, np.newaxis] * np.eye(
            len(self._own)
        )
        self._gains = floats(np.linalg.inv(spreads))
        self._pulls = self._gains @ self._mean[self._own]
        evidence = (
            np.log1p(slack).sum(axis=1) - np.linalg.slogdet(spreads)[1] - self._pulls @ self._mean[self._own]
        )
        logs = evidence / 2 + np.log(np.where(self.cases, priors, 1 - priors)).sum(axis=1)
        self.chances = floats(np.exp(logs - logs.max()))
        self.weigh(1.0)

    def weigh(self, factors: Floats | float) -> None:
        """Multiply each case's chance."""
        chances = self.chances * factors
        self.chances = chances / chances.sum()
        link, pull = self._covariance[:, self._own], self.chances @ self._pulls
        scatter = (self._pulls - pull).T * self.chances @ (self._pulls - pull)
        self.mean = self._mean - link @ pull
        self.covariance = (
            self._covariance - link @ (np.tensordot(self.chances, self._gains, 1) - scatter) @ link.T
        )

    def by_case(self, terms: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of a sum of the weights, in each case."""
        link = (terms @ self._covariance)[self._own]
        variances = terms @ self._covariance @ terms - self._gains @ link @ link
        return terms @ self._mean - self._pulls @ link, floats(np.sqrt(np.maximum(variances, 1e-12)))

    def of(self, terms: Floats) -> tuple[float, float]:
        """The same, over all cases."""
        return float(terms @ self.mean), max(float(terms @ self.covariance @ terms), 1e-12) ** 0.5
