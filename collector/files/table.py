"""A run's rows with their clock readings, and how they are parted among tags or machines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from collector.files.owners import Labels
from collector.files.paged import Paged, pages_of
from collector.files.spool import Spool, Spooled

#: By an array's id: the array, and its copy for each share that has one.
_Copies: TypeAlias = dict[int, tuple[Paged, list[tuple[int, Spooled]]]]


class Share(NamedTuple):
    """The rows with any of `codes`. `names` gives each new column the name of the one that it is taken from."""

    codes: Sequence[int]
    names: Mapping[str, str]


@dataclass(frozen=True)
class Table:
    """Its `times` are not yet in UTC. A column has values and their quality."""

    spool: Spool
    heading_line: int
    lines: Paged
    times: Paged
    is_utc: Paged
    labels: list[Labels]
    columns: dict[str, tuple[Paged, Paged]]
    units: dict[str, Labels]

    def parted(self, codes: Paged, shares: Sequence[Share]) -> list["Table"]:
        """A table for each share, from one pass over the rows."""
        copies: _Copies = {}
        tables = [self._empty(number, share.names, copies) for number, share in enumerate(shares)]
        for start, page in pages_of(codes):
            order = np.argsort(page, kind="stable")
            bounds = [0, *(np.flatnonzero(np.diff(page[order])) + 1).tolist(), len(page)]
            by_code = {int(page[order[first]]): order[first:end] for first, end in pairwise(bounds)}
            rows = {
                number: np.sort(np.concatenate(found)) if len(found) > 1 else found[0]
                for number, share in enumerate(shares)
                if (found := [by_code[code] for code in share.codes if code in by_code])
            }
            for source, targets in copies.values():
                read = source[start : start + len(page)]
                for number, target in targets:
                    if number in rows:
                        target.append(read[rows[number]])
        return tables

    def _empty(self, number: int, names: Mapping[str, str], copies: _Copies) -> "Table":
        """A share's table, whose arrays are entered in `copies` to be filled."""

        def copy(source: Paged) -> Paged:
            target = Spooled(self.spool, source[:0].dtype)
            copies.setdefault(id(source), (source, []))[1].append((number, target))
            return target

        return Table(
            self.spool,
            self.heading_line,
            copy(self.lines),
            copy(self.times),
            copy(self.is_utc),
            [replace(labels, codes=copy(labels.codes)) for labels in self.labels],
            {new: (copy(self.columns[old][0]), copy(self.columns[old][1])) for new, old in names.items()},
            {
                new: replace(self.units[old], codes=copy(self.units[old].codes))
                for new, old in names.items()
                if old in self.units
            },
        )
