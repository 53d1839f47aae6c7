"""The weights of a linear model, given the values, where some causes may be absent. It knows nothing of pumps."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from analytics.arrays import Flags, Floats, Indexes, floats
from analytics.wear.solver import inverse

_SOUND = 0.002  # of a fault's variance, for a part that does not have the fault
_TRUST = 0.6  # in the evidence for an account, since the noise was learned from the same values


class Account(NamedTuple):
    """One of several that exclude each other. The weights that it has not `used` are zero."""

    used: Flags
    chance: float


class _Cases:
    """One account, with every combination of faults.

    A fault's absence is one more observation: that its weights, among the `faulty`, are zero, give or take `slack`.
    """

    def __init__(self, gram: Floats, pull: Floats, used: Flags, faulty: Indexes, slack: Floats) -> None:
        both = np.outer(used, used)
        self._precision, self._pull, self._faulty = gram * both + np.eye(len(gram)), pull, faulty
        self._covariance = inverse(self._precision) * both
        self._mean = self._covariance @ pull
        spreads = self._covariance[np.ix_(faulty, faulty)] + slack[:, np.newaxis] * np.eye(len(faulty))
        self._gains = floats(np.linalg.inv(spreads))
        self._pulls = self._gains @ self._mean[faulty]
        misfits = np.linalg.slogdet(spreads)[1] + self._pulls @ self._mean[faulty]
        self.log_evidences = floats(np.log1p(slack).sum(axis=1) - misfits) / 2  # against having every fault

    def log_evidence(self) -> float:
        """With every fault."""
        return float(self._pull @ self._mean - np.linalg.slogdet(self._precision)[1]) / 2

    def moments(self, chances: Floats) -> tuple[Floats, Floats]:
        """The weights' mean and covariance, if the cases have these chances."""
        link, (pull, scatter) = self._covariance[:, self._faulty], _mixed(chances, self._pulls)
        gain = np.tensordot(chances, self._gains, 1)
        return self._mean - link @ pull, self._covariance - link @ (gain - scatter) @ link.T

    def of(self, terms: Floats) -> Floats:
        link = (terms @ self._covariance)[self._faulty]
        variances = terms @ self._covariance @ terms - self._gains @ link @ link
        return floats([terms @ self._mean - self._pulls @ link, np.sqrt(np.maximum(variances, 1e-12))])


def _mixed(chances: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """The rows' mean, and their covariance about it."""
    mean = chances @ rows
    return mean, (rows - mean).T * chances @ (rows - mean)


class Posterior:
    """Each of `faults` names some of the weights, which are all near zero unless the fault is there.

    Every combination of faults within each account is a case, and counts by its chance.
    """

    def __init__(
        self,
        values: Floats,
        columns: Floats,
        noise: Floats,
        faults: Sequence[Flags],
        priors: Floats,
        accounts: Sequence[Account],
    ) -> None:
        weighted = columns.T @ inverse(noise)
        gram, pull, faulty = weighted @ columns, weighted @ values, np.flatnonzero(np.any(faults, axis=0))
        cases = np.array(list(product([False, True], repeat=len(faults))))
        slack = np.where(~cases @ np.array(faults)[:, faulty], _SOUND, 1e6)
        self._accounts = [_Cases(gram, pull, account.used, faulty, slack) for account in accounts]
        self.cases = np.tile(cases, (len(accounts), 1))
        logs = floats([each.log_evidences for each in self._accounts])
        logs += np.log(np.where(cases, priors, 1 - priors)).sum(axis=1)
        if len(accounts) > 1:
            totals = np.logaddexp.reduce(logs, axis=1)
            evidences = totals + [each.log_evidence() for each in self._accounts]
            logs += (_TRUST * evidences - totals + np.log([each.chance for each in accounts]))[:, np.newaxis]
        self.chances = floats(np.exp(np.maximum(logs - logs.max(), -200))).ravel()  # none is quite ruled out
        self.weigh(1.0)

    def weigh(self, factors: Floats | float) -> None:
        """Multiply each case's chance."""
        chances = self.chances * factors
        self.chances = chances / chances.sum()
        by_account = self.chances.reshape(len(self._accounts), -1)
        means, covariances = zip(
            *(each.moments(own / own.sum()) for each, own in zip(self._accounts, by_account, strict=True)),
            strict=True,
        )
        self.mean, scatter = _mixed(shares := by_account.sum(axis=1), floats(means))
        self.covariance = np.tensordot(shares, covariances, 1) + scatter

    def by_case(self, terms: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of a sum of the weights, in each case."""
        means, spreads = np.hstack([each.of(terms) for each in self._accounts])
        return means, spreads

    def of(self, terms: Floats) -> tuple[float, float]:
        """The same, over all cases."""
        return float(terms @ self.mean), max(float(terms @ self.covariance @ terms), 1e-12) ** 0.5
