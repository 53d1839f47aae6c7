"""Whether daily levels rise steadily, and when they will then reach a limit."""

import numpy as np

from analytics.arrays import Floats, positive

DAYS = 32
_WINDOWS = (DAYS, 14, 6)
_STEEPER = 1.25  # a shorter window counts only if it is so much steeper; less may be noise
_LEAST_EXPLAINED = (0.8, 0.88, 0.95)  # of the variance; a short wander looks straight more easily
_LEAST_RISE = 1.0  # in the levels' unit, within the window
_PACE_DOUBT = 0.45  # of the logarithm of the time, for a pace that will not stay as it is
_Z90 = 1.2816


def days_to_limit(levels: Floats, limit: Floats) -> Floats:
    """P10, P50 and P90, from the end of the last day. NaN without a steady rise toward the limit.

    `levels` are the means of the last DAYS days, oldest first, counted from the normal level, and NaN before the first.
    A fault that has been gathering pace is taken to go on doing so, in proportion to its size.

    >>> days_to_limit(np.arange(DAYS) / 2, np.array(20.75)).round(1)
    array([ 5.6, 10. , 17.8])
    """
    found, longer = np.full((3, *limit.shape), np.nan), np.zeros(limit.shape)
    for window, least in zip(_WINDOWS, _LEAST_EXPLAINED, strict=True):
        own = levels[-window:]
        slope, explained = _line(own)
        is_steady = (explained >= least) & (slope * window >= _LEAST_RISE) & (slope > _STEEPER * longer)
        longer = np.where(is_steady, slope, longer)
        slope, now = np.where(is_steady, slope, np.nan), own.mean(axis=0) + slope * window / 2
        earlier, later = (_line(half)[0] for half in (own[: window // 2], own[window // 2 :]))
        gathers = np.clip(_STEEPER * ((later - earlier) / slope + 1 - _STEEPER), 0, 1)
        pace, now = slope * (1 + 0.75 * gathers), now + gathers * slope * window / 12  # at the window's end
        straight = np.maximum(limit - now, 0) / pace
        growing = np.fmin(now * np.log(np.maximum(limit / positive(now), 1)) / pace, straight)
        middle = straight + gathers * (growing - straight)
        error = np.sqrt((1 / np.clip(explained, least, 1) - 1) / (window - 2))
        doubt = np.exp(_Z90 * np.hypot(_PACE_DOUBT, 2 * error))
        found = np.where(is_steady, [middle / doubt, middle, middle * doubt], found)
    return found


def _line(levels: Floats) -> tuple[Floats, Floats]:
    """The slope of the best one, and the share of the variance that it explains."""
    days = (np.arange(len(levels)) - (len(levels) - 1) / 2).reshape(-1, *[1] * (levels.ndim - 1))
    slope = (days * levels).sum(axis=0) / (days**2).sum()
    return slope, slope**2 * (days**2).sum() / positive(len(levels) * levels.var(axis=0))
