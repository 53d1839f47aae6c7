"""How a loss will grow, from its course so far.

Many shapes are fitted: powers of the age, exponentials, and powers on a line. Wear need follow none of them, so
each is tried with a pace that wanders more or less around it, as a Gaussian process. Every fit counts
by its evidence. Time is counted in abrasion, so the pace follows tonnage and speed, and its unit is the life so far.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, floats

_POWERS = floats([0.7, 0.85, 1.0, 1.15, 1.3, 1.5, 1.75, 2.0, 2.3, 2.6, 3.0, 3.5, 4.0, 4.6, 5.3, 6.0])
_GROWTH_RATES = floats([0.7, 1.4, 2.1, 2.8, 3.5, 4.3, 5.2])
_POWERS_ON_A_LINE = floats([2.0, 3.0, 4.0, 5.5, 7.5])
_HAS_LINE = np.repeat([False, True], [len(_POWERS) + len(_GROWTH_RATES), len(_POWERS_ON_A_LINE)])
# Of the coefficients of 1, the run-in, the age and the shape.
_PRIOR_SPREADS = floats([(0.01, 0.008, 0.03 if line else 1e-7, 0.06) for line in _HAS_LINE])
_PACE_SPREADS = floats([0.03, 0.12, 0.3, 0.6])  # as shares of the present pace
_PACE_MEMORY = 0.3
_NOISE_DOUBT = 1.6  # the noise was learned from the same few weeks, and leaves out the instruments' drift
_SHAPE_ERROR = 0.06  # of the growth, for what no past can show
_AHEAD = np.concatenate([[0], np.geomspace(0.004, 30, 56)])
_RUN_IN_HOURS = 70.0
_LATELY_HOURS = 336.0  # for the tonnage and speed to come
_LEAST_LOSS = 0.01
_UNSEEN_DOUBT = 0.15  # of a loss before the first data, for hours and ore that nobody saw
_MOST_AT_ITS_PACE = 0.25  # what the pace in the data may add up to over the hours before them
_LIVES_DIFFER = 0.4  # the least spread of the logarithm of one life's growth about another's
Z90 = 1.2816
_BOTH_SIDES = floats([[-Z90], [Z90]])


class Course(NamedTuple):
    """A life in blocks of so many `hours`. `doses` are ages by abrasion, and `steps` the sudden part of the losses."""

    ages: Floats
    doses: Floats
    losses: Floats  # as measured, less all that is not wear
    smooth: Floats
    steps: Floats
    hours: Floats

    @property
    def has_regular_adjustments(self) -> bool:
        return bool(np.count_nonzero(np.diff(self.steps) < -1e-4) > 2)


class Quantiles(NamedTuple):
    p10: float
    p50: float
    p90: float


@dataclass
class Forecast:
    """The growth after `age` in each of so many running `hours`, as a log-normal median and spread."""

    age: float
    hours: Floats
    median: Floats
    log_spread: Floats

    def fan(self, start: float, reach: tuple[float, float] = (0, 0)) -> tuple[Floats, Floats]:
        """Hours from a later age, and by then the P10, P50 and P90 of the growth.

        `reach` is from the present loss down to its P10, and up to its P90.
        """
        hours = self.hours
        median = np.interp(hours + start - self.age, hours, self.median)
        median -= median[0]
        below, above = np.hypot(
            median * np.expm1(_BOTH_SIDES * self.log_spread), floats(reach)[:, np.newaxis]
        )
        return hours, np.maximum.accumulate([median - below, median, median + above], axis=1)

    def hours_until(self, start: float, room: float, reach: tuple[float, float]) -> Quantiles | None:
        """Running hours from an age until the loss has grown by `room`; None if that is out of sight."""
        if room <= 0:
            return Quantiles(0.0, 0.0, 0.0)
        hours, growth = self.fan(start, reach)
        if growth[0, -1] < room:
            return None
        return Quantiles(*(float(np.interp(room, curve, hours)) for curve in growth[::-1]))


def _shapes(ages: Floats) -> Floats:
    """Each is 0 when new and 1 at present."""
    rates = _GROWTH_RATES[:, np.newaxis]
    exponentials = np.expm1(rates * np.minimum(ages, 6)) / np.expm1(rates)
    return np.vstack([ages ** _POWERS[:, np.newaxis], exponentials, ages ** _POWERS_ON_A_LINE[:, np.newaxis]])


_SHAPES_AHEAD = _shapes(1 + _AHEAD) - 1
_SHAPE_PRIORS = np.where(_HAS_LINE, 0.15, (_AHEAD[1] / _SHAPES_AHEAD[:, 1]) ** 0.5)  # a steep end is rarer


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


def fit(
    course: Course, noise: Floats, loss: float, spread: float, earlier: Sequence[Course], unseen: float
) -> Forecast | None:
    """From this life, if its `loss` clearly grows, and from `earlier` ones.

    `noise` is the covariance of its losses, and `spread` that of its growth. It began `unseen` hours before them.
    """
    age, dose = float(course.ages[-1]), float(course.doses[-1])
    since, unseen = min(_LATELY_HOURS, age / 2), _believable(course, unseen)
    lately = (dose - float(np.interp(age - since, course.ages, course.doses))) / since
    hours = _AHEAD * (unseen + dose) / min(max(lately, 0.2), 5.0)
    gradual = course.smooth - course.steps
    found = [growth for life in earlier if (growth := _as_before(life, loss, age, hours))]
    if len(found) > 1:
        centres = floats([centre for centre, _ in found])
        found = [(centres.mean(axis=0), found[0][1] * (1 + 1 / len(found)) / 2 + centres.var(axis=0))]
    if gradual[-1] > max(_LEAST_LOSS, 1.5 * spread) and (
        own := _own_growth(course, _NOISE_DOUBT * noise, unseen)
    ):
        # Adjustments are taken to go on winning back the share that they have so far.
        kept = np.clip(1 + course.steps[-1] / gradual[-1], 0.3, 1) if course.has_regular_adjustments else 1.0
        found.append((own[0] + np.log(kept), own[1] + (spread / gradual[-1]) ** 2 + ((1 - kept) / 3) ** 2))
    if not found:
        return None
    weight = sum(1 / variance for _, variance in found)
    centre = sum(centre / variance for centre, variance in found) / weight
    return Forecast(
        age, hours, np.append(0, np.exp(centre)), np.append(0, np.sqrt(np.minimum(1 / weight, 9)))
    )


def _as_before(life: Course, loss: float, age: float, hours: Floats) -> tuple[Floats, Floats] | None:
    """The logarithm of the growth of an earlier life from about this loss on, and its variance."""
    losses, end = np.maximum.accumulate(life.smooth), life.ages[-1]
    if losses[-1] < max(3 * _LEAST_LOSS, loss):
        return None
    start = (
        float(np.interp(loss, losses, life.ages))
        if loss > _LEAST_LOSS
        else min(age, np.interp(_LEAST_LOSS, losses, life.ages))
    )
    last_pace = (losses[-1] - np.interp(0.8 * end, life.ages, losses)) / (0.2 * end)
    later = np.interp(start + hours, life.ages, losses) + last_pace * np.maximum(start + hours - end, 0)
    growth = np.maximum(later - later[0], 0.1 * hours * losses[-1] / end)[1:]
    return floats(np.log(growth)), np.full(len(growth), _LIVES_DIFFER**2)


class _ShapeFits(NamedTuple):
    """For each pace and shape."""

    ages: Floats
    losses: Floats
    design: Floats
    sizes: Floats  # the variances of the paces
    precision: Floats
    means: Floats
    covariances: Floats
    chances: Floats  # in proportion


def _believable(course: Course, unseen: float) -> float:
    """A pump that wears quickly cannot have done so for years; its rebuild's date is then too old to go by."""
    growth = float(course.smooth[-1] - course.steps[-1])
    return min(unseen, _MOST_AT_ITS_PACE * float(course.doses[-1]) / max(growth, 1e-9))


