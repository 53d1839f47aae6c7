"""Units as OPC UA states them, by the codes of UNECE Recommendation 20."""

from asyncua import ua

from slurrywatch.plant.conditions import unit_of
from slurrywatch.plant.units import find_unit

_UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"
_NO_CODE = -1

_SYMBOLS = {
    "C62": "1",
    "P1": "%",
    "MQH": "m³/h",
    "L2": "l/min",
    "G51": "l/s",
    "G2": "gpm",
    "KPA": "kPa",
    "BAR": "bar",
    "PS": "psi",
    "KMQ": "kg/m³",
    "RPM": "rpm",
    "HTZ": "Hz",
    "KWT": "kW",
    "AMP": "A",
    "E46": "kWh/m³",
    "E18": "t/h",
    "MTR": "m",
    "MMT": "mm",
    "4H": "µm",
    "77": "mil",
    "INH": "in",
    "MTS": "m/s",
    "C16": "mm/s",
    "IU": "in/s",
    "MSK": "m/s²",
    "K40": "g",  # the acceleration, not the gram
    "CEL": "°C",
    "FAH": "°F",
    "KEL": "K",
    "HUR": "h",
    "DAY": "d",
}


def _meaning(spelling: str) -> object:
    """The same for every spelling of a unit, and for its rms, peak or absolute kind."""
    known = unit_of(spelling)
    return (known[0], known[1].factor, known[1].offset) if known else spelling or "1"


_CODES = {_meaning(symbol): code for code, symbol in _SYMBOLS.items()}


def engineering_units(unit: str) -> ua.EUInformation:
    """A unit that has no code, such as kWh/t, is given by its text alone. One such as mm/s rms keeps its text."""
    code, known = _CODES.get(_meaning(unit)), unit_of(unit)
    number = int.from_bytes(code.encode()) if code else _NO_CODE
    says_more = known and (known[1].absolute or not find_unit(unit, known[0]))
    symbol = ua.LocalizedText(_SYMBOLS[code] if code and not says_more else unit)
    return ua.EUInformation(_UNECE, ua.Int32(number), symbol, symbol)
