"""Flow and density for a pump that has no meter for them. Each comes with its standard error."""

from collections.abc import Callable

import numpy as np

from analytics.arrays import GRAVITY, Floats, floats, positive
from analytics.curve import WaterDuty

LINE_ERROR = 0.15  # of a line's loss, against its design
POWER_ERROR = 0.05  # of a pump's power, against its curve and with some wear
_LEAST_SLOPE = 0.15  # d ln y / d ln Q; on a flatter curve, y says too little about the flow
_STEPS = 8
_NUDGE = 0.01


def water_power(flow: Floats, water: WaterDuty) -> Floats:
    """The shaft power in W that the curves give for each kg/m³, at a flow in m³/s."""
    return GRAVITY * flow * water.head / positive(water.efficiency)


def density_from_power(shaft_power: Floats, flow: Floats, water: WaterDuty) -> tuple[Floats, Floats]:
    """In kg/m³, for a power in W. Solids lower head and efficiency about alike, so power follows the density.

    >>> curve = WaterDuty(1, 0.6, head=39.29, efficiency=0.78, npshr=6)
    >>> [round(float(value)) for value in density_from_power(430_400, 0.6, curve)]
    [1452, 73]
    """
    density = shaft_power / positive(water_power(flow, water))
    return density, POWER_ERROR * density


def flow_that_gives(
    wanted: Floats, rising: Callable[[Floats], Floats], start: Floats, error: float
) -> tuple[Floats, Floats]:
    """The flow at which a function that rises with it has the `wanted` value, whose relative `error` is given.

    It is NaN where the function is too flat there, or never has that value.

    >>> flow, error = flow_that_gives(floats([36.0, -1.0]), lambda flow: flow**2, floats([4.0, 4.0]), 0.1)
    >>> flow.round(2).tolist(), error.round(2).tolist()
    ([6.0, nan], [0.3, nan])
    """
    flow = start
    for _ in range(_STEPS):
        found = positive(rising(flow))
        slope = np.log(positive(rising(flow * np.exp(_NUDGE))) / found) / _NUDGE
        miss = np.log(positive(wanted) / found)
        flow = flow * np.exp(np.clip(miss / np.maximum(slope, _LEAST_SLOPE), -0.35, 0.35))
    flow = np.where((np.abs(miss) < 1e-3) & (slope > _LEAST_SLOPE), flow, np.nan)
    return flow, floats(flow * error / positive(slope))
