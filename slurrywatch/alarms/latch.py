"""On and off delays, for many alarms at once."""

import numpy as np

from analytics.arrays import Flags, Floats
from collector.readings import Times
from slurrywatch.model.timing import HeldFor, LastKnown


class Latch:
    """Sets once `on` has held for the on-delay, and resets once `off` has held for the off-delay.

    Where neither holds, inside the hysteresis or for want of data, it stays as it is.
    """

    def __init__(self, on_delay: Floats, off_delay: Floats, active: Flags) -> None:
        self._on_delay, self._off_delay = on_delay, off_delay
        self._on_for, self._off_for = HeldFor(len(active)), HeldFor(len(active))
        self._state = LastKnown(len(active))
        self._state.value[:] = active
        self._idle = False

    def __call__(
        self,
        times: Times,
        after_gap: Flags,
        on: Flags,
        off: Flags,
        may_set: Flags,
        reset: Flags,
    ) -> Flags:
        pending = bool(on.any())
        if self._idle and not pending:
            return on
        sets = (self._on_for(times, on, after_gap) >= self._on_delay) & may_set
        resets = (self._off_for(times, off & ~on, after_gap) >= self._off_delay) | reset
        active: Flags = self._state(np.where(resets, 0.0, np.where(sets, 1.0, np.nan))) == 1
        self._idle = not pending and not active[-1].any()
        return active
