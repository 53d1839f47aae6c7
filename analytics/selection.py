"""Figures for choosing a pump: tip speed, specific speed, trim, gland water and motor size."""

import numpy as np

from analytics.arrays import Floats, Values, floats

#: The highest tip speed in m/s for each impeller material (KSB 2003 and Silva 2011).
TIP_SPEED_LIMITS = {
    "rubber": 25.0,
    "special-rubber": 32.0,
    "cast-iron": 40.0,
    "ductile-iron": 60.0,
    "steel": 60.0,
    "stainless": 80.0,
}

#: The range in Pa by which gland water should exceed the discharge pressure (Silva 2011, after Weir).
GLAND_MARGIN = (0.35 * 98_066.5, 0.5 * 98_066.5)

RESTRICTORS = ("metal", "ptfe", "lantern-ring")
#: Gland water in l/min for each of `RESTRICTORS`, by Weir's bearing frame (Silva 2011, table 3.2).
_GLAND_FLOWS = {
    "A": (9, 4, 0.8),
    "B": (15, 6, 1),
    "C P": (21, 7, 1.5),
    "D Q": (33, 9, 2),
    "E R": (42, 12, 4),
    "F": (60, 16, 6),
    "ST S T": (100, 26, 9),
    "TU": (120, 34, 11),
}
_FLOWS_BY_FRAME = {frame: flows for frames, flows in _GLAND_FLOWS.items() for frame in frames.split()}
FRAMES = tuple(_FLOWS_BY_FRAME)

# fmt: off
_MOTORS_KW = floats([
    0.37, 0.55, 0.75, 1.1, 1.5, 2.2, 3, 4, 5.5, 7.5, 11, 15, 18.5, 22, 30, 37, 45, 55, 75, 90, 110, 132, 160,
    200, 250, 315, 355, 400, 450, 500, 560, 630, 710, 800, 900, 1000, 1120, 1250, 1400, 1600, 1800, 2000,
    2240, 2500, 2800, 3150, 3550, 4000, 4500, 5000, 5600, 6300, 7100, 8000, 9000, 10_000, np.nan,
])
# fmt: on


def tip_speed(impeller: Values, speed: Values) -> Floats:
    """π·Di·n/60 in m/s.

    The impeller's diameter is in m and the speed in rad/s.

    >>> round(float(tip_speed(1.067, 450 * np.pi / 30)), 1)
    25.1
    """
    return floats(impeller / 2 * speed)


def specific_speed(speed: Values, flow: Values, stage_head: Values) -> Floats:
    """nq = n[rpm]·√Q/H^0.75, at best efficiency.

    The speed is given in rad/s, the flow in m³/s and one stage's head in m.

    >>> round(float(specific_speed(1500 * np.pi / 30, 0.04, 16)), 1)
    37.5
    """
    return floats(speed * 30 / np.pi * np.sqrt(flow) / stage_head**0.75)


def thoma_number(npshr: Values, stage_head: Values) -> Floats:
    """σ = NPSHr/H.

    Both are in m.

    >>> float(thoma_number(6, 40))
    0.15
    """
    return floats(npshr / stage_head)


def trimmed_impeller(impeller: Values, head: Values, wanted_head: Values) -> Floats:
    """Di·√(H'/H), where H lies on the curve and on the parabola through the wanted duty (KSB 2003, 3.10.1).

    The diameter and the heads are in m.

    >>> round(float(trimmed_impeller(0.247, 25.5, 25)) * 1000, 1)
    244.6
    """
    return floats(impeller * np.sqrt(wanted_head / head))


def gland_water_flow(frame: str, restrictor: str) -> float:
    """In m³/s, for one of `FRAMES` and one of `RESTRICTORS`.

    >>> round(gland_water_flow("F", "metal") * 60_000)
    60
    """
    return _FLOWS_BY_FRAME[frame][RESTRICTORS.index(restrictor)] / 60_000


def motor_size(output: Values, reserve: Values = 0.1) -> Floats:
    """The next usual rating in W that leaves this share in reserve; NaN above 10 MW.

    The motor's output is in W, and the reserve is a fraction.

    >>> float(motor_size(441e3))
    500000.0
    """
    return floats(1000 * _MOTORS_KW[np.searchsorted(_MOTORS_KW[:-1], output * (1 + reserve) / 1000)])
