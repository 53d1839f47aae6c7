"""Units as OPC UA states them, by the codes of UNECE Recommendation 20."""

import unicodedata

from asyncua import ua

_UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"
_NO_CODE = -1

# Each code's symbol, then the other spellings that it has here.
_SYMBOLS = {
    "C62": ("1", ""),
    "P1": ("%",),
    "MQH": ("m³/h",),
    "L2": ("l/min", "lpm"),
    "G51": ("l/s",),
    "G2": ("gpm",),
    "KPA": ("kPa",),
    "BAR": ("bar",),
    "PS": ("psi",),
    "KMQ": ("kg/m³",),
    "RPM": ("rpm",),
    "HTZ": ("Hz",),
    "KWT": ("kW",),
    "AMP": ("A",),
    "E46": ("kWh/m³",),
    "E18": ("t/h",),
    "MTR": ("m",),
    "MMT": ("mm",),
    "4H": ("µm", "um"),
    "INH": ("in",),
    "MTS": ("m/s",),
    "C16": ("mm/s",),
    "IU": ("in/s",),
    "MSK": ("m/s²",),
    "K40": ("g",),  # the acceleration, not the gram
    "CEL": ("°C", "degC"),
    "FAH": ("°F", "degF"),
    "KEL": ("K",),
    "HUR": ("h",),
    "DAY": ("d",),
}


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text)  # m³ becomes m3


_CODES = {_plain(spelling): code for code, spellings in _SYMBOLS.items() for spelling in spellings}


def engineering_units(unit: str) -> ua.EUInformation:
    """A unit that has no code, such as kWh/t, is given by its text alone."""
    code = _CODES.get(_plain(unit))
    number = int.from_bytes(code.encode()) if code else _NO_CODE
    symbol = ua.LocalizedText(_SYMBOLS[code][0] if code else unit)
    return ua.EUInformation(_UNECE, ua.Int32(number), symbol, symbol)