def _fit_shapes(course: Course, noise: Floats, unseen: float) -> tuple[_ShapeFits, float]:
    """Also the present pace, by a plain fit. The life began `unseen` hours before its course."""
    start = floats([unseen / (unseen + course.doses[-1])])
    ages, losses = (unseen + course.doses) / (unseen + course.doses[-1]), course.losses - course.steps
    design = np.empty((len(_HAS_LINE), len(ages), 4))
    design[..., 0], design[..., 1] = (
        1,
        np.expm1(-course.ages / _RUN_IN_HOURS) * np.exp(-unseen / _RUN_IN_HOURS),
    )
    design[..., 2], design[..., 3] = ages - start, _shapes(ages) - _shapes(start)

    means, _, evidence = _solve(design, floats(np.linalg.inv(noise))[np.newaxis], losses)
    best = int(np.argmax(evidence))
    pace = float(means[0, best, 2] + _SHAPES_AHEAD[best, 1] / _AHEAD[1] * means[0, best, 3])

    sizes = ((pace * _PACE_SPREADS) ** 2)[:, np.newaxis, np.newaxis]
    seen = ages - start
    precision = floats(np.linalg.inv(sizes * _wander(seen[:, np.newaxis], seen) + noise))
    means, covariances, evidence = _solve(design, precision, losses)
    chances = np.exp(evidence - evidence.max()) * _SHAPE_PRIORS
    return _ShapeFits(seen, losses, design, sizes, precision, means, covariances, chances), pace


