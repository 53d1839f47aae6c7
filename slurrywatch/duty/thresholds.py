"""The least flow and power of a running pump, by its size."""

from typing import NamedTuple

import numpy as np

from analytics import pipes
from analytics.arrays import Floats, known_or
from slurrywatch.duty.inputs import Inputs
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory

_FLOW, _POWER = 5e-4, 500.0  # m³/s and W, for a pump that nothing shows to be small
_SHARE = 0.03  # of the usual flow
_USUAL_VELOCITY = 1.5
_SMALLEST = 0.03  # of those two
_CLEAR_RISE = 10e3  # Pa


class Least(NamedTuple):
    flow: Floats
    power: Floats


class Thresholds:
    """The size is the curve's, else that of the pipes or the meter's range, else the most that it has delivered."""

    def __init__(self, fleet: Fleet, memory: Memory) -> None:
        self._by_curve, self._by_rating = (
            _SHARE * fleet.curves.good_region[1],
            0.02 * fleet.drives.rated_power,
        )
        span = fleet.each(lambda pump: max(s.range) if (s := pump.signals.get("flow")) and s.range else None)
        by_pipe = _USUAL_VELOCITY * pipes.area(np.fmax(fleet.discharge.bore, fleet.suction.bore))
        self._usual = known_or(
            fleet.curves.good_region[1], known_or(by_pipe, span * fleet.of_instruments("flow", "factor") / 2)
        )
        self._learns = np.isnan(self._usual) & ~(self._by_rating > _POWER)
        self._most = memory.keep("state.most flow")
        self._fixed = self._least(self._usual)

    def _least(self, usual_flow: Floats) -> Least:
        size = known_or(np.clip(_SHARE * usual_flow / _FLOW, _SMALLEST, 1), 1.0)
        return Least(known_or(self._by_curve, _FLOW * size), known_or(self._by_rating, _POWER * size))

    def __call__(self, inputs: Inputs) -> Least:
        if not self._learns.any():
            return self._fixed
        flow, rise = inputs["flow"], inputs["discharge_pressure"] - inputs["suction_pressure"]
        # A large pump that stands under a head may show such a flow too, as its meter's zero.
        is_told_off = (inputs["running"] < 0.5) | (inputs["speed"] < 1)
        delivers = (flow > _FLOW / _SHARE) | (
            (flow > 5 * _SMALLEST * _FLOW) & (rise > _CLEAR_RISE) & ~is_told_off
        )
        most = np.fmax(
            np.fmax.accumulate(np.where(delivers & self._learns, flow, np.nan), axis=0), self._most
        )
        self._most[:] = most[-1]
        return self._least(np.where(self._learns, most, self._usual))
