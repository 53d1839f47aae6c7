"""What a table says of its clock outside the cells of times: the zone, and the half of the day."""

import re
from collections.abc import Sequence
from dataclasses import replace

from collector.files.layout import TimeColumns
from collector.files.sample import Sample
from collector.files.text import plain

_UTC = re.compile(r"(?:(?<![a-z])|(?<=time)|(?<=stamp)|(?<=date))(?:utc|gmt) ?(?:([+-]) ?(\d\d?):?(\d\d)?)?")
_HALF_DAY = r"[ap]\.? ?m\.?"
_OFFSET = r"(utc|gmt)?[+-](0\d|1[0-4]):[0134][05]|utc|gmt"


def with_clock_marks(sample: Sample, times: TimeColumns, free: Sequence[int]) -> TimeColumns:
    after = [column for column in free if 0 < column - max(times.columns) <= 2]
    after = [column for column in after if "shift" not in sample.names[column]]
    half_day, zone = (
        next((column for column in after if _holds_only(sample, column, pattern)), None)
        for pattern in (_HALF_DAY, _OFFSET)
    )
    titles = [title for column in times.columns for title in (sample.headings[column], sample.unit(column))]
    offset = next((found for found in map(_offset_in, titles) if found is not None), None)
    return replace(times, half_day=half_day, zone=zone, offset=offset if zone is None else None)


def _holds_only(sample: Sample, column: int, pattern: str) -> bool:
    cells = sample.filled(column)
    return 2 * len(cells) > len(sample.rows) and all(re.fullmatch(pattern, plain(cell)) for cell in cells)


def _offset_in(title: str) -> int | None:
    text = plain(title).replace("−", "-")
    if (found := _UTC.search(text)) is None:
        return None
    if not found[1]:
        return 0
    # Windows names a zone with summer time by its winter offset, as in "(UTC+01:00) Amsterdam".
    if re.search(r"[^\W_]", text[found.end() :]):
        return None
    return int(f"{found[1]}1") * (60 * int(found[2]) + int(found[3] or 0))
