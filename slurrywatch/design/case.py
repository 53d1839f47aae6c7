"""A duty on a line: the mixture, its velocities, and the head that the system asks for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytics import deposition, mixture, pipes
from analytics.arrays import Floats, Values
from analytics.heads import outlet_head
from analytics.system import Medium
from slurrywatch.plant.lines import Line
from slurrywatch.plant.slurries import Slurry


@dataclass(frozen=True)
class Case:
    """`flow` is the whole line's. The level is the sump's, above the pump's centreline."""

    line: Line
    slurry: Slurry
    flow: float
    cv: float
    suction_level: float = 0.0
    suction_loss: float = 0.0

    @cached_property
    def medium(self) -> Medium:
        return self.slurry.medium(self.cv)

    @property
    def density(self) -> float:
        carrier = self.medium.carrier_density
        return float(carrier + self.cv * (self.medium.solids_density - carrier) if self.cv else carrier)

    @property
    def cw(self) -> float:
        return (
            float(
                mixture.weight_concentration(self.cv, self.medium.solids_density, self.medium.carrier_density)
            )
            if self.cv
            else 0.0
        )

    @property
    def solids_flow(self) -> float:
        return self.flow * self.density * self.cw

    @property
    def velocity(self) -> float:
        pipe = self.line.watched
        return float(pipes.velocity(self.flow * pipe.share, pipe.bore)) if pipe else np.nan

    @property
    def slurry_line(self) -> deposition.SlurryLine:
        medium, pipe = self.medium, self.line.watched
        return deposition.SlurryLine(
            pipe.bore if pipe else np.nan,
            deposition.settling_cv(self.cv),
            medium.d50,
            self.slurry.d95 or deposition.D95_OVER_D50 * medium.d50,
            medium.solids_density,
            medium.carrier_density,
            medium.carrier_viscosity,
            self.slurry.sphericity,
        )

    @cached_property
    def covering_models(self) -> dict[str, float]:
        """V_L by each model whose basis covers the case, the highest first."""
        found = zip(deposition.by_model(self.slurry_line).tolist(), deposition.MODELS, strict=True)
        return {
            name: velocity
            for velocity, name in sorted(((v, m.name) for v, m in found if v > 0), reverse=True)
        }

    @property
    def limit(self) -> tuple[str, float]:
        """Where V_L comes from, and V_L; NaN without solids."""
        line = self.line
        if self.cv < mixture.LEAST_SOLIDS:
            return "no solids", np.nan
        own, factor = line.deposition_velocity, line.durand_fl
        velocity = deposition.chosen(
            self.slurry_line, own or np.nan, factor or np.nan, line.durand_by_concentration
        )
        if own:
            basis = "the site's own value"
        else:
            basis = f"Durand, F_L {factor:g}" if factor else next(iter(self.covering_models), "no d50")
        return basis, float(velocity)

    @property
    def static_head(self) -> float:
        outlet = outlet_head(self.line.outlet_height or 0, self.line.outlet_pressure, self.density)
        return float(outlet) - self.suction_level

    def system_head(self, flow: Values) -> Floats:
        """In metres of the mixture."""
        return (
            self.static_head + self.suction_loss * (flow / self.flow) ** 2 + self.line.loss(self.medium, flow)
        )
