"""Reads the points of pump curves from a table, as catalogues and digitisers lay them out."""

import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeAlias

from collector.files.layout import split_unit, texts
from collector.files.options import FileOptions
from collector.files.small_table import SmallTable, read_small_table
from collector.files.text import plain
from slurrywatch.errors import InputError
from slurrywatch.plant.base import suggest
from slurrywatch.plant.curve_titles import amounts_in, bare_number, split_ending, title_over
from slurrywatch.plant.file_errors import file_errors
from slurrywatch.plant.units import find_unit, parse_unit, unit_names

#: For each quantity but flow: (flow, value, line) in SI.
CurvePoints: TypeAlias = dict[str, list[tuple[float, float, int]]]

QUANTITIES = {"flow": "flow", "head": "length", "efficiency": "share", "power": "power", "npshr": "length"}
_DIMENSIONS = QUANTITIES | {"speed": "speed", "impeller": "length"}
_HEADINGS = {
    "flow": r"q|flow( ?rate)?|capacity|vaz[aã]o",
    "head": r"h|tdh|(total |total dynamic )?head|altura( manom[eé]trica)?",
    "efficiency": r"η|eta|eff\.?|(pump )?efficiency|rendimento|efici[eê]ncia",
    "power": r"p2?|bhp|(shaft |brake )?power|pot[eê]ncia",
    "npshr": r"npsh ?(r|3|req\.?|required|requerido)?",
    "speed": r"n|rpm|speed|rota[cç][aã]o",
    "impeller": r"impeller( dia\.?| diameter)?|trim|rotor",
    "name": r"pump|model|curve|name|bomba",
}
_IN_TITLES = {"npshr": "npsh", "efficiency": "eff|rend", "power": "power|pot", "head": "head|altura"}


class Variant(NamedTuple):
    """Which of a file's curves; None for what the file does not say."""

    speed: float | None = None
    impeller: float | None = None


def name_and_unit(heading: str) -> tuple[str, str]:
    """`flow (l/s)` or `flow_m3s` as a name and a unit."""
    name, unit = split_unit(heading)
    if not unit:
        stem, _, ending = name.replace(" ", "_").rpartition("_")
        if stem and any(find_unit(ending, dimension) for dimension in _DIMENSIONS.values()):
            name, unit = stem, ending
    return plain(name.replace("_", " ")), unit or ("rpm" if plain(name) == "rpm" else "")


def _quantity_of(heading: str) -> str | None:
    return _quantity_and_ending(heading)[0]


def _quantity_and_ending(heading: str) -> tuple[str | None, str]:
    """`head 300 mm (m)` as `head` and `300 mm`."""
    name = name_and_unit(heading)[0]
    for stem, ending in ((name, ""), split_ending(plain(split_unit(heading)[0]))):
        for quantity, pattern in _HEADINGS.items():
            if re.fullmatch(pattern, stem) and (not ending or (quantity in QUANTITIES and _is_size(ending))):
                return quantity, ending
    return None, ""


def _is_size(ending: str) -> bool:
    """A small bare number only counts columns, as in `flow 2`."""
    with suppress(ValueError):
        return bool(amounts_in(ending)) or (bare_number(ending) or 0) > 5
    return False


def _unit_in(heading: str) -> str:
    return split_unit(heading)[1] if _quantity_and_ending(heading)[1] else name_and_unit(heading)[1]


def _quantity_in(title: str) -> str | None:
    return next(
        (quantity for quantity, pattern in _IN_TITLES.items() if re.search(pattern, plain(title))), None
    )


def _has_columns(headings: list[str]) -> bool:
    return {"flow", "head"} <= set(map(_quantity_of, headings))


def _has_pairs(titles: list[str]) -> bool:
    return len(titles) > 1 and not any(titles[1::2]) and "head" in map(_quantity_in, titles[::2])


def read_curve_file(
    path: Path, units: Mapping[str, str], select: str | None, options: FileOptions
) -> dict[Variant, CurvePoints]:
    with file_errors("the curve's {key!r} key"):
        table = read_small_table(
            path,
            options,
            lambda row, below: _has_columns(row) or (_has_pairs(row) and plain("".join(below[:2])) == "xy"),
            "flow and head",
        )
        if _has_columns(table.headings):
            return _from_blocks(table, units, select)
        return _from_pairs(table, units)


def _from_blocks(
    table: SmallTable, units: Mapping[str, str], select: str | None
) -> dict[Variant, CurvePoints]:
    """Curves side by side are told apart by a title above them, or by the end of their headings."""
    kinds, endings = zip(*map(_quantity_and_ending, table.headings), strict=True)
    flows = [index for index, kind in enumerate(kinds) if kind == "flow"]
    others = {index: kind for index, kind in enumerate(kinds) if kind not in (None, "flow")}
    if len(set(others.values())) == len(others) and not any(endings):
        return _from_columns(table, flows, others, units, select, Variant())
    starts = [0, *(flow + 1 for flow in flows)] if _flows_follow(table) else flows
    blocks: dict[str, dict[int, str]] = defaultdict(dict)
    for index, kind in others.items():
        blocks[endings[index] or title_over(index, table.titles, starts)][index] = kind
    common = blocks.pop("", {}) if len(blocks) > 1 else {}  # such as one NPSHr for all trims
    variants = {title: _variant_in(table, title, units) for title in blocks}
    if len(blocks) > 1 and select in blocks:
        blocks, select = {select: blocks[select]}, None
    elif len({variants[title] for title in blocks} - {Variant()}) < len(blocks) > 1:
        raise InputError(
            f"holds several curves; give the curve 'select' with one of: {', '.join(blocks)}",
            table.path,
            table.line,
        )
    curves: dict[Variant, CurvePoints] = {}
    for title, columns in blocks.items():
        curves |= _from_columns(table, flows, common | columns, units, select, variants[title])
    return curves


