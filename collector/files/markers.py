"""Numbers that loggers write where they have no value."""

import numpy as np
from numpy.typing import NDArray

from collector.readings import Numbers

_NINES = [float("9" * whole + "." + "9" * decimals) for whole in range(3, 10) for decimals in range(5)]
_NEGATIVE = [*(-number for number in _NINES), -999.25, -32767, -32768, -(2**31)]
_POSITIVE = [*(number for number in _NINES if number > 1000), 32767, 65535, 2**31 - 1, 2**32 - 1]
_HUGE = 1e29  # as 1e30 or the largest float32


def find_markers(values: Numbers) -> NDArray[np.intp]:
    """Their rows in one tag's values. A flow may really be 9999, so that counts only far above the rest."""
    rows = np.flatnonzero((values <= -999) | (values >= 9999))
    found = values[rows]
    is_marker = _is_one_of(found, _NEGATIVE) | (np.abs(found) > _HUGE)
    if (is_high := _is_one_of(found, _POSITIVE)).any():
        rest = np.abs(np.delete(values, rows[is_marker | is_high]))
        if largest := np.nanmax(rest, initial=0):
            is_marker |= is_high & (found > 2 * largest)
    return rows[is_marker]


def _is_one_of(values: Numbers, markers: list[float]) -> NDArray[np.bool_]:
    """Also as a float32 holds them."""
    return np.isin(values, [*markers, *np.array(markers, dtype=np.float32).tolist()])
