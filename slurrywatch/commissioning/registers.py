"""What a pump's Modbus signals would read with another word order, or one address further on."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import TypeAlias

import numpy as np

from collector.modbus.points import BIT_TABLES, Decoder, Point, WordOrder, byte_positions
from slurrywatch.plant.model import Plant
from slurrywatch.plant.protocols.modbus import ModbusConfig

#: By source, table and address.
Registers: TypeAlias = Mapping[tuple[str, str, int], int]

_SAME = 0.02


def register_points(plant: Plant, pump_id: str) -> dict[str, tuple[str, Point]]:
    """The source and the point of each signal that is a plain number in registers."""
    found = {}
    for name, signal in plant.pumps[pump_id].signals.items():
        if signal.source and isinstance(source := plant.sources[signal.source], ModbusConfig):
            point = signal.point(source.word_order)
            is_plain = point and point.bit is None and ("int" in point.type or "float" in point.type)
            if point and is_plain and point.table not in BIT_TABLES and not signal.scale_factor:
                found[name] = signal.source, point
    return found


def registers_behind(points: Mapping[str, tuple[str, Point]], raw: Mapping[str, float]) -> Registers:
    """The words that gave these raw numbers."""
    words: dict[tuple[str, str, int], int] = {}
    for name, (source, point) in points.items():
        if np.isfinite(raw[name]):
            kind = np.dtype(point.type).newbyteorder(">")
            number = (
                raw[name]
                if kind.kind == "f"
                else min(max(int(raw[name]), np.iinfo(kind).min), np.iinfo(kind).max)
            )
            wire = np.empty(2 * point.size, dtype=np.uint8)
            wire[byte_positions(point.word_order, point.size)] = np.array([number], dtype=kind).view(np.uint8)
            for address, word in enumerate(wire.view(">u2").tolist(), point.address):
                words[source, point.table, address] = word
    return words


@cache
def _decoder(point: Point) -> Decoder:
    return Decoder([point], [0])


def read_otherwise(
    registers: Registers, source: str, point: Point, shift: int, order: WordOrder | None
) -> float:
    """NaN if it rests on a word that is not known."""
    point = replace(point, word_order=order or point.word_order)
    addresses, decode = (
        range(point.address + shift, point.address + shift + point.size),
        _decoder(replace(point, address=0)),
    )
    one, other = (
        float(
            decode(
                np.array([registers.get((source, point.table, each), guess) for each in addresses], np.uint16)
            )[0]
        )
        for guess in (0, 0x7E7E)
    )
    return one if abs(one - other) <= _SAME * abs(one) else np.nan
