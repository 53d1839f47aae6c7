"""Which samples say something about wear, and why the others do not."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Floats, floats
from slurrywatch.duty.frame import Frame
from slurrywatch.duty.quantities import HEAD_RATIO, NPSH_MARGIN
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory
from slurrywatch.model.samples import State

_LOOK_BACK = 30.0
_TOO_FAR_BACK_MS = 20 * 60_000  # to say anything about steadiness
_MOST_CHANGE = floats([[0.05], [0.15], [0.05]])  # of speed, flow and density
_FLUSH = 1.06  # of the carrier's density, which leaves room for a drifted gauge
_LEAST_FLOW = 0.5  # of the good region's low end; a pump recirculates below it
_LEAST_SPEED = 0.4  # of the curve's; the affinity laws fail further away


class WearUse(IntEnum):
    """The numbers are stored, so they never change. The first three are steady."""

    CLEAR = 0
    MARGINAL = 1
    FLUSH = 2
    IDLE = 3
    UNSTEADY = 4
    CAVITATING = 5
    OFF_CURVE = 6
    NO_READING = 7
    SHARED_METER = 8


USE_LABELS = {
    WearUse.CLEAR: "steady",
    WearUse.FLUSH: "steady on water",
    WearUse.MARGINAL: "short of the NPSH margin",
    WearUse.UNSTEADY: "starting or changing",
    WearUse.CAVITATING: "below NPSHr",
    WearUse.OFF_CURVE: "outside the curve",
    WearUse.NO_READING: "a reading missing or bad",
    WearUse.SHARED_METER: "sharing a flow meter",
}


class SampleSelector:
    def __init__(self, fleet: Fleet, memory: Memory) -> None:
        self._fleet = fleet
        self._earlier = memory.lagged("wear.duties", 3, _LOOK_BACK)
        self._has_curve = fleet.curves.speed > 0

    def __call__(self, frame: Frame, prior: Floats) -> NDArray[np.int64]:
        fleet, duty, fluid, state = self._fleet, frame.duty, frame.fluid, frame.motion.state
        now = np.stack([duty.speed, duty.flow, fluid.density], axis=1)
        then, earlier = self._earlier(frame.times, now)
        moved = (np.abs(earlier - now) > _MOST_CHANGE * now).any(axis=1)
        moved &= (frame.times - then <= _TOO_FAR_BACK_MS)[:, np.newaxis]
        margin = NPSH_MARGIN.of(frame)
        on_curve = (HEAD_RATIO.of(frame) > 0.2) & (duty.water.scale > _LEAST_SPEED)
        on_curve &= duty.water.curve_flow > _LEAST_FLOW * fleet.curves.good_region[0]
        on_curve |= ~self._has_curve & (duty.head > 0) & (duty.flow > 0) & (duty.speed > 0)
        has_solids = ~np.isnan(fluid.solids_density)
        reasons = {
            WearUse.IDLE: state < State.STARTING,
            WearUse.NO_READING: np.isnan(duty.head + duty.flow + duty.speed + prior)
            | duty.disagree
            | (fleet.has_typical_density & np.isnan(frame.estimates.density))  # or its changes pass for wear
            | frame.estimates.is_doubtful,
            WearUse.SHARED_METER: duty.flows.is_apportioned,
            WearUse.UNSTEADY: (state == State.STARTING) | moved,
            WearUse.OFF_CURVE: ~on_curve,
            WearUse.CAVITATING: margin < 0,
            WearUse.MARGINAL: margin < fleet.alarm_limits.wanted_npsh_margin(duty.water.npshr),
            WearUse.FLUSH: has_solids & (fluid.density / fluid.carrier_density < _FLUSH),
        }
        return np.select(list(reasons.values()), list(reasons), WearUse.CLEAR)
