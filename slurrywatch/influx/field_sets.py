"""Many rows of numbers as `name=value,name=value`."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from slurrywatch.model.digits import number_cells

_ROWS_AT_ONCE = 500  # so that the work stays in the processor's cache


@lru_cache
def _labels(names: tuple[str, ...]) -> tuple[NDArray[np.uint64], NDArray[np.intp], NDArray[np.intp]]:
    """A row's words, filled up with zero bytes; the field that each word belongs to; and where the numbers go."""
    texts = [f"{name}=".encode() for name in names]
    sizes = [-(-len(text) // 8) + 2 for text in texts]
    row = b"".join(text.ljust(8 * size, b"\0") for text, size in zip(texts, sizes, strict=True))
    places = (np.cumsum(sizes)[:, np.newaxis] - [2, 1]).ravel()
    return np.frombuffer(row + b"\n".ljust(8, b"\0"), "<u8"), np.repeat(np.arange(len(names)), sizes), places


def field_sets(names: Sequence[str], table: NDArray[np.floating]) -> list[str]:
    """For each row of [name, row], those of its values that are present, to six digits."""
    given = np.flatnonzero(np.isfinite(table).any(axis=1))
    if not len(given):
        return [""] * table.shape[1]
    (labels, owners, places), texts = _labels(tuple(names[index] for index in given.tolist())), []
    for start in range(0, table.shape[1], _ROWS_AT_ONCE):
        with np.errstate(over="ignore"):
            values = np.ascontiguousarray(table[given, start : start + _ROWS_AT_ONCE].T, dtype=np.float32)
        rows = np.tile(labels, (len(values), 1))
        rows[:, places] = number_cells(values).view("<u8")
        if not (is_present := np.isfinite(values)).all():
            rows[:, :-1] *= is_present[:, owners]
        text = rows.tobytes().translate(None, b"\0").decode()
        texts += [row[:-1] for row in text.split("\n")[:-1]]
    return texts
