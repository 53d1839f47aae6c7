"""A linear model with normal priors, whose noise levels are learned, and to which rare features are added as needed.

It knows nothing of pumps. Every weight is scaled so that its prior is a standard normal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from analytics.arrays import Floats, floats

_MOST_FEATURES = 24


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
