"""Parts side by side: the lives of each part, material and supplier, summed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from slurrywatch.model.events import Part
from slurrywatch.planning.lives import Life
from slurrywatch.plant.events import name_key


class Tally(NamedTuple):
    """`hours` and `tonnes` are those of the ended lives whose data are enough."""

    key: tuple[str, ...]
    part: Part
    pumps: frozenset[str]
    running: int
    ended: int
    hours: tuple[float, ...]
    tonnes: tuple[float, ...]
    cost: float  # of the lives that have a cost per tonne
    costed_tonnes: float
    at_least: frozenset[str]  # `running_hours` or `tonnes`, if any of them is not whole
    has_assumed_tonnes: bool


def _tally(life: Life, part: Part) -> Tally:
    counts = {"running_hours": life.hours, "tonnes": life.tonnes}
    used = {name: each for name, each in counts.items() if each and each.is_enough and life.end is not None}
    hours, tonnes = ((used[name].value,) if name in used else () for name in counts)
    is_costed = life.cost_per_tonne is not None
    return Tally(
        tuple(map(name_key, (part.name, part.material, part.supplier))),
        part,
        frozenset([life.pump]),
        life.end is None,
        life.end is not None,
        hours,
        tonnes,
        (life.cost or 0.0) * is_costed,
        sum(tonnes) * is_costed,
        frozenset(name for name, each in used.items() if not each.is_whole),
        life.has_assumed_tonnes and bool(tonnes),
    )


def tallies_of(lives: Iterable[Life]) -> list[Tally]:
    return combined(_tally(life, life.part) for life in lives if life.part)


def combined(tallies: Iterable[Tally]) -> list[Tally]:
    """One for each part, material and supplier, in that order."""
    alike = defaultdict(list)
    for tally in tallies:
        alike[tally.key].append(tally)
    return [_sum(alike[key]) for key in sorted(alike)]


def _sum(alike: Sequence[Tally]) -> Tally:
    return alike[0]._replace(
        pumps=frozenset(chain.from_iterable(each.pumps for each in alike)),
        running=sum(each.running for each in alike),
        ended=sum(each.ended for each in alike),
        hours=tuple(chain.from_iterable(each.hours for each in alike)),
        tonnes=tuple(chain.from_iterable(each.tonnes for each in alike)),
        cost=sum(each.cost for each in alike),
        costed_tonnes=sum(each.costed_tonnes for each in alike),
        at_least=frozenset(chain.from_iterable(each.at_least for each in alike)),
        has_assumed_tonnes=any(each.has_assumed_tonnes for each in alike),
    )
