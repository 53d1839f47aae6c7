"""What a logged calibration may have done to the readings. It names no instrument, and may have done nothing."""

from collections.abc import Callable, Sequence

import numpy as np

from analytics.arrays import Floats, floats
from analytics.wear.life import Mark

CAUSES = ("discharge", "suction", "density", "flow", "speed", "efficiency")
COST = 1.5  # in log evidence; a step that nobody logged costs several times as much
_SIZE = 0.04
_DOUBT = 0.6  # of a jump, for whether it ended a drift


class Calibrations:
    """`ages` are those of the model's rows, and `after` gives the share of each row that lies after any ages."""

    def __init__(
        self, marks: Sequence[Mark], edges: Floats, ages: Floats, after: Callable[[Floats], Floats]
    ) -> None:
        logged = floats([mark.age for mark in marks if mark.kind == "calibration" and mark.age < edges[-1]])
        self._logged = logged[np.diff(np.searchsorted(edges, logged), append=-1) != 0]  # one for each block
        starts = np.append(0, self._logged)
        self._since = np.maximum(ages[:, np.newaxis] - starts, 0)  # the start, and each calibration
        self._lengths = np.maximum(np.diff(starts), 1)
        self._drifts = np.minimum(self._since[:, :-1] / self._lengths, 1)  # from 0 to 1 up to each
        self._after = after(self._logged)
        self._within = -np.diff(self._after, prepend=1, append=0)

    def shapes(self) -> list[tuple[str, Floats, Floats]]:
        """Names, ages and courses of what each may have brought: a step, or the end of a drift."""
        if not len(self._logged):
            return []
        return [
            ("calibration", self._logged, _SIZE * self._after),
            *(
                ("undone", self._logged, _SIZE * self._drifts**power * self._within[:, :-1])
                for power in (1, 3)
            ),
        ]

    def sawtooth(self) -> Floats | None:
        """A drift that comes back after each one. It takes two to tell that from a step amid wear."""
        if len(self._logged) < 2:
            return None
        return floats(_SIZE * (self._since * self._within).sum(axis=1, keepdims=True) / self._lengths.max())

    def doubt(self, age: float, weight: float) -> Floats:
        """A step and a drift that is undone make the same jump. They differ by a drift that stays, like wear."""
        return floats(
            _DOUBT * _SIZE * min(abs(weight), 1) * self._drifts[:, np.searchsorted(self._logged, age)]
        )
