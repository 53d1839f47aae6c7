"""The deposition velocity V_L in m/s, below which solids form a bed in a horizontal pipe.

The formulas and their bases are as collected in Ferreira 2020 and Silva 2011.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analytics.arrays import GRAVITY, Flags, Floats, Values, floats, known_or
from analytics.mixture import LEAST_SOLIDS, settling_drag_coefficient, weight_concentration

_MM = 1e-3
#: Taken where no d95 is known.
D95_OVER_D50 = 3.0


@dataclass(frozen=True)
class SlurryLine:
    """A slurry in a pipe. Sizes are m, densities kg/m³, and the viscosity Pa·s."""

    bore: Values
    cv: Values
    d50: Values
    d95: Values
    solids_density: Values
    carrier_density: Values
    carrier_viscosity: Values
    sphericity: Values = 0.8

    @property
    def excess_density(self) -> Floats:
        """S − 1."""
        return floats(self.solids_density / self.carrier_density - 1)


def durand(line: SlurryLine, factor: Values) -> Floats:
    """V_L = F_L·√(2·g·D·(S − 1)), with F_L read from Durand's chart.

    >>> round(float(durand(SlurryLine(0.4, 0.274, 0.15e-3, 0.45e-3, 2650, 1000, 1e-3), 1.02)), 2)
    3.67
    """
    return floats(factor * np.sqrt(2 * GRAVITY * line.bore * line.excess_density))


def durand_concentration_factor(cw: Values) -> Floats:
    """(Cw/0.45)^(1/3), and 1 from Cw 45 % on (Silva 2011, equation 3.18).

    Cw is a fraction.

    >>> round(float(durand_concentration_factor(0.45 / 8)), 2)
    0.5
    """
    return floats(np.cbrt(np.minimum(cw / 0.45, 1.0)))


def schiller_herbich(line: SlurryLine) -> Floats:
    """F_L = 1.3·Cv^0.125·(1 − e^(−6.9·d50[mm])), a fit to Durand's data."""
    return durand(line, 1.3 * line.cv**0.125 * (1 - np.exp(-6.9 * line.d50 / _MM)))


def wasp(line: SlurryLine) -> Floats:
    """F_L = 4·Cv^(1/5)·(d/D)^(1/6)."""
    return durand(line, 4 * line.cv**0.2 * (line.d50 / line.bore) ** (1 / 6))


def turian(line: SlurryLine) -> Floats:
    """F_L = 1.7951·Cv^0.1087·(1 − Cv)^0.2501·(D·√(g·D·(S − 1))/ν)^0.00179·(d/D)^0.06623."""
    kinematic_viscosity = line.carrier_viscosity / line.carrier_density
    reynolds = line.bore * np.sqrt(GRAVITY * line.bore * line.excess_density) / kinematic_viscosity
    concentration = line.cv**0.1087 * (1 - line.cv) ** 0.2501
    return durand(line, 1.7951 * concentration * reynolds**0.00179 * (line.d50 / line.bore) ** 0.06623)


def wilson_judge(line: SlurryLine) -> Floats:
    """F_L = 2 + 0.3·log10(d/(D·Cd)), and NaN for particles so fine that this is not positive."""
    drag = settling_drag_coefficient(
        line.d50, line.solids_density, line.carrier_density, line.carrier_viscosity
    )
    factor = 2 + 0.3 * np.log10(line.d50 / (line.bore * drag))
    return durand(line, np.where(factor > 0, factor, np.nan))


def wilson(line: SlurryLine) -> Floats:
    """The highest V_L at any concentration, a fit to Wilson's nomograph.

    Vsm = 8.8·(0.4·(S − 1)/0.66)^0.55·D^0.7·d^1.75/(d² + 0.11·D^0.7), with D in m and d in mm.
    """
    size, pipe = line.d50 / _MM, line.bore**0.7
    return floats(
        8.8 * (0.4 * line.excess_density / 0.66) ** 0.55 * pipe * size**1.75 / (size**2 + 0.11 * pipe)
    )


def wilson_at_concentration(line: SlurryLine) -> Floats:
    """Wilson's V_L at the line's own Cv. It is unsafe for fines, so it is shown but never chosen.

    With Cr = Cv/0.6 and Crm = 0.16·D^0.4·d^−0.84·((S − 1)/1.65)^−0.17, held to 0.05–0.66, V/Vsm is
    6.75·Cr^α·(1 − Cr^α)² for Crm ≤ 0.33, and otherwise 6.75·(1 − Cr)^2β·(1 − (1 − Cr)^β).
    """
    relative = np.minimum(line.cv / 0.6, 1.0)
    peak = np.clip(
        0.16 * line.bore**0.4 * (line.d50 / _MM) ** -0.84 * (line.excess_density / 1.65) ** -0.17, 0.05, 0.66
    )
    rising, falling = (
        relative ** (np.log(0.333) / np.log(peak)),
        (1 - relative) ** (np.log(0.666) / np.log(1 - peak)),
    )
    return floats(
        6.75 * wilson(line) * np.where(peak <= 0.33, rising * (1 - rising) ** 2, falling**2 * (1 - falling))
    )


