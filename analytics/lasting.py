"""The chance that a pump lasts until a date, from its life left and its rate of use.

The constants were set on simulated pumps; `benchmarks/shutdowns.py` measures them on others.
"""

import math

import numpy as np
from scipy.special import expit

from analytics.arrays import Floats, floats
from analytics.wear.forecast import Quantiles

_LEAST_HOURS, _LEAST_SPREAD = 1.0, 0.05
_SHORTER_TAIL = 0.8  # P10 allows for instruments that hide wear more often than they do
_LONGER_TAIL = 1.2  # wandering ore passes for a quick wear more often than P90 allows
_SOONER, _LEAST_LEFT = 0.75, 0.3  # of P10 and of P50, for a life whose start is unknown
_USAGE_DOUBT, _MORE_STOPS = 0.25, 0.03
#: That it will run less than lately, as much, more, and all the time, as a spare does when its mate fails.
_USAGE_CHANCES = floats([0.2, 0.55, 0.2, 0.05])


def chance_of_running(life: Quantiles, hours: Floats) -> Floats:
    """That `life`, in running hours, is longer than `hours`. Its logarithm is logistic on each side of P50.

    >>> chance_of_running(Quantiles(500, 1000, 3000), floats([250, 500, 1000])).round(3).tolist()
    [0.996, 0.94, 0.5]
    """
    low, middle, high = np.log(np.maximum(life, _LEAST_HOURS))
    spare = middle - np.log(np.maximum(hours, 1e-9))
    spread = np.where(spare > 0, _SHORTER_TAIL * (middle - low), _LONGER_TAIL * (high - middle))
    return floats(expit(math.log(9) * spare / np.maximum(spread, _LEAST_SPREAD)))


def chance_of_lasting(life: Quantiles, usage: float, hours: float, spent: float = 0.0) -> float:
    """Through so many calendar `hours`, for a pump that lately ran for the share `usage` of its time.

    `spent` are the running hours that have gone since `life` was forecast.

    >>> round(chance_of_lasting(Quantiles(500, 1000, 3000), 1.0, 500), 2)
    0.94
    """
    doubt = _USAGE_DOUBT * math.sqrt(usage * (1 - usage))
    usages = np.clip([usage - doubt - _MORE_STOPS, usage, usage + doubt, 1], 0, 1)
    return float(_USAGE_CHANCES @ chance_of_running(life, spent + hours * usages))


def with_earlier_wear(life: Quantiles) -> Quantiles:
    """For a life that began at an unknown time. Its P10 allows for some wear before the data, but P50 and P90 for none.

    >>> with_earlier_wear(Quantiles(400, 1600, 3000))
    Quantiles(p10=300.0, p50=800.0, p90=1500.0)
    """
    middle = max(math.sqrt(life.p10 * life.p50), _LEAST_LEFT * life.p50)
    return Quantiles(_SOONER * life.p10, middle, life.p90 * middle / max(life.p50, 1e-9))
