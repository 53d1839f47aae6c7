"""The `slurries` section: what a pump moves."""

from typing import Annotated, Self

from pydantic import model_validator

from slurrywatch.plant.base import MisplacedError, ParticleSize, Section, number, quantity


class Slurry(Section):
    """Without `solids_sg` it is a plain liquid. The carrier is water unless its density is given."""

    solids_sg: Annotated[float, number(1.05, 20)] | None = None
    d50: ParticleSize | None = None
    d95: ParticleSize | None = None
    sphericity: Annotated[float, number(0.1, 1)] = 0.8
    temperature: Annotated[float, quantity("temperature", "0 degC", "150 degC")] = 293.15
    carrier_density: Annotated[float, quantity("density", "400 kg/m3", "2500 kg/m3")] | None = None
    carrier_viscosity: Annotated[float, quantity("viscosity", "0.1 cP", "10000 cP")] | None = None
    vapour_pressure: Annotated[float, quantity("pressure", "0 kPa", "5 MPa")] | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.solids_sg is None:
            for key in self.given("d50", "d95"):
                raise MisplacedError("solids need 'solids_sg' too", key)
        elif 1000 * self.solids_sg <= (self.carrier_density or 0):
            raise MisplacedError("the solids must be denser than the carrier", "solids_sg")
        if self.d95 and self.d50 and self.d95 < self.d50:
            raise MisplacedError("cannot be smaller than d50", "d95")
        return self
