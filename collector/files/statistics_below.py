"""Tables of statistics under the data, whose times say when an extreme was reached."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from collector.files.layout import Layout, texts
from collector.files.sheet import Row
from collector.files.text import plain
from collector.files.times import NO_TIME

_DAY = 86_400_000
_WORD = re.compile(
    r"(?<![^\W_])(statisti\w+|estad[ií]stic\w+|estat[ií]stic\w+|stats|summary|resum[oe]n?|zusammenfassung"
    r"|m[ií]n|m[aá]x|m[ií]nim\w+|m[aá]xim\w+|peaks?|highest|lowest|extremes?|averages?|avg|mean|mittelwerte?)(?![^\W_])"
)


class Span:
    """The data's first and last time, read day-first and month-first. Only rows within it can be its statistics."""

    def __init__(self) -> None:
        self._first, self._last = np.full(2, -NO_TIME), np.full(2, NO_TIME)

    def widen(self, readings: NDArray[np.int64]) -> None:
        first = readings.min(axis=0, where=readings != NO_TIME, initial=-NO_TIME)
        self._first = np.minimum(self._first, first)
        self._last = np.maximum(self._last, readings.max(axis=0, initial=NO_TIME))

    def holds(self, readings: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Also the midnight before it, which dates a day's average."""
        is_known = readings != NO_TIME
        has_begun = (readings >= self._first) | (readings == self._first - self._first % _DAY)
        return np.asarray(
            ((has_begun & (readings <= self._last)) | ~is_known).all(axis=1) & is_known.any(axis=1)
        )


def may_head_statistics(top: Sequence[Row], heading: int) -> bool:
    """By the row above it or the first under it."""
    above, below = (texts(top[row][1]) if 0 <= row < len(top) else [] for row in (heading - 1, heading + 1))
    return is_statistics_title(above) or any(map(_WORD.fullmatch, map(plain, below)))


def is_statistics_title(words: Sequence[str]) -> bool:
    filled = [word for word in words if word]
    return len(filled) == 1 and len(filled[0].split()) <= 3 and bool(_words_in(filled))


def names_statistics(layout: Layout, data: Layout, first_rows: Sequence[Row]) -> bool:
    """Whether its headings, or each of its first rows, name a statistic that those of `data` do not."""
    if layout.headings == data.headings:
        return False
    own = [heading for heading in layout.headings if heading not in data.headings]
    # "(min)" and "l/min" are units.
    if _words_in([re.sub(r"[/(\[]min\b", "", heading) for heading in own]) - _words_in(data.headings):
        return True
    return bool(first_rows) and all(
        any(map(_WORD.fullmatch, map(plain, texts(cells)))) for _, cells in first_rows
    )


def _words_in(cells: Sequence[str]) -> set[str]:
    return {word for cell in cells for word in _WORD.findall(plain(cell))}
