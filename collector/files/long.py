"""A table with a row for each record: a tag, a time and a value."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from collector.files.layout import Column, Layout, texts
from collector.files.options import FileOptions, Wanted
from collector.files.owners import find_labels, key_columns
from collector.files.quality import quality_of_long
from collector.files.sample import Kind, Sample
from collector.files.time_columns import find_times

# These only choose among several columns of numbers.
VALUE_NAMES: tuple[str, ...] = (
    "value",
    "varvalue",
    "tagvalue",
    "valor",
    "val",
    "wert",
    "valeur",
    "valore",
    "waarde",
)
VALUE_NAMES += ("istwert", "messwert", "pv", "wartość", "värde", "verdi", "værdi", "значение")


def long_layout(sample: Sample, tag: int, wanted: Wanted, options: FileOptions) -> Layout:
    if options.value_column is not None:
        value: int | None = sample.stated(options.value_column, "value_column")[0]
    else:
        value = sample.named(VALUE_NAMES, sample.others([tag]))
    known = tag if value is None else value
    if not (times := find_times(sample, [known], options, tag).get(known)):
        cause = f"has its tags down {sample.titles([tag])}"
        if options.test_sheet:
            raise sample.error(f"{cause}, but a test sheet needs a column for each tag")
        cause += ", but no column of dates and times; a test sheet needs a column for each tag"
        raise sample.error(cause, "time_column")
    keys = [tag, *key_columns([times])]
    quality = quality_of_long(sample, sample.others([*keys, value]), options)
    free, notes = sample.others([*keys, value, quality]), []
    if value is None:
        numeric = [column for column in free if sample.kind(column) == Kind.NUMBER]
        value = _values_among(sample, numeric or [c for c in free if sample.kind(c) == Kind.TEXT], tag)
        free.remove(value)
        if len(numeric) > 1:
            notes.append(f"the values are taken from {sample.titles([value])}")
    unit = next((column for column in free if _holds_units(sample, column)), None)
    free = [column for column in free if column != unit]
    if quality is None and options.quality_column is None:
        notes += [
            f"{sample.titles([column])} is not used; if it holds the quality, name it with --quality-column"
            for column in free
            if _may_be_quality(sample, column, tag, wanted)
        ]
    return Layout(
        sample.line,
        sample.headings,
        {"": Column(value, times, quality, unit)},
        tag=tag,
        labels=find_labels(sample, free, keys, wanted, options),
        notes=notes,
    )


def _values_among(sample: Sample, columns: Sequence[int], tag: int) -> int:
    """The only one, or the one that moves like a measurement while the others only number rows or tags."""
    if len(columns) == 1:
        return columns[0]
    measured = [column for column in columns if not _is_numbering(sample, column, tag)]
    if len(measured) == 1 and sample.has_fractions(measured[0]) and _varies(sample, measured[0], tag):
        return measured[0]
    cause = (
        f"the values may be under any of {sample.titles(columns)}" if columns else "no column holds values"
    )
    raise sample.error(cause, "value_column")


def _varies(sample: Sample, column: int, tag: int) -> bool:
    by_tag = defaultdict(set)
    for name, cell in zip(texts(sample.cells(tag)), texts(sample.cells(column)), strict=True):
        by_tag[name].add(cell)
    return any(len(cells) > 1 for cells in by_tag.values())


def _is_numbering(sample: Sample, column: int, tag: int) -> bool:
    counts_rows = all(before < after for before, after in pairwise(sample.numbers(column)))
    is_full = len(sample.numbers(column)) == len(sample.rows)
    return is_full and not sample.has_fractions(column) and (counts_rows or not _varies(sample, column, tag))


def _holds_units(sample: Sample, column: int) -> bool:
    """A single letter may as well be a flag, though A, V and C are units."""
    cells = set(texts(sample.filled(column))) if sample.kind(column) == Kind.TEXT else ()
    return any(len(cell) > 1 and sample.is_unit(cell) for cell in cells)


def _may_be_quality(sample: Sample, column: int, tag: int, wanted: Wanted) -> bool:
    codes = set(texts(sample.cells(column)))
    return (
        sample.kind(column) in (Kind.TEXT, Kind.NUMBER)
        and len(codes) <= min(5, len(sample.rows) / 2)
        and _varies(sample, column, tag)
        and not any(codes.intersection(owners) for owners in wanted.owners.values())
    )
