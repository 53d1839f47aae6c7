"""How a loss will grow, from its course so far.

Many shapes are fitted: powers of the age, exponentials, and powers on a line. Wear need follow none of them, so
each is tried with a pace that wanders more or less around it, as a Gaussian process. Every fit counts
by its evidence. Inside this module the present age is the unit of time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, floats
from analytics.wear.kalman import RUN_IN_HOURS
from analytics.wear.trend import Course

_POWERS = floats([0.7, 0.85, 1.0, 1.15, 1.3, 1.5, 1.75, 2.0, 2.3, 2.6, 3.0, 3.5, 4.0, 4.6, 5.3, 6.0])
_GROWTH_RATES = floats([0.7, 1.4, 2.1, 2.8, 3.5, 4.3, 5.2])
_POWERS_ON_A_LINE = floats([2.0, 3.0, 4.0, 5.5, 7.5])
_HAS_LINE = np.repeat([False, True], [len(_POWERS) + len(_GROWTH_RATES), len(_POWERS_ON_A_LINE)])
# Of the coefficients of 1, the run-in, the age and the shape.
_PRIOR_SPREADS = floats([(0.01, 0.008, 0.03 if line else 1e-7, 0.06) for line in _HAS_LINE])
_PACE_SPREADS = floats([0.03, 0.12, 0.3, 0.6])  # as shares of the present pace
_PACE_MEMORY = 0.3
_SHAPE_ERROR = 0.06  # of the growth, for what no past can show
_AHEAD = np.concatenate([[0], np.geomspace(0.004, 30, 56)])
Z90 = 1.2816


class Quantiles(NamedTuple):
    p10: float
    p50: float
    p90: float


@dataclass
class Forecast:
    """The growth after `age` at each of `_AHEAD`, as a log-normal median and spread."""

    age: float
    median: Floats
    log_spread: Floats

    def fan(self, start: float, spread: float) -> tuple[Floats, Floats]:
        """Hours from a later age, and by then the P10, P50 and P90 of the growth, give or take `spread`."""
        hours = _AHEAD * self.age
        median = np.interp(hours + start - self.age, hours, self.median)
        median -= median[0]
        below, above = (np.hypot(median * np.expm1(z * self.log_spread), Z90 * spread) for z in (-Z90, Z90))
        return hours, np.maximum.accumulate([median - below, median, median + above], axis=1)

    def hours_until(self, start: float, room: float, spread: float) -> Quantiles | None:
        """Running hours from an age until the loss has grown by `room`; None if that is out of sight."""
        if room <= 0:
            return Quantiles(0.0, 0.0, 0.0)
        hours, growth = self.fan(start, spread)
        if growth[0, -1] < room:
            return None
        return Quantiles(*(float(np.interp(room, curve, hours)) for curve in growth[::-1]))


def _shapes(ages: Floats) -> Floats:
    """Each is 0 when new and 1 at present."""
    rates = _GROWTH_RATES[:, np.newaxis]
    exponentials = np.expm1(rates * np.minimum(ages, 6)) / np.expm1(rates)
    return np.vstack([ages ** _POWERS[:, np.newaxis], exponentials, ages ** _POWERS_ON_A_LINE[:, np.newaxis]])


_SHAPES_AHEAD = _shapes(1 + _AHEAD) - 1


def _wander(first: Floats, second: Floats) -> Floats:
    """The covariance of what a pace adds up to, when it wanders with unit spread and forgets."""
    first, second = first / _PACE_MEMORY, second / _PACE_MEMORY
    fading = np.exp(-first) + np.exp(-second) - np.exp(-np.abs(first - second))
    return floats(_PACE_MEMORY**2 * (2 * np.minimum(first, second) - 1 + fading))


def _solve(design: Floats, precision: Floats, losses: Floats) -> tuple[Floats, Floats, Floats]:
    """For each pace and shape: the coefficients, their covariance, and the log evidence."""
    weighted = design.swapaxes(1, 2) @ precision[:, np.newaxis]
    moments = weighted @ losses
    covariances = floats(np.linalg.inv(weighted @ design + np.eye(4) / _PRIOR_SPREADS[:, np.newaxis] ** 2))
    means = (covariances @ moments[..., np.newaxis])[..., 0]
    misfit = (precision @ losses @ losses)[:, np.newaxis] - (means * moments).sum(axis=-1)
    volume = np.linalg.slogdet(covariances)[1] + np.linalg.slogdet(precision)[1][:, np.newaxis]
    return means, covariances, (volume - misfit) / 2 - np.log(_PRIOR_SPREADS).sum(axis=1)


def fit(course: Course, age: float) -> Forecast | None:
    """None unless the loss clearly grows."""
    ages, losses, weights = course.ages / age, course.losses - course.steps, course.hours / course.hours.max()
    design = np.empty((len(_HAS_LINE), len(ages), 4))
    design[..., 0], design[..., 1] = 1, np.expm1(-course.ages / RUN_IN_HOURS)
    design[..., 2], design[..., 3] = ages, _shapes(ages)

    # A plain fit first, for the size of the noise and of the present pace.
    means, _, evidence = _solve(design, np.diag(weights / 1e-6)[np.newaxis], losses)
    best = int(np.argmax(evidence))
    pace = float(means[0, best, 2] + _SHAPES_AHEAD[best, 1] / _AHEAD[1] * means[0, best, 3])
    if pace <= 0:
        return None
    residuals = (losses - design[best] @ means[0, best]) * np.sqrt(weights)
    noise = (np.mean(np.diff(residuals) ** 2) / 2 + np.mean(residuals**2)) / 2 + 0.0001**2

    sizes = ((pace * _PACE_SPREADS) ** 2)[:, np.newaxis, np.newaxis]
    precision = floats(np.linalg.inv(sizes * _wander(ages[:, np.newaxis], ages) + np.diag(noise / weights)))
    means, covariances, evidence = _solve(design, precision, losses)

    # The growth is the shape's, plus the wander that the residuals foretell.
    later = 1 + _AHEAD
    shared = sizes * (_wander(later[:, np.newaxis], ages) - _wander(later[:1, np.newaxis], ages))
    foretold = shared @ precision
    terms = np.zeros((len(_HAS_LINE), len(later), 4))
    terms[..., 2], terms[..., 3] = _AHEAD, _SHAPES_AHEAD
    terms = terms - foretold[:, np.newaxis] @ design
    growth = (terms @ means[..., np.newaxis])[..., 0] + (foretold @ losses)[:, np.newaxis]
    unforetold = sizes[:, 0] * _wander(_AHEAD, _AHEAD) - (foretold * shared).sum(axis=-1)
    variance = ((terms @ covariances) * terms).sum(axis=-1) + unforetold[:, np.newaxis]

    chances = np.exp(evidence - evidence.max()) * (means[..., 3] > 0) * (~_HAS_LINE | (means[..., 2] > 0))
    if chances.sum() < 1e-6:
        return None
    return _blend(
        age,
        (chances / chances.sum()).ravel(),
        growth.reshape(-1, len(later)),
        variance.reshape(-1, len(later)),
    )


def _blend(age: float, chances: Floats, growth: Floats, variance: Floats) -> Forecast | None:
    """Far ahead the steepest shape would swamp a plain mean, so the logarithms are blended."""
    growth = np.maximum(growth[:, 1:], 1e-9)
    soon = chances @ growth[:, 0]
    if soon**2 < 4 * (chances @ (variance[:, 1] + (growth[:, 0] - soon) ** 2)):
        return None
    own = np.log1p(np.maximum(variance[:, 1:], 0) / growth**2)
    centre = chances @ np.log(growth)
    spread = (
        chances @ (own + (np.log(growth) - centre) ** 2) + (_SHAPE_ERROR * np.minimum(1 + _AHEAD[1:], 4)) ** 2
    )
    return Forecast(age, np.append(0, np.exp(centre)), np.append(0, np.sqrt(np.minimum(spread, 9))))
