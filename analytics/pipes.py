"""Flow in full round pipes."""

import numpy as np

from analytics.arrays import GRAVITY, Floats, Values, floats, positive


def velocity(flow: Values, bore: Values) -> Floats:
    """Mean velocity in m/s of a flow in m³/s through a bore in m.

    >>> round(float(velocity(0.6, 0.4)), 2)
    4.77
    """
    return floats(flow / (np.pi / 4 * bore**2))


def velocity_head(flow: Values, bore: Values) -> Floats:
    """v²/2g in m.

    >>> round(float(velocity_head(0.6, 0.4)), 2)
    1.16
    """
    return velocity(flow, bore) ** 2 / (2 * GRAVITY)


def friction_factor(reynolds: Values, relative_roughness: Values) -> Floats:
    """Darcy's f: 64/Re below Re 2,040, else Colebrook's 1/√f = −2·log10(k/3.7D + 2.51/(Re·√f)).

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

    >>> round(float(friction_loss(0.6, 0.4, 700, 0.014)), 1)
    28.5
    """
    return floats(darcy_factor * length / bore * velocity_head(flow, bore))
