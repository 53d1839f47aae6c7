"""Numbers and sentences for people, in the site's units and language. Stored values never change."""

import json
import math
from datetime import datetime
from functools import cache
from importlib.resources import files
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from slurrywatch.duty.fields import FIELDS
from slurrywatch.plant.model import Site
from slurrywatch.plant.units import parse_quantity

Scalable = TypeVar("Scalable", float, NDArray[np.float64], NDArray[np.float32])


def _in(unit: str, dimension: str, shown: str) -> float:
    return parse_quantity(f"1 {unit}", dimension) / parse_quantity(f"1 {shown}", dimension)


#: For a field's own unit: the unit shown, how many of it that is, and the decimals to add.
_CONVERSIONS: dict[str, dict[str, tuple[str, float, int]]] = {
    "metric": {},
    "kgf": {
        "kPa": ("kgf/cm²", _in("kPa", "pressure", "kgf/cm2"), 2),
        "kW": ("cv", _in("kW", "power", "cv"), 0),
    },
    "us": {
        "m³/h": ("gpm", _in("m3/h", "flow", "gpm"), 0),
        "kPa": ("psi", _in("kPa", "pressure", "psi"), 1),
        "kg/m³": ("SG", 0.001, 3),
        "kW": ("hp", _in("kW", "power", "hp"), 0),
        "t/h": ("ton/h", 1 / 0.90718474, 0),
        "m": ("ft", _in("m", "length", "ft"), 0),
        "m/s": ("ft/s", _in("m/s", "velocity", "ft/s"), -1),
        "kWh/m³": ("kWh/kgal", 3.785411784, 0),
        "kWh/t": ("kWh/ton", 0.90718474, 0),
    },
}


class Calendar(NamedTuple):
    """How a language writes dates, as patterns for strftime. In `named_day`, %b is one of `months`."""

    date: str
    day: str
    named_day: str
    months: list[str]


_CALENDARS = {
    "en": Calendar(
        "%Y-%m-%d",
        "%m-%d",
        "%b %-d",
        ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"],
    ),
    "pt-BR": Calendar(
        "%d/%m/%Y",
        "%d/%m",
        "%-d %b",
        ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"],
    ),
}


@cache
def catalogue(language: str) -> dict[str, str]:
    """The translation of each English sentence, and the name of each kind of alarm."""
    parts = files("slurrywatch").joinpath("languages", language).iterdir()
    return {text: own for part in parts for text, own in json.loads(part.read_text("utf-8")).items()}


class Display:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.calendar = _CALENDARS[site.language]
        self._conversions = _CONVERSIONS[site.units]
        self._catalogue = catalogue(site.language)
        self._marks = str.maketrans({",": "\u202f", ".": "." if site.language == "en" else ","})

    def say(self, sentence: str, /, **values: object) -> str:
        translated = self._catalogue.get(sentence, sentence)
        return translated.format(**values) if values else translated

    def _conversion(self, field: str) -> tuple[str, float, int]:
        return self._conversions.get(FIELDS[field].unit, (FIELDS[field].unit, 1.0, 0))

    def unit(self, field: str) -> str:
        return self._conversion(field)[0]

    def label(self, field: str) -> str:
        return self.say(FIELDS[field].label)

    def title(self, field: str) -> str:
        return f"{self.label(field)} ({unit})" if (unit := self.unit(field)) else self.label(field)

    def convert(self, field: str, values: Scalable) -> Scalable:
        """From the field's own unit to the one shown."""
        return values * self._conversion(field)[1]

    def number(self, value: float | None, decimals: int = 0) -> str:
        if value is None or not math.isfinite(value):
            return "–"
        grouping = "," if abs(value) >= 10_000 else ""
        return f"{value:z{grouping}.{decimals}f}".translate(self._marks)

    def decimals(self, field: str) -> int:
        return FIELDS[field].decimals + self._conversion(field)[2]

    def figure(self, field: str, value: float | None) -> str:
        """A value in the field's own unit, as the number shown."""
        if value is None:
            return self.number(None)
        shown = self.convert(field, float(value))
        return self.number(shown, self.decimals(field) or int(0 < abs(shown) < 20))

    @staticmethod
    def marked(text: str, is_estimate: object) -> str:
        return f"≈ {text}" if is_estimate and any(map(str.isdigit, text)) else text

    def amount(self, field: str, value: float | None) -> str:
        figure = self.figure(field, value)
        return figure if figure == "–" else f"{figure} {self.unit(field)}".strip()

    def si_amount(self, field: str, value: float) -> str:
        return self.amount(field, FIELDS[field].from_si(float(value)))

    def time(self, time_ms: int | None, pattern: str = "") -> str:
        """On the site's clock. Without a `pattern`, the date and the time to the minute."""
        if time_ms is None:
            return "–"
        return datetime.fromtimestamp(time_ms / 1000, self.site.zone).strftime(
            pattern or f"{self.calendar.date} %H:%M"
        )

    def exact_time(self, time_ms: int | None) -> str:
        return self.time(time_ms, f"{self.calendar.date} %H:%M:%S")

    def short_time(self, time_ms: int | None) -> str:
        """The day, the month and the time to the second."""
        return self.time(time_ms, f"{self.calendar.day} %H:%M:%S")

    def date(self, time_ms: int | None) -> str:
        return self.time(time_ms, self.calendar.date)

    def iso_date(self, text: str | None) -> str:
        """The date with which an ISO 8601 text begins."""
        return datetime.fromisoformat(text[:10]).strftime(self.calendar.date) if text else "–"
