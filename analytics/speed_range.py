"""The speeds at which a running pump would keep its line clear and its NPSH margin."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats
from analytics.curve import CurveSet, PumpCurve


@dataclass(frozen=True)
class Operation:
    """A measured duty, in rad/s, m³/s and m. `static_head` is the part of its head that does not depend on the flow."""

    speed: float
    flow: float
    head: float
    static_head: float
    npsha: float


def safe_speeds(
    curve: PumpCurve,
    trim: float,
    now: Operation,
    least_flow: float,
    wanted_margin: Callable[[Floats], Floats],
    speeds: Floats,
) -> tuple[float, float] | None:
    """The lowest and highest of `speeds` that give `least_flow` and the margin; None if there is none.

    Speeds are in rad/s and the flow in m³/s. The pump curve is scaled to pass through the measured duty. The
    system curve is a parabola from the static head through that duty. NPSHa is taken to stay as it is.
    A limit that is NaN is not applied.
    """
    curves = CurveSet([curve], trim)
    ratio = now.head / curves.at(np.array([now.flow]), now.speed).head[0]
    flows = np.outer(speeds * trim / curve.speed, np.linspace(curve.head.low, curve.head.high, 400))
    water = curves.at(flows[..., np.newaxis], speeds[:, np.newaxis, np.newaxis])
    spare = (
        water.head[..., 0] * ratio - now.static_head - (now.head - now.static_head) * (flows / now.flow) ** 2
    )
    on_curve = (spare >= 0).any(axis=1) & (spare[:, -1] < 0)
    duty = np.arange(len(speeds)), flows.shape[1] - 1 - np.argmax(spare[:, ::-1] >= 0, axis=1)
    npshr = water.npshr[..., 0][duty]
    safe = speeds[on_curve & ~(flows[duty] < least_flow) & ~(now.npsha - npshr < wanted_margin(npshr))]
    return (float(safe[0]), float(safe[-1])) if len(safe) else None
