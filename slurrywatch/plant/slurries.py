"""The `slurries` section: what a pump moves."""

import math
from typing import Annotated, Self

from pydantic import model_validator

from analytics import water
from analytics.system import Medium
from analytics.viscous import THICK
from slurrywatch.plant.base import MisplacedError, ParticleSize, Section, number, quantity
from slurrywatch.plant.sieves import SieveConfig


class Slurry(Section):
    """Without `solids_sg` it is a plain liquid. The carrier is water unless its density is given."""

    solids_sg: Annotated[float, number(1.05, 20)] | None = None
    d50: ParticleSize | None = None
    d85: ParticleSize | None = None
    d95: ParticleSize | None = None
    sieve: SieveConfig | None = None
    sphericity: Annotated[float, number(0.1, 1)] = 0.8
    temperature: Annotated[float, quantity("temperature", "0 degC", "150 degC")] = 293.15
    carrier_density: Annotated[float, quantity("density", "400 kg/m3", "2500 kg/m3")] | None = None
    carrier_viscosity: Annotated[float, quantity("viscosity", "0.1 cP", "10000 cP")] | None = None
    vapour_pressure: Annotated[float, quantity("pressure", "0 kPa", "5 MPa")] | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.solids_sg is None:
            for key in self.given("d50", "d85", "d95", "sieve"):
                raise MisplacedError("solids need 'solids_sg' too", key)
        elif 1000 * self.solids_sg <= (self.carrier_density or 0):
            raise MisplacedError("the solids must be denser than the carrier", "solids_sg")
        for key, passing in (("d50", 0.5), ("d85", 0.85), ("d95", 0.95)):
            self.at_most_one("sieve", key)
            if self.sieve and not math.isnan(size := self.sieve.sieve.size_at(passing)):
                vars(self)[key] = size
        for smaller, larger in (("d50", "d85"), ("d50", "d95"), ("d85", "d95")):
            if (getattr(self, smaller) or 0) > (getattr(self, larger) or math.inf):
                raise MisplacedError(f"cannot be smaller than {smaller}", larger)
        return self

    @property
    def kinematic_viscosity(self) -> float:
        carrier = self.medium(0.0)
        return float(carrier.carrier_viscosity / carrier.carrier_density)

    @property
    def is_viscous(self) -> bool:
        return bool(self.carrier_viscosity) and self.kinematic_viscosity > THICK

    @property
    def grading(self) -> float:
        """d85 over d50, from d95 as for a log-normal grading if need be; NaN if unknown."""
        if self.d50 and self.d85:
            return self.d85 / self.d50
        return float((self.d95 / self.d50) ** 0.63) if self.d50 and self.d95 else math.nan

    def medium(self, cv: float) -> Medium:
        """The slurry at this concentration by volume, and at its stated temperature."""
        d50 = self.d50 or math.nan
        return Medium(
            self.carrier_density or float(water.density(self.temperature)),
            self.carrier_viscosity or float(water.viscosity(self.temperature)),
            cv,
            1000 * (self.solids_sg or math.nan),
            d50,
            self.grading * d50,
        )
