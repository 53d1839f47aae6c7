"""Plans the fewest requests that cover a device's points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from collector.modbus.points import BIT_TABLES, Point, Table
from collector.source import NO_TIES, Ties

MAX_REGISTERS = 125
_BITS_A_REGISTER = 16

Indexes: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Block:
    """One request, and the indexes of the points that it covers, by address."""

    table: Table
    start: int
    count: int
    members: tuple[int, ...]
    places: Indexes  # of its members' words in the reply, one member after another

    def __str__(self) -> str:
        return f"{self.table} {self.start}" + f" to {self.start + self.count - 1}" * (self.count > 1)


def covering(points: Sequence[Point], members: Iterable[int]) -> Block:
    members = tuple(members)
    start = min(points[index].address for index in members)
    end = max(points[index].address + points[index].size for index in members)
    places = [points[index].address - start + word for index in members for word in range(points[index].size)]
    return Block(points[members[0]].table, start, end - start, members, np.array(places, dtype=np.intp))


def plan(points: Sequence[Point], max_registers: int, max_gap: int, ties: Ties = NO_TIES) -> list[Block]:
    """Merge neighbours up to `max_gap` unused addresses apart. No value is ever cut in two."""
    planned = []
    for run in _runs(points, max_gap):
        longest = max_registers * (_BITS_A_REGISTER if points[run[0]].table in BIT_TABLES else 1)
        while run:
            limit = points[run[0]].address + longest
            too_far = (
                at for at, index in enumerate(run) if points[index].address + points[index].size > limit
            )
            cut = _kindest_cut(run, range(max(next(too_far, len(run)), 1), 0, -1), ties)
            planned.append(covering(points, run[:cut]))
            del run[:cut]
    return planned


def _runs(points: Sequence[Point], max_gap: int) -> list[list[int]]:
    runs: list[list[int]] = []
    end = 0
    for index in sorted(range(len(points)), key=lambda index: (points[index].table, points[index].address)):
        point = points[index]
        if not runs or points[runs[-1][0]].table != point.table or point.address - end > max_gap:
            runs.append([])
            end = 0
        runs[-1].append(index)
        end = max(end, point.address + point.size)
    return runs


def _kindest_cut(run: Sequence[int], cuts: Sequence[int], ties: Ties) -> int:
    """The first of these cuts that parts no value from its companions, if there is one."""
    place = {index: at for at, index in enumerate(run)}
    spans = [
        sorted((place[index], place[companion]))
        for index in run
        for companion in ties.get(index, ())
        if companion in place
    ]
    kind = (cut for cut in cuts if not any(first < cut <= last for first, last in spans))
    return next(kind, cuts[0])


def split(points: Sequence[Point], block: Block, ties: Ties = NO_TIES) -> list[Block]:
    """Two blocks of about half the points each; none if all its points are in the same registers."""
    members = block.members
    places = [(points[index].address, points[index].size) for index in members]
    cuts = [cut for cut in range(1, len(members)) if places[cut] != places[cut - 1]]
    if not cuts:
        return []
    cut = _kindest_cut(members, sorted(cuts, key=lambda cut: abs(cut - len(members) // 2)), ties)
    return [covering(points, members[:cut]), covering(points, members[cut:])]
