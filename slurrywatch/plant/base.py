"""What every section of the plant file shares: strict keys, and quantities that become SI."""

import difflib
import math
import unicodedata
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator

from slurrywatch.plant.units import is_bare_number, parse_number, parse_quantity, unit_names


class MisplacedError(ValueError):
    """A fault at a key below the section that found it."""

    def __init__(self, cause: str, *place: str | int) -> None:
        super().__init__(cause)
        self.place = place


def suggest(name: str, known: Collection[str]) -> str:
    if close := difflib.get_close_matches(name.casefold(), known, n=1) or difflib.get_close_matches(
        name, known, n=1
    ):
        return f"did you mean {close[0]!r}?"
    return f"choose from {', '.join(list(known)[:24])}" if known else "none is defined"


def require_known(name: str | None, known: Collection[str], what: str, *place: str | int) -> None:
    if name is not None and name not in known:
        raise MisplacedError(f"unknown {what} {name!r}; {suggest(name, known)}", *place)


@cache
def keys_of(section: type[BaseModel]) -> tuple[str, ...]:
    return tuple(field.alias or name for name, field in section.model_fields.items())


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, hide_input_in_errors=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return {} if data is None else data
        for key in data:
            require_known(key, keys_of(cls), "key", key)
        return {key: value for key, value in data.items() if value is not None}

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if key in self.model_fields_set]

    def at_most_one(self, *keys: str) -> None:
        if len(given := self.given(*keys)) > 1:
            raise MisplacedError(f"give {given[0]} or {given[1]}, not both", given[1])


class Quantity:
    """Reads a number with a unit. The limits are wide, and there to catch a wrong unit."""

    def __init__(self, dimension: str, low: str, high: str) -> None:
        self.dimension, self.low, self.high = dimension, low, high
        self._lowest, self._highest = parse_quantity(low, dimension), parse_quantity(high, dimension)

    def __call__(self, text: object) -> float:
        if is_bare_number(text):
            raise ValueError(self._ask_for_unit(str(text).strip()))
        value = parse_quantity(text, self.dimension)
        if not self._lowest <= value <= self._highest:
            raise ValueError(f"{text} is not between {self.low} and {self.high}; is the unit right?")
        return value

    def _ask_for_unit(self, written: str) -> str:
        """The example is one that would be accepted."""
        names = unit_names(self.dimension)
        values = {unit: parse_quantity(f"{written} {unit}", self.dimension) for unit in names}
        fitting = [unit for unit in names if self._lowest <= values[unit] <= self._highest]
        if not fitting:
            return f"{written} needs a unit, and must be between {self.low} and {self.high}"
        usual = [unit for unit in fitting if unit in (names[0], self.low.split()[-1], self.high.split()[-1])]
        if self._lowest > 0:  # a grain of 0.3 is in mm and one of 150 in µm, though both units fit both
            middle = math.sqrt(self._lowest * self._highest)
            usual.sort(key=lambda unit: abs(math.log(values[unit] / middle)))
        return f"{written} needs a unit, such as '{written} {(usual or fitting)[0]}'"


def quantity(dimension: str, low: str, high: str) -> BeforeValidator:
    return BeforeValidator(Quantity(dimension, low, high))


def number(low: float, high: float) -> BeforeValidator:
    def within(text: object) -> float:
        if not low <= (value := parse_number(text)) <= high:
            raise ValueError(f"{text} is not between {low:g} and {high:g}")
        return value

    return BeforeValidator(within)


def from_hexadecimal(text: object) -> object:
    return int(text, 16) if isinstance(text, str) and text.lower().startswith("0x") else text


def _printable(name: str) -> str:
    if (
        not name.strip()
        or len(name) > 200
        or any(unicodedata.category(c) in ("Cc", "Zl", "Zp") for c in name)
    ):
        raise ValueError("a name needs 1 to 200 characters, and no line break or tab")
    return name


def _beside_plant_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    return path


Name = Annotated[str, AfterValidator(_printable)]
Names = Annotated[list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]
RelativePath = Annotated[Path, AfterValidator(_beside_plant_file)]
ExistingFile = Annotated[RelativePath, AfterValidator(_existing)]
Number = Annotated[float, BeforeValidator(parse_number)]
Bore = Annotated[float, quantity("length", "5 mm", "5 m")]
Height = Annotated[float, quantity("length", "-3 km", "3 km")]
ParticleSize = Annotated[float, quantity("length", "0.1 µm", "200 mm")]
Speed = Annotated[float, quantity("speed", "10 rpm", "30000 rpm")]
Efficiency = Annotated[float, quantity("share", "30 %", "100 %")]
Delay = Annotated[float, quantity("time", "0 s", "30 d")]
