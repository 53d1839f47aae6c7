"""What each pump moves at each time, in SI."""

from dataclasses import dataclass, replace

import numpy as np

from analytics import mixture, water
from analytics.arrays import Floats, known_or
from slurrywatch.duty.inputs import Inputs, temperature_of
from slurrywatch.duty.needs import Installation, Needs, need
from slurrywatch.duty.ore import Ore
from slurrywatch.model.fleet import Fleet

_DENSEST_LIQUID = 1.05  # of the carrier; beyond it there are solids that the plant file does not name


@dataclass(frozen=True)
class Fluid:
    density: Floats
    carrier_density: Floats
    carrier_viscosity: Floats
    vapour_pressure: Floats
    solids_density: Floats
    d50: Floats
    d95: Floats
    cv: Floats
    cw: Floats


def fluid_of(fleet: Fleet, inputs: Inputs, ore: Ore) -> Fluid:
    solids_density = ore.density
    temperature = temperature_of(fleet, inputs)
    carrier = known_or(fleet.carrier_density, water.density(temperature))
    is_liquid = np.isnan(solids_density)
    density = np.where(is_liquid & ~fleet.has("density"), carrier, inputs["density"])
    cv = np.clip(mixture.volume_concentration(density, solids_density, carrier), 0, 1)
    none = is_liquid & (density < _DENSEST_LIQUID * carrier)
    # A lost thermometer hardly matters to the densities, but it does to the vapour pressure.
    measured = (
        np.where(fleet.has("temperature"), inputs["temperature"], temperature)
        if "temperature" in inputs.signals
        else temperature
    )
    return Fluid(
        density=density,
        carrier_density=carrier,
        carrier_viscosity=known_or(fleet.carrier_viscosity, water.viscosity(temperature)),
        vapour_pressure=known_or(fleet.vapour_pressure, water.vapour_pressure(measured)),
        solids_density=solids_density,
        d50=ore.d50,
        d95=ore.d95,
        cv=np.where(none, 0.0, cv),
        cw=np.where(none, 0.0, mixture.weight_concentration(cv, solids_density, carrier)),
    )


def with_density(fluid: Fluid, density: Floats) -> Fluid:
    has_solids = ~np.isnan(fluid.solids_density)
    cv = np.clip(mixture.volume_concentration(density, fluid.solids_density, fluid.carrier_density), 0, 1)
    cw = mixture.weight_concentration(cv, fluid.solids_density, fluid.carrier_density)
    return replace(
        fluid, density=density, cv=np.where(has_solids, cv, fluid.cv), cw=np.where(has_solids, cw, fluid.cw)
    )


def density_needs(at: Installation) -> Needs:
    if not at.slurry.solids_sg:
        return at.signal_if_any("density")
    return at.signal("density", "a density signal (or a typical one: density: {value: 1.4 t/m3})")


def solids_needs(at: Installation) -> Needs:
    return need(at.slurry.solids_sg, "a slurry with solids_sg")


def solids_ratios(fleet: Fleet, fluid: Fluid) -> Floats:
    """HR and then ER, by each pump's correlation or measured points."""
    given = np.broadcast_arrays(fluid.cv, fluid.cw, fluid.solids_density / fluid.carrier_density, fluid.d50)
    ratios = np.empty((2, *fluid.cv.shape))
    for (effect, _), pumps in fleet.solids_effects.items():
        ratios[..., pumps] = effect.ratios(*(values[..., pumps] for values in given))
    return ratios


def solids_ratios_needs(at: Installation) -> Needs:
    has_size = at.slurry.d50 or not at.slurry.solids_sg or not at.pump.solids_effect.needs_size
    return density_needs(at) + need(has_size, "the slurry's d50")
