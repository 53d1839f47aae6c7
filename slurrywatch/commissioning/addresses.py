"""Addresses that are allowed, but are seldom meant."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from collector.modbus.points import Point
from slurrywatch.plant.model import Plant
from slurrywatch.plant.protocols.modbus import ModbusConfig
from slurrywatch.plant.signals import Signal

#: Pumps that are in no group often share these too.
_OFTEN_SHARED = ("suction_level", "density", "temperature", "voltage", "power_factor", "seal_pressure")
_FIRST_REFERENCES = {"holding": 40001, "input": 30001, "discrete": 10001}
_MOST_NAMED = 4


class _Use(NamedTuple):
    pump: str
    name: str
    signal: Signal

    def __str__(self) -> str:
        return f"the {self.name} of {self.pump}"


def address_warnings(plant: Plant) -> Iterator[str]:
    # A group's pumps hold the very same signal, which counts once.
    everywhere = [
        _Use(pump_id, *each) for pump_id, pump in plant.pumps.items() for each in pump.channels.items()
    ]
    uses = list({id(use.signal): use for use in everywhere[::-1]}.values())[::-1]
    places: dict[tuple[object, ...], list[_Use]] = defaultdict(list)
    registers: dict[tuple[object, ...], list[tuple[Point, str]]] = defaultdict(list)
    for use in uses:
        signal, source = use.signal, plant.sources.get(use.signal.source or "")
        if signal.column:
            places[(f"the column {signal.column!r}",)].append(use)
        if source and signal.node:
            places[signal.node, source.endpoint, signal.element, signal.member, signal.bit].append(use)
        if isinstance(source, ModbusConfig) and (point := signal.point(source.word_order)):
            unit = source.endpoint, source.unit_id
            places[str(point), unit, point.size, point.bit].append(use)
            for key, address in {"": signal, **signal.companions()}.items():
                if own := address.point(source.word_order):
                    registers[unit, own.table].append((own, f"the {key} of " * bool(key) + str(use)))
    ambients = {each.ambient for pump in plant.pumps.values() for each in pump.conditions.values()}
    for (place, *_), same in places.items():
        is_ambient = all(use.name in ambients for use in same)
        if (
            len(same) > 1
            and not is_ambient
            and not (len({use.name for use in same}) == 1 and same[0].name in _OFTEN_SHARED)
        ):
            yield f"{_listed([*map(str, same)])} read {place}. If they share an instrument, put it in their group."
    for points in registers.values():
        yield from _overlaps(points)
    yield from _references(uses)


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def _overlaps(points: list[tuple[Point, str]]) -> Iterator[str]:
    """The bits of one word, and a word that is read twice alike, do not count."""
    distinct = {
        (point.address, point.size, point.bit is None and point.type): (point, name) for point, name in points
    }
    furthest: tuple[Point, str] | None = None
    for point, name in sorted(distinct.values(), key=lambda pair: pair[0].address):
        if furthest:
            other, end = furthest[0], furthest[0].address + furthest[0].size
            are_integers = all("int" in each.type for each in (point, other))
            if point.address < end and not (are_integers and (point.bit, other.bit) != (None, None)):
                yield (
                    f"{name} at {point} overlaps {furthest[1]}, a {other.type} at {other}"
                    + f" to {end - 1}" * (other.size > 1)
                    + "."
                )
        if not furthest or point.address + point.size > furthest[0].address + furthest[0].size:
            furthest = point, name


def _references(uses: list[_Use]) -> Iterator[str]:
    for table, first in _FIRST_REFERENCES.items():
        found: dict[str | None, list[_Use]] = defaultdict(list)
        for use in uses:
            if first <= (getattr(use.signal, table) or 0) < first + 9999:
                found[use.signal.source].append(use)
        for same in found.values():
            address = getattr(same[0].signal, table)
            yield (
                f"{same[0]} has '{table}: {address}'"
                + f", and {len(same) - 1} more of its source are like it" * (len(same) > 1)
                + f". '{table}' counts from 0. If the PLC's manual says {address},"
                f" write 'reference: {address}' or '{table}: {address - first}'."
            )
