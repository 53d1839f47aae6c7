"""Pumps together, and where they meet their system."""

from collections.abc import Sequence

import numpy as np

from analytics.arrays import Floats, Values, floats, positive
from analytics.curve import PumpCurve
from analytics.tables import TableSet


class ParallelPumps:
    """Pumps along the last axis that share one head. `scale` is each one's n·Di over its curve's, 0 if stopped."""

    def __init__(self, curves: Sequence[PumpCurve]) -> None:
        self._flows = TableSet([curve.flow_by_head for curve in curves])
        self._peaks = floats([curve.flow_by_head.high for curve in curves])
        self._lowest = floats([curve.flow_by_head.low for curve in curves])

    def flows(self, head: Values, scale: Floats) -> Floats:
        """In m³/s, against a head in m: 0 for a pump that cannot reach it, and NaN beyond the end of a curve."""
        on_curve = head / positive(scale) ** 2
        return np.where((scale == 0) | (on_curve > self._peaks), 0.0, scale * self._flows(on_curve))

    def split(self, total: Floats, scale: Floats) -> Floats:
        """Each pump's part of a total flow in m³/s. A pump that runs alone takes it all."""
        total = total[..., np.newaxis]
        low, high = (np.max(ends * scale**2, axis=-1, keepdims=True) for ends in (self._lowest, self._peaks))
        beyond = self.flows(low, scale).sum(axis=-1, keepdims=True) < total
        for _ in range(24):
            middle = (low + high) / 2
            too_much = self.flows(middle, scale).sum(axis=-1, keepdims=True) > total
            low, high = np.where(too_much, middle, low), np.where(too_much, high, middle)
        flows = self.flows(low, scale)
        shares = np.where(beyond, np.nan, flows / positive(flows.sum(axis=-1, keepdims=True)))
        is_alone = (scale != 0).sum(axis=-1, keepdims=True) == 1
        parts = np.where(is_alone, 1.0, shares) * total
        return np.select([scale == 0, np.isnan(scale)], [0.0, np.nan], parts)


def crossings(flows: Floats, pump_head: Floats, system_head: Floats) -> Floats:
    """Every flow at which the two meet. A drooping pump curve or a settling slurry can give two.

    >>> flows = np.linspace(0, 4, 401)
    >>> crossings(flows, 10 - (flows - 1) ** 2, np.full(401, 9.75)).round(2).tolist()
    [0.5, 1.5]
    """
    spare = pump_head - system_head
    before = np.flatnonzero(((spare[:-1] > 0) & (spare[1:] <= 0)) | ((spare[:-1] <= 0) & (spare[1:] > 0)))
    return floats(
        flows[before] + np.diff(flows)[before] * spare[before] / (spare[before] - spare[before + 1])
    )
