"""Reads the points of a pump curve from a file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from collector.files.layout import split_unit
from collector.files.options import FileOptions
from collector.files.small_table import SmallTable, read_small_table
from collector.files.text import plain
from slurrywatch.errors import InputError
from slurrywatch.file_errors import file_errors
from slurrywatch.plant.units import find_unit, parse_unit, unit_names

#: For each quantity but flow: (flow, value, line) in SI.
CurvePoints: TypeAlias = dict[str, list[tuple[float, float, int]]]

QUANTITIES = {"flow": "flow", "head": "length", "efficiency": "share", "power": "power", "npshr": "length"}
_HEADINGS = {
    "flow": r"q|flow( ?rate)?|capacity|vaz[aã]o",
    "head": r"h|tdh|(total |total dynamic )?head|altura( manom[eé]trica)?",
    "efficiency": r"η|eta|eff\.?|(pump )?efficiency|rendimento|efici[eê]ncia",
    "power": r"p2?|bhp|(shaft |brake )?power|pot[eê]ncia",
    "npshr": r"npsh ?(r|3|req\.?|required|requerido)?",
}


def name_and_unit(heading: str) -> tuple[str, str]:
    """`flow (l/s)` or `flow_m3s` as a name and a unit."""
    name, unit = split_unit(heading)
    if not unit:
        stem, _, ending = name.replace(" ", "_").rpartition("_")
        if stem and any(find_unit(ending, dimension) for dimension in (*QUANTITIES.values(), "speed")):
            name, unit = stem, ending
    return plain(name.replace("_", " ")), unit


def _quantity_of(heading: str) -> str | None:
    name = name_and_unit(heading)[0]
    return next((quantity for quantity, pattern in _HEADINGS.items() if re.fullmatch(pattern, name)), None)


def read_curve_file(path: Path, units: Mapping[str, str], options: FileOptions) -> CurvePoints:
    with file_errors("the curve's {key!r} key"):
        table = read_small_table(
            path,
            options,
            lambda headings: {"flow", "head"} <= set(map(_quantity_of, headings)),
            "flow and head",
        )
        columns: dict[str, int] = {}
        for index, heading in enumerate(table.headings):
            if (quantity := _quantity_of(heading)) and columns.setdefault(quantity, index) != index:
                raise InputError(
                    f"columns {columns[quantity] + 1} and {index + 1} both hold {quantity}", path, table.line
                )
        values = table.numbers(list(columns.values()))
    factors = {quantity: _factor(table, index, quantity, units) for quantity, index in columns.items()}
    flows = values[columns["flow"]]
    return {
        quantity: [
            (flows[line] * factors["flow"], value * factors[quantity], line)
            for line, value in values[index].items()
            if line in flows
        ]
        for quantity, index in columns.items()
        if quantity != "flow"
    }


def _factor(table: SmallTable, column: int, quantity: str, stated: Mapping[str, str]) -> float:
    dimension = QUANTITIES[quantity]
    written = table.units[column] or name_and_unit(table.headings[column])[1]
    if not written and quantity not in stated:
        example = unit_names(dimension)[0]
        raise InputError(
            f"{quantity} has no unit; head the column '{quantity} ({example})',"
            f" or give the curve 'units: {{{quantity}: {example}}}'",
            table.path,
            table.line,
        )
    try:
        unit = parse_unit(stated.get(quantity, written), dimension)
    except ValueError as error:
        raise InputError(str(error), table.path, table.line) from error
    if find_unit(written, dimension) not in (None, unit):
        raise InputError(
            f"{quantity} is in {written} here, but in {stated[quantity]} in the plant file",
            table.path,
            table.line,
        )
    return unit.factor
