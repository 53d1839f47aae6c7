"""Tables whose headings repeat for each pump, under a row of the pumps' names."""

import re
from collections.abc import Mapping, Sequence

from collector.files.layout import split_unit
from collector.files.options import NO_COLUMN, FileOptions, Wanted
from collector.files.owners import owned_name
from collector.files.sample import Sample
from collector.files.text import plain

_COUNTER = re.compile(r"\.\d\d?$")  # what programs add to a heading that repeats


def columns_by_pump(
    sample: Sample,
    matches: Mapping[str, list[int]],
    around: Sequence[Sequence[str]],
    wanted: Wanted,
    options: FileOptions,
) -> tuple[dict[str, list[int]], list[str]]:
    """`matches` as the rows `around` the headings settle them, and notes. The row just above comes last."""
    if options.pump_column == NO_COLUMN:
        return dict(matches), []
    taken = {column for columns in matches.values() for column in columns}
    repeats = {
        column: plain(_COUNTER.sub("", heading))
        for column, whole in enumerate(sample.headings)
        for heading in [whole if _COUNTER.search(whole) else split_unit(whole)[0]]
        if column not in taken and _COUNTER.search(heading)
    }
    found, notes = {}, []
    for name, columns in matches.items():
        stems = plain(name), plain(sample.headings[columns[0]])
        twins = sorted([*columns, *(column for column, stem in repeats.items() if stem in stems)])
        if len(twins) > 1 and (own := _owned(sample, name, twins, around, wanted.owners[name])):
            found.update(own)
            continue
        found[name] = columns
        if unused := [column for column in twins if column not in columns]:
            notes.append(
                f"{name!r} is read, and not {sample.titles(unused)}; the plant file's column chooses"
            )
    return found, notes


def _owned(
    sample: Sample, name: str, twins: Sequence[int], around: Sequence[Sequence[str]], owners: Sequence[str]
) -> dict[str, list[int]]:
    labels: list[str] = []
    for row in around:
        # A merged cell is saved in the first of its columns.
        spread = {column: next(filter(None, reversed(row[: column + 1])), "") for column in twins}
        labels = [spread[column] for column in twins]
        own = {owner: [column for column in twins if _names(spread[column], owner)] for owner in owners}
        if all(labels) and max(map(len, own.values())) == 1:
            return {
                owned_name(name, owner) if len(owners) > 1 else name: columns
                for owner, columns in own.items()
                if columns
            }
    if len(set(labels)) > 1:
        cause = f"has {name!r} under each of {', '.join(map(repr, labels))}, but the plant file has {', '.join(owners)}"
        raise sample.error(
            f"{cause}; use the same names, or 'none' to go by the headings alone", "pump_column"
        )
    return {}


def _names(label: str, owner: str) -> bool:
    return bool(re.search(rf"(?<![\w-]){re.escape(plain(owner))}(?![\w-])", plain(label)))
