"""Concentration, viscosity and settling of solids in a carrier liquid. Densities are kg/m³."""

import numpy as np

from analytics.arrays import GRAVITY, Floats, Values, floats, positive

#: A slurry whose particles settle more slowly than this, in m/s, counts as non-settling (Silva 2011).
NON_SETTLING = 0.0015
#: By volume. A density gauge cannot tell less than this from water.
LEAST_SOLIDS = 0.01
#: By volume: packed sand.
MOST_SOLIDS = 0.65


def volume_concentration(density: Values, solids_density: Values, carrier_density: Values) -> Floats:
    """Cv = (ρm − ρl)/(ρs − ρl).

    The densities of the mixture, solids and carrier are in kg/m³, and Cv is a fraction.

    >>> round(float(volume_concentration(1452, 2650, 1000)), 3)
    0.274
    """
    return floats((density - carrier_density) / positive(solids_density - carrier_density))


def weight_concentration(cv: Values, solids_density: Values, carrier_density: Values) -> Floats:
    """Cw = Cv·ρs/ρm.

    Cv and Cw are fractions, and the densities kg/m³.

    >>> round(float(weight_concentration(0.274, 2650, 1000)), 2)
    0.5
    """
    return floats(cv * solids_density / (carrier_density + cv * (solids_density - carrier_density)))


def mixture_density(cw: Values, solids_density: Values, carrier_density: Values) -> Floats:
    """ρm = 1/(Cw/ρs + (1 − Cw)/ρl).

    Cw is a fraction, and the densities are kg/m³.

    >>> round(float(mixture_density(0.5, 2650, 1000)))
    1452
    """
    return floats(1 / (cw / solids_density + (1 - cw) / carrier_density))


def mixture_viscosity(cv: Values, carrier_viscosity: Values) -> Floats:
    """Thomas: μm = μl·(1 + 2.5·Cv + 10.05·Cv² + 0.00273·e^(16.6·Cv)), in Pa·s.

    Cv is a fraction, and the carrier's viscosity is in Pa·s.

    >>> round(float(mixture_viscosity(0.2, 0.001)), 5)
    0.00198
    """
    return floats(carrier_viscosity * (1 + 2.5 * cv + 10.05 * cv**2 + 0.00273 * np.exp(16.6 * cv)))


def settling_drag_coefficient(
    particle_size: Values, solids_density: Values, carrier_density: Values, carrier_viscosity: Values
) -> Floats:
    """Cd of one sphere at its terminal velocity: (24/Re)(1 + 0.15·Re^0.687), and at least 0.44.

    Source: Silva 2011, equations 3.5 to 3.14.
    The size is in m, the densities in kg/m³ and the viscosity in Pa·s.

    >>> round(float(settling_drag_coefficient(0.01, 2650, 1000, 0.001)), 2)
    0.44
    """
    buoyant = positive(solids_density - carrier_density)
    drag_re_squared = 4 / 3 * GRAVITY * particle_size**3 * carrier_density * buoyant / carrier_viscosity**2
    reynolds = drag_re_squared / 24
    for _ in range(12):  # each half step in log Re cuts the error at least in half
        reynolds = np.sqrt(reynolds * drag_re_squared / (24 * (1 + 0.15 * reynolds**0.687)))
    return floats(np.maximum(drag_re_squared / reynolds**2, 0.44))


def settling_velocity(
    particle_size: Values, solids_density: Values, carrier_density: Values, carrier_viscosity: Values
) -> Floats:
    """The terminal velocity of one sphere, √(4·g·d·(S − 1)/(3·Cd)), in m/s.

    The size is in m, the densities in kg/m³ and the viscosity in Pa·s.

    >>> round(float(settling_velocity(20e-6, 2650, 1000, 0.001)) * 1000, 2)  # Stokes: g·d²·Δρ/18μ
    0.36
    """
    drag = settling_drag_coefficient(particle_size, solids_density, carrier_density, carrier_viscosity)
    return floats(np.sqrt(4 / 3 * GRAVITY * particle_size * (solids_density / carrier_density - 1) / drag))


def hindered_velocity(terminal: Values, particle_reynolds: Values, cv: Values) -> Floats:
    """v·(1 − Cv)^m, with m = 4.65 below Re 0.5, 4.375·Re^−0.0875 up to 1,300, and then 2.33.

    The terminal velocity and the result are in m/s, and Cv is a fraction.

    >>> round(float(hindered_velocity(1.0, 2000, 0.5)), 3)
    0.199
    """
    reynolds = floats(particle_reynolds)
    exponent = np.select([reynolds < 0.5, reynolds > 1300], [4.65, 2.33], 4.375 * reynolds**-0.0875)
    return floats(terminal * (1 - cv) ** exponent)


def solids_flow(density: Values, cw: Values, flow: Values) -> Floats:
    """ρm·Cw·Q in kg/s of dry solids, for kg/m³, a fraction and m³/s. A flow backwards carries none.

    >>> round(float(solids_flow(1452, 0.5, 0.6)))
    436
    """
    return floats(np.maximum(flow, 0) * np.where(floats(cw) == 0, 0.0, density * cw))
