"""Arrow's arrays as cells and as numpy's. Arrow's own conversions would load pandas, which takes longer than a file."""

from typing import Any

import numpy as np
import pyarrow
from numpy.typing import DTypeLike, NDArray


def comparable(column: pyarrow.Array) -> pyarrow.Array:
    """With one type for each kind of cell."""
    if pyarrow.types.is_timestamp(column.type):
        return column.cast(pyarrow.timestamp("us", "UTC" if column.type.tz else None), safe=False)
    if pyarrow.types.is_decimal(column.type):
        return column.cast(pyarrow.float64())
    if pyarrow.types.is_large_string(column.type):
        return column.cast(pyarrow.string())
    if pyarrow.types.is_dictionary(column.type) and pyarrow.types.is_string(column.type.value_type):
        return column.dictionary_decode()
    return column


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