def wasp_slatter(line: SlurryLine) -> Floats:
    """V_L = 0.18·√(S − 1)·(d95·ρs·√(g·D)/μ)^0.22·e^(4.34·Cv)."""
    reynolds = line.d95 * line.solids_density * np.sqrt(GRAVITY * line.bore) / line.carrier_viscosity
    return floats(0.18 * np.sqrt(line.excess_density) * reynolds**0.22 * np.exp(4.34 * line.cv))


def souza_pinto(line: SlurryLine) -> Floats:
    """V_L = 0.124·√(S − 1)·(d·ρm·√(g·D)/μ)^0.37·(d·Ψ/D)^−0.007·e^(3.10·Cv)."""
    density = line.carrier_density * (1 + line.cv * line.excess_density)
    reynolds = line.d50 * density * np.sqrt(GRAVITY * line.bore) / line.carrier_viscosity
    shape = (line.d50 * line.sphericity / line.bore) ** -0.007
    return floats(0.124 * np.sqrt(line.excess_density) * reynolds**0.37 * shape * np.exp(3.10 * line.cv))


@dataclass(frozen=True)
class Model:
    """A correlation with the ranges of d50, bore and Cv that it was fitted on."""

    name: str
    velocity: Callable[[SlurryLine], Floats]
    d50: tuple[float, float] = (0, np.inf)
    bore: tuple[float, float] = (0, np.inf)
    cv: tuple[float, float] = (0, 1)

    def covers(self, line: SlurryLine) -> Flags:
        inside = np.asarray(True)
        for value, (low, high) in ((line.d50, self.d50), (line.bore, self.bore), (line.cv, self.cv)):
            # The slack keeps "150 µm" and "0.15 mm" on the same side of a limit.
            inside = inside & (value >= low * (1 - 1e-9)) & (value <= high * (1 + 1e-9))
        return inside


MODELS = (
    Model("Turian", turian),
    Model("Schiller–Herbich", schiller_herbich, (0.18 * _MM, 22.5 * _MM), (0.04, 0.7), (0.02, 0.22)),
    Model("Wasp", wasp, (0.1 * _MM, 0.2 * _MM)),
    Model("Wilson–Judge", wilson_judge, (0, 0.15 * _MM)),
    Model("Wilson", wilson, (0.15 * _MM, np.inf), (0.1, np.inf)),
    Model("Wasp–Slatter", wasp_slatter, (0, 0.1 * _MM), (0.203, 0.458)),
    Model("Souza Pinto", souza_pinto, (0.105 * _MM, 0.297 * _MM), (0.025, 0.05), (0.08, 0.27)),
)


def by_model(line: SlurryLine) -> Floats:
    """V_L by each of `MODELS` along a new first axis, NaN where a model's basis does not cover the case."""
    return np.stack([np.where(model.covers(line), model.velocity(line), np.nan) for model in MODELS])


def highest(line: SlurryLine) -> Floats:
    """The highest V_L among the models that cover the case, since too low a figure plugs a pipe.

    >>> round(float(highest(SlurryLine(0.4, 0.274, 0.15e-3, 0.45e-3, 2650, 1000, 1e-3))), 2)
    3.15
    """
    return floats(np.fmax.reduce(by_model(line)))


def settling_cv(cv: Values) -> Floats:
    """The concentration by volume for a `SlurryLine`: NaN where there are too few solids to form a bed."""
    return np.where(floats(cv) >= LEAST_SOLIDS, cv, np.nan)


def chosen(
    line: SlurryLine,
    site_velocity: Values = np.nan,
    durand_fl: Values = np.nan,
    by_concentration: Flags | bool = False,
) -> Floats:
    """V_L in m/s: the site's own in m/s, else by its F_L, else the highest model that covers the case.

    >>> line = SlurryLine(0.4, 0.274, 0.15e-3, 0.45e-3, 2650, 1000, 1e-3)
    >>> chosen(line, floats([3.0, np.nan, np.nan]), floats([np.nan, 1.02, np.nan])).round(2).tolist()
    [3.0, 3.67, 3.15]
    """
    if np.any(by_concentration):
        cw = weight_concentration(line.cv, line.solids_density, line.carrier_density)
        durand_fl = durand_fl * np.where(by_concentration, durand_concentration_factor(cw), 1.0)
    velocity = known_or(site_velocity, durand(line, durand_fl))
    needs_model = np.isnan(velocity) & ~np.isnan(line.bore + line.d50)
    return known_or(velocity, highest(line)) if needs_model.any() else velocity
