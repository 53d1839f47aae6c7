"""The loss in a line of pipes in series and in parallel, for a liquid or a settling slurry."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from analytics import mixture, pipes, water
from analytics.arrays import GRAVITY, Floats, Values, floats, known_or
from analytics.pipes import WaterFormula

_SLIDING_FRICTION = 0.44
_STEEPEST = 1.7


@dataclass(frozen=True)
class Pipe:
    """Sizes are in m, and `share` is its part of the line's flow.

    Friction is by `darcy_factor` or `formula` if given, else by Colebrook.
    """

    bore: float
    length: float
    fittings_k: float = 0.0
    roughness: float = 0.045e-3
    darcy_factor: float = np.nan
    formula: WaterFormula | None = None
    share: float = 1.0

    def line_flow(self, velocity: Values) -> Floats:
        """The line's flow in m³/s at which this pipe runs at a velocity in m/s."""
        return velocity * pipes.area(self.bore) / self.share


@dataclass(frozen=True)
class Medium:
    """What flows, in kg/m³, Pa·s and m. With a `d50`, its solids are taken to settle if they are coarse enough."""

    carrier_density: Values = water.COLD_DENSITY
    carrier_viscosity: Values = 1.0e-3
    cv: Values = 0.0
    solids_density: Values = np.nan
    d50: Values = np.nan
    d85: Values = np.nan


def in_parallel(branches: Sequence[Sequence[Pipe]]) -> list[Pipe]:
    """The branches' pipes with the shares of the flow at which each branch loses the same head.

    The shares are found for water at 2 m/s. They hardly change with the flow, and the loss even less.
    """
    lines, shares = LineSet(branches), np.full(len(branches), 1 / len(branches))
    flow = sum(2 * float(pipes.area(branch[0].bore)) for branch in branches)
    for _ in range(30):
        shares /= np.sqrt(lines.loss(flow * shares, Medium()))
        shares /= shares.sum()
    return [
        replace(pipe, share=pipe.share * share)
        for branch, share in zip(branches, shares.tolist(), strict=True)
        for pipe in branch
    ]


def _settling_velocity(size: Values, medium: Medium) -> Floats:
    """It takes a dozen iterations and seldom changes from one call to the next, so the last few are kept."""
    given = floats(
        np.broadcast_arrays(size, medium.solids_density, medium.carrier_density, medium.carrier_viscosity)
    )
    return _kept_settling_velocity(given.tobytes(), given.shape)


@lru_cache(maxsize=4)
def _kept_settling_velocity(given: bytes, shape: tuple[int, ...]) -> Floats:
    return mixture.settling_velocity(*np.frombuffer(given).reshape(shape))


def settling_gradient(velocity: Values, bore: Values, darcy_factor: Values, medium: Medium) -> Floats:
    """Wilson's V50 method: what settling solids add to the carrier's gradient, in metres of carrier a metre.

    It is 0.22·(S − 1)·Cv·(V50/V)^M, with V50 = w·√(8/f)·cosh(60·d50/D), w = 0.9·vt + 2.7·((S − 1)·g·ν)^(1/3)
    and M = (0.25 + 13·σ²)^−½, where σ is log10 of V50 at d85 over V50 at d50. Without a d85, M is 1.7, as for
    a narrow grading. The sum has its minimum near V_L. The equations are as DHLLDV's Wilson_V50.py gives them.
    The velocity is in m/s and the bore in m.
    """
    excess = medium.solids_density / medium.carrier_density - 1
    viscous = 2.7 * np.cbrt(excess * GRAVITY * medium.carrier_viscosity / medium.carrier_density)

    def associated(size: Values) -> Floats:
        terminal = _settling_velocity(size, medium)
        return floats((0.9 * terminal + viscous) * np.cosh(np.minimum(60 * size / bore, 20)))

    median = associated(medium.d50)
    exponent = np.clip((0.25 + 13 * np.log10(associated(medium.d85) / median) ** 2) ** -0.5, 0.25, _STEEPEST)
    ratio = median * np.sqrt(8 / darcy_factor) / velocity
    # A bed that slides along whole is the most that the solids can cost.
    return floats(
        _SLIDING_FRICTION * excess * medium.cv * np.minimum(ratio ** known_or(exponent, _STEEPEST) / 2, 1.0)
    )


class LineSet:
    """Several lines along the last axis. A line without pipes loses nothing."""

    def __init__(self, lines: Sequence[Sequence[Pipe]]) -> None:
        nothing, no_formula = Pipe(1.0, 0.0), WaterFormula(np.nan, 1.0, 1.0)
        self._count = len(lines)
        self._places = []
        for place in range(max(map(len, lines), default=0)):
            row = [line[place] if place < len(line) else nothing for line in lines]
            columns = floats(
                [
                    (
                        p.bore,
                        p.length,
                        p.fittings_k,
                        p.roughness,
                        p.darcy_factor,
                        p.share,
                        *(p.formula or no_formula),
                    )
                    for p in row
                ]
            )
            self._places.append(columns.T.copy())

    def loss(self, flow: Values, medium: Medium) -> Floats:
        """In metres of the mixture, for a flow in m³/s: as a heavy liquid, or by Wilson where that gives more."""
        total = np.where(np.isnan(flow), np.nan, np.zeros(self._count))
        settles = _settling_velocity(medium.d50, medium) >= mixture.NON_SETTLING
        relative_density = 1 + medium.cv * (medium.solids_density / medium.carrier_density - 1)
        of_carrier = medium.carrier_viscosity / medium.carrier_density
        of_mixture = known_or(mixture.mixture_viscosity(medium.cv, of_carrier) / relative_density, of_carrier)
        for bore, length, fittings_k, roughness, stated, share, *terms in self._places:
            own_flow = np.maximum(np.abs(flow) * share, 1e-9)
            velocity, head = pipes.velocity(own_flow, bore), pipes.velocity_head(own_flow, bore)
            stated = known_or(stated, WaterFormula(*terms).gradient(own_flow, bore) * bore / head)
            factor = known_or(stated, pipes.friction_factor(velocity * bore / of_mixture, roughness / bore))
            gradient = pipes.friction_loss(own_flow, bore, 1.0, factor)
            if settles.any():
                factor = known_or(
                    stated, pipes.friction_factor(velocity * bore / of_carrier, roughness / bore)
                )
                settling = pipes.friction_loss(own_flow, bore, 1.0, factor) + settling_gradient(
                    velocity, bore, factor, medium
                )
                gradient = np.where(settles, np.maximum(gradient, settling / relative_density), gradient)
            total = total + share * (gradient * length + fittings_k * head)
        return total
