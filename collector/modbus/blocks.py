"""Plans the fewest requests that cover a device's points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from collector.modbus.points import BIT_TABLES, Point, Table

MAX_REGISTERS = 125
_BITS_A_REGISTER = 16


@dataclass(frozen=True)
class Block:
    """One request, and the indexes of the points that it covers, by address."""

    table: Table
    start: int
    count: int
    members: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.table} {self.start}" + f" to {self.start + self.count - 1}" * (self.count > 1)


def covering(points: Sequence[Point], members: Iterable[int]) -> Block:
    members = tuple(members)
    start = min(points[index].address for index in members)
    end = max(points[index].address + points[index].size for index in members)
    return Block(points[members[0]].table, start, end - start, members)


def plan(points: Sequence[Point], max_registers: int, max_gap: int) -> list[Block]:
    """Merge neighbours up to `max_gap` unused addresses apart. No value is ever cut in two."""
    runs: list[list[int]] = []
    end = 0
    for index in sorted(range(len(points)), key=lambda index: (points[index].table, points[index].address)):
        point = points[index]
        first = points[runs[-1][0]] if runs else None
        longest = max_registers * (_BITS_A_REGISTER if point.table in BIT_TABLES else 1)
        point_end = point.address + point.size
        if (
            first is not None
            and first.table == point.table
            and point.address - end <= max_gap
            and point_end - first.address <= longest
        ):
            runs[-1].append(index)
            end = max(end, point_end)
        else:
            runs.append([index])
            end = point_end
    return [covering(points, run) for run in runs]


def split(points: Sequence[Point], block: Block) -> list[Block]:
    """The two halves of a block of several points."""
    middle = len(block.members) // 2
    return [covering(points, block.members[:middle]), covering(points, block.members[middle:])]
