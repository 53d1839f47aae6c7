"""A pump in operation. Source: KSB 2003, sections 2.12 and 4.2.1."""

import numpy as np

from analytics.arrays import GRAVITY, Floats, Values, floats, positive

#: The NPSH margin that is wanted unless the site says otherwise: in m, and as a share of NPSHr.
LEAST_NPSH_MARGIN, NPSH_MARGIN_SHARE = 0.5, 0.15


def total_head(pressure: Values, density: Values, velocity_head: Values, height: Values) -> Floats:
    """p/ρg + v²/2g + z in m, at a gauge that reads `pressure` in Pa at `height` above the centreline.

    The pump's head is this at the discharge less this at the suction.
    The density is in kg/m³, and the velocity head and height in m.

    >>> round(float(total_head(421_730, 1452, 1.98, 1.2) - total_head(-25_090, 1452, 1.16, 0)), 1)
    33.4
    """
    return floats(pressure / (positive(density) * GRAVITY) + velocity_head + height)


def hydraulic_power(flow: Values, head: Values, density: Values) -> Floats:
    """ρ·g·Q·H in W.

    The flow is in m³/s, the head in m and the density in kg/m³.

    >>> round(float(hydraulic_power(0.6, 33.4, 1452)) / 1000)
    285
    """
    return floats(density * GRAVITY * flow * head)


def efficiency(flow: Values, head: Values, density: Values, power: Values) -> Floats:
    """ρ·g·Q·H/P: the pump's efficiency for shaft power, wire-to-water for electrical power.

    The flow is in m³/s, the head in m, the density in kg/m³ and the power in W.

    >>> round(float(efficiency(0.6, 33.4, 1452, 432_000)), 2)
    0.66
    """
    return hydraulic_power(flow, head, density) / positive(power)


def npsh_available(
    suction_head: Values, density: Values, air_pressure: Values, vapour_pressure: Values
) -> Floats:
    """(patm − pv)/ρg + the total head at the suction, in m.

    The suction head is in m, the density in kg/m³, and both pressures in Pa absolute.

    >>> round(float(npsh_available(-0.6, 1452, 101_325, 5629)), 2)
    6.12
    """
    return total_head(air_pressure - vapour_pressure, density, 0.0, suction_head)


def wanted_npsh_margin(
    npshr: Values, least: Values = LEAST_NPSH_MARGIN, share: Values = NPSH_MARGIN_SHARE
) -> Floats:
    """The margin in m to keep above NPSHr, which is already the point of a 3 % drop in head.

    It is the larger of `least` in m, and a `share` of `npshr` in m.

    >>> round(float(wanted_npsh_margin(6.0)), 2)
    0.9
    """
    return floats(np.maximum(least, share * npshr))
