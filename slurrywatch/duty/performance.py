"""The physics of each sample, for all pumps and times at once. Everything here is SI."""

from dataclasses import dataclass

import numpy as np

from analytics import deposition, mixture, pump, water
from analytics.arrays import Flags, Floats, known_or, positive
from analytics.curve import WaterDuty
from analytics.heads import Heads, outlet_head, pump_heads
from analytics.system import Medium
from slurrywatch.duty.flows import Flows
from slurrywatch.duty.inputs import Inputs, electrical_power, temperature_of
from slurrywatch.duty.ore import Ore
from slurrywatch.model.fleet import Fleet

_DENSEST_LIQUID = 1.05  # of the carrier; beyond it there are solids that the plant file does not name
_HIGHEST_EFFICIENCY = 1.0
_HIGHEST_HEAD_RATIO = 1.5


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


@dataclass(frozen=True)
class Performance:
    """`disagree` marks readings that cannot all be true. What they would give is absent."""

    flow: Floats
    flows: Flows
    heads: Heads
    design_loss: Floats  # of the line; NaN where it has no length
    speed: Floats
    water: WaterDuty
    head: Floats
    npsha: Floats
    electrical_power: Floats
    shaft_power: Floats
    efficiency: Floats
    wire_to_water: Floats
    disagree: Flags

    @property
    def head_ratio(self) -> Floats:
        return self.head / positive(self.water.head)

    @property
    def efficiency_ratio(self) -> Floats:
        # Near shut-off it is a ratio of two numbers that are both about zero.
        return self.efficiency / np.where(self.water.efficiency > 0.05, self.water.efficiency, np.nan)

    @property
    def npsh_margin(self) -> Floats:
        return self.npsha - self.water.npshr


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


def performance_of(fleet: Fleet, inputs: Inputs, flows: Flows, fluid: Fluid, stopped: Flags) -> Performance:
    flow = flows.own
    speed = np.where(stopped & ~np.isnan(fleet.fixed_speed), 0.0, inputs["speed"])
    on_water = fleet.curves.at(flow, np.where(stopped, np.nan, speed))
    design_loss = line_loss(fleet, flows.line, fluid)
    heads = pump_heads(
        flow,
        fluid.density,
        fleet.suction,
        fleet.discharge,
        suction_pressure=inputs["suction_pressure"],
        suction_level=inputs["suction_level"],
        discharge_pressure=inputs["discharge_pressure"],
        outlet=outlet_head(fleet.outlet_height, fleet.outlet_pressure, fluid.density),
        design_loss=design_loss,
    )
    electrical, shaft = _powers(fleet, inputs, speed)
    head = np.where(stopped, np.nan, heads.pump)
    lifted = np.where((head >= 0) & (flow >= 0), head, np.nan)
    efficiency = pump.efficiency(flow, lifted, fluid.density, shaft)
    wire_to_water = pump.efficiency(flow, lifted, fluid.density, electrical)
    too_efficient = np.fmax(efficiency, wire_to_water) > _HIGHEST_EFFICIENCY
    above_curve = head > _HIGHEST_HEAD_RATIO * on_water.head
    npsha = pump.npsh_available(heads.suction, fluid.density, fleet.plant.air_pressure, fluid.vapour_pressure)
    return Performance(
        flow=flow,
        speed=speed,
        water=WaterDuty(
            on_water.scale,
            on_water.curve_flow,
            *(np.where(above_curve, np.nan, v) for v in (on_water.head, on_water.efficiency, on_water.npshr)),
        ),
        head=head,
        flows=flows,
        heads=heads,
        design_loss=np.where(fleet.has_length, design_loss, np.nan),
        npsha=np.where(stopped, np.nan, npsha),
        electrical_power=electrical,
        shaft_power=shaft,
        efficiency=np.where(too_efficient, np.nan, efficiency),
        wire_to_water=np.where(too_efficient, np.nan, wire_to_water),
        # A head that is only the lift exceeds the curve whenever a sample averages over a stop.
        disagree=too_efficient | (above_curve & fleet.has("discharge_pressure")),
    )


def line_loss(fleet: Fleet, flow: Floats, fluid: Fluid) -> Floats:
    """As designed; 0 for a line that is not described."""
    d50 = np.where(fleet.is_settling, fluid.d50, np.nan)
    medium = Medium(
        fluid.carrier_density,
        fluid.carrier_viscosity,
        fluid.cv,
        fluid.solids_density,
        d50,
        fleet.grading * d50,
    )
    return np.where(np.isnan(fleet.line_bore), 0.0, fleet.lines.loss(flow, medium))


def _powers(fleet: Fleet, inputs: Inputs, speed: Floats) -> tuple[Floats, Floats]:
    """Electrical and shaft power, each measured or worked out from the other."""
    electrical = electrical_power(inputs)
    measures_shaft = fleet.has("shaft_power") | fleet.has("torque")
    shaft = np.where(
        measures_shaft,
        known_or(inputs["shaft_power"], inputs["torque"] * speed),
        fleet.drives.shaft_power(electrical),
    )
    from_shaft = fleet.drives.electrical_power(shaft)
    return np.where(fleet.has("motor_power") | fleet.has("current"), electrical, from_shaft), shaft


def deposition_velocity(fleet: Fleet, fluid: Fluid) -> Floats:
    """NaN for water."""
    line = deposition.SlurryLine(
        bore=fleet.line_bore,
        cv=deposition.settling_cv(fluid.cv),
        d50=fluid.d50,
        d95=fluid.d95,
        solids_density=fluid.solids_density,
        carrier_density=fluid.carrier_density,
        carrier_viscosity=fluid.carrier_viscosity,
        sphericity=fleet.sphericity,
    )
    velocity = deposition.chosen(
        line, fleet.site_deposition_velocity, fleet.durand_fl, fleet.durand_by_concentration
    )
    # Without a density gauge the solids are taken to be there, which errs toward a warning.
    has_solids = ~np.isnan(line.cv) | (~fleet.has("density") & ~np.isnan(fluid.solids_density))
    return np.where(has_solids, velocity, np.nan)


def solids_ratios(fleet: Fleet, fluid: Fluid) -> Floats:
    """HR and then ER, by each pump's correlation or measured points."""
    given = np.broadcast_arrays(fluid.cv, fluid.cw, fluid.solids_density / fluid.carrier_density, fluid.d50)
    ratios = np.empty((2, *fluid.cv.shape))
    for (effect, _), pumps in fleet.solids_effects.items():
        ratios[..., pumps] = effect.ratios(*(values[..., pumps] for values in given))
    return ratios
