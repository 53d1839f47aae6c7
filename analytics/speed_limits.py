"""The range of speed that keeps a running pump within all its limits, and the limit that ends it on each side."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from analytics.arrays import Flags, Floats, floats, positive
from analytics.curve import CurveSet, PumpCurve
from analytics.selection import tip_speed
from analytics.speed_range import Operation

_FLOW_POINTS = 200


class Limit(Enum):
    """Of two that bind at the same speed, the earlier is named."""

    MOTOR = auto()
    TIP_SPEED = auto()
    NPSH = auto()
    DEPOSITION = auto()
    GOOD_REGION = auto()
    CURVE = auto()  # the duty would lie beyond the curve's points, or the pump would deliver nothing
    SPEEDS = auto()  # no speed further out was tried


@dataclass(frozen=True)
class Limits:
    """In m³/s, m and m/s. Loads are the motor's output over its rating. One that is NaN is not applied."""

    wanted_npsh_margin: Callable[[Floats], Floats]
    least_flow: float = math.nan
    load_now: float = math.nan
    most_load: float = 1.0
    impeller: float = math.nan
    most_tip_speed: float = math.nan


@dataclass(frozen=True)
class Bound:
    speed: float
    limit: Limit


@dataclass(frozen=True)
class SpeedWindow:
    """If two limits leave no speed between them, `low` is above `high`.

    `misses_good_region` says that the window is for the other limits, as no speed in it reaches that region.
    """

    low: Bound
    high: Bound
    misses_good_region: bool = False


def flows_at(curve: PumpCurve, trim: float, now: Operation, speeds: Floats) -> Floats:
    """The flow in m³/s at each speed in rad/s; NaN where the pump's curve does not meet the system's.

    The pump's curve is scaled to pass through the measured duty. The system takes Hs + (H₀ − Hs)·(Q/Q₀)²,
    which holds only for a pump that has its line to itself.

    >>> from analytics.tables import Table
    >>> curve = PumpCurve(100.0, None, Table(0.0, 1.0, 40 - 10 * np.linspace(0, 1, 1001) ** 2))
    >>> flows_at(curve, 1.0, Operation(100, 0.6, 30, 0, 8), floats([50, 110])).round(3).tolist()
    [0.3, 0.66]
    """
    head_ratio = now.head / CurveSet([curve], trim).at(floats([now.flow]), now.speed).head[0]
    scales = speeds[:, np.newaxis] * trim / curve.speed
    curve_flows = np.linspace(curve.head.low, curve.head.high, _FLOW_POINTS)
    flows = curve_flows * scales
    needed = now.static_head + (now.head - now.static_head) * (flows / now.flow) ** 2
    spare = head_ratio * curve.head(curve_flows) * scales**2 - needed
    meets = (spare >= 0).any(axis=1) & (spare[:, -1] < 0)
    rows, last = np.arange(len(speeds)), _FLOW_POINTS - 2 - np.argmax(spare[:, -2::-1] >= 0, axis=1)
    share = spare[rows, last] / positive(spare[rows, last] - spare[rows, last + 1])
    return np.where(meets, flows[rows, last] + share * (flows[:, 1] - flows[:, 0]), np.nan)


def _breaches(
    curve: PumpCurve, trim: float, now: Operation, limits: Limits, speeds: Floats
) -> dict[Limit, Flags]:
    """The speeds at which each limit is broken. The load goes as Q·H/η, and NPSHa stays as it is."""
    curves, flows = CurveSet([curve], trim), flows_at(curve, trim, now, speeds)
    water = curves.at(np.append(flows, now.flow)[:, np.newaxis], np.append(speeds, now.speed)[:, np.newaxis])
    power = np.append(flows, now.flow) * water.head[:, 0]
    if curve.efficiency:
        power /= positive(water.efficiency[:, 0])
    loads, npshr = limits.load_now * power[:-1] / power[-1], water.npshr[:-1, 0]
    curve_flows, (low, high) = water.curve_flow[:-1, 0], curve.good_region
    # The efficiency and NPSHr may have fewer points than the head, and an unknown value must not pass for safe.
    is_unknown = np.isnan(flows)
    is_unknown |= np.isnan(loads) & math.isfinite(limits.load_now * power[-1])
    is_unknown |= np.isnan(npshr) & math.isfinite(now.npsha + water.npshr[-1, 0])
    return {
        Limit.MOTOR: loads > limits.most_load,
        Limit.TIP_SPEED: tip_speed(limits.impeller, speeds) > limits.most_tip_speed,
        Limit.NPSH: now.npsha - npshr < limits.wanted_npsh_margin(npshr),
        Limit.DEPOSITION: flows < limits.least_flow,
        Limit.GOOD_REGION: (curve_flows < low) | (curve_flows > high),
        Limit.CURVE: is_unknown,
    }


def speed_window(
    curve: PumpCurve, trim: float, now: Operation, limits: Limits, speeds: Floats
) -> SpeedWindow | Limit:
    """Among `speeds`, which rise and are in rad/s. Returns a Limit if that one is broken at all of them."""
    breaches = _breaches(curve, trim, now, limits, speeds)
    if window := _widest_window(breaches, speeds):
        return SpeedWindow(*window)
    del breaches[Limit.GOOD_REGION]  # it costs wear and energy, while the others stop the plant
    if window := _widest_window(breaches, speeds):
        return SpeedWindow(*window, misses_good_region=True)
    off_curve = breaches.pop(Limit.CURVE)
    if off_curve.all():
        return Limit.CURVE
    allowed = {limit: speeds[~broken & ~off_curve] for limit, broken in breaches.items()}
    for limit, own in allowed.items():
        if not len(own):
            return limit
    floor, ceiling = max(allowed, key=lambda k: allowed[k][0]), min(allowed, key=lambda k: allowed[k][-1])
    low, high = Bound(float(allowed[floor][0]), floor), Bound(float(allowed[ceiling][-1]), ceiling)
    return SpeedWindow(low, high) if low.speed > high.speed else ceiling


def _widest_window(breaches: dict[Limit, Flags], speeds: Floats) -> tuple[Bound, Bound] | None:
    safe = np.flatnonzero(~np.any(list(breaches.values()), axis=0))
    if not len(safe):
        return None
    run = max(np.split(safe, np.flatnonzero(np.diff(safe) > 1) + 1), key=len)

    def bound(inside: int, outside: int) -> Bound:
        if not 0 <= outside < len(speeds):
            return Bound(float(speeds[inside]), Limit.SPEEDS)
        return Bound(float(speeds[inside]), next(limit for limit in breaches if breaches[limit][outside]))

    return bound(run[0], run[0] - 1), bound(run[-1], run[-1] + 1)
