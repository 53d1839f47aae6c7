"""Numbers that a device holds as text."""

import math
import re

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def number_in(text: str) -> float:
    """NaN unless the text is one number and nothing else. 1,234 can be read two ways, so it is NaN too."""
    text = text.strip()
    if not _NUMBER.fullmatch(text) or _MAYBE_THOUSANDS.fullmatch(text):
        return math.nan
    return float(text.replace(",", "."))
