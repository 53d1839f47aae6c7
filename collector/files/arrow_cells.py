"""Arrow's arrays as cells and as numpy's. Arrow's own conversions would load pandas, which takes longer than a file."""

from typing import Any

import numpy as np
import pyarrow
from numpy.typing import DTypeLike, NDArray

_FIRST_DAY, _END_DAY = -719_162, 2_932_897  # of Python's years 1 to 9999, counted from 1970
_IN_A_DAY = {"s": 86_400, "ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}


def comparable(column: pyarrow.Array) -> pyarrow.Array:
    """With one type for each kind of cell, and only cells that Python can hold and compare."""
    kind, types = column.type, pyarrow.types
    if isinstance(kind, pyarrow.BaseExtensionType):
        return comparable(column.storage)
    if types.is_dictionary(kind):
        return comparable(column.dictionary_decode())
    if types.is_nested(kind):
        return _as_word(column, b"a list or record")
    if types.is_timestamp(kind):
        column = _within_the_calendar(column, np.int64, _IN_A_DAY[kind.unit])
        return column.cast(pyarrow.timestamp("us", "UTC" if kind.tz else None), safe=False)
    if types.is_date32(kind):
        return _within_the_calendar(column, np.int32, 1)
    if types.is_duration(kind):
        return column.cast(pyarrow.duration("us"), safe=False)
    if types.is_decimal(kind):
        return column.cast(pyarrow.float64())
    if types.is_large_string(kind) or types.is_string_view(kind):
        return column.cast(pyarrow.string())
    if types.is_binary(kind) or types.is_large_binary(kind) or types.is_binary_view(kind):
        try:  # some programs write their text so
            return column.cast(pyarrow.string())
        except pyarrow.ArrowInvalid:
            return column.cast(pyarrow.binary())
    return column


def _as_word(column: pyarrow.Array, word: bytes) -> pyarrow.Array:
    starts = len(word) * np.arange(len(column) + 1, dtype=np.int32)
    return texts_from(starts, np.frombuffer(word * len(column), np.uint8), flags_of(column.is_valid()))


def _within_the_calendar(column: pyarrow.Array, dtype: DTypeLike, in_a_day: int) -> pyarrow.Array:
    """A time beyond it becomes its first or last moment, which no reader of times accepts."""
    items, low, high = items_of(column, dtype), _FIRST_DAY * in_a_day, _END_DAY * in_a_day - 1
    if low <= int(items.min()) and int(items.max()) <= high:
        return column
    clipped = pyarrow.py_buffer(np.pad(items.clip(low, high), (column.offset, 0)))
    return pyarrow.Array.from_buffers(
        column.type, len(column), [column.buffers()[0], clipped], offset=column.offset
    )


def cells_at(column: pyarrow.Array, rows: NDArray[np.intp]) -> list[object]:
    indexes = pyarrow.py_buffer(np.ascontiguousarray(rows, np.int64))
    return list(
        column.take(pyarrow.Array.from_buffers(pyarrow.int64(), len(rows), [None, indexes])).to_pylist()
    )


def items_of(column: pyarrow.Array, dtype: DTypeLike) -> NDArray[Any]:
    """Whatever stands behind a null is among them."""
    return np.frombuffer(column.buffers()[1], dtype, column.offset + len(column))[column.offset :]


def flags_of(column: pyarrow.Array) -> NDArray[np.bool_]:
    return items_of(column.cast(pyarrow.uint8()), np.bool_)


def bytes_of(texts: pyarrow.Array) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Where each text starts and the last ends, and all their bytes."""
    _, offsets, data = texts.buffers()
    starts = np.frombuffer(offsets, np.int32, texts.offset + len(texts) + 1)[texts.offset :]
    return starts - starts[0], np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]]


def texts_from(
    starts: NDArray[np.int32], data: NDArray[np.uint8], valid: NDArray[np.bool_] | None = None
) -> pyarrow.Array:
    """The reverse of `bytes_of`."""
    bits = None if valid is None else pyarrow.py_buffer(np.packbits(valid, bitorder="little"))
    buffers = [bits, pyarrow.py_buffer(starts), pyarrow.py_buffer(data)]
    return pyarrow.Array.from_buffers(pyarrow.string(), len(starts) - 1, buffers)


def distinct(column: pyarrow.Array) -> tuple[list[Any], NDArray[np.int32]]:
    """Its different cells, and which of them each row has."""
    coded = column.dictionary_encode(null_encoding="encode")
    return coded.dictionary.to_pylist(), items_of(coded.indices, np.int32)
