"""Tells a logger's message from the headings of another table, where both fill the row."""

import re
from collections.abc import Sequence

from collector.files.layout import TimeColumns, split_unit
from collector.files.time_columns import names_times


def is_message(words: Sequence[str], times: TimeColumns, before: Sequence[int], after: int | None) -> bool:
    """`before` are the last times above the row, and `after` the first below it, in the table's own columns."""
    if after is None or not before:
        return False
    own = [split_unit(word)[0] for column, word in enumerate(words) if column in times.columns]
    others = [word for column, word in enumerate(words) if column not in times.columns]
    if any(names_times(word) and " " not in word for word in own) or all(map(_is_like_a_tag, others)):
        return False
    # Another table starts its times again.
    return after <= before[-1] if before[-1] < before[0] else after >= before[-1]


def _is_like_a_tag(word: str) -> bool:
    return bool(re.fullmatch(r"\S*[\d_]\S*|\w", split_unit(word)[0]))
