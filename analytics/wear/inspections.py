"""Which inspections to believe. One may be mistyped, or be of the parts that came out.

Each is held against the readings and the earlier ones. Where they differ too much, it is disputed: it counts
only if the line shows a gauge to have drifted so. The next one may settle that, either way.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from analytics.arrays import Flags, Floats, floats
from analytics.wear.fit import MOST_GAIN, Fit
from analytics.wear.gauges import Gauges
from analytics.wear.hour import Setup
from analytics.wear.life import Life
from analytics.wear.losses import followed_channel, loss_of
from analytics.wear.model import INSPECTION_ERROR, Belief, Model

_SPREADS = 2.5  # by which an inspection may differ from the readings, and still count in full
_MOST_BEYOND, _LEAST_TRUST = 0.01, 0.01
_UNDERSTATED = 2.5  # times; the line shows only a part of a drift that is so rare
_MOST_DRIFT = 0.06  # of any instrument, from one inspection to the next
_FASTER = 1.5  # times its pace so far, at which a drift may go on
# The readings' spread changes from fit to fit. So that a dispute lasts, a large difference needs fewer spreads.
_FAR, _FAR_SPREADS = 0.025, 1.5
_FOR_WORN_PARTS = 3  # entries, to settle that the log of rebuilds is wrong
_NO_CHECK = 0.03  # a loss with this spread shows up hardly any mistake


class Dispute(NamedTuple):
    """Over the last inspection, which `found` this loss. The other side puts the loss `below` or `above` the figure."""

    found: float
    is_counted: bool
    below: float
    above: float
    most_below: float  # even if it is too far off for the range


class Inspected(NamedTuple):
    fit: Fit  # with each inspection as far as it is believed
    dispute: Dispute | None = None
    unconfirmed: float = 0.0  # the loss that rests on one entry, which nothing could be held against


class _Verdict(NamedTuple):
    belief: Belief
    is_disputed: Flags
    unconfirmed: float

    @property
    def worth(self) -> float:
        """In entries that are believed. A drift that nothing else shows is less likely than one mistake."""
        believed = self.belief.trust @ np.where(self.is_disputed, 0.5, 1.0)
        if self.belief.worn_parts:  # two such outweigh a routine entry at the rebuild, but not a later one
            believed += 0.25 if self.belief.trust[-1] else -0.25
        return float(believed - 1.5 * (self.belief.by_others > _MOST_BEYOND))


def inspected(life: Life, setup: Setup) -> Inspected:
    def fitted(belief: Belief) -> Fit:
        return Fit(Model(life, setup, belief), blind)

    blind = Fit(Model(life, setup))
    if not (logged := life.checks("inspection")):
        return Inspected(blind)
    judge = _Judge(blind)
    verdict = judge.best()
    fit = fitted(verdict.belief)
    if not verdict.is_disputed[-1]:
        return Inspected(fit, None, verdict.unconfirmed)
    trust, is_open = verdict.belief.trust, np.logical_and.accumulate(verdict.is_disputed[::-1])[::-1]
    loss, unseen = _followed(fit)
    back = 0.0
    if trust[is_open].any():
        back = _followed(fitted(judge.verdict(is_open | (trust == 0)).belief))[0] - loss
    on = float(verdict.belief.losses[-1] - fit.fitted[fit.last("inspection") - 1]) - unseen
    is_counted = bool(abs(back) > abs(on) and trust[-1])
    if setup.estimates == "density":  # the figure is then of efficiency, which an inspection does not give
        on = 0.0
    plausible = on * (abs(on) < _MOST_DRIFT or judge.fits_the_readings(-1))
    dispute = Dispute(
        logged[-1].value, is_counted, -min(back, plausible, 0), max(back, plausible, 0), -min(back, on, 0)
    )
    return Inspected(fit, dispute, verdict.unconfirmed)


def _followed(fit: Fit) -> tuple[float, float]:
    """The loss, and the part of it that is taken to be from before the first data."""
    loss = loss_of(fit, followed_channel(fit))
    return (loss.value, loss.unseen) if loss else (0.0, 0.0)


def _beyond(excess: float, variance: float) -> float:
    return abs(excess) - _SPREADS * math.sqrt(variance + INSPECTION_ERROR**2)


def _continued(excess: float, drift: float, since: float, until: float) -> float:
    """How much of an excess it explains if the drift up to `since` has gone on."""
    further = _FASTER * drift * (until / max(since, 1.0) - 1)
    return min(max(math.copysign(1, excess) * further, 0.0), abs(excess), _MOST_DRIFT)


def _steps_before(blind: Fit, ages: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """What is counted of the unlogged steps at each of these ages, and the doubt about that.

    A step's time is known only to a block. So an inspection that near is put on the side that it fits.
    """
    model, (losses, doubts, _) = blind.model, blind.counted["head"]
    near = np.clip(np.searchsorted(model.edges[1:], ages)[:, np.newaxis] + [0, -1, 1], 0, model.blocks - 1)
    blocks = near[np.arange(len(ages)), np.abs(losses[near] - wanted[:, np.newaxis]).argmin(axis=1)]
    return losses[blocks], doubts[blocks]


class _Judge:
    """An excess is that of the loss which the readings show over the one that an inspection found."""

    def __init__(self, blind: Fit) -> None:
        model, logged = blind.model, blind.model.life.checks("inspection")
        rows = slice(model.rows["inspection"].start, blind.last("inspection"))
        self._ages, self._hint = [mark.age for mark in logged], cache(Gauges(blind).hint)
        shown, found = blind.fitted[rows], floats([mark.value for mark in logged])
        steps, self._step_doubts = _steps_before(blind, floats(self._ages), found - shown)
        # An entry of no wear agrees with a gain from running in.
        self._losses = np.where(found > 0, found, np.clip(shown + steps, -MOST_GAIN, 0)) - steps
        self._excesses, terms = shown - self._losses, blind.columns[rows]
        self._whole, self._since_the_data = (
            each @ blind.posterior.covariance @ each.T + np.outer(self._step_doubts, self._step_doubts)
            for each in (terms, terms * (blind.names != "earlier wear"))
        )

    def _covariance(self, row: int) -> Floats:
        """Wear from before the data may explain that an inspection found more, but never less."""
        return floats(self._since_the_data if self._excesses[row] > 0 else self._whole)

    def fits_the_readings(self, row: int) -> bool:
        return _beyond(self._excesses[row], self._covariance(row)[row, row]) <= 0

    def best(self) -> _Verdict:
        """A mistake that was believed would put all later ones in the wrong. So each is left out in turn."""
        count = len(self._ages)
        verdict = self.verdict(np.zeros(count, dtype=bool))
        if verdict.worth == count:
            return verdict
        others = (self.verdict(is_left_out) for is_left_out in np.eye(count, dtype=bool)[:-1])
        return max([verdict, *others], key=lambda each: each.worth)

    def verdict(self, is_left_out: Flags) -> _Verdict:
        """The trust fades with the difference, lest the figure jump when an inspection is at the edge."""
        excesses, covariance, rows = self._excesses, self._whole, np.flatnonzero(~is_left_out).tolist()
        trust, is_disputed = np.zeros(len(excesses)), is_left_out.copy()
        since = by_gauges = by_others = worn_parts = drifted = unconfirmed = 0.0
        for row, following in zip(rows, [*rows[1:], None], strict=False):
            covariance = covariance if trust.any() else self._covariance(row)
            age, excess = self._ages[row], float(excesses[row])
            beyond = _beyond(excess, covariance[row, row])
            hinted = min(_UNDERSTATED * self._hint(math.copysign(1, excess), since, age), abs(excess))
            settled = _continued(excess, drifted, since, age)
            # An earlier entry that did not find the parts so worn yields only to enough later ones.
            is_ruled_out = (
                excess < -_MOST_DRIFT and trust.any() and len(rows) - rows.index(row) < _FOR_WORN_PARTS
            )
            if following and not is_ruled_out and self._is_repeated(row, following, excesses, covariance):
                settled = abs(excess)
            is_far = abs(excess) - settled > max(_FAR, _FAR_SPREADS * math.sqrt(covariance[row, row]))
            is_disputed[row], drift = beyond > settled or is_far, max(hinted, settled)
            if beyond - drift >= _MOST_BEYOND:
                continue
            trust[row], since = _LEAST_TRUST ** max((beyond - drift) / _MOST_BEYOND, 0.0), age
            if settled > _MOST_DRIFT:
                worn_parts += settled
            else:
                by_gauges += hinted * trust[row] ** 0.5
                by_others += (drift - hinted) * trust[row] ** 0.5
                drifted += math.copysign(drift, excess) * (beyond > 0)
            unconfirmed = max(-excess, 0.0) * (covariance[row, row] > _NO_CHECK**2)
            covariance = covariance + drift**2  # that stays in the later ones
            gain = covariance[row] / (covariance[row, row] + INSPECTION_ERROR**2 / trust[row])
            excesses, covariance = excesses - gain * excess, covariance - np.outer(gain, covariance[row])
        if worn_parts and np.count_nonzero(trust) < _FOR_WORN_PARTS:  # both may be of the parts that came out
            is_disputed |= trust > 0
        belief = Belief(trust, self._losses, self._step_doubts, by_gauges, by_others, worn_parts)
        return _Verdict(belief, is_disputed, float(unconfirmed))

    def _is_repeated(self, row: int, following: int, excesses: Floats, covariance: Floats) -> bool:
        """Whether both are too far from the readings, and as one drift would make them, or parts that went in worn."""
        first, more = float(excesses[row]), float(excesses[following] - excesses[row])
        variance = covariance[row, row] + covariance[following, following] - 2 * covariance[row, following]
        further = _continued(more, first, self._ages[row], self._ages[following]) * (abs(first) < _MOST_DRIFT)
        return (
            all(_beyond(excesses[each], covariance[each, each]) > 0 for each in (row, following))
            and first < _MOST_DRIFT
            and _beyond(more, variance + INSPECTION_ERROR**2) <= further
        )
