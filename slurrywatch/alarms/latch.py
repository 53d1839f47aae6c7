"""On and off delays, for many alarms at once."""

from typing import NamedTuple

import numpy as np

from analytics.arrays import Flags, Floats
from slurrywatch.alarms.rule import Condition
from slurrywatch.model.memory import Memory
from slurrywatch.model.timing import HeldFor, LastKnown


def latched(kept: Floats, sets: Flags, resets: Flags) -> Flags:
    """Where neither holds, it stays as it was."""
    return np.equal(LastKnown(kept)(np.where(resets, 0.0, np.where(sets, 1.0, np.nan))), 1)


class Presence(NamedTuple):
    is_present: Flags
    was_present: Flags  # in the row before
    is_sure: Flags  # on in this row, and for the on-delay
    is_gone: Flags  # off in this row, and for the off-delay
    off_for: Floats  # seconds; NaN where it is not off


class Latch:
    """Sets once `on` has held for the on-delay, and resets once `off` has held for the off-delay.

    Inside the hysteresis the delays start again; without data they pause.
    """

    def __init__(self, on_delay: Floats, off_delay: Floats, memory: Memory, name: str) -> None:
        self._on_delay, self._off_delay = on_delay, off_delay
        self._on_for, self._off_for = map(HeldFor, memory.keep(name, each=2))
        self._is_set = memory.keep(f"{name}.present", 0.0)

    @property
    def is_idle(self) -> bool:
        return not (self._is_set.any() or self._on_for.is_counting)

    def __call__(self, seconds: Floats, condition: Condition, may_set: Flags, reset: Flags) -> Presence:
        on, off, known = condition
        is_sure = (self._on_for(seconds, on, known) >= self._on_delay) & may_set
        off_for = self._off_for(seconds, off & ~on, known)
        is_gone = off_for >= self._off_delay
        before = self._is_set[np.newaxis] == 1
        is_present = latched(self._is_set, is_sure, is_gone | reset)
        return Presence(is_present, np.concatenate([before, is_present[:-1]]), is_sure, is_gone, off_for)
