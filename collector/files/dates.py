"""The date part of a time, in numbers or with the month's name."""

import re
from collections import defaultdict
from datetime import date
from functools import lru_cache

_EPOCH = date(1970, 1, 1).toordinal()
# English, Portuguese, Spanish, French, German, Italian, Dutch and the Scandinavian languages.
_MONTH_NAMES = (
    "january janeiro enero janvier januari jänner gennaio",
    "february fevereiro febrero février fevrier februari febbraio",
    "march março marco marzo mars märz mrz maart mrt marts",
    "april abril avril aprile",
    "may maio mayo maggio mei maj",
    "june junho junio juin giugno",
    "july julho julio juillet luglio",
    "august agosto août aout augustus augusti",
    "september setembro septiembre setiembre septembre settembre",
    "october outubro octubre octobre oktober ottobre",
    "november novembro noviembre novembre",
    "december dezembro diciembre décembre decembre dezember dicembre desember",
)
#: Three numbers, which a weekday or a PLC's `DT#` may precede.
_IN_NUMBERS = re.compile(r"(?:\D*[\s,#'\"(\[])?(\d{1,4})[-/._\s年년]+(\d{1,2})[-/._\s月월]+(\d{1,4})\D*")


def _months() -> dict[str, int]:
    """By every beginning of a name that belongs to one month only."""
    found = defaultdict(set)
    for number, names in enumerate(_MONTH_NAMES, start=1):
        for name in names.split():
            for end in range(3, len(name) + 1):
                found[name[:end]].add(number)
    return {start: numbers.pop() for start, numbers in found.items() if len(numbers) == 1}


_MONTHS = _months()


@lru_cache(maxsize=1 << 14)
def read_days(text: str) -> tuple[int | None, int | None]:
    """Days since 1970 if the day is written first, and if the month is. `text` is in lower case."""
    parts = _IN_NUMBERS.fullmatch(text) or re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)[\st_-]*", text)
    if parts and text[parts.end(1) : parts.start(2)].isspace() and re.search(r"[^\W\d]{3}", text):
        parts = None  # "apr 26 03 23" has a month already
    if parts and len(parts[1]) < 4:
        first, second, year = parts.groups()
        # Dots are written only where the day comes first.
        dotted = "." in text[parts.end(1) : parts.start(2)]
        return _day(year, second, first), _day(year, *((second, first) if dotted else (first, second)))
    only = _day(*parts.groups()) if parts else _with_month_name(text)
    return only, only


def _with_month_name(text: str) -> int | None:
    numbers = re.findall(r"\d+", text)
    # The last one, since "mar" is also Tuesday.
    months = [_MONTHS[word] for word in re.findall(r"[^\W\d_]{3,}", text) if word in _MONTHS][-1:]
    if not months or len(numbers) != 2 or max(map(len, numbers)) > 4:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _day(year, str(months[0]), day)


def _day(year: str, month: str, day: str) -> int | None:
    full_year = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 70 else 1900)
    try:
        return (
            date(full_year, int(month), int(day)).toordinal() - _EPOCH if 1970 <= full_year < 2200 else None
        )
    except ValueError:
        return None
