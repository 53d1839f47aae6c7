"""The rows of a test sheet that sum up its points, state a guarantee or describe its instruments."""

import re
from collections.abc import Sequence

from collector.files.layout import squeezed, texts
from collector.files.sample import as_number
from collector.files.sheet import Row

_SUMMARY = re.compile(
    "(sub)?total[se]?|totaal|sum|summe|soma|suma|somme|somma|gesamt|count|anzahl"
    "|averages?|avg|mean(value)?|median[ae]?|m[eé]di[ao]|promedio|moyenne|mittel(wert)?|durchschnitt|gemiddelde?"
    "|std?dev|standarddeviation|standardabweichung|desviopadrão|écarttype"
    "|range|span|messbereich|accuracy|genauigkeit|uncertainty|tolerance|toleranz"
)
_PROMISED = re.compile(
    "gu?arant|gewährleist|warranted|specified|specification|contract|datasheet|nameplate|predicted|expected"
    "|^(spec|design|target|required|soll|auslegung)(s?punkt|point|duty|values?|werte?)?$"
)
_MEASURED = re.compile("measured|tested|actual|gemessen|medid|mesur")
_EXTREMES = ((min, r"m[ií]n(i|im[oa]|imum)?|lowest"), (max, r"m[aá]x(i|im[oa]|imum)?|massimo|highest"))


def is_summary(row: Row, sheet: Sequence[Row], columns: Sequence[int]) -> bool:
    """`Min` may name a real point, so it counts only if it repeats the least value of each column of `sheet`."""
    name = _name(row)
    for extreme, pattern in _EXTREMES:
        if re.fullmatch(pattern, name):
            others = [
                other[1] for other in sheet if other[0] != row[0] and not _SUMMARY.fullmatch(_name(other))
            ]
            return len(others) > 1 and all(
                own
                == extreme(
                    (n for cells in others if (n := as_number(cells[column])) is not None), default=None
                )
                for column in columns
                if (own := as_number(row[1][column])) is not None
            )
    return bool(_SUMMARY.fullmatch(name))


def is_promised(row: Row, columns: Sequence[int]) -> bool:
    """Whether it holds the maker's figures. `Rated` alone names a measured point, and remarks do not count."""
    names = [_name(row), *map(squeezed, texts(row[1][: min(columns)]))]
    return any(map(_PROMISED.search, names)) and not any(map(_MEASURED.search, names))


def _name(row: Row) -> str:
    return squeezed(next((text for text in texts(row[1]) if text), ""))
