"""Many rows of numbers as `name=value,name=value`, several times quicker than Python formats them.

Each number is put together from five groups of three digits. A group is looked up as four bytes, padded with
zero bytes, and the padding is taken out of the whole text at the end.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Floats
from slurrywatch.store.codec import as_stored

_GROUPS = 5
_SMALLEST, _TOO_LARGE = 1e-4, 999_999.5  # beyond these a number gets an exponent
_ROWS_AT_ONCE = 250  # so that the work stays in the processor's cache


def _padded(texts: Iterable[str], words: int = 1) -> NDArray[np.uint32]:
    return np.array([text.encode() for text in texts], dtype=f"S{4 * words}").view(np.uint32)


_FULL = [f"{number:03}" for number in range(1000)]
# The second thousand of each table is for a negative number, or for a group with more digits beyond it.
_THOUSANDS = _padded(sign + digits.lstrip("0") for sign in ("", "-") for digits in _FULL)
_UNITS = _padded([*map(str, range(1000)), *_FULL])
_FIRST_DECIMALS = _padded([*(f".{d}".rstrip("0").rstrip(".") for d in _FULL), *(f".{d}" for d in _FULL)])
_MORE_DECIMALS = _padded([*(digits.rstrip("0") for digits in _FULL), *_FULL])
(_END_OF_ROW,) = _padded(["\n"])


@lru_cache
def _labels(names: tuple[str, ...]) -> NDArray[np.uint32]:
    """A row for each name, with room for its number."""
    words = (max(len(name.encode()) for name in names) + 5) // 4 + _GROUPS
    return _padded((f",{name}=" for name in names), words).reshape(len(names), words)


def field_sets(names: Sequence[str], table: NDArray[np.floating]) -> list[str]:
    """For each row of [name, row], those of its values that are present, to six digits as `%.6g` writes them."""
    given = np.flatnonzero(np.isfinite(table).any(axis=1))
    if not len(given):
        return [""] * table.shape[1]
    labels, texts = _labels(tuple(names[index] for index in given.tolist())), []
    for start in range(0, table.shape[1], _ROWS_AT_ONCE):
        values = as_stored(np.ascontiguousarray(table[given, start : start + _ROWS_AT_ONCE].T))
        rows = np.empty((len(values), labels.size + 1), dtype=np.uint32)
        rows[:, :-1], rows[:, -1] = labels.ravel(), _END_OF_ROW
        cells = rows[:, :-1].reshape(len(values), *labels.shape)
        _write_numbers(values, cells[..., -_GROUPS:])
        cells[np.isnan(values)] = 0
        texts += [row[1:] for row in rows.tobytes().translate(None, b"\0").decode().split("\n")[:-1]]
    return texts


def _write_numbers(values: Floats, groups: NDArray[np.uint32]) -> None:
    sizes = np.abs(values)
    is_plain = (sizes >= _SMALLEST) & (sizes < _TOO_LARGE)
    whole, decimals = _divided(np.rint(np.where(is_plain, sizes, 0) * 1e9).astype(np.int64), 10**9)
    thousands, units = _divided(whole, 1000)
    first, rest = _divided(decimals, 10**6)
    second, third = _divided(rest, 1000)
    groups[..., 0] = _THOUSANDS.take(thousands + 1000 * (values < 0))
    groups[..., 1] = _UNITS.take(units + 1000 * (thousands > 0))
    groups[..., 2] = _FIRST_DECIMALS.take(first + 1000 * (rest > 0))
    groups[..., 3] = _MORE_DECIMALS.take(second + 1000 * (third > 0))
    groups[..., 4] = _MORE_DECIMALS.take(third)
    if (is_odd := ~is_plain & (sizes > 0)).any():
        texts = (f"{value:.6g}" for value in values[is_odd].tolist())
        groups[is_odd] = _padded(texts, _GROUPS).reshape(-1, _GROUPS)


def _divided(numbers: NDArray[np.int64], by: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """As np.divmod, which is several times slower."""
    quotients = numbers // by
    return quotients, numbers - by * quotients
