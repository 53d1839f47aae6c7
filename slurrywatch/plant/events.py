"""What was done to a pump or measured beside it: in the plant file, from `event`, or through the API."""

from datetime import datetime, tzinfo
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from slurrywatch.plant.base import (
    MisplacedError,
    ParticleSize,
    Section,
    Speed,
    number,
    quantity,
    require_known,
)

Kind = Literal["rebuild", "adjustment", "calibration", "ore", "density", "sieve", "tachometer", "inspection"]
Density = Annotated[float, quantity("density", "400 kg/m3", "6000 kg/m3")]

_VALUES = {
    "ore": ("solids_sg", "d50", "d95"),
    "density": ("density", "gauge"),
    "sieve": ("d50", "d95"),
    "tachometer": ("speed",),
    "inspection": ("head_loss",),
}
_NEEDED = {"density": "density", "sieve": "d50", "tachometer": "speed", "inspection": "head_loss"}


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

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        for key in self.given("density", "gauge", "solids_sg", "d50", "d95", "speed", "head_loss"):
            if key not in _VALUES.get(self.kind, ()):
                raise MisplacedError(f"is not used with an event of kind {self.kind}", key)
        if (needed := _NEEDED.get(self.kind)) and not self.given(needed):
            raise MisplacedError(f"an event of kind {self.kind} needs {needed!r}")
        if self.d95 and not (self.d50 and self.d50 <= self.d95):
            raise MisplacedError("needs a d50 that is no larger", "d95")
        return self
