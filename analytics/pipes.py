"""Flow in full round pipes."""

from typing import NamedTuple

import numpy as np

from analytics.arrays import GRAVITY, Floats, Values, floats, positive


def area(bore: Values) -> Floats:
    """π·D²/4 in m², for a bore in m.

    >>> round(float(area(0.4)), 4)
    0.1257
    """
    return floats(np.pi / 4 * bore**2)


def velocity(flow: Values, bore: Values) -> Floats:
    """Mean velocity in m/s of a flow in m³/s through a bore in m.

    >>> round(float(velocity(0.6, 0.4)), 2)
    4.77
    """
    return floats(flow / area(bore))


def velocity_head(flow: Values, bore: Values) -> Floats:
    """v²/2g in m.

    The flow is in m³/s and the bore in m.

    >>> round(float(velocity_head(0.6, 0.4)), 2)
    1.16
    """
    return velocity(flow, bore) ** 2 / (2 * GRAVITY)


def friction_factor(reynolds: Values, relative_roughness: Values) -> Floats:
    """Darcy's f: 64/Re below Re 2,040, else Colebrook's 1/√f = −2·log10(k/3.7D + 2.51/(Re·√f)).

    Both arguments are pure numbers: V·D/ν, and the roughness over the bore.

    >>> round(float(friction_factor(392_000, 0.25 / 200)), 3)
    0.021
    """
    reynolds = positive(reynolds)
    turbulent = np.maximum(reynolds, 2040)
    inverse_root = floats(7.0)
    for _ in range(8):
        inverse_root = -2 * np.log10(relative_roughness / 3.7 + 2.51 * inverse_root / turbulent)
    return np.where(reynolds < 2040, 64 / reynolds, inverse_root**-2)


def friction_loss(flow: Values, bore: Values, length: Values, darcy_factor: Values) -> Floats:
    """Darcy–Weisbach: f·(L/D)·v²/2g, in m.

    The flow is in m³/s, and the bore and length in m.

    >>> round(float(friction_loss(0.6, 0.4, 700, 0.014)), 1)
    28.5
    """
    return floats(darcy_factor * length / bore * velocity_head(flow, bore))


class WaterFormula(NamedTuple):
    """An empirical gradient for water: coefficient·Q^a/D^b in m/m, with Q in m³/s and D in m."""

    coefficient: float
    flow_exponent: float
    bore_exponent: float

    def gradient(self, flow: Values, bore: Values) -> Floats:
        return floats(self.coefficient * flow**self.flow_exponent / bore**self.bore_exponent)


def hazen_williams(c: float) -> WaterFormula:
    """J = 10.643·(Q/C)^1.85/D^4.87, for bores above 50 mm (KSB 2003, 1.11.9).

    `c` is the usual coefficient, such as 120 for steel.

    >>> round(float(hazen_williams(120).gradient(0.0616, 0.2)), 3)
    0.022
    """
    return WaterFormula(10.643 / c**1.85, 1.85, 4.87)


def flamant(b: float) -> WaterFormula:
    """J = 4·b·v^1.75/D^1.25, for smooth pipes of 10 to 1,000 mm (KSB 2003, 1.11.7).

    `b` is Flamant's coefficient for SI units, such as 0.000135 for plastic.

    >>> round(float(flamant(0.000135).gradient(np.pi / 4, 1.0)), 5)
    0.00054
    """
    return WaterFormula(4 * b * (4 / np.pi) ** 1.75, 1.75, 4.75)


#: Fair–Whipple–Hsiao, for bores up to 100 mm, with Q in m³/s. KSB 2003, 1.11.8, misprints both.
FAIR_WHIPPLE_HSIAO = {
    "galvanised": WaterFormula(0.002021, 1.88, 4.88),
    "copper": WaterFormula(0.00086, 1.75, 4.75),
}
