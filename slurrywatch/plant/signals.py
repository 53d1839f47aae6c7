"""A pump's `signals`: where each measurement comes from, and in what unit."""

import math
from dataclasses import replace
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from collector.companions import FactorKind
from collector.modbus.points import BIT_TABLES
from collector.scaling import Scaling, measuring_limits
from slurrywatch.plant.base import Bore, Delay, MisplacedError, Number, from_hexadecimal, quantity
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.plant.sources import Address
from slurrywatch.plant.units import Unit, find_unit, parse_number, parse_unit, split_quantity, unit_names

_LIVE_KEYS = (*Address.model_fields, "status", "scale_factor")
_SCALING_KEYS = ("scale", "offset", "raw_range", "no_value")
Code = Annotated[Number, BeforeValidator(from_hexadecimal)]


def _as_codes(written: object) -> object:
    truths = {"true": 1, "false": 0}
    return [
        truths.get(str(each).lower(), each) for each in (written if isinstance(written, list) else [written])
    ]


StatusCodes = Annotated[list[Code], BeforeValidator(_as_codes), Field(min_length=1)]


class Status(Address):
    """A bit or word that says whether a signal is good."""

    good: StatusCodes | None = None
    bad: StatusCodes | None = None

    @property
    def must_be_boolean(self) -> bool:
        return not self.given("good", "bad")

    @model_validator(mode="after")
    def _says_what_is_good(self) -> Self:
        self.at_most_one("good", "bad")
        point = self.point("ABCD")
        if self.bit is not None or (point and point.table in BIT_TABLES):
            for key in self.given("good", "bad"):
                if getattr(self, key) not in ([0], [1]):
                    raise MisplacedError("for a bit, give [0] or [1]", key)
        elif point and self.must_be_boolean:
            raise MisplacedError("a status word needs its 'good' or its 'bad' values, or a 'bit'")
        return self

    def codes(self) -> tuple[float, ...]:
        """The good or the bad ones, as the register's type reads them."""
        return self.no_value_codes(self.good or self.bad or [1], None)


class ScaleFactor(Address):
    kind: FactorKind = Field("power-of-ten", alias="as")


class Signal(Address):
    source: str | None = None
    scale: Number = 1.0
    offset: Number = 0.0
    raw_range: tuple[Number, Number] | None = None
    range: tuple[Number, Number] | None = None
    no_value: list[Code] | None = None
    status: Status | None = None
    scale_factor: ScaleFactor | None = None
    unit: str | None = None
    bore: Bore | None = None  # of a meter that gives a velocity
    height: Annotated[float, quantity("length", "10 mm", "200 m")] | None = None  # of a level's 100 %
    column: str | None = None
    column_scale: Number = 1.0
    column_offset: Number = 0.0
    value: str | None = None
    frozen_after: Delay | None = None
    max_step: str | None = None
    accuracy: str | None = None

    @model_validator(mode="after")
    def _comes_from_somewhere(self) -> Self:
        for key in ("source", "column", "unit", "frozen_after", *_SCALING_KEYS):
            self.at_most_one("value", key)
        for key in ("scale", "offset", "scale_factor"):
            self.at_most_one("raw_range", key)
        if self.source is None:
            for key in self.given(*_LIVE_KEYS):
                raise MisplacedError("is for live values, and needs 'source'", key)
            if self.column is None and self.value is None:
                raise MisplacedError(
                    "needs a 'source' with an address, a history 'column', or a fixed 'value'"
                )
        for key in self.given("column_scale", "column_offset"):
            if self.column is None:
                raise MisplacedError("is for history files, and needs 'column'", key)
            for other in _SCALING_KEYS[:3] if self.source is None else ():
                self.at_most_one(other, key)
        if self.raw_range and not self.range:
            raise MisplacedError("needs 'range': the values that its ends stand for", "raw_range")
        for key in self.given("raw_range", "range"):
            if len(set(getattr(self, key))) == 1:
                raise MisplacedError("its ends must differ", key)
        for key in ("scale", "column_scale"):
            if getattr(self, key) == 0:
                raise MisplacedError("cannot be 0", key)
        return self

    def companions(self) -> dict[str, Address]:
        return {key: getattr(self, key) for key in self.given("status", "scale_factor")}

    def scaling(self) -> Scaling:
        """What turns a live raw number into a value in `unit`."""
        scaling = Scaling(self.scale, self.offset)
        if self.raw_range and self.range:
            scaling = Scaling.between(self.raw_range, self.range)
        return replace(scaling, no_value=self.no_value_codes(self.no_value, self.raw_range))

    def column_scaling(self) -> Scaling:
        """The same for a number in a history file. A historian has mostly scaled what a PLC holds."""
        if self.source is None and not self.given("column_scale", "column_offset"):
            return self.scaling()
        return Scaling(
            self.column_scale, self.column_offset, no_value=() if self.source else tuple(self.no_value or ())
        )

    def limits(self) -> tuple[float, float]:
        """The values in `unit` that the instrument can measure."""
        return measuring_limits(self.range) if self.range else (-math.inf, math.inf)


def signal_unit(name: str, spelling: str | None) -> tuple[str, Unit]:
    """The dimension that a signal is measured in, and its unit."""
    kind = SIGNALS[name]
    if kind.dimension is None:
        return "share", parse_unit(spelling, "share") if spelling else Unit(1.0)
    if not spelling:
        raise ValueError(f"needs a 'unit', such as {unit_names(kind.dimension)[0]}")
    dimensions = (kind.dimension, *kind.also)
    for dimension in dimensions:
        if unit := find_unit(spelling, dimension):
            return dimension, unit
    known = ", ".join(each for dimension in dimensions for each in unit_names(dimension))
    raise ValueError(f"{spelling!r} is not a unit of {kind.dimension}; use {known}")


def split_signal_quantity(name: str, text: str) -> tuple[float, str | None]:
    """A value written for a signal, as its number and the spelling of its unit."""
    dimension = SIGNALS[name].dimension
    if dimension is None and "%" not in text:
        return {"true": 1.0, "false": 0.0}[text.lower()] if text.lower() in (
            "true",
            "false",
        ) else parse_number(text), None
    return split_quantity(text, unit_names(dimension or "share")[0])
