"""How long a record stands for later rows. Files and historians follow the same rules."""

import numpy as np
from numpy.typing import NDArray

from collector.readings import Numbers, Qualities, Quality, Times

FOREVER = 1 << 61
SHORTEST_HOLD = 3_600_000
_LOW = 0.25  # of the tag's high readings
_ON_TIME = 0.1  # of its usual interval


def hold_for(usual_step: int) -> int:
    """Both are milliseconds."""
    return max(SHORTEST_HOLD, 20 * usual_step)


def round_of(usual_step: int) -> tuple[int, int]:
    """For tags with time stamps of their own: the rows' step, and how early a record may be for its row."""
    step = round(usual_step, -3) if usual_step >= 950 else usual_step
    return step, step // 20


def held_quality(
    quality: Qualities, values: Numbers, ages: Times, is_repeated: NDArray[np.bool_], hold: int, idle: float
) -> Qualities:
    """Of each row's last record. One that `is_repeated` was given to an earlier row too."""
    quality = quality.copy()
    # A zero, as of a stopped pump, is not logged again until it changes.
    quality[(ages > hold) & (values != 0)] = Quality.STALE
    quality[is_repeated & (values <= idle)] = Quality.MISSING
    return quality


def idle_level(times: Times, values: Numbers) -> float:
    """The level up to which a record says nothing about later rows. NaN for a tag that is logged on change.

    A low reading that was only sampled may be from just before its pump started.
    """
    times, values = times[~np.isnan(values)], values[~np.isnan(values)]
    if len(times) < 3:
        return np.nan
    level, steps = _LOW * float(np.quantile(values, 0.9)), np.diff(times)
    is_on_time = np.abs(steps / np.median(steps) - 1) <= _ON_TIME
    if (is_low := values[:-1] <= level).any():
        return level if is_on_time[is_low].mean() > 0.5 else np.nan
    return level if (is_on_time & (np.diff(values) == 0)).any() else np.nan
