"""On and off delays, for many alarms at once."""

import numpy as np

from analytics.arrays import Flags, Floats, floats
from slurrywatch.alarms.rule import Condition
from slurrywatch.model.timing import HeldFor, LastKnown


class Latch:
    """Sets once `on` has held for the on-delay, and resets once `off` has held for the off-delay.

    Where neither holds it stays as it is. Inside the hysteresis the delays start again; without data they pause.
    """

    def __init__(self, on_delay: Floats, off_delay: Floats, active: Flags, timers: Floats) -> None:
        self._on_delay, self._off_delay = on_delay, off_delay
        self._on_for, self._off_for = HeldFor(timers[0]), HeldFor(timers[1])
        self._active = floats(active)

    def run_timers(self, seconds: Floats, condition: Condition) -> tuple[Flags, Flags]:
        """Where each delay has passed."""
        on, off, known = condition
        return (
            self._on_for(seconds, on, known) >= self._on_delay,
            self._off_for(seconds, off & ~on, known) >= self._off_delay,
        )

    def __call__(self, seconds: Floats, condition: Condition, may_set: Flags, reset: Flags) -> Flags:
        if not (condition.on.any() or self._active.any() or self._on_for.is_counting):
            return condition.on
        sets, resets = self.run_timers(seconds, condition)
        return np.equal(
            LastKnown(self._active)(np.where(resets | reset, 0.0, np.where(sets & may_set, 1.0, np.nan))), 1
        )
