"""Where a value lives in a Modbus device, and how its words become a number."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from collector.number_text import number_in
from collector.readings import Numbers

Table: TypeAlias = Literal["coil", "discrete", "holding", "input"]
DataType: TypeAlias = Literal[
    "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64", "bcd16", "bcd32", "text"
]
WordOrder: TypeAlias = Literal["ABCD", "CDAB", "BADC", "DCBA"]
Words: TypeAlias = NDArray[np.uint16]

WIRE_WORD = np.dtype(">u2")
_BCD_WORDS = {"bcd16": "uint16", "bcd32": "uint32"}
BIT_TABLES = ("coil", "discrete")
_TABLE_BY_DIGIT: dict[str, Table] = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}


@dataclass(frozen=True)
class Point:
    """`address` is zero-based, as on the wire. A coil or discrete input counts as one uint16."""

    table: Table
    address: int
    type: DataType = "uint16"
    word_order: WordOrder = "ABCD"
    bit: int | None = None
    characters: int = 0  # of a text

    @property
    def size(self) -> int:
        if self.type == "text":
            return -(-self.characters // 2)
        return np.dtype(_BCD_WORDS.get(self.type, self.type)).itemsize // 2

    def __str__(self) -> str:
        return f"{self.table} {self.address}"


def parse_reference(reference: str) -> tuple[Table, int]:
    """The table and wire address of a one-based reference such as 40001 or 400001."""
    if not (reference.isascii() and reference.isdigit() and len(reference) in (5, 6)):
        raise ValueError(f"{reference!r} is not a reference of 5 or 6 digits, such as 40001")
    number = int(reference[1:])
    if reference[0] not in _TABLE_BY_DIGIT or not 1 <= number <= 65536:
        raise ValueError(f"{reference} is in no Modbus table: they start at 00001, 10001, 30001 and 40001")
    return _TABLE_BY_DIGIT[reference[0]], number - 1


def byte_positions(order: WordOrder, words: int) -> list[int]:
    """Where on the wire each byte of a value is, from the most significant one down."""
    word_sequence = range(words) if order in ("ABCD", "BADC") else reversed(range(words))
    within_word = (0, 1) if order in ("ABCD", "CDAB") else (1, 0)
    return [2 * word + byte for word in word_sequence for byte in within_word]


class Decoder:
    """Decodes all points at once from a buffer in which point i starts at word `starts[i]`.

    `coded` are the points whose words can be no number at all. They then give NaN.
    """

    def __init__(self, points: Sequence[Point], starts: Sequence[int]) -> None:
        self._count = len(points)
        groups: dict[tuple[DataType, int | None], list[int]] = defaultdict(list)
        self.coded = [index for index, point in enumerate(points) if point.type in ("text", *_BCD_WORDS)]
        self._texts: list[tuple[int, NDArray[np.intp]]] = []
        for index, point in enumerate(points):
            if point.type == "text":  # its words are always in order, but their bytes may be swapped
                order: WordOrder = "ABCD" if point.word_order in ("ABCD", "CDAB") else "BADC"
                places = np.array(byte_positions(order, point.size)[: point.characters])
                self._texts.append((index, 2 * starts[index] + places))
            else:
                groups[point.type, point.bit].append(index)
        self._groups = [
            (
                np.dtype(_BCD_WORDS.get(data_type, data_type)).newbyteorder(">"),
                data_type in _BCD_WORDS,
                bit,
                slice(None) if len(indexes) == len(points) else np.array(indexes),  # a slice is quicker
                np.concatenate(
                    [
                        2 * starts[i] + np.array(byte_positions(points[i].word_order, points[i].size))
                        for i in indexes
                    ]
                ),
            )
            for (data_type, bit), indexes in groups.items()
        ]

    @np.errstate(invalid="ignore")  # a signalling NaN is just a NaN here
    def __call__(self, words: Words) -> Numbers:
        wire = np.ascontiguousarray(words, WIRE_WORD).view(np.uint8)
        values = np.empty(self._count)
        for dtype, is_bcd, bit, indexes, positions in self._groups:
            decoded = wire.take(positions).view(dtype)
            if is_bcd:
                decoded = _from_bcd(decoded)
            values[indexes] = decoded if bit is None else (decoded >> bit) & 1
        for index, positions in self._texts:
            values[index] = number_in(wire[positions].tobytes().partition(b"\0")[0].decode("latin-1"))
        return values


def _from_bcd(codes: NDArray[np.uint32]) -> Numbers:
    digits = (codes.astype(np.int64)[:, np.newaxis] >> 4 * np.arange(8)) & 15
    return np.where((digits > 9).any(axis=1), np.nan, digits @ 10.0 ** np.arange(8))
