"""Tells a low reading that lasts from one that was only sampled, perhaps just before its pump started."""

import numpy as np

from collector.readings import Numbers, Times

_LOW = 0.25  # of the tag's high readings
_ON_TIME = 0.1  # of its usual interval


def idle_level(times: Times, values: Numbers) -> float:
    """The level up to which a record says nothing about later rows. NaN for a tag that is logged on change."""
    times, values = times[~np.isnan(values)], values[~np.isnan(values)]
    if len(times) < 3:
        return np.nan
    level, steps = _LOW * float(np.quantile(values, 0.9)), np.diff(times)
    is_on_time = np.abs(steps / np.median(steps) - 1) <= _ON_TIME
    if (is_low := values[:-1] <= level).any():
        return level if is_on_time[is_low].mean() > 0.5 else np.nan
    return level if (is_on_time & (np.diff(values) == 0)).any() else np.nan
