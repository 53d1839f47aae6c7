"""Liquid water at its vapour pressure, from 0 to 150 °C (NaN outside), and the air above it.

Density and vapour pressure follow IAPWS's 1992 release on saturation properties, and viscosity its 2008 one.
"""

from functools import cache

import numpy as np
from fluids.atmosphere import ATMOSPHERE_1976

from analytics.arrays import Floats, Values, floats

#: In kg/m³ at 20 °C, which is what catalogue curves are for.
COLD_DENSITY = 998.2

_TEMPERATURES = np.linspace(273.15, 423.15, 601)
_CRITICAL_TEMPERATURE, _CRITICAL_DENSITY, _CRITICAL_PRESSURE = 647.096, 322.0, 22.064e6

# Each coefficient by its power of 1 − T/Tc.
_DENSITY_TERMS = {
    1 / 3: 1.99274064,
    2 / 3: 1.09965342,
    5 / 3: -0.510839303,
    16 / 3: -1.75493479,
    43 / 3: -45.5170352,
    110 / 3: -6.74694450e5,
}
_PRESSURE_TERMS = {
    1: -7.85951783,
    1.5: 1.84408259,
    3: -11.7866497,
    3.5: 22.6807411,
    4: -15.9618719,
    7.5: 1.80122502,
}

_DILUTE_TERMS = (1.67752, 2.20462, 0.6366564, -0.241605)
# Rows are powers of Tc/T − 1, and columns powers of ρ/ρc − 1.
_DENSE_TERMS = (
    (0.520094, 0.222531, -0.281378, 0.161913, -0.0325372, 0, 0),
    (0.0850895, 0.999115, -0.906851, 0.257399, 0, 0, 0),
    (-1.08374, 1.88797, -0.772479, 0, 0, 0, 0),
    (-0.289555, 1.26613, -0.489837, 0, 0.0698452, 0, -0.00435673),
    (0, 0, -0.257040, 0, 0, 0.00872102, 0),
    (0, 0.120573, 0, 0, 0, 0, -0.000593264),
)


@cache
def _tables() -> Floats:
    """Density, viscosity and vapour pressure. Looking them up is several times quicker than the equations."""
    reduced = _TEMPERATURES / _CRITICAL_TEMPERATURE
    relative_density = floats(
        1 + sum(term * (1 - reduced) ** power for power, term in _DENSITY_TERMS.items())
    )
    log_pressure = sum(term * (1 - reduced) ** power for power, term in _PRESSURE_TERMS.items()) / reduced
    dilute = 1e-4 * np.sqrt(reduced) / np.polynomial.polynomial.polyval(1 / reduced, _DILUTE_TERMS)
    dense = np.polynomial.polynomial.polyval2d(1 / reduced - 1, relative_density - 1, floats(_DENSE_TERMS))
    return floats(
        [
            _CRITICAL_DENSITY * relative_density,
            dilute * np.exp(relative_density * dense),
            _CRITICAL_PRESSURE * np.exp(log_pressure),
        ]
    )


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
