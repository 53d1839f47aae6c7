"""The units that people write on pump data, and their size in SI.

The list is closed on purpose: a general library reads `mca` as something else, knows no `cv` or
`barg`, and would turn a drive's 50 Hz into 477 rpm.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache


@dataclass(frozen=True)
class Unit:
    """SI value = number × factor + offset. `absolute` marks a pressure above vacuum."""

    factor: float
    offset: float = 0.0
    absolute: bool = False


RPM = math.pi / 30
HOUR = 3600.0
DAY = 24 * HOUR
_FOOT = 0.3048
_GALLON = 3.785411784e-3
_POUND = 0.45359237

# Each key is the unit's name, then its other spellings.
_UNITS: dict[str, dict[str, float | Unit]] = {
    "length": {
        "m mca": 1,
        "cm": 0.01,
        "mm": 1e-3,
        "µm um micron microns": 1e-6,
        "km": 1e3,
        "ft feet": _FOOT,
        "in inch pol": 0.0254,
        "mil mils": 0.0254e-3,
    },
    "flow": {
        "m3/h m3/hr m3h": 1 / HOUR,
        "l/s lps": 1e-3,
        "l/min lpm": 1e-3 / 60,
        "m3/s m3s cms": 1,
        "m3/min": 1 / 60,
        "m3/d cmd": 1 / DAY,
        "gpm usgpm gal/min": _GALLON / 60,
        "ft3/s cfs": _FOOT**3,
        "mgd": 1e6 * _GALLON / DAY,
        "ML/d ML/day mld": 1e3 / DAY,
        "bpd bbl/d bbl/day": 42 * _GALLON / DAY,
        "bbl/h bph": 42 * _GALLON / HOUR,
        "l/h lph": 1e-3 / HOUR,
        "ml/min": 1e-6 / 60,
    },
    "pressure": {
        "kPa": 1e3,
        "Pa": 1,
        "MPa": 1e6,
        "bar": 1e5,
        "mbar hPa": 100,
        "psi": 6894.757293168,
        "kgf/cm2 kg/cm2": 98066.5,
        "mca mH2O mwc": 9806.65,
        "ftH2O": 9806.65 * _FOOT,
        "mmHg": 133.322387415,
        "inHg": 133.322387415 * 25.4,
    },
    "density": {"kg/m3 g/l": 1, "t/m3 g/cm3 kg/l g/ml": 1e3, "SG": 1e3, "lb/ft3": _POUND / _FOOT**3},
    "power": {"kW": 1e3, "W": 1, "MW": 1e6, "hp bhp": 745.69987158227, "cv": 735.49875},
    "speed": {"rpm 1/min r/min": RPM, "rad/s": 1},
    "frequency": {"Hz": 1},
    "velocity": {"m/s": 1, "ft/s fps": _FOOT},
    "vibration": {"mm/s mm/sec": 1e-3, "in/s ips in/sec": 0.0254},
    "acceleration": {"g": 9.80665, "mg": 9.80665e-3, "m/s2": 1},
    "envelope": {"gE": 1},
    "temperature": {"degC °C °C C": Unit(1, 273.15), "degF °F F": Unit(5 / 9, 459.67 * 5 / 9), "K": 1},
    "time": {
        "s sec": 1,
        "ms": 1e-3,
        "min": 60,
        "h hr hour hours": HOUR,
        "d day days": DAY,
        "y year years": 365.25 * DAY,
    },
    "share": {"% pct": 0.01},
    "current": {"A": 1, "kA": 1e3},
    "voltage": {"V": 1, "kV": 1e3},
    "torque": {"Nm N.m": 1, "kNm kN.m": 1e3, "kgfm kgf.m": 9.80665, "lbf.ft lb.ft ft.lbf": 1.3558179483},
    "viscosity": {"mPa.s cP": 1e-3, "Pa.s": 1},
    "mass flow": {
        "t/h tph": 1000 / HOUR,
        "kg/s": 1,
        "kg/h": 1 / HOUR,
        "kg/min": 1 / 60,
        "t/d tpd": 1000 / DAY,
        "lb/h": _POUND / HOUR,
    },
    "solids by weight": {"%w/w %wt wt% %w %cw cw% %byweight %bymass %solidsbyweight %solids % pct": 0.01},
    "solids by volume": {"%v/v %vol vol% %v %cv cv% %byvolume %solidsbyvolume": 0.01},
    "size": {"MB": 1e6, "GB": 1e9, "TB": 1e12, "kB": 1e3},
}
_QUANTITY = re.compile(r"([+-]?[\d.,]*\d[.]?(?:[eE][+-]?\d+)?)\s*(.*)", re.DOTALL)
_PRESSURE_MARK = re.compile(r"(.+?)\(?(absolute|abs|a|gauge|g|vacuum|vac)\)?")


def _key(spelling: str) -> str:
    text = unicodedata.normalize("NFKC", spelling.replace("º", "°"))
    return re.sub(r"[\s^]", "", text).replace("·", ".").replace("*", ".").casefold()


@cache
def _spellings(dimension: str) -> dict[str, Unit]:
    return {
        _key(spelling): unit if isinstance(unit, Unit) else Unit(unit)
        for names, unit in _UNITS[dimension].items()
        for spelling in names.split()
    }


def find_unit(spelling: str, dimension: str) -> Unit | None:
    key = _key(spelling)
    if (
        dimension == "pressure"
        and key not in _spellings(dimension)
        and (marked := _PRESSURE_MARK.fullmatch(key))
    ):
        base = _spellings(dimension).get(marked[1])
        sign = -1 if marked[2].startswith("v") else 1
        return base and Unit(sign * base.factor, absolute=marked[2].startswith("a"))
    return _spellings(dimension).get(key)


def unit_names(dimension: str) -> list[str]:
    return [names.split()[0] for names in _UNITS[dimension]]


def usual_spelling(spelling: str, dimension: str) -> str:
    """The same for every spelling of one unit."""
    unit = find_unit(spelling, dimension)
    return next((name for name in unit_names(dimension) if find_unit(name, dimension) == unit), spelling)


def parse_unit(spelling: str, dimension: str) -> Unit:
    if unit := find_unit(spelling, dimension):
        return unit
    raise ValueError(f"{spelling!r} is not a unit of {dimension}; use {', '.join(unit_names(dimension))}")


def parse_number(text: object) -> float:
    """A number with a decimal point, or a decimal comma where it cannot be a thousands separator."""
    written = str(text).strip().replace("−", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", written):
        raise ValueError(
            f"{written} may be read two ways; write {written.replace(',', '')} or {written.replace(',', '.')}"
        )
    try:
        number = float(written.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{written[:40]!r} is not a number")
    return number


def is_bare_number(text: object) -> bool:
    parts = _QUANTITY.fullmatch(str(text).strip().replace("−", "-"))
    return bool(parts and not parts[2])


def split_quantity(text: object, example: str) -> tuple[float, str]:
    parts = _QUANTITY.fullmatch(str(text).strip().replace("−", "-"))
    if parts is None:
        raise ValueError(f"{str(text)[:40]!r} is not a number with a unit, such as '1 {example}'")
    if not parts[2]:
        raise ValueError(f"{parts[1]} needs a unit, such as '{parts[1]} {example}'")
    return parse_number(parts[1]), parts[2]


def parse_quantity(text: object, dimension: str) -> float:
    """`"400 mm"` as 0.4. A pressure here is a gauge pressure or a difference."""
    number, spelling = split_quantity(text, unit_names(dimension)[0])
    unit = parse_unit(spelling, dimension)
    if unit.absolute:
        raise ValueError(f"give {text} as a gauge pressure")
    return number * unit.factor + unit.offset
