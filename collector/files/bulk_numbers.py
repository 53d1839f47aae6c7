"""Reads at once the numbers that are written plainly. What any other cell means is for `NumberReader` to say."""

import numpy as np
import pyarrow
import pyarrow.compute

from collector.files.arrow_cells import bytes_of, flags_of, items_of, texts_from
from collector.files.options import DecimalMark
from collector.readings import Numbers

_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def _spelling(mark: bytes) -> bytes:
    """For `bytes.translate`: the mark becomes a point, and what no plain number has becomes 0."""
    return bytes(
        ord(".") if code in mark else code if code in b"0123456789+-eE" else 0 for code in range(256)
    )


# While the file's mark is open, a number with either one is evidence, and so is not plain.
_SPELLINGS = {"point": _spelling(b"."), "comma": _spelling(b","), None: _spelling(b"")}


def plain_numbers(cells: pyarrow.Array, decimal: DecimalMark | None) -> Numbers:
    """Not finite where a cell is anything else."""
    if pyarrow.types.is_string(cells.type):
        numbers = _from_texts(cells, decimal)
    elif is_of_numbers(cells):
        numbers = cells.cast(pyarrow.float64(), safe=False)
    else:
        return np.full(len(cells), np.nan)
    values = items_of(numbers, np.float64).copy()
    for each in (cells, numbers):
        if each.null_count:
            values[flags_of(each.is_null())] = np.nan
    return values


def is_of_numbers(cells: pyarrow.Array) -> bool:
    return pyarrow.types.is_integer(cells.type) or cells.type in (pyarrow.float32(), pyarrow.float64())


def _from_texts(cells: pyarrow.Array, decimal: DecimalMark | None) -> pyarrow.Array:
    starts, written = bytes_of(cells)
    data = np.frombuffer(written.tobytes().translate(_SPELLINGS[decimal]), np.uint8)
    is_plain = starts[1:] > starts[:-1]
    is_plain[np.searchsorted(starts, np.flatnonzero(data == 0).astype(np.int32), side="right") - 1] = False
    try:
        return texts_from(starts, data, is_plain).cast(pyarrow.float64())
    except pyarrow.ArrowInvalid:  # such as "---"; the pattern is too slow to ask first
        is_plain &= flags_of(pyarrow.compute.match_substring_regex(texts_from(starts, data), _PLAIN))
        return texts_from(starts, data, is_plain).cast(pyarrow.float64())
