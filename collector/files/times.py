"""Cells to clock readings, in the ways that dates and times are written."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from collector.files.dates import read_days

#: Milliseconds if the day is written first, the same if the month is, and LOCAL, IN_UTC or IN_NAMED_ZONE.
Stamp: TypeAlias = tuple[int, int, int]
#: A row for each cell: its `Stamp`, and then its `year_shifts`.
Stamps: TypeAlias = NDArray[np.int64]
NO_TIME = -(1 << 62)
LOCAL, IN_UTC, IN_NAMED_ZONE = range(3)
EXCEL_EPOCH, LAST_SERIAL = 25_569, 80_000  # the serial numbers of 1970-01-01 and of a day in 2119
EPOCH_SECONDS = 3e8, 5e9  # between which a number is a Unix time
PER_SECOND = 1, 1e3, 1e6, 1e9

_DAY = 86_400_000
_UNREAD: Stamp = (NO_TIME, NO_TIME, LOCAL)
_AFTERNOON = {"上午": "am", "下午": "pm", "午前": "am", "午後": "pm", "오전": "am", "오후": "pm"}
_HALF_DAY = re.compile(rf"(?<![a-z])([ap])\.? ?m(?![a-z])\.?|{'|'.join(_AFTERNOON)}")
#: Abbreviations that mean one offset the world over, in minutes.
_ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 60,
    "cet": 60,
    "cest": 120,
    "eet": 120,
    "eest": 180,
    "sast": 120,
    "awst": 480,
    "jst": 540,
    "acst": 570,
    "acdt": 630,
    "aest": 600,
    "aedt": 660,
    "nzst": 720,
    "nzdt": 780,
    "brst": -120,
    "brt": -180,
    "clst": -180,
    "clt": -240,
    "pet": -300,
    "edt": -240,
    "mdt": -360,
    "pdt": -420,
}
_CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,:;](\d+))?)?\s*(?:([ap])\.? ?m\.?|h|hrs|uhr)?\s*"
    r"(z|utc|[a-z]{2,3}t)?\s*(?:([+-])(\d{1,2}):?(\d\d)?)?"
)
_CLOCK_ANYWHERE = re.compile(rf"(?<![\d+]){_CLOCK.pattern}(?![^\s,])")
_DATE_THEN_DIGITS = re.compile(
    r"(?P<date>\d{8}|\D*\d{1,4}[-/.年년] ?\d\d?[-/.月월] ?\d{1,4}|(?=.*[^\W\d]{3})\D*\d+\D+\d{2,4})"
    r"[\s,t_日일-]+(?:(\d\d)(\d\d)(\d\d)?|(\d\d?)(?:[-._h时時시] ?(\d\d)(?:[-._m分분] ?(\d\d))?)?)"
    r"(?:(?<=\d\d)[.,](\d+))?(?:min|[hms时時分秒시분초])?(?P<zone>\s*[a-z]*\s*(?:[+-]\d\d:?\d\d)?)"
)


def read_stamps(cells: Sequence[object]) -> NDArray[np.int64]:
    """A row of `Stamp` for each cell."""
    return np.array([read_stamp(cell) for cell in cells], dtype=np.int64).reshape(-1, 3)


def read_stamp(cell: object) -> Stamp:
    if isinstance(cell, date):
        cell = cell.isoformat()
    if isinstance(cell, int | float):
        return _from_number(cell)
    if not isinstance(cell, str):
        return _UNREAD
    text = cell.strip().lower()
    colon = text.find(":")
    if colon < 0 and re.fullmatch(r"\d+([.,]\d+)?(e\+?\d+)?", text):
        return _from_number(float(text.replace(",", ".")))
    # Nearly every file writes the date and then the clock, and both halves repeat.
    split = len(text) if colon < 0 else max(colon - 2, 0) if text[colon - 2 : colon].isdigit() else colon - 1
    days, clock = _plain_days(text[:split]), _clock(text[split:] or "0:00")
    if days is None or clock is None:
        days, clock = _in_any_order(text)
        if days is None or clock is None:
            return _UNREAD
    return (
        NO_TIME if days[0] is None else days[0] * _DAY + clock[0],
        NO_TIME if days[1] is None else days[1] * _DAY + clock[0],
        clock[1],
    )


@lru_cache(maxsize=1 << 12)
def read_half(text: str) -> tuple[int, int] | None:
    """Of a cell that is cut before its hour: the date's days in either order, or the clock's time and zone."""
    if ":" in text:
        return _clock(text.rstrip().lower())
    if (days := _plain_days(text.lstrip().lower())) is None:
        return None
    return NO_TIME if days[0] is None else days[0], NO_TIME if days[1] is None else days[1]


def is_time(cell: object) -> bool:
    return max(read_stamp(cell)[:2]) != NO_TIME


def is_clock(cell: object) -> bool:
    """Whether it is a time of day with no date."""
    text = str(cell).strip().lower()
    if re.search(r"(utc|gmt) ?[+-]", text.partition(":")[0]):  # a heading with its zone
        return False
    return bool(re.search(r"\d(:\d|h|\.\d\d\.\d| ?[ap]m)", text)) and is_time(f"2000-01-01 {text}")


def zone_name(cell: object) -> str:
    """The abbreviation in a time that is IN_NAMED_ZONE."""
    found = re.search(r"\d\s*(?:[ap]\.? ?m\.?)?\s*([a-z]{2,3}t)\b", str(cell).lower().partition(":")[2])
    return found[1].upper() if found else ""


def _from_number(number: float) -> Stamp:
    if EXCEL_EPOCH < number < LAST_SERIAL:
        # Serials are often saved with five decimals, which is a little under a second.
        exact = (number - EXCEL_EPOCH) * 86_400
        local = round(exact) * 1000 if round(number, 6) == number else round(exact * 100) * 10
        return local, local, LOCAL
    if 1.9e13 < number < 2.2e13 or 1.9e11 < number < 2.2e11 or (1.9e7 < number < 2.2e7 and number % 1 == 0):
        digits = str(int(number)).ljust(14, "0")
        return read_stamp(re.sub(r"(....)(..)(..)(..)(..)(..)", r"\1-\2-\3 \4:\5:\6", digits))
    for per_second in PER_SECOND:
        if EPOCH_SECONDS[0] < number / per_second < EPOCH_SECONDS[1]:
            utc = round(number / per_second * 1000)
            return utc, utc, IN_UTC
    return _UNREAD


@lru_cache(maxsize=1 << 14)
def _plain_days(text: str) -> tuple[int | None, int | None] | None:
    """None also for a date that says which half of the day the clock after it means."""
    days = read_days(text)
    return None if days == (None, None) or _HALF_DAY.search(text) else days


def _in_any_order(text: str) -> tuple[tuple[int | None, int | None] | None, tuple[int, int] | None]:
    """The date and the clock, wherever the clock stands and whatever parts its numbers."""
    if len(text) > 100 or not re.search(r"\d", text):
        return None, None
    text = unicodedata.normalize("NFKC", text).replace("−", "-").removeprefix("'")
    text = re.sub(
        r"(?<=[+-]\d\d:\d\d)\s*\[.*\]$|(?<=[+-]\d{4})\s*(\(.*\)|[a-z]+)$", "", text
    )  # the offset's name
    half = ""
    if found := _HALF_DAY.search(text):
        half = f"{found[1]}m" if found[1] else _AFTERNOON[found[0]]
        text = f"{text[: found.start()].rstrip()} {text[found.end() :].lstrip()}".strip()
    if parts := _DATE_THEN_DIGITS.fullmatch(text):
        day, zone, fraction = parts["date"], parts["zone"], parts[8]
        hour, minute, second = parts.groups()[1:4] if parts[2] else parts.groups()[4:7]
        if fraction and not second:  # a decimal hour or minute
            return None, None
    elif parts := _CLOCK_ANYWHERE.search(text):
        day = f"{text[: parts.start()]} {text[parts.end() :]}".strip()
        hour, minute, second, fraction = parts.groups()[:4]
        zone = text[max(parts.end(group) for group in (2, 3, 4)) : parts.end()].strip()
    else:
        return None, None
    return _plain_days(day), _clock(f"{hour}:{minute or '00'}:{second or '00'}.{fraction or 0}{half} {zone}")


@lru_cache(maxsize=1 << 17)
def _clock(text: str) -> tuple[int, int] | None:
    parts = _CLOCK.fullmatch(text)
    if parts is None:
        return None
    hour, minute, second = int(parts[1]), int(parts[2]), float(f"{parts[3] or 0}.{parts[4] or 0}")
    if hour * 60 + minute > (779 if parts[5] else 1440) or minute > 59 or second >= 61:
        return None
    if parts[5]:
        hour = hour % 12 + 12 * (parts[5] == "p")
    if parts[7]:
        offset, kind = int(f"{parts[7]}1") * (60 * int(parts[8]) + int(parts[9] or 0)), IN_UTC
    else:
        offset = _ZONES.get(parts[6], 0)
        kind = IN_UTC if parts[6] in _ZONES else IN_NAMED_ZONE if parts[6] else LOCAL
    return round(((hour * 60 + minute - offset) * 60 + second) * 1000), kind
