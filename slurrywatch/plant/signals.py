"""A pump's `signals`: where each measurement comes from, and in what unit."""

import math
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from collector.modbus.points import BIT_TABLES, DataType, Point, Table, WordOrder, parse_reference
from collector.opcua.settings import NODE_ID
from collector.scaling import Scaling, measuring_limits
from slurrywatch.plant.base import Delay, MisplacedError, Number, Section
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.plant.units import Unit, find_unit, parse_number, parse_unit, split_quantity, unit_names

_TABLES: tuple[Table, ...] = ("holding", "input", "coil", "discrete")
MODBUS_KEYS = (*_TABLES, "reference", "type", "word_order", "bit")
_LIVE_KEYS = (*MODBUS_KEYS, "node", "scale", "offset", "raw_range", "no_value")


def _whole(text: object) -> object:
    return int(text, 16) if isinstance(text, str) and text.lower().startswith("0x") else text


Address = Annotated[int, BeforeValidator(_whole), Field(ge=0, le=65535)]
Code = Annotated[Number, BeforeValidator(_whole)]


class Signal(Section):
    source: str | None = None
    holding: Address | None = None
    input: Address | None = None
    coil: Address | None = None
    discrete: Address | None = None
    reference: str | None = None
    type: DataType | None = None
    word_order: WordOrder | None = None
    bit: int | None = Field(None, ge=0, le=63)
    node: str | None = None
    scale: Number = 1.0
    offset: Number = 0.0
    raw_range: tuple[Number, Number] | None = None
    range: tuple[Number, Number] | None = None
    no_value: list[Code] | None = None
    unit: str | None = None
    column: str | None = None
    value: str | None = None
    frozen_after: Delay | None = None
    max_step: str | None = None
    accuracy: str | None = None

    @field_validator("reference")
    @classmethod
    def _is_reference(cls, reference: str) -> str:
        parse_reference(reference)
        return reference

    @field_validator("node")
    @classmethod
    def _is_node_id(cls, node: str) -> str:
        if not NODE_ID.fullmatch(node):
            raise ValueError(f'{node!r} is no node id; write it as "ns=2;s=Name" or "nsu=urn:plc;i=7"')
        return node

    @model_validator(mode="after")
    def _comes_from_somewhere(self) -> Self:
        self.at_most_one(*_TABLES, "reference", "node")
        for key in ("source", "column", "unit", "frozen_after"):
            self.at_most_one("value", key)
        for key in ("scale", "offset"):
            self.at_most_one("raw_range", key)
        if self.source is None:
            for key in self.given(*_LIVE_KEYS):
                raise MisplacedError("is for live values, and needs 'source'", key)
            if self.column is None and self.value is None:
                raise MisplacedError(
                    "needs a 'source' with an address, a history 'column', or a fixed 'value'"
                )
        if self.raw_range and not self.range:
            raise MisplacedError("needs 'range': the values that its ends stand for", "raw_range")
        for key in self.given("raw_range", "range"):
            if len(set(getattr(self, key))) == 1:
                raise MisplacedError("its ends must differ", key)
        if self.scale == 0:
            raise MisplacedError("cannot be 0", "scale")
        self.point("ABCD")
        return self

    def point(self, default_order: WordOrder) -> Point | None:
        """The Modbus address, if the signal has one."""
        tables = [table for table in _TABLES if getattr(self, table) is not None]
        if not tables and not self.reference:
            return None
        table, address = (
            parse_reference(self.reference) if self.reference else (tables[0], getattr(self, tables[0]))
        )
        if table in BIT_TABLES:
            for key in self.given("type", "bit", "word_order"):
                raise MisplacedError(f"is not used with a {table}, which is one bit", key)
            return Point(table, address)
        if self.type is None and self.bit is None:
            raise MisplacedError("a register needs 'type', such as float32, int16 or uint16")
        point = Point(table, address, self.type or "uint16", self.word_order or default_order, self.bit)
        if self.bit is not None and ("float" in point.type or self.bit >= 16 * point.size):
            raise MisplacedError(f"a {point.type} has no bit {self.bit}", "bit")
        if address + point.size > 65536:
            raise MisplacedError(f"a {point.type} at {address} runs past the last address")
        return point

    def scaling(self) -> Scaling:
        """What turns a live raw number into a value in `unit`."""
        scaling = Scaling(self.scale, self.offset)
        if self.raw_range and self.range:
            scaling = Scaling.between(self.raw_range, self.range)
        if self.type is None or "float" in self.type or self.bit is not None:
            return replace(scaling, no_value=tuple(self.no_value or ()))
        limits = np.iinfo(self.type)
        top_bit = 2 ** (limits.bits - 1)
        codes = self.no_value
        if codes is None:
            codes = [top_bit - 1, top_bit, *([limits.max] if limits.min == 0 else [])]
            if self.raw_range:  # inside a stated raw range they are ordinary values
                codes = [code for code in codes if not min(self.raw_range) <= code <= max(self.raw_range)]
        return replace(
            scaling, no_value=tuple(code - 2 * top_bit if code > limits.max else code for code in codes)
        )

    def limits(self) -> tuple[float, float]:
        """The values in `unit` that the instrument can measure."""
        return measuring_limits(self.range) if self.range else (-math.inf, math.inf)


def signal_unit(name: str, spelling: str | None, drive_speed: dict[str, float | None]) -> Unit:
    """The unit of a signal. `drive_speed` gives the pump's speed for one rpm, Hz or %, where known."""
    dimension = SIGNALS[name].dimension
    if dimension is None:
        return parse_unit(spelling, "share") if spelling else Unit(1.0)
    if not spelling:
        raise ValueError(f"needs a 'unit', such as {unit_names(dimension)[0]}")
    if name != "speed":
        return parse_unit(spelling, dimension)
    for kind, factor in drive_speed.items():
        if unit := find_unit(spelling, kind):
            if factor is None:
                frequency = "drive.rated_frequency, and " if kind == "frequency" else ""
                raise ValueError(f"a speed in {spelling} needs {frequency}drive.rated_speed or a curve")
            return Unit(unit.factor * factor)
    raise ValueError(f"{spelling!r} is not a unit of speed; use rpm, Hz or %")


def split_signal_quantity(name: str, text: str) -> tuple[float, str | None]:
    """A value written for a signal, as its number and the spelling of its unit."""
    dimension = SIGNALS[name].dimension
    if dimension is None and "%" not in text:
        return {"true": 1.0, "false": 0.0}[text.lower()] if text.lower() in (
            "true",
            "false",
        ) else parse_number(text), None
    return split_quantity(text, unit_names(dimension or "share")[0])
