"""What the engine asks of a kind of alarm."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from analytics.arrays import Flags, Floats
from slurrywatch.commissioning.corrections import SUSPECTS
from slurrywatch.commissioning.watch import bits_of
from slurrywatch.display import Display
from slurrywatch.duty.frame import Frame, Transient
from slurrywatch.model.alarm import Severity
from slurrywatch.model.fleet import Fleet


class Condition(NamedTuple):
    """When an alarm should be raised, and when cleared.

    Between the two lies its hysteresis, unless it is not `known`.
    """

    on: Flags
    off: Flags
    known: Flags


def below(value: Floats, limit: Floats | float, band: Floats | float) -> Condition:
    return Condition(value < limit, value >= limit + band, ~np.isnan(value + limit))


def above(value: Floats, limit: Floats | float, band: Floats | float) -> Condition:
    return Condition(value > limit, value <= limit - band, ~np.isnan(value + limit))


class Rule(ABC):
    kind: ClassVar[str]
    severities: ClassVar[tuple[Severity, ...]]  # the mildest first
    #: Whether it needs a running pump, one that is not known to be stopped, or neither.
    applies_while: ClassVar[Literal["running", "not stopped", "always"]] = "running"
    fields: ClassVar[tuple[str, ...]] = ()  # without any of these it can never be judged
    rests_on: ClassVar[tuple[str, ...]] = SUSPECTS  # a gross mistake in any of these holds it back
    follows_sump: ClassVar[bool] = False  # a surging sump can bring it again and again
    is_dated: ClassVar[bool] = True  # its message is about one moment, and says which
    subject = ""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.display = display = Display(fleet.plant.site)
        self.say, self.amount = display.say, display.si_amount

    def applies(self) -> Flags:
        """To which pumps."""
        return np.ones(len(self.fleet), dtype=bool)

    def setting(self, key: str) -> Floats:
        return self.fleet.alarm_limits(self.kind, key)

    def amounts(self, frame: Frame, at: tuple[int, int], *fields: str) -> dict[str, str]:
        return {field: self.amount(field, frame.fields[field][at]) for field in fields}

    def is_nonsense(self, frame: Frame) -> Flags | bool:
        """Where it would rest on a gross mistake in the set-up. An estimated flow rests on everything."""
        if not (frame.doubts and frame.doubts.nonsense.any()):
            return False
        own = np.where(~self.fleet.has("flow") & ("flow" in self.rests_on), -1, bits_of(self.rests_on))
        return np.asarray(frame.doubts.nonsense & own != 0)

    def waits(self, transient: Transient) -> Flags | bool:
        """Where it is not raised yet."""
        return False

    def worsens(self, frame: Frame) -> Flags | bool:
        """Where it has just grown so much worse that it is news again, at the same severity."""
        return False

    def is_void(self, frame: Frame) -> Flags | bool:
        """Where what it has rested on so far proves wrong, so that its alarm clears at once, held or not."""
        return False

    def outlasts_stop(self, frame: Frame) -> Flags | bool:
        """Where it is judged whatever `applies_while` says."""
        return False

    def causes(self, frame: Frame) -> Floats | None:
        """For a rule whose message names a cause: a number for it. When that changes, so does the message."""
        return None

    @abstractmethod
    def conditions(self, frame: Frame) -> Sequence[Condition]:
        """One for each severity. Where a severe one is on, so are the milder ones."""

    @abstractmethod
    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        """The numbers at that row and pump, the likely cause, and what to do."""


class LowFlowRule(Rule):
    follows_sump = True

    def waits(self, transient: Transient) -> Flags:
        return transient.gathers_flow
