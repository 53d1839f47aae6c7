"""Which inspections to believe. One may be mistyped, or be of the parts that came out.

Each is held against a fit that knows only the earlier ones. So the verdict hardly changes as more hours come.
"""

import numpy as np

from analytics.arrays import Floats
from analytics.wear.fit import Fit
from analytics.wear.gauges import Gauges
from analytics.wear.hour import Setup
from analytics.wear.life import Life
from analytics.wear.model import INSPECTION_ERROR, Model

_SPREADS = 2.5  # by which an inspection may differ from the readings, and still count in full
_MOST_BEYOND = 0.012


def fit_of(life: Life, setup: Setup) -> Fit:
    """With each inspection as far as it is believed."""
    fit = Fit(Model(life, setup))
    trust, shown = _judge(fit)
    return Fit(Model(life, setup, trust, shown)) if trust.any() else fit


def ignored_inspection(model: Model) -> float | None:
    """The loss at the last one, if it is not believed."""
    logged = model.life.checks("inspection")
    return logged[-1].value if logged and not model.is_known[model.rows["inspection"]][-2] else None


def _judge(blind: Fit) -> tuple[Floats, float]:
    """Also the drift of a pressure gauge that they show, as far as the line or the sump bears it out.

    The trust fades with the difference, lest the figure jump when an inspection is at the edge.
    """
    model, logged = blind.model, blind.model.life.checks("inspection")
    terms = blind.columns[model.rows["inspection"]]
    losses = model.expected[model.rows["inspection"]] + terms @ blind.posterior.mean
    covariance = terms @ blind.posterior.covariance @ terms.T
    gauges, trust, shown, since = Gauges(blind), np.zeros(len(logged)), 0.0, 0.0
    for row, mark in enumerate(logged):
        excess = losses[row] - mark.value
        by_gauges = gauges.may_have_made(excess, since, mark.age)
        beyond = abs(excess) - by_gauges - _SPREADS * np.sqrt(covariance[row, row] + INSPECTION_ERROR**2)
        if beyond < _MOST_BEYOND:
            error = INSPECTION_ERROR + 2 * max(beyond, 0.0)
            trust[row], since = (INSPECTION_ERROR / error) ** 2, mark.age
            shown += by_gauges * trust[row] ** 0.5
            covariance += by_gauges**2  # that drift stays in the later ones
            gain = covariance[row] / (covariance[row, row] + error**2)
            losses, covariance = losses - gain * excess, covariance - np.outer(gain, covariance[row])
    return trust, float(shown)
