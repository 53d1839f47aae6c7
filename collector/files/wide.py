"""A table with a column for each tag."""

import re
from collections.abc import Mapping, Sequence

from collector.files.layout import Column, Layout, split_unit, texts
from collector.files.options import FileOptions, Wanted
from collector.files.owners import find_labels, key_columns
from collector.files.quality import grade_columns, qualities_of_wide
from collector.files.sample import Kind, Sample
from collector.files.text import plain
from collector.files.time_columns import doubtful_days, find_times, unread_times, unused_serials

_UNIT = r"(units?|uom|eu|unidade?|unité|einheit)\d*"


def matching_columns(headings: Sequence[str], wanted: Wanted) -> dict[str, list[int]]:
    """The columns of each name that has any. Either the heading or the name may add a unit."""
    whole: dict[str, list[int]] = {}
    without_unit: dict[str, list[int]] = {}
    for index, heading in enumerate(headings):
        whole.setdefault(plain(heading), []).append(index)
        without_unit.setdefault(plain(split_unit(heading)[0]), []).append(index)
    found = {}
    for name in wanted.owners:
        bare, unit = split_unit(name)
        if columns := whole.get(plain(name)) or (
            whole.get(plain(bare)) if unit else without_unit.get(plain(name))
        ):
            found[name] = columns
    return found


def wide_layout(
    sample: Sample, matches: Mapping[str, list[int]], wanted: Wanted, options: FileOptions
) -> Layout:
    for name, found in matches.items():
        if len(found) > 1:
            raise sample.error(f"columns {found[0] + 1} and {found[1] + 1} are both {name!r}")
    by_name = {name: _values_under(sample, found[0]) for name, found in matches.items()}
    values = sorted(set(by_name.values()))
    times = find_times(sample, values, options)
    keys = key_columns(set(times.values()))
    qualities = qualities_of_wide(sample, values, sample.others({*values, *keys}), options)
    units = {value: _units_beside(sample, value, values[0]) for value in values}
    free = sample.others({*values, *keys, *qualities.values(), *units.values()})
    labels = find_labels(sample, free, keys, wanted, options)
    ids = {plain(owner) for owners in wanted.owners.values() for owner in owners}
    doubts = (
        doubtful_days(sample, times.values())
        if times
        else unused_serials(sample, free) + unread_times(sample, free)
    )
    return Layout(
        sample.line,
        sample.headings,
        {
            name: Column(value, times.get(value), qualities.get(value), units[value])
            for name, value in by_name.items()
        },
        units={name: sample.unit(value) or sample.unit(matches[name][0]) for name, value in by_name.items()},
        labels=labels,
        notes=([] if options.test_sheet or options.time_column else doubts)
        + [
            f"{sample.titles([column])} is not used; if it holds the values' quality, give --good-quality"
            for column in grade_columns(sample, free, options)
        ],
        point=None
        if times
        else next((c for c in free if c < values[0] and _names_rows(sample, c, ids)), None),
    )


def _values_under(sample: Sample, column: int) -> int:
    """A tag's name may span its time and its value."""
    spans = sample.headings[column + 1 : column + 2] == [""] and sample.kind(column) == Kind.TIME
    return column + spans


def _units_beside(sample: Sample, value: int, first_value: int) -> int | None:
    """A column headed like the value's, or just `Unit` on the side where the table has those."""
    side = -1 if first_value and re.fullmatch(_UNIT, sample.names[first_value - 1]) else 1
    for column, stem in (
        (value + 1, sample.names[value]),
        (value - 1, sample.names[value]),
        (value + side, ""),
    ):
        name = sample.names[column] if 0 <= column < len(sample.names) else ""
        is_named = name.startswith(stem) and re.fullmatch(_UNIT, name.removeprefix(stem))
        if is_named and any(map(sample.is_unit, texts(sample.filled(column)))):
            return column
    return None


def _names_rows(sample: Sample, column: int, ids: set[str]) -> bool:
    cells = [plain(cell) for cell in sample.filled(column)]
    if sample.kind(column) == Kind.NUMBER:
        return len(set(cells)) > 1 and (column == 0 or not sample.has_fractions(column))
    return len(set(cells)) > 1 and ids.isdisjoint(cells)
