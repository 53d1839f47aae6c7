"""Instrument faults that show only over time: frozen values and spikes."""

import numpy as np

from analytics.arrays import Flags, Floats, floats, known_or
from collector.readings import Quality, Times
from slurrywatch.duty.inputs import Inputs
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.timing import HeldFor, LastKnown, Previous, RunningTotal
from slurrywatch.plant.signal_kinds import SIGNALS

_FROZEN_SECONDS = 300.0
_FROZEN_SAMPLES = 12
_LIVELY_SHARE = 0.8
_LEAST_REVERSALS = 8
_SPIKE_INTERVAL = 5.0  # a process can really jump between samples that are further apart


class FrozenCheck:
    """Finds a value that stays exactly the same while the pump runs.

    With `frozen_after` stated, that time alone decides. Otherwise the signal must have been noisy
    before, changing at most samples and both ways, so that a coarse or quiet one is not blamed.
    """

    def __init__(self, fleet: Fleet) -> None:
        shape = (len(fleet.signals), len(fleet))
        stated = floats([fleet.of_instruments(name, "frozen_after") for name in fleet.signals])
        self._automatic = np.isnan(stated) & [[SIGNALS[name].fluctuates] for name in fleet.signals]
        self._limit = np.where(self._automatic, _FROZEN_SECONDS, np.where(stated > 0, stated, np.nan))
        self._previous, self._previous_step = Previous(shape), Previous(shape)
        self._still_for = HeldFor(shape[0] * shape[1])
        self._rows, self._changes, self._watched, self._reversals = (RunningTotal(shape) for _ in range(4))
        self._last_move = LastKnown(shape, 0.0)

    def __call__(self, times: Times, inputs: Inputs, running: Flags) -> Flags:
        values = inputs.values
        step = np.where(running[:, np.newaxis], values - self._previous(values), np.nan)
        still = (step == 0) & (values != 0)  # transmitters clamp a low flow to exactly zero
        changed = np.abs(step) > 0
        rows = self._rows(np.ones(values.shape))
        still_rows = rows - self._last_move(np.where(still, np.nan, rows))
        watched = self._watched(changed | (still & (still_rows <= _FROZEN_SAMPLES)))
        was_noisy = (self._changes(changed) >= _LIVELY_SHARE * (watched - _FROZEN_SAMPLES)) & (
            self._reversals(step * self._previous_step(step) < 0) >= _LEAST_REVERSALS
        )
        seconds = self._still_for(times, still.reshape(len(times), -1)).reshape(values.shape)
        return (seconds >= self._limit) & (~self._automatic | (was_noisy & (still_rows >= _FROZEN_SAMPLES)))


class SpikeCheck:
    """Finds a value far from both of the two before it. A real step is accepted from its second sample.

    Without a stated `max_step` it is strict: fast sampling, a calm signal, and no other that jumps too.
    """

    def __init__(self, fleet: Fleet) -> None:
        shape = (len(fleet.signals), len(fleet))
        self._stated = np.array([fleet.of_instruments(name, "max_step") for name in fleet.signals])
        self._share = floats([[SIGNALS[name].spike_share or np.nan] for name in fleet.signals])
        self._previous, self._before_previous = Previous(shape), Previous(shape)

    def __call__(self, seconds: Floats, inputs: Inputs, running: Flags) -> Flags:
        values = np.where(running[:, np.newaxis], inputs.values, np.nan)
        previous = self._previous(values)
        before = self._before_previous(previous)
        limit = known_or(self._stated, self._share * np.abs(previous))
        jumped = (np.abs(values - previous) > limit) & (np.abs(values - before) > limit)
        fast = ((seconds > 0) & (seconds <= _SPIKE_INTERVAL))[:, np.newaxis, np.newaxis]
        alone = jumped.sum(axis=1, keepdims=True) == 1
        calm = np.abs(previous - before) < 0.2 * limit
        return jumped & (~np.isnan(self._stated) | (fast & alone & calm))  # type: ignore[no-any-return]


class InstrumentChecks:
    def __init__(self, fleet: Fleet) -> None:
        self._frozen, self._spike = FrozenCheck(fleet), SpikeCheck(fleet)

    def apply(self, times: Times, seconds: Floats, inputs: Inputs, running: Flags) -> None:
        frozen, spike = self._frozen(times, inputs, running), self._spike(seconds, inputs, running)
        inputs.reject(frozen, Quality.FROZEN)
        inputs.reject(spike, Quality.SPIKE)
