"""Many numbers as text, from tables of digits. Arrow's writer takes twice as long, and Python ten times.

Each cell has a fixed width, and is filled up with zero bytes, which the caller drops.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slurrywatch.model.samples import Cube

_LOWEST, _DECADES = -3, 9  # the tables cover 0.001 to nearly a million
_SCALES = 10.0 ** (5 - np.arange(_LOWEST, _LOWEST + _DECADES))
_NUMBER = np.dtype([("first", "<u8"), ("last", "<u8")])
_DUST = 1e-9  # what rounding leaves of a zero


def _halves(decade: int, digits: str) -> tuple[str, str]:
    """The text up to the third of six digits, and after it."""
    whole = decade + 1
    text = f"0.{'0' * -whole}{digits}" if whole <= 0 else f"{digits[:whole]}.{digits[whole:]}"
    cut = len(text) - 3 - (whole >= 3)
    return text[:cut], text[cut:]


def _trimmed(text: str, is_fraction: bool) -> str:
    return text.rstrip("0").rstrip(".") if is_fraction or "." in text else text


@cache
def _tables() -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
    """By decade and the first three digits, with a sign or none, and more digits or none. Then by the last three."""
    firsts, lasts = [], []
    for decade in range(_LOWEST, _LOWEST + _DECADES):
        for number in range(1000):
            first, last = _halves(decade, f"{number:03}" * 2)
            alone = _trimmed(first, is_fraction=False)
            firsts += [first, alone, f"-{first}", f"-{alone}"]
            lasts.append(_trimmed(last, is_fraction=decade < 2) + ",")
    return np.array(firsts, "S8").view("<u8"), np.array(lasts, "S8").view("<u8")


def number_cells(values: Cube) -> NDArray[Any]:
    """Six significant digits and a comma for each, or only the comma for NaN."""
    sizes, (firsts, lasts) = np.abs(values), _tables()
    is_plain = (sizes >= 10.0**_LOWEST) & (sizes < 999_990)
    plain = np.where(is_plain, sizes, np.float32(1))
    decades = (np.log10(plain) - np.float32(_LOWEST)).astype(np.int32)
    scaled = plain * _SCALES.take(decades, mode="clip")
    digits = np.rint(scaled).astype(np.int32)
    is_plain &= (scaled >= 100_000) & (digits < 1_000_000)  # beside a power of ten, the decade may be one off
    high = digits // 1000
    low, decades = digits - 1000 * high, 1000 * decades
    cells = np.empty(values.shape, _NUMBER)
    cells["first"] = (
        firsts.take(4 * (decades + high) + np.int32(2) * (values < 0) + (low == 0), mode="clip") * is_plain
    )
    cells["last"] = np.where(is_plain, lasts.take(decades + low, mode="clip"), ord(","))
    texts = cells.view("S16")
    texts[sizes == 0] = b"0,"
    rest = ~is_plain & (sizes > 0)
    texts[rest] = [f"{value if abs(value) > _DUST else 0:.6g}," for value in values[rest].tolist()]
    return texts
