"""Liquid water after IAPWS, from 0 to 150 °C (NaN outside), and the air above it."""

from functools import cache

import numpy as np
from chemicals.iapws import iapws92_Psat, iapws92_rhol_sat
from chemicals.viscosity import mu_IAPWS
from fluids.atmosphere import ATMOSPHERE_1976

from analytics.arrays import Floats, Values, floats

_TEMPERATURES = np.linspace(273.15, 423.15, 601)


@cache
def _tables() -> Floats:
    # The library's functions take scalars only, so they are tabulated once.
    return floats(
        [(iapws92_rhol_sat(t), mu_IAPWS(t, iapws92_rhol_sat(t)), iapws92_Psat(t)) for t in _TEMPERATURES]
    ).T.copy()


def _look_up(row: int, temperature: Values) -> Floats:
    return floats(np.interp(temperature, _TEMPERATURES, _tables()[row], left=np.nan, right=np.nan))


def density(temperature: Values) -> Floats:
    """Density in kg/m³ at a temperature in K.

    >>> round(float(density(308.15)))
    994
    """
    return _look_up(0, temperature)


def viscosity(temperature: Values) -> Floats:
    """Dynamic viscosity in Pa·s at a temperature in K.

    >>> round(float(viscosity(293.15)), 5)
    0.001
    """
    return _look_up(1, temperature)


def vapour_pressure(temperature: Values) -> Floats:
    """Vapour pressure in Pa at a temperature in K.

    >>> round(float(vapour_pressure(373.15)), -2)
    101400.0
    """
    return _look_up(2, temperature)


def air_pressure(altitude: float) -> float:
    """Pressure in Pa of the 1976 standard atmosphere at an altitude in m.

    >>> round(air_pressure(0.0))
    101325
    """
    return float(ATMOSPHERE_1976(altitude).P)
