"""Single readings that jump."""

import numpy as np

from analytics.arrays import Flags, Floats, floats, known_or
from slurrywatch.duty.inputs import Inputs
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory
from slurrywatch.model.timing import Previous
from slurrywatch.plant.signal_kinds import SIGNALS

_SPIKE_INTERVAL = 5.0  # a process can really jump between samples that are further apart


class SpikeCheck:
    """Finds a value far from both of the two before it. A real step is accepted from its second sample.

    Without a stated `max_step` it is strict: fast sampling, a calm signal, and no other that jumps too.
    """

    def __init__(self, fleet: Fleet, memory: Memory) -> None:
        self._stated = np.array([fleet.of_instruments(name, "max_step") for name in fleet.signals])
        self._share = floats([[SIGNALS[name].spike_share or np.nan] for name in fleet.signals])
        self._previous, self._before_previous = (
            Previous(memory.keep(f"spike.{name}", each=fleet.signals))
            for name in ("previous", "before previous")
        )

    def __call__(self, seconds: Floats, inputs: Inputs, running: Flags) -> Flags:
        values = np.where(running[:, np.newaxis], inputs.values, np.nan)
        previous = self._previous(values)
        before = self._before_previous(previous)
        limit = known_or(self._stated, self._share * np.abs(previous))
        jumped: Flags = (np.abs(values - previous) > limit) & (np.abs(values - before) > limit)
        if not jumped.any():
            return jumped
        fast = ((seconds > 0) & (seconds <= _SPIKE_INTERVAL))[:, np.newaxis]
        alone = jumped.sum(axis=1, keepdims=True) == 1
        calm = np.abs(previous - before) < 0.2 * limit
        return jumped & (~np.isnan(self._stated) | (fast & alone & calm))  # type: ignore[no-any-return]
