"""The array types and the few helpers that every formula shares."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Indexes: TypeAlias = NDArray[np.intp]
Values: TypeAlias = float | Floats

GRAVITY = 9.80665


def floats(values: ArrayLike) -> Floats:
    """The values as a float array, without a copy where they already are one."""
    return np.asarray(values, dtype=np.float64)


def positive(values: Values) -> Floats:
    """The values above zero, and NaN for the rest: safe to divide by or take the logarithm of."""
    return np.where(floats(values) > 0, values, np.nan)


def known_or(values: Values, fallback: Values) -> Floats:
    """The values, with the fallback wherever they are NaN."""
    return np.where(np.isnan(values), fallback, values)