def _flows_follow(table: SmallTable) -> bool:
    """Whether each flow column stands to the right of its quantities."""
    kinds = [kind for kind in map(_quantity_of, table.headings) if kind in QUANTITIES]
    return kinds.count("flow") > 1 and kinds[0] != "flow" and kinds[-1] == "flow"


def _variant_in(table: SmallTable, title: str, units: Mapping[str, str]) -> Variant:
    try:
        if (number := bare_number(title)) is None:
            return Variant(**amounts_in(title))
    except ValueError as error:
        raise InputError(str(error), table.path, table.line) from error
    if varies := next((key for key in Variant._fields if key in units), None):
        return Variant(**{varies: number * _factor(table, "", varies, units)})
    cause = (
        f"{title!r} has no unit; give the curve 'units: {{impeller: mm}}', or a unit of speed if it is one"
    )
    raise InputError(cause, table.path, table.line)


def _from_columns(
    table: SmallTable,
    flows: list[int],
    others: Mapping[int, str],
    units: Mapping[str, str],
    select: str | None,
    variant: Variant,
) -> dict[Variant, CurvePoints]:
    """Each quantity goes with the nearest flow column on its side, so their lengths may differ."""
    kinds = dict.fromkeys(flows, "flow") | dict(others)
    columns: dict[str, int] = {}
    for index, kind in others.items():
        if columns.setdefault(kind, index) != index:
            cause = f"columns {columns[kind] + 1} and {index + 1} both hold {kind}"
            raise InputError(f"{cause}; write each one's impeller or speed above it", table.path, table.line)
    name_column = columns.pop("name", None)
    flow_of = {
        kind: min((flow for flow in flows if flow > index), default=flows[-1])
        if _flows_follow(table)
        else max((flow for flow in flows if flow < index), default=flows[0])
        for kind, index in columns.items()
    }
    flows = sorted({flow_of[kind] for kind in columns if kind in QUANTITIES}) or flows
    numbers = table.numbers([*flows, *columns.values()])
    lines = _selected(table, name_column, select, {line for column in flows for line in numbers[column]})
    factors = {
        index: _factor(table, table.units[index] or _unit_in(table.headings[index]), kinds[index], units)
        for index in numbers
    }
    values = {
        index: {line: value * factors[index] for line, value in found.items()}
        for index, found in numbers.items()
    }
    curves: dict[Variant, CurvePoints] = defaultdict(lambda: defaultdict(list))
    for line in lines:
        # A speed or a trim may be written on its first row only.
        variant = variant._replace(
            **{
                key: values[columns[key]][line]
                for key in Variant._fields
                if line in values.get(columns.get(key, -1), ())
            }
        )
        for kind in filter(columns.__contains__, QUANTITIES):
            flow = flow_of[kind]
            if line in values[flow] and line in values[columns[kind]]:
                curves[variant][kind].append((values[flow][line], values[columns[kind]][line], line))
    return curves


def _selected(table: SmallTable, column: int | None, select: str | None, lines: set[int]) -> list[int]:
    by_name, name = defaultdict(list), ""
    for line, cells in table.rows:
        if line in lines:
            name = "" if column is None else texts(cells)[column] or name
            by_name[name].append(line)
    if select is None and len(by_name) > 1:
        raise InputError(
            f"holds several pumps; give the curve 'select' with one of: {', '.join(by_name)}",
            table.path,
            table.line,
        )
    if select is not None and select not in by_name:
        raise InputError(
            f"holds no pump {select!r}; {suggest(select, by_name.keys() - {''})}", table.path, table.line
        )
    return by_name[name if select is None else select]


def _from_pairs(table: SmallTable, units: Mapping[str, str]) -> dict[Variant, CurvePoints]:
    """A digitiser's X and Y under a title such as `261_head`, whose number is a trim or a speed."""
    titles = {2 * pair: title for pair, title in enumerate(table.headings[::2]) if title}
    sizes = {
        index: float(found[0]) if (found := re.search(r"\d+(\.\d+)?", title)) else None
        for index, title in titles.items()
    }
    kinds = {index: _quantity_in(title) for index, title in titles.items()}
    for index, kind in kinds.items():
        if kind is None:
            raise InputError(
                f"{titles[index]!r} names none of head, efficiency, power and NPSH", table.path, table.line
            )
    needed = [name for name in dict.fromkeys(("flow", *kinds.values())) if name not in units]
    varies = next((key for key in Variant._fields if key in units), None)
    if len(set(sizes.values())) > 1 and not varies:
        needed.append("impeller")
    if needed:
        wanted = ", ".join(f"{name}: …" for name in needed)
        speeds = (
            "; write speed for impeller if the titles' numbers are speeds" if "impeller" in needed else ""
        )
        raise InputError(
            f"has no units; give the curve 'units: {{{wanted}}}'{speeds}", table.path, table.line
        )
    curves: dict[Variant, CurvePoints] = defaultdict(dict)
    for index, kind in kinds.items():
        size, numbers = sizes[index], table.numbers([index, index + 1])
        variant = (
            Variant(**{varies: size * _factor(table, "", varies, units)}) if varies and size else Variant()
        )
        per_flow, per_value = (_factor(table, "", str(name), units) for name in ("flow", kind))
        by_flow = {
            flow: (numbers[index + 1][line], line)
            for line, flow in numbers[index].items()
            if line in numbers[index + 1]
        }
        curves[variant][str(kind)] = [
            (flow * per_flow, value * per_value, line) for flow, (value, line) in by_flow.items()
        ]
    return curves


def _factor(table: SmallTable, written: str, quantity: str, stated: Mapping[str, str]) -> float:
    dimension = _DIMENSIONS[quantity]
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