def unseen_loss(course: Course, noise: Floats, unseen: float, lately: float) -> tuple[float, float]:
    """What the shapes that fit a course lost in the last of the `unseen` hours before it, and its spread."""
    share_before, unseen = 1 - lately / unseen, _believable(course, unseen)
    fits, _ = _fit_shapes(course, noise, unseen)
    ends = floats([share_before, 1]) * unseen / (unseen + course.doses[-1])
    terms = np.zeros((len(_HAS_LINE), 4))
    terms[:, 2], terms[:, 3] = np.diff(ends), np.diff(_shapes(ends))[:, 0]
    lost = np.maximum((fits.means * terms).sum(axis=-1), 0)
    variances = ((fits.covariances @ terms[..., np.newaxis])[..., 0] * terms).sum(axis=-1)
    chances = fits.chances / fits.chances.sum()
    mean = float(np.vdot(chances, lost))
    return mean, float(
        np.sqrt(np.vdot(chances, variances + (lost - mean) ** 2) + (_UNSEEN_DOUBT * mean) ** 2)
    )


def _own_growth(course: Course, noise: Floats, unseen: float) -> tuple[Floats, Floats] | None:
    """Likewise, by this life's own course. None unless it clearly grows."""
    (ages, losses, design, sizes, precision, means, covariances, chances), pace = _fit_shapes(
        course, noise, unseen
    )
    if pace <= 0:
        return None

    # The growth is the shape's, plus the wander that the residuals foretell.
    later = ages[-1] + _AHEAD
    shared = sizes * (_wander(later[:, np.newaxis], ages) - _wander(later[:1, np.newaxis], ages))
    foretold = shared @ precision
    terms = np.zeros((len(_HAS_LINE), len(later), 4))
    terms[..., 2], terms[..., 3] = _AHEAD, _SHAPES_AHEAD
    terms = terms - foretold[:, np.newaxis] @ design
    growth = (terms @ means[..., np.newaxis])[..., 0] + (foretold @ losses)[:, np.newaxis]
    unforetold = sizes[:, 0] * _wander(_AHEAD, _AHEAD) - (foretold * shared).sum(axis=-1)
    variance = ((terms @ covariances) * terms).sum(axis=-1) + unforetold[:, np.newaxis]

    chances = chances * (means[..., 3] > 0) * (~_HAS_LINE | (means[..., 2] > 0))
    if chances.sum() < 1e-6:
        return None
    return _blend(
        (chances / chances.sum()).ravel(),
        growth.reshape(-1, len(later)),
        variance.reshape(-1, len(later)),
    )


def _blend(chances: Floats, growth: Floats, variance: Floats) -> tuple[Floats, Floats] | None:
    """Far ahead the steepest shape would swamp a plain mean, so the logarithms are blended."""
    growth = np.maximum(growth[:, 1:], 1e-9)
    soon = chances @ growth[:, 0]
    if soon**2 < chances @ (variance[:, 1] + (growth[:, 0] - soon) ** 2):
        return None
    own = np.log1p(np.maximum(variance[:, 1:], 0) / growth**2)
    centre = chances @ np.log(growth)
    spread = (
        chances @ (own + (np.log(growth) - centre) ** 2) + (_SHAPE_ERROR * np.minimum(1 + _AHEAD[1:], 4)) ** 2
    )
    return centre, spread
