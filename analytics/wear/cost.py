"""What wear costs, and when a rebuild pays."""

import numpy as np

from analytics.arrays import Floats


def cheapest_rebuild(age: float, spent: float, hours: Floats, extra_cost: Floats) -> float:
    """The one of `hours` from now at which a rebuild gives the least cost for each hour of the life.

    `spent` is the rebuild's price and the energy wasted so far; `extra_cost` is the energy that will be
    wasted in an hour, at each of `hours`. For a cost a·t and a price C the best life is √(2C/a):

    >>> hours = np.arange(3000.0)
    >>> cheapest_rebuild(0, 10_000, hours, 0.02 * hours)
    1000.0
    """
    total = spent + np.append(0, np.cumsum(np.diff(hours) * (extra_cost[1:] + extra_cost[:-1]) / 2))
    return float(hours[np.argmin(total / np.maximum(age + hours, 1e-9))])
