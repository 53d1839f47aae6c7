"""The conditions' raw readings, scaled and checked apart from the signals, which they must not disturb."""

from dataclasses import replace

import numpy as np

from analytics.arrays import Flags, Floats, floats
from collector.readings import Quality, Readings
from collector.scaling import Scaler, Scaling
from slurrywatch.conditions.table import ConditionTable
from slurrywatch.duty.frame import Frame
from slurrywatch.duty.inputs import Inputs
from slurrywatch.model.memory import Memory
from slurrywatch.model.timing import HeldFor, LastKnown, Previous
from slurrywatch.plant.conditions import Condition, unit_of
from slurrywatch.plant.signals import Signal

#: In SI. Beyond them lie the codes of an open circuit, such as 3276.7 °C.
_POSSIBLE = {"temperature": (213.0, 773.0), "vibration": (-1e-4, 2.0), "acceleration": (-0.1, 1e4)}
_POSSIBLE |= {"flow": (-0.01, 100.0), "length": (-1e-3, 100.0)}


def _range(condition: Condition) -> tuple[float, float]:
    low, high = condition.limits()
    if condition.range or not (known := unit_of(condition.unit_name)) or known[0] not in _POSSIBLE:
        return low, high
    low, high = ((end - known[1].offset) / known[1].factor for end in _POSSIBLE[known[0]])
    return low, high


class ConditionChecks:
    """Its Inputs are in each condition's own unit. A condition may rest, so only a stated `frozen_after` counts."""

    def __init__(self, table: ConditionTable, memory: Memory) -> None:
        self._table, fleet = table, table.fleet
        cells = [cell for row in table.cells for cell in row]
        self._scalers = [
            Scaler([scaling(cell) if cell else Scaling() for cell in cells])
            for scaling in (Signal.column_scaling, Signal.scaling)
        ]
        self._low, self._high = table.each(lambda c: _range(c)[0]), table.each(lambda c: _range(c)[1])
        self._is_thickness, self._is_vibration = table.of_family("thickness"), table.of_family("vibration")
        self._frozen_after = table.each(lambda condition: condition.frozen_after or None)
        self._max_step = table.each(lambda condition: condition.amount("max_step", is_difference=True))
        #: As [name, signal, pump].
        self._shares_source = np.array(
            [
                [
                    [
                        bool(cell and (s := pump.signals.get(name)) and s.source == cell.source)
                        for cell, pump in zip(row, fleet.pumps, strict=True)
                    ]
                    for name in fleet.signals
                ]
                for row in table.cells
            ]
        )
        last, still, previous, before = memory.keep_blocks("condition checks", 4, table.names)
        self._last, self._still_for = LastKnown(last), HeldFor(still)
        self._previous, self._before_previous = Previous(previous), Previous(before)

    def __call__(self, raw: Readings, frame: Frame) -> Inputs:
        shape = (len(raw.times), *self._table.exists.shape)
        with np.errstate(over="ignore"):  # as they are stored
            raw = replace(raw, values=floats(raw.values.astype(np.float32)))
        scaled = self._scalers[frame.live](raw)
        as_read = scaled.values.reshape(shape)
        inputs = Inputs(
            self._table.names,
            as_read.copy(),
            scaled.quality.reshape(shape),
            raw.values.reshape(shape),
            as_read,
            raw.details,
        )
        inputs.reject((as_read < self._low) | (as_read > self._high), Quality.OUT_OF_RANGE)
        is_running = frame.motion.running[:, np.newaxis]
        inputs.reject(
            (as_read <= 0) & (self._is_thickness | (self._is_vibration & is_running)), Quality.OUT_OF_RANGE
        )
        stands = frame.inputs.quality == Quality.STANDSTILL
        if stands.any():
            shared = self._shares_source if frame.live else True
            inputs.reject(
                (stands[:, np.newaxis] & shared).any(axis=2) & self._table.exists, Quality.STANDSTILL
            )
        frozen, spikes = self._frozen(inputs.values, frame), self._spikes(inputs.values)
        inputs.reject(frozen, Quality.FROZEN)
        inputs.reject(spikes, Quality.SPIKE)
        return inputs

    def _frozen(self, values: Floats, frame: Frame) -> Flags:
        step, turning = values - self._last.before(values), frame.motion.turning[:, np.newaxis]
        moved = np.abs(step) > 0
        still_for = self._still_for(frame.seconds[:, np.newaxis], (step == 0) & turning, moved)
        return still_for >= self._frozen_after

    def _spikes(self, values: Floats) -> Flags:
        """A real step is accepted from its second sample."""
        previous = self._previous(values)
        jump = np.minimum(np.abs(values - previous), np.abs(values - self._before_previous(previous)))
        return np.asarray(jump > self._max_step)
