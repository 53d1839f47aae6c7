"""A pump's `conditions`: further signals, such as a bearing's vibration, under names of the user's choosing."""

import math
import re
from collections.abc import Mapping
from functools import cached_property
from typing import Literal, Self, TypeAlias

from pydantic import model_validator

from slurrywatch.plant.base import MisplacedError, require_known
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.plant.signals import Signal
from slurrywatch.plant.units import Unit, find_unit, split_quantity, usual_spelling

Family: TypeAlias = Literal["vibration", "temperature", "flow", "thickness", "other"]

MOST_NAMES = 40  # in one plant, since each is a column for every pump
#: They name signals, or what other `instrument` alarms are about.
_TAKEN = (*SIGNALS, "consistency", "state", "standstill", "drift")
_FAMILIES: dict[str, Family] = {
    "vibration": "vibration",
    "acceleration": "vibration",
    "envelope": "vibration",
    "temperature": "temperature",
    "flow": "flow",
    "pressure": "other",  # before length, which knows "mca" too
    "length": "thickness",
    **dict.fromkeys(("velocity", "share", "current", "voltage", "power", "torque", "speed"), "other"),
}
_DISPLACEMENTS = ("µm", "mil")
#: How a vibration's unit says what kind of level it is.
_LEVEL = re.compile(r"(.+?)[\s_(]*(rms|eff|peak|pk|p-p|pk-pk|pp)\)?", re.IGNORECASE)
_SAME_LEVELS = {"eff": "rms", "peak": "pk", "p-p": "pp", "pk-pk": "pp"}


def unit_of(spelling: str) -> tuple[str, Unit] | None:
    """The dimension too. None for a unit that is not in our list."""
    plain = marked[1] if (marked := _LEVEL.fullmatch(spelling)) else spelling
    return next(((each, unit) for each in _FAMILIES if (unit := find_unit(plain, each))), None)


def _level_of(spelling: str) -> str:
    level = marked[2].lower() if (marked := _LEVEL.fullmatch(spelling)) else ""
    return _SAME_LEVELS.get(level, level)


def are_other_levels(first: str, second: str) -> bool:
    """As rms and peak are. The factor between them depends on the vibration's shape."""
    return len({_level_of(first), _level_of(second)} - {""}) > 1


class Condition(Signal):
    """Its values stay in its own `unit`, which may be any text."""

    warning: str | None = None
    critical: str | None = None
    direction: Literal["high", "low"] | None = None
    ambient: str | None = None
    advise: bool = True

    @cached_property
    def unit_name(self) -> str:
        assert self.unit
        known = unit_of(self.unit)
        return usual_spelling(self.unit, known[0]) if known else self.unit

    @cached_property
    def family(self) -> Family:
        dimension, unit = unit_of(self.unit_name) or ("", None)
        is_fine = any(unit == find_unit(each, "length") for each in _DISPLACEMENTS)
        if dimension == "length" and (is_fine or _level_of(self.unit_name)):
            return "vibration"
        return _FAMILIES.get(dimension, "other")

    @cached_property
    def alarm_limits(self) -> tuple[float, float]:
        """The warning and the critical one; NaN where not given."""
        return self.amount("warning"), self.amount("critical")

    @cached_property
    def sign(self) -> int:
        """1 if a high value is the bad one, and -1 if a low one is."""
        warning, critical = self.alarm_limits
        if self.direction:
            return 1 if self.direction == "high" else -1
        if not math.isnan(warning + critical):
            return 1 if critical > warning else -1
        return -1 if self.family in ("flow", "thickness") else 1

    @property
    def matters_at_rest(self) -> bool:
        return self.family in ("temperature", "thickness")

    def amount(self, key: str, *, is_difference: bool = False) -> float:
        """That key's quantity in the condition's own unit; NaN if it is not given."""
        if (text := getattr(self, key)) is None:
            return math.nan
        try:
            number, spelling = split_quantity(text, self.unit_name)
        except ValueError as fault:
            raise MisplacedError(str(fault), key) from fault
        if spelling in (self.unit, self.unit_name):
            return number
        given, own = unit_of(spelling), unit_of(self.unit_name)
        if not (
            given and own and (given[0], given[1].absolute) == (own[0], own[1].absolute)
        ) or are_other_levels(spelling, self.unit_name):
            raise MisplacedError(f"is in {spelling}, which cannot be turned into {self.unit}", key)
        shift = 0.0 if is_difference else given[1].offset - own[1].offset
        return round((number * given[1].factor + shift) / own[1].factor, 10)

    @model_validator(mode="before")
    @classmethod
    def _is_measured(cls, data: object) -> object:
        for key in ("value", "bore", "height", "accuracy"):
            if isinstance(data, dict) and key in data:
                raise MisplacedError("is not used with a condition", key)
        return data

    @model_validator(mode="after")
    def _has_sound_limits(self) -> Self:
        if not self.unit or not self.unit.isprintable() or "[" in self.unit or len(self.unit) > 30:
            raise MisplacedError("needs a 'unit', such as degC, mm/s, g, l/min or mm", *self.given("unit"))
        warning, critical = self.alarm_limits
        if self.sign * (critical - warning) <= 0:
            side = "above" if self.sign > 0 else "below"
            raise MisplacedError(
                f"must be {side} the warning" if self.direction else "is the same as the warning", "critical"
            )
        low, high = sorted(self.range or (-math.inf, math.inf))
        for key, limit in zip(("warning", "critical"), self.alarm_limits, strict=True):
            if limit < low or limit > high:
                raise MisplacedError("is outside the instrument's 'range', so it could never be reached", key)
        if self.amount("max_step", is_difference=True) <= 0:
            raise MisplacedError("must be above zero", "max_step")
        return self


def check_conditions(conditions: Mapping[str, Condition]) -> None:
    """Of one pump."""
    temperatures = [name for name, each in conditions.items() if each.family == "temperature"]
    for name, condition in conditions.items():
        if name in _TAKEN:
            raise MisplacedError(
                f"the name {name!r} is taken; try one such as bearing_{name}", "conditions", name
            )
        others = [each for each in temperatures if each != name]
        require_known(condition.ambient, others, "temperature", "conditions", name, "ambient")
