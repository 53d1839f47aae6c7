"""V_L from a line's own measurements: the velocity at which it loses the least head."""

import numpy as np
from numpy.polynomial import Polynomial

from analytics.arrays import Floats
from analytics.mixture import LEAST_SOLIDS

_SAME_CV = 0.15  # within this share of the median, since the loss also follows the concentration
_LEAST_SAMPLES = 20
_SIDE = 0.15  # how far from the minimum, in ln V, the data must reach on both sides
_REACH = 0.5
_LEAST_RISE = 0.01


def friction_minimum(velocity: Floats, loss: Floats, cv: Floats) -> float | None:
    """In m/s; None unless the measured loss clearly rises on both sides of a minimum.

    Each sample has a velocity in m/s, a loss in m, and Cv as a fraction.

    >>> velocity = np.linspace(2, 5, 200)
    >>> round(friction_minimum(velocity, velocity**2 + 54 / velocity, np.full(200, 0.2)), 1)
    3.0
    >>> friction_minimum(velocity, velocity**2, np.full(200, 0.2))
    """
    known = (velocity > 0) & (loss > 0) & (cv > LEAST_SOLIDS)
    if known.sum() < 3 * _LEAST_SAMPLES:
        return None
    known &= np.abs(cv / np.median(cv[known]) - 1) < _SAME_CV
    x, y = np.log(velocity[known]), np.log(loss[known])
    lowest, near = 0.0, np.ones(len(x), dtype=bool)
    for _ in range(2):  # over all the data, then near the minimum found
        if near.sum() < 3 * _LEAST_SAMPLES or len(np.unique(x[near].round(2))) < 8:
            return None
        grid = np.linspace(x[near].min(), x[near].max(), 400)
        lowest = grid[np.argmin(Polynomial.fit(x[near], y[near], 3)(grid))]
        near = np.abs(x - lowest) < _REACH
    slow, middle, fast = y[x < lowest - _SIDE], y[np.abs(x - lowest) < _SIDE / 2], y[x > lowest + _SIDE]
    if min(len(slow), len(middle), len(fast)) < _LEAST_SAMPLES:
        return None
    for side in (slow, fast):
        error = np.sqrt(side.var() / len(side) + middle.var() / len(middle))
        if np.median(side) - np.median(middle) < max(4 * error, _LEAST_RISE):
            return None
    return float(np.exp(lowest))
