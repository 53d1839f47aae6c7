"""Which trim, speed or pump each column of a curve file belongs to, where several stand side by side."""

import re
from collections.abc import Sequence

from slurrywatch.plant.units import find_unit, parse_number

_AMOUNT = re.compile(r'(?<![\d.,/x×-])(\d+(?:[.,]\d+)?)\s*("|[^\W\d][\w/]*)?')
_ENDING = re.compile(r'(.+?)[\s_,@]+((?:[øØ⌀dDnN]\s*=?\s*)?\d[\d.,]*\s*(?:"|[^\W\d][\w/]*)?)')


def split_ending(name: str) -> tuple[str, str]:
    """`head 300 mm` as `head` and `300 mm`."""
    parts = _ENDING.fullmatch(name)
    return (parts[1], parts[2]) if parts else (name, "")


def title_over(column: int, titles: Sequence[str], starts: Sequence[int]) -> str:
    """The only title over its block of columns, wherever it stands; else the nearest to its left."""
    start = max((each for each in starts if each <= column), default=0)
    end = min((each for each in starts if each > column), default=len(titles))
    within = [title for title in titles[start:end] if title]
    return within[0] if len(within) == 1 else next(filter(None, reversed(titles[: column + 1])), "")


def amounts_in(title: str) -> dict[str, float]:
    """The `impeller` and the `speed` that it gives with their units, in SI."""
    found = {}
    for number, spelling in _AMOUNT.findall(title):
        for key, dimension in (("impeller", "length"), ("speed", "speed")):
            if unit := find_unit("in" if spelling == '"' else spelling, dimension):
                found[key] = parse_number(number) * unit.factor
    return found


def bare_number(title: str) -> float | None:
    """That of `300`, `Ø300` or `n = 1450`."""
    parts = re.fullmatch(r"(?:[øØ⌀dDnN]\s*=?\s*)?(\d+(?:[.,]\d+)?)", title.strip())
    return parse_number(parts[1]) if parts else None
