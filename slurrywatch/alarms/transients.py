"""Where a pump is between two steady duties, so that its readings mislead for a while."""

import numpy as np

from analytics.arrays import floats
from slurrywatch.duty.frame import Frame, Transient
from slurrywatch.model.memory import Memory
from slurrywatch.model.timing import LastKnown, stacked

_LOOK_BACK = 30.0
_RISING = 1.02  # of the flow
_LONGEST_START_MS = 5 * 60_000
_FLUSHING = 0.06  # of the density
_RECOVERY_MS = 15 * 60_000
_MOST_CHANGE = floats([[0.05], [0.02]])  # of speed and density


class Transients:
    def __init__(self, memory: Memory) -> None:
        self._earlier = memory.lagged("alarm.duties", 3, _LOOK_BACK)
        self._last_still = LastKnown(memory.keep("alarm.last still"))
        self._last_settling = LastKnown(memory.keep("alarm.last settling"))

    def __call__(self, frame: Frame) -> Transient:
        times, duty = floats(frame.times)[:, np.newaxis], frame.estimates.duty
        now = stacked([duty.flows.line, duty.speed, frame.fluid.density])
        then, earlier = self._earlier(frame.times, now)
        last_still = self._last_still(np.where(frame.motion.stopped, times, np.nan))
        settles = (frame.fields["velocity_ratio"] < 1) & frame.motion.running
        last_settling = self._last_settling(np.where(settles, times, np.nan))
        change = np.abs(now - earlier)
        is_recent = (frame.times - then <= _LONGEST_START_MS)[:, np.newaxis]
        return Transient(
            (times - last_still <= _LONGEST_START_MS) & (now[:, 0] > _RISING * earlier[:, 0]),
            is_recent & (change[:, 1:] > _MOST_CHANGE * now[:, 1:]).any(axis=1),
            change[:, 2] > _FLUSHING * now[:, 2],
            times - last_settling <= _RECOVERY_MS,
        )
