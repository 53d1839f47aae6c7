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
        logged = floats([mark.age for mark in marks if mark.kind == "calibration"])
        self._logged = logged[np.diff(np.searchsorted(edges, logged), append=-1) != 0]  # one for each block
        self._ages, self._after = ages, after

    def _since(self) -> tuple[Floats, Floats]:
        """Each row's hours since the start and since each calibration, and the hours between those."""
        starts = np.append(0, self._logged)
        return np.maximum(self._ages[:, np.newaxis] - starts, 0), np.maximum(np.diff(starts), 1)

    def shapes(self) -> list[tuple[str, Floats, Floats]]:
        """Names, ages and courses: a step; a drift that is undone; and one that comes back after each calibration."""
        if not len(logged := self._logged):
            return []
        after, (since, lengths) = self._after(logged), self._since()
        within = -np.diff(after, prepend=1, append=0)
        undone = np.minimum(since[:, :-1] / lengths, 1)
        again = (since * within).sum(axis=1, keepdims=True) / lengths.max()
        return [
            ("calibration", logged, _SIZE * after),
            *(("undone", logged, _SIZE * undone**power * within[:, :-1]) for power in (1, 3)),
            *[("sawtooth", logged[-1:], _SIZE * again)] * (len(logged) > 1),
        ]

    def doubt(self, age: float, weight: float) -> Floats:
        """A step and a drift that is undone make the same jump. They differ by a drift that stays, like wear."""
        index, (since, lengths) = np.searchsorted(self._logged, age), self._since()
        return floats(_DOUBT * _SIZE * min(abs(weight), 1) * np.minimum(since[:, index] / lengths[index], 1))
