"""Round values and round times at which to mark an axis."""

import math
from datetime import date, datetime, time, timedelta

from slurrywatch.display import Display

_MOST_TIMES = 8
_DAY = 86_400
_SECONDS = (2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)
_DAYS = (1, 2, 4, 7, 14)
_MONTHS = (1, 2, 3, 6, 12, 24)


def value_ticks(display: Display, low: float, high: float) -> list[tuple[float, str]]:
    """Two to five values, with their labels."""
    rough = (high - low) / 5
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    values = (count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1))
    return [(value, display.number(value, decimals)) for value in values]


def time_ticks(display: Display, start: int, end: int) -> list[tuple[int, str]]:
    """Times in ms, round on the site's clock, with their labels."""
    zone, rough = display.site.zone, (end - start) / 1000 / _MOST_TIMES
    first, last = (datetime.fromtimestamp(each / 1000, zone) for each in (start, end))
    if seconds := next((each for each in _SECONDS if each >= rough), None):
        # The clock may change within the range, and each side then has round times of its own.
        instants = sorted(
            instant
            for offset in {_offset(first), _offset(last)}
            for instant in range(
                (start // 1000 + offset) // seconds * seconds - offset, end // 1000 + 1, seconds
            )
            if _offset(datetime.fromtimestamp(instant, zone)) == offset
        )
        clocks = [datetime.fromtimestamp(instant, zone) for instant in instants]
        pattern = "%H:%M:%S" if seconds < 60 else "%H:%M"
        ticks = [
            (each, f"{each:{pattern}}" if each.time() != time() else _day(display, each)) for each in clocks
        ]
    elif days := next((each for each in _DAYS if each * _DAY >= rough), None):
        numbers = range(first.toordinal() // days * days + 1, last.toordinal() + 1, days)
        clocks = [datetime.combine(date.fromordinal(number), time(), zone) for number in numbers]
        ticks = [(each, _day(display, each)) for each in clocks]
    else:
        months = next((each for each in _MONTHS if each * 31 * _DAY >= rough), _MONTHS[-1])
        numbers = range(12 * first.year // months * months, 12 * last.year + last.month, months)
        clocks = [datetime(number // 12, number % 12 + 1, 1, tzinfo=zone) for number in numbers]
        names = display.calendar.months
        ticks = [
            (each, f"{names[each.month - 1]} {each.year}" if months < 12 else str(each.year))
            for each in clocks
        ]
    return [(at, label) for clock, label in ticks if start <= (at := round(1000 * clock.timestamp())) <= end]


def _offset(clock: datetime) -> int:
    return int((clock.utcoffset() or timedelta()).total_seconds())


def _day(display: Display, day: date) -> str:
    calendar = display.calendar
    return calendar.named_day.replace("%-d", str(day.day)).replace("%b", calendar.months[day.month - 1])
