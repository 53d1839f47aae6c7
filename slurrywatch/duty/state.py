"""Whether each pump is stopped, starting or running, from the best evidence at hand."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Flags, Floats, known_or
from collector.readings import Times
from slurrywatch.duty.inputs import Inputs, electrical_power
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.samples import State
from slurrywatch.model.timing import HeldFor, Lagged, LastKnown
from slurrywatch.plant.units import RPM

_LOOK_BACK = 10.0
_SLOWING = 0.95


@dataclass(frozen=True)
class Motion:
    state: NDArray[np.int64]
    slowing: Flags  # perhaps coasting to a stop, so no alarm is raised

    @property
    def turning(self) -> Flags:
        return self.state >= State.STARTING

    @property
    def stopped(self) -> Flags:
        return np.equal(self.state, State.STOPPED)


class StateDetector:
    def __init__(self, fleet: Fleet) -> None:
        self._start_delay = fleet.alarm_limits(None, "start_delay")
        self._measures_speed = np.isnan(fleet.fixed_speed)
        self._shares_meter = np.array(
            [bool((g := fleet.plant.group_of(p)) and g.shares_meter) for p in fleet.ids]
        )
        self._has_gauge = fleet.has("discharge_pressure")
        self._least_speed = known_or(0.1 * fleet.full_speed, 30 * RPM)
        self._least_power = known_or(0.02 * fleet.drives.rated_power, 500.0)
        self._least_flow = known_or(0.03 * fleet.curves.good_region[1], 5e-4)
        self._last_known, self._has_stopped = LastKnown(len(fleet)), LastKnown(len(fleet), 0.0)
        self._turning_for = HeldFor(len(fleet))
        self._earlier_speed = Lagged(len(fleet), _LOOK_BACK)

    def __call__(self, times: Times, inputs: Inputs) -> Motion:
        speed = np.where(self._measures_speed, inputs["speed"], np.nan)
        turning = self._turning(inputs, speed)
        # A pump that was running when first seen, or when its signals returned, is not starting.
        has_stopped = self._has_stopped(np.where(turning == 0, 1.0, np.nan)) == 1
        starting = has_stopped & (
            self._turning_for(times, self._last_known(turning) == 1) < self._start_delay
        )
        state = np.select(
            [np.isnan(turning), turning == 0, starting],
            [State.UNKNOWN, State.STOPPED, State.STARTING],
            State.RUNNING,
        )
        return Motion(state, speed < _SLOWING * self._earlier_speed(times, speed))

    def _turning(self, inputs: Inputs, speed: Floats) -> Floats:
        """1, 0 or NaN. The run signal and the speed must agree; then power decides, then flow."""
        told = np.fmin(_above(inputs["running"], 0.5), _above(speed, self._least_speed))
        power = known_or(electrical_power(inputs), inputs["shaft_power"])
        drawn = known_or(_above(power, self._least_power), _above(inputs["torque"], 1.0))
        flowing = _above(np.where(self._shares_meter, np.nan, inputs["flow"]), self._least_flow)
        # No flow under pressure is a plugged line, or a stopped pump under its header: unknown.
        rise = inputs["discharge_pressure"] - np.nan_to_num(inputs["suction_pressure"])
        flowing[(flowing == 0) & self._has_gauge & ~(rise < 50e3)] = np.nan
        return known_or(told, known_or(drawn, flowing))


def _above(values: Floats, threshold: Floats | float) -> Floats:
    return np.where(np.isnan(values), np.nan, values > threshold)
