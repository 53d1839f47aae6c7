"""One pump's samples as a compact blob.

The blob is a zlib stream of the times as little-endian int64, and then of each column as int32.
A `raw:` column holds the bits of its float32, so readings lose nothing. The others hold the six
significant digits that every output shows, as ±(1 + 900,000·(exponent + 40) + digits − 100,000),
with 0 for zero and the lowest int32 for an absent value. Each number is stored as its step from
the one before, with the sign in the lowest bit, and the bytes are grouped by significance.
"""

import zlib
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Flags, Floats, Indexes
from slurrywatch.model.samples import Cube, Samples
from slurrywatch.store.database import DamagedStoreError

_ABSENT = -(1 << 31)
_SAMPLES_AT_ONCE = 1000  # so that the work stays in the processor's cache
_LOWEST_EXPONENT = -40
_STEPS = 10.0 ** (np.arange(_LOWEST_EXPONENT, 40) - 5)  # of the sixth digit
_UP, _DOWN = np.rint(np.maximum(1 / _STEPS, 1)), np.maximum(_STEPS, 1)  # only whole powers of ten are exact


@cache
def _is_decimal(columns: tuple[str, ...]) -> NDArray[np.bool_]:
    return np.array([not column.startswith("raw:") for column in columns])


def pack(samples: Samples) -> Iterator[bytes]:
    """A blob for each pump."""
    times = _grouped(samples.times.astype("<i8")[np.newaxis]).tobytes()
    at_once = max(_SAMPLES_AT_ONCE // len(samples.times), 1)
    for first in range(0, len(samples.pumps), at_once):
        values = samples.values[:, :, first : first + at_once].transpose(2, 0, 1)
        codes = _codes(values, _is_decimal(samples.columns))
        planes = _grouped(codes.reshape(-1, len(samples.times))).reshape(4, len(codes), -1)
        for index in range(len(codes)):
            yield _compressed([times, *(plane.tobytes() for plane in planes[:, index])])


def _codes(values: Cube, is_decimal: Flags) -> NDArray[np.int32]:
    """Of [pump, column, time]. A third of the columns stand still, and need rounding only once."""
    values = np.array(values, dtype="<f4", order="C")
    codes = values.view("<i4")
    varies = (codes != codes[..., :1]).any(axis=2)
    for chosen, rows in ((is_decimal & varies, values), (is_decimal & ~varies, values[..., :1])):
        codes[chosen] = _to_decimal(rows[chosen])
    return codes


def _compressed(planes: list[bytes]) -> bytes:
    """A block for each plane, so that each gets a Huffman code of its own."""
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return b"".join(packer.compress(plane) + packer.flush(zlib.Z_BLOCK) for plane in planes) + packer.flush()


def unpack(blob: bytes, pump_id: str, columns: tuple[str, ...]) -> Samples:
    try:
        data = zlib.decompress(blob)
    except zlib.error as error:
        raise DamagedStoreError(f"stored samples of {pump_id} are damaged: {error}") from error
    count, is_decimal = len(data) // (8 + 4 * len(columns)), _is_decimal(columns)
    times = _ungrouped(data[: 8 * count], 8, count)[0]
    codes = _ungrouped(data[8 * count :], 4, count)
    values = codes.view("<f4")
    values[is_decimal] = _from_decimal(codes[is_decimal])
    return Samples(times, (pump_id,), columns, values[:, :, np.newaxis])


def as_stored(values: NDArray[np.floating]) -> Floats:
    """To six digits, and so the same whether they have been packed or not."""
    is_plain, decades, digits = _digits(values)
    rounded = np.copysign(digits * _STEPS[decades], values)
    return np.where(is_plain, rounded, np.where(np.abs(values) < 1, 0.0, np.nan))


def _digits(values: NDArray[np.floating]) -> tuple[Flags, Indexes, Floats]:
    """Where they are neither zero nor absent; and there the place in _STEPS, and how many of those steps."""
    sizes = np.abs(values, dtype=np.float64)
    is_plain = (sizes > 1e-37) & (sizes < 3e38)
    sizes = np.where(is_plain, sizes, 1.0)
    decades = np.floor(np.log10(sizes)).astype(np.intp) - _LOWEST_EXPONENT
    return is_plain, decades, np.rint(sizes * _UP.take(decades) / _DOWN.take(decades))


def _to_decimal(values: Cube) -> NDArray[np.int32]:
    is_plain, decades, digits = _digits(values)
    codes = np.copysign(900_000 * decades + digits - 99_999, values)
    return np.where(is_plain, codes, np.where(np.abs(values) < 1, 0, _ABSENT)).astype(np.int32)


def _from_decimal(codes: NDArray[np.int32]) -> NDArray[np.float64]:
    is_plain = (codes != 0) & (codes != _ABSENT)
    decades, digits = np.divmod(np.where(is_plain, np.abs(codes), 1) - 1, 900_000)
    values = np.copysign((digits + 100_000) * _STEPS[decades], codes)
    return np.where(is_plain, values, np.where(codes == 0, 0.0, np.nan))


def _grouped(rows: NDArray[Any]) -> NDArray[np.uint8]:
    steps = rows.copy()
    steps[:, 1:] -= rows[:, :-1]
    folded: NDArray[Any] = (steps << 1) ^ (steps >> (8 * rows.itemsize - 1))
    return folded.view(np.uint8).reshape(-1, rows.itemsize).T


def _ungrouped(data: bytes, size: int, count: int) -> NDArray[Any]:
    folded = np.frombuffer(data, np.uint8).reshape(size, -1).T.copy().view(f"<u{size}")
    steps = (folded >> 1).view(f"<i{size}") ^ -(folded & 1).view(f"<i{size}")
    return np.cumsum(steps.reshape(-1, count), axis=1, dtype=f"<i{size}")
