"""One pump's samples as a compact blob, without loss.

The blob is a zlib stream of the times as little-endian int64 and then the columns as float32.
Each number is stored as the difference of its bits from the one before it, and the bytes are
grouped by significance, which leaves long runs for zlib.
"""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slurrywatch.samples import Samples
from slurrywatch.store.database import DamagedStoreError


def pack(samples: Samples) -> bytes:
    bits = np.ascontiguousarray(samples.values[:, :, 0], dtype="<f4").view("<i4")
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return (
        packer.compress(_grouped(samples.times.astype("<i8")[np.newaxis]) + _grouped(bits)) + packer.flush()
    )


def unpack(blob: bytes, pump_id: str, columns: tuple[str, ...]) -> Samples:
    try:
        data = zlib.decompress(blob)
    except zlib.error as error:
        raise DamagedStoreError(f"stored samples of {pump_id} are damaged: {error}") from error
    count = len(data) // (8 + 4 * len(columns))
    times = _ungrouped(data[: 8 * count], "<i8", count)[0]
    values = _ungrouped(data[8 * count :], "<i4", count).view("<f4")
    return Samples(times, (pump_id,), columns, values[:, :, np.newaxis])


def _grouped(rows: NDArray[Any]) -> bytes:
    steps = rows.copy()
    steps[:, 1:] -= rows[:, :-1]
    return steps.view(np.uint8).reshape(-1, rows.itemsize).T.tobytes()


def _ungrouped(data: bytes, dtype: str, count: int) -> NDArray[Any]:
    steps = np.frombuffer(data, np.uint8).reshape(np.dtype(dtype).itemsize, -1).T.copy().view(dtype)
    return np.cumsum(steps.reshape(-1, count), axis=1, dtype=dtype)
