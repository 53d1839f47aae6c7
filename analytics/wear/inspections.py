"""Which inspections to believe. One may be mistyped, or be of the parts that came out.

Each is held against a fit that knows only the earlier ones. So the verdict hardly changes as more hours come.
"""

from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, floats
from analytics.wear.fit import Fit
from analytics.wear.gauges import Gauges
from analytics.wear.hour import Setup
from analytics.wear.life import Life
from analytics.wear.model import INSPECTION_ERROR, Model

_SPREADS = 2.5  # by which an inspection may differ from the readings, and still count in full
_MOST_BEYOND, _LEAST_TRUST = 0.01, 0.01
_CLEARLY_BEYOND = 0.005
_UNDERSTATED = 2.5  # times; the line shows only a part of a drift that is so rare


class Dispute(NamedTuple):
    """Between the readings and the last inspection that is believed. It lasts until a further check takes a side."""

    found: float = 0.0  # the loss at that inspection
    moved: float = 0.0  # what it has added to the figure; negative if it found less than the readings show
    unshown: float = 0.0  # the same, unless the line or the sump shows all of that as a gauge's drift


def fit_of(life: Life, setup: Setup) -> tuple[Fit, Dispute]:
    """With each inspection as far as it is believed."""
    fit = Fit(Model(life, setup))
    trust, shown, dispute = _judge(fit)
    return Fit(Model(life, setup, trust, shown)) if trust.any() else fit, dispute


def ignored_inspection(model: Model) -> float | None:
    """The loss at the last one, if it is not believed."""
    logged = model.life.checks("inspection")
    return logged[-1].value if logged and not model.is_known[model.rows["inspection"]][-2] else None


def _beyond(excess: float, variance: float) -> float:
    return float(abs(excess) - _SPREADS * np.sqrt(variance + INSPECTION_ERROR**2))


def _judge(blind: Fit) -> tuple[Floats, float, Dispute]:
    """Also the drift of a pressure gauge that they show, as far as the line or the sump bears it out.

    The trust fades with the difference, lest the figure jump when an inspection is at the edge.
    """
    model, logged = blind.model, blind.model.life.checks("inspection")
    terms = blind.columns[model.rows["inspection"]]
    losses = model.expected[model.rows["inspection"]] + terms @ blind.posterior.mean
    covariance = terms @ blind.posterior.covariance @ terms.T
    agreeing = floats(
        [
            mark.age
            for row, mark in enumerate(logged)
            if _beyond(losses[row] - mark.value, covariance[row, row]) < 0
        ]
    )
    gauges, trust, shown, since, dispute = Gauges(blind), np.zeros(len(logged)), 0.0, 0.0, Dispute()
    for row, mark in enumerate(logged):
        excess = float(losses[row] - mark.value)
        hinted, possible = gauges.drift(excess, since, mark.age)
        is_cleared = gauges.are_found_right(mark.age, agreeing[agreeing > mark.age])
        by_gauges = 0.0 if is_cleared else min(max(_UNDERSTATED * hinted, possible), abs(excess))
        beyond = _beyond(excess, covariance[row, row])
        if beyond - by_gauges < _MOST_BEYOND:
            trust[row], since = _LEAST_TRUST ** max((beyond - by_gauges) / _MOST_BEYOND, 0.0), mark.age
            shown += by_gauges * trust[row] ** 0.5
            covariance += by_gauges**2  # that drift stays in the later ones
            gain = covariance[row] / (covariance[row, row] + INSPECTION_ERROR**2 / trust[row])
            losses, covariance = losses - gain * excess, covariance - np.outer(gain, covariance[row])
            shares = np.clip(floats([beyond, beyond - hinted]) / _CLEARLY_BEYOND, 0, 1)
            dispute = Dispute(mark.value, *(-gain[row] * excess * shares).tolist())
    return trust, float(shown), dispute
