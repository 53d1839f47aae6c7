"""Numbers that loggers write where they have no value."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from collector.files.paged import Paged, mapped
from collector.readings import Numbers

_Mask: TypeAlias = NDArray[np.bool_]

_NINES = [float("9" * whole + "." + "9" * decimals) for whole in range(3, 10) for decimals in range(5)]
_NEGATIVE = [*(-number for number in _NINES), -999.25, -32767, -32768, -(2**31)]
_POSITIVE = [*(number for number in _NINES if number > 1000), 32767, 65535, 2**31 - 1, 2**32 - 1]
_SCALED = [end / 10**places for end in (32767, 32768, 65535) for places in range(1, 5)] + [32768]
_HUGE = 1e29  # as 1e30 or the largest float32


def find_markers(values: Paged) -> Paged | None:
    """Which of one tag's values are such numbers, if any may be. A flow may really be 9999, so that counts only
    far above the rest."""
    if not any(kind.any() for page in values.pages() for kind in _suspects(page)):
        return None
    largest, least, most = 0.0, np.inf, -np.inf
    for page in values.pages():
        is_sure, is_high, is_end = _suspects(page)
        largest = np.fmax.reduce(np.abs(page[~(is_sure | is_high)]), initial=largest)
        rest = page[~(is_sure | is_high | is_end)]
        least, most = np.fmin.reduce(rest, initial=least), np.fmax.reduce(rest, initial=most)

    def are_markers(page: Numbers) -> _Mask:
        found, is_high, is_end = _suspects(page)
        if largest:
            found |= is_high & (page > 2 * largest)
        if least <= most and is_end.any():  # they count where they lie well outside the tag's other values
            found |= is_end & (np.maximum(page - most, least - page) > np.abs(page) / 5)
        return found

    return mapped(are_markers, values)


def are_sure_markers(values: Numbers) -> _Mask:
    """Those that are known without the tag's other values."""
    return _suspects(values)[0]


def _suspects(values: Numbers) -> tuple[_Mask, _Mask, _Mask]:
    """Sure markers, high numbers that may be, and the ends of 16 bits with a decimal point put in."""
    is_sure, is_high, is_end = np.zeros((3, len(values)), dtype=bool)
    if len(rows := np.flatnonzero((values <= -999) | (values >= 9999))):
        is_sure[rows] = _is_one_of(values[rows], _NEGATIVE) | (np.abs(values[rows]) > _HUGE)
        is_high[rows] = _is_one_of(values[rows], _POSITIVE)
    sizes = np.abs(values)
    least, most = np.fmin.reduce(sizes, initial=np.inf), np.fmax.reduce(sizes, initial=0)
    for end in _SCALED:
        low, high = end * (1 - 2e-7), end * (1 + 2e-7)  # as near as a float32 comes
        if least < high and most > low:
            is_end |= (sizes > low) & (sizes < high)
    return is_sure, is_high, is_end


def _is_one_of(values: Numbers, markers: list[float]) -> _Mask:
    """Also as a float32 holds them."""
    return np.isin(values, [*markers, *np.array(markers, dtype=np.float32).tolist()])
