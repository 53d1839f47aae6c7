"""A pump's curves on water: smoothed, scaled by the affinity laws, and never extrapolated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial

from analytics.arrays import Floats, Values, floats, positive
from analytics.tables import Table, TableSet

_GRID_POINTS = 1001
_FIT_TOLERANCE = 0.0025  # of the largest value: about what a printed curve can be read to
_DIGITISED_POINTS = 15
GOOD_REGION = 0.9  # of the best efficiency (Ferreira 2020)


def smooth(flow: Floats, values: Floats) -> Table | None:
    """A smooth curve over the range of the points that are not NaN; None for fewer than two.

    It is the lowest polynomial, up to degree 5, that passes within 0.25 % of every point.
    Failing that, 15 or more points get a smoothing spline, and fewer are joined without overshoot.
    """
    known = np.flatnonzero(np.isfinite(flow) & np.isfinite(values))
    known = known[np.argsort(flow[known])]
    x, y = flow[known], values[known]
    if len(x) < 2:
        return None
    grid = np.linspace(x[0], x[-1], _GRID_POINTS)
    for degree in range(1, min(5, max(len(x) - 2, 2)) + 1):
        fitted = Polynomial.fit(x, y, degree)
        if np.abs(fitted(x) - y).max() <= _FIT_TOLERANCE * np.abs(y).max():
            return Table(x[0], x[-1], floats(fitted(grid)))
    from scipy.interpolate import (  # slow to import, and seldom needed
        PchipInterpolator,
        make_smoothing_spline,
    )

    join = make_smoothing_spline if len(x) >= _DIGITISED_POINTS else PchipInterpolator
    return Table(x[0], x[-1], floats(join(x / x[-1], y)(grid / x[-1])))


@dataclass(frozen=True, eq=False)
class PumpCurve:
    """Head (m), efficiency and NPSHr (m) against flow (m³/s), at one speed (rad/s) and impeller (m)."""

    speed: float
    impeller: float | None
    head: Table
    efficiency: Table | None = None
    npshr: Table | None = None

    @cached_property
    def best_flow(self) -> float:
        """The flow at best efficiency; NaN if the curve does not show a peak."""
        if self.efficiency is None:
            return np.nan
        peak = int(np.argmax(self.efficiency.values))
        return float(self.efficiency.grid[peak]) if 0 < peak < len(self.efficiency.values) - 1 else np.nan

    @cached_property
    def good_region(self) -> tuple[float, float]:
        """The flows between which efficiency is at least 90 % of its best; without one, the curve's ends."""
        if self.efficiency is None:
            return self.head.low, self.head.high
        good = self.efficiency.grid[self.efficiency.values >= GOOD_REGION * self.efficiency.values.max()]
        return float(good[0]), float(good[-1])

    @cached_property
    def flow_by_head(self) -> Table:
        """The inverse of the head curve beyond its peak, where a pump runs stably."""
        peak = int(np.argmax(self.head.values))
        flows, heads = self.head.grid[peak:][::-1], np.minimum.accumulate(self.head.values[peak:])[::-1]
        return Table(
            heads[0],
            heads[-1] + 1e-9,
            floats(np.interp(np.linspace(heads[0], heads[-1], _GRID_POINTS), heads, flows)),
        )

    def scaled(self, speed: float, impeller: float | None, stages: float = 1.0) -> "PumpCurve":
        """To a speed in rad/s and an impeller in m. Stages multiply the head, but not NPSHr."""
        speed_ratio = speed / self.speed
        scale = speed_ratio * (impeller / self.impeller if impeller and self.impeller else 1.0)

        def stretched(table: Table, factor: float) -> Table:
            return Table(table.low * scale, table.high * scale, table.values * factor)

        efficiency, npshr = (
            self.efficiency and stretched(self.efficiency, 1.0),
            self.npshr and stretched(self.npshr, speed_ratio**2),
        )
        return PumpCurve(
            speed, impeller or self.impeller, stretched(self.head, stages * scale**2), efficiency, npshr
        )


def from_family(family: Sequence[PumpCurve], speed: float, impeller: float | None) -> PumpCurve:
    """The curve at a speed in rad/s and an impeller in m, blended from the maker's nearest on each side."""

    def blend_at(
        curves: Sequence[PumpCurve], place: Callable[[PumpCurve], float], wanted: float
    ) -> PumpCurve:
        below = max((c for c in curves if place(c) <= wanted), key=place, default=min(curves, key=place))
        above = min((c for c in curves if place(c) >= wanted), key=place, default=max(curves, key=place))
        if above is below:
            return below
        weight = (wanted - place(below)) / (place(above) - place(below))
        size = impeller if below.impeller != above.impeller else below.impeller
        first, second = below.scaled(speed, size), above.scaled(speed, size)
        head, efficiency, npshr = (
            _blended(getattr(first, n), getattr(second, n), weight) for n in ("head", "efficiency", "npshr")
        )
        return PumpCurve(speed, size, head or first.head, efficiency, npshr)

    trims = [
        blend_at([c for c in family if c.impeller == size], lambda c: c.speed, speed)
        for size in {c.impeller for c in family}
    ]
    chosen = blend_at(trims, lambda c: c.impeller or 0.0, impeller or np.inf)
    return chosen if chosen.speed == speed else chosen.scaled(speed, None)


def _blended(first: Table | None, second: Table | None, weight: float) -> Table | None:
    if not (first and second) or (low := max(first.low, second.low)) >= (
        high := min(first.high, second.high)
    ):
        return first or second
    flows = np.linspace(low, high, _GRID_POINTS)
    return Table(low, high, (1 - weight) * first(flows) + weight * second(flows))


@dataclass(frozen=True)
class WaterDuty:
    """What the curves give at a flow and speed. `scale` is n·Di over the curve's own n·Di."""

    scale: Floats
    curve_flow: Floats
    head: Floats
    efficiency: Floats
    npshr: Floats


class CurveSet:
    """The curves of several pumps, along the last axis. `trims` are impellers over the curves' own."""

    def __init__(self, curves: Sequence[PumpCurve | None], trims: Values = 1.0) -> None:
        self.trims = floats(trims)
        self.speed = floats([curve.speed if curve else np.nan for curve in curves])
        self.best_flow = floats([curve.best_flow if curve else np.nan for curve in curves])
        self.good_region = floats([curve.good_region if curve else (np.nan, np.nan) for curve in curves]).T
        self._head = TableSet([curve.head if curve else None for curve in curves])
        self._efficiency = TableSet([curve.efficiency if curve else None for curve in curves])
        self._npshr = TableSet([curve.npshr if curve else None for curve in curves])

    def at(self, flow: Values, speed: Values) -> WaterDuty:
        """For a flow in m³/s at a speed in rad/s. Q ∝ n·Di, H ∝ (n·Di)², NPSHr ∝ n², with the efficiency unchanged."""
        speed_ratio = positive(speed) / self.speed
        scale = speed_ratio * self.trims
        curve_flow = flow / scale
        return WaterDuty(
            scale=scale,
            curve_flow=curve_flow,
            head=self._head(curve_flow) * scale**2,
            efficiency=self._efficiency(curve_flow),
            npshr=self._npshr(curve_flow) * speed_ratio**2,
        )
