"""What was done to a pump or measured beside it: in the plant file, from `event`, or through the API."""

import re
from datetime import datetime, tzinfo
from typing import Annotated, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from slurrywatch.plant.base import (
    MisplacedError,
    Name,
    ParticleSize,
    Section,
    Speed,
    number,
    quantity,
    require_known,
)
from slurrywatch.plant.event_kinds import Kind
from slurrywatch.plant.units import parse_number, split_quantity

Density = Annotated[float, quantity("density", "400 kg/m3", "6000 kg/m3")]

_VALUES = {
    "ore": ("solids_sg", "d50", "d95"),
    "density": ("density", "gauge"),
    "sieve": ("d50", "d95"),
    "tachometer": ("speed",),
    "inspection": ("head_loss",),
    "baseline": ("condition",),
}
_NEEDED = {"density": "density", "sieve": "d50", "tachometer": "speed", "inspection": "head_loss"}
_MOST_ENTRIES = 40  # of parts, and of measurements
_MOST_COST = 1e12
_GROUPED = re.compile(r"[1-9]\d{0,2}([., ]\d{3})+([.,]\d\d?)?")
_UNIT = re.compile(r"([^\W\d_]|[%°\"']).{0,19}")


def parse_time(text: object) -> datetime:
    try:
        time = text if isinstance(text, datetime) else datetime.fromisoformat(str(text).strip())
    except ValueError:
        time = datetime.min  # noqa: DTZ901
    if not 1971 <= time.year < 2200:
        raise ValueError(f"{str(text)[:40]!r} is not a time such as 2026-03-02 or 2026-03-02 14:30")
    return time


def milliseconds(time: datetime, zone: tzinfo) -> int:
    """A time without an offset is the site's."""
    return round(time.replace(tzinfo=time.tzinfo or zone).timestamp() * 1000)


def _known_kind(kind: object) -> object:
    require_known(str(kind), get_args(Kind), "kind of event")
    return kind


def _money(text: object) -> float:
    """Whether 18.000 is eighteen thousand depends on the country."""
    if isinstance(text, str) and _GROUPED.fullmatch(text.strip()):
        raise ValueError(f"write {text} with no mark between the thousands, as in 18000 or 18000.50")
    if not 0 <= (amount := parse_number(text)) <= _MOST_COST:
        raise ValueError(f"{text} is not between 0 and {_MOST_COST:g}")
    return abs(amount)


def split_measurement(text: str) -> tuple[float, str]:
    """Any unit will do, such as HB or Shore A, since a measurement is only kept and shown."""
    value, unit = split_quantity(text, "mm")
    if not (_UNIT.fullmatch(unit) and unit.isprintable()):
        raise ValueError(f"{text[:40]!r} is not a number with a unit, such as '2.5 mm'")
    return value, unit


def _measurement(text: object) -> str:
    split_measurement(str(text))
    return str(text)


def name_key(name: str | None) -> str:
    """Names of parts, materials and suppliers match whatever their capitals and spacing."""
    return " ".join((name or "").casefold().split())


def _whole_characters(name: str) -> str:
    """JSON and a command line can carry half of one, which no page could then be written with."""
    if any("\ud800" <= each <= "\udfff" for each in name):
        raise ValueError("holds a broken character")
    return name


Label = Annotated[Name, AfterValidator(_whole_characters)]
Money = Annotated[float, BeforeValidator(_money)]


class PartConfig(Section):
    name: Label
    material: Label | None = None
    supplier: Label | None = None
    cost: Money | None = None


class EventConfig(Section):
    time: Annotated[datetime, BeforeValidator(parse_time)]
    kind: Annotated[Kind, BeforeValidator(_known_kind)]
    note: str = Field("", max_length=1000)
    density: Density | None = None
    gauge: Density | None = None
    solids_sg: Annotated[float, number(1.05, 20)] | None = None
    d50: ParticleSize | None = None
    d95: ParticleSize | None = None
    speed: Speed | None = None
    head_loss: Annotated[float, quantity("share", "0 %", "60 %")] | None = None
    condition: Label | None = None
    work_order: Label | None = None
    cost: Money | None = None
    parts: list[PartConfig] = []
    measurements: dict[Label, Annotated[str, BeforeValidator(_measurement)]] = {}

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        for key in self.given(
            "density", "gauge", "solids_sg", "d50", "d95", "speed", "head_loss", "condition"
        ):
            if key not in _VALUES.get(self.kind, ()):
                raise MisplacedError(f"is not used with an event of kind {self.kind}", key)
        if (needed := _NEEDED.get(self.kind)) and not self.given(needed):
            raise MisplacedError(f"an event of kind {self.kind} needs {needed!r}")
        if self.d95 and not (self.d50 and self.d50 <= self.d95):
            raise MisplacedError("needs a d50 that is no larger", "d95")
        return self

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        for key, entries in (("parts", self.parts), ("measurements", self.measurements)):
            if len(entries) > _MOST_ENTRIES:
                raise MisplacedError(f"has more than {_MOST_ENTRIES} entries", key)
        names = [name_key(part.name) for part in self.parts]
        for place, part in enumerate(self.parts):
            if names[place] in names[:place]:
                cause = f"{part.name!r} is listed twice; give each its own name, such as front liner and back liner"
                raise MisplacedError(cause, "parts", place)
        of_parts = round(sum(part.cost or 0 for part in self.parts), 2)
        if self.cost is not None and self.cost < of_parts:
            raise MisplacedError(
                f"is that of the whole job, and its parts alone cost {of_parts:.12g}", "cost"
            )
        return self
