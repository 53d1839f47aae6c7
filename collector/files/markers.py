"""Numbers that loggers write where they have no value."""

import numpy as np
from numpy.typing import NDArray

from collector.readings import Numbers

_NINES = [float("9" * whole + "." + "9" * decimals) for whole in range(3, 10) for decimals in range(5)]
_NEGATIVE = [*(-number for number in _NINES), -999.25, -32767, -32768, -(2**31)]
_POSITIVE = [*(number for number in _NINES if number > 1000), 32767, 65535, 2**31 - 1, 2**32 - 1]
_SCALED = [end / 10**places for end in (32767, 32768, 65535) for places in range(1, 5)] + [32768]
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
    return np.union1d(rows[is_marker], _scaled_ends(values, rows[is_marker | is_high]))


def _scaled_ends(values: Numbers, others: NDArray[np.intp]) -> NDArray[np.intp]:
    """The ends of 16 bits with a decimal point put in, where they lie well outside the tag's other values."""
    sizes = np.abs(values)
    is_end = np.zeros(len(values), dtype=bool)
    for end in _SCALED:
        is_end |= (sizes > end * (1 - 2e-7)) & (sizes < end * (1 + 2e-7))  # as near as a float32 comes
    if not len(rows := np.flatnonzero(is_end)):
        return rows
    rest = np.delete(values, np.union1d(rows, others))
    if not len(rest := rest[~np.isnan(rest)]):
        return rows[:0]
    beyond = np.maximum(values[rows] - rest.max(), rest.min() - values[rows])
    return np.compress(beyond > sizes[rows] / 5, rows)


def _is_one_of(values: Numbers, markers: list[float]) -> NDArray[np.bool_]:
    """Also as a float32 holds them."""
    return np.isin(values, [*markers, *np.array(markers, dtype=np.float32).tolist()])
