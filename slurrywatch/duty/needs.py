"""What a result needs of a pump's instruments and description."""

from collections.abc import Mapping
from dataclasses import dataclass

from slurrywatch.plant.model import Plant


@dataclass(frozen=True)
class Needs:
    """The signals that a result uses, what it lacks for good, and what it assumes."""

    signals: tuple[str, ...] = ()
    lacks: tuple[str, ...] = ()
    assumes: tuple[str, ...] = ()

    def __add__(self, other: "Needs") -> "Needs":
        return Needs(
            tuple(dict.fromkeys(self.signals + other.signals)),
            tuple(dict.fromkeys(self.lacks + other.lacks)),
            tuple(dict.fromkeys(self.assumes + other.assumes)),
        )

    def without(self, met: "Needs") -> "Needs":
        """When what `met` lacks is made up for in another way."""
        return Needs(self.signals, tuple(what for what in self.lacks if what not in met.lacks), self.assumes)


def need(present: object, what: str) -> Needs:
    return Needs() if present else Needs(lacks=(what,))


def assume(applies: object, what: str) -> Needs:
    return Needs(assumes=(what,)) if applies else Needs()


class Installation:
    """One pump as the plant file describes it."""

    def __init__(self, plant: Plant, pump_id: str) -> None:
        self.pump = plant.pumps[pump_id]
        self.curve, self.slurry = plant.curve_of(self.pump), plant.slurry_of(self.pump)
        self.instruments = plant.instruments(pump_id)
        self.group, self.feeds_line = plant.group_of(pump_id), plant.feeds_line(pump_id)

    def has(self, name: str) -> bool:
        return name in self.pump.signals

    def signal(self, name: str, what: str = "") -> Needs:
        """`what` tells the user what to add, if the signal's name does not."""
        return Needs(signals=(name,)) if self.has(name) else Needs(lacks=(what or f"a {name} signal",))

    def signal_if_any(self, name: str) -> Needs:
        return self.signal(name) if self.has(name) else Needs()


def assumptions(needs: Mapping[str, Needs]) -> list[str]:
    """What the results that can be had rest on."""
    return list(dict.fromkeys(text for need in needs.values() if not need.lacks for text in need.assumes))
