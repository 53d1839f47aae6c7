"""The physics of each sample, for all pumps and times at once. Everything here is SI."""

from dataclasses import dataclass

import numpy as np

from analytics import deposition, mixture, motor, pipes, pump, solids, water
from analytics.arrays import Flags, Floats, known_or, positive
from analytics.curve import WaterDuty
from slurrywatch.pipeline.fleet import Fleet, Nozzles
from slurrywatch.pipeline.inputs import Inputs, temperature_of
from slurrywatch.pipeline.ore import Ore

LEAST_SOLIDS = 0.01  # by volume; a density gauge cannot tell less from water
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
    speed: Floats
    water: WaterDuty
    head: Floats
    pressure_head: Floats  # the part of the head that goes as 1/ρ
    flow_head: Floats  # the part that goes as Q²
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


def electrical_power(inputs: Inputs) -> Floats:
    if "current" not in inputs.signals:
        return inputs["motor_power"]
    from_current = motor.three_phase_power(inputs["current"], inputs["voltage"], inputs["power_factor"])
    return known_or(inputs["motor_power"], from_current)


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


def performance_of(fleet: Fleet, inputs: Inputs, fluid: Fluid, stopped: Flags) -> Performance:
    flow = inputs["flow"]
    speed = np.where(stopped & ~np.isnan(fleet.fixed_speed), 0.0, inputs["speed"])
    on_water = fleet.curves.at(flow, np.where(stopped, np.nan, speed))
    head, suction_head, flow_head = _heads(fleet, inputs, fluid)
    electrical, shaft = _powers(fleet, inputs, speed)
    head = np.where(stopped, np.nan, head)
    lifted = np.where((head >= 0) & (flow >= 0), head, np.nan)
    efficiency = pump.efficiency(flow, lifted, fluid.density, shaft)
    wire_to_water = pump.efficiency(flow, lifted, fluid.density, electrical)
    too_efficient = np.fmax(efficiency, wire_to_water) > _HIGHEST_EFFICIENCY
    above_curve = head > _HIGHEST_HEAD_RATIO * on_water.head
    npsha = pump.npsh_available(suction_head, fluid.density, fleet.plant.air_pressure, fluid.vapour_pressure)
    return Performance(
        flow=flow,
        speed=speed,
        water=WaterDuty(
            on_water.scale,
            on_water.curve_flow,
            *(np.where(above_curve, np.nan, v) for v in (on_water.head, on_water.efficiency, on_water.npshr)),
        ),
        head=head,
        pressure_head=pump.total_head(
            np.nan_to_num(inputs["discharge_pressure"]) - np.nan_to_num(inputs["suction_pressure"]),
            fluid.density,
            0.0,
            0.0,
        ),
        flow_head=flow_head,
        npsha=np.where(stopped, np.nan, npsha),
        electrical_power=electrical,
        shaft_power=shaft,
        efficiency=np.where(too_efficient, np.nan, efficiency),
        wire_to_water=np.where(too_efficient, np.nan, wire_to_water),
        # A head that is only the lift exceeds the curve whenever a sample averages over a stop.
        disagree=too_efficient | (above_curve & fleet.has("discharge_pressure")),
    )


def _heads(fleet: Fleet, inputs: Inputs, fluid: Fluid) -> tuple[Floats, Floats, Floats]:
    """The pump's head, the total head at its suction, and the part of the head that follows from the flow."""
    flow, suction, discharge = inputs["flow"], fleet.suction, fleet.discharge
    gauged_in, gauged_out = fleet.has("suction_pressure"), fleet.has("discharge_pressure")
    velocity_in = pipes.velocity_head(flow, suction.bore)
    velocity_out = pipes.velocity_head(flow, known_or(discharge.bore, fleet.line_bore))
    knows_in, knows_out = ~np.isnan(suction.bore), ~np.isnan(known_or(discharge.bore, fleet.line_bore))

    static_in = np.where(
        gauged_in,
        pump.total_head(inputs["suction_pressure"], fluid.density, 0.0, suction.gauge_height),
        inputs["suction_level"] + suction.gauge_height,
    ) - _nozzle_loss(suction, velocity_in)
    friction = np.where(gauged_out, 0.0, line_loss(fleet, flow, fluid))
    static_out = np.where(
        gauged_out,
        pump.total_head(inputs["discharge_pressure"], fluid.density, 0.0, discharge.gauge_height)
        + _nozzle_loss(discharge, velocity_out),
        fleet.outlet_height + friction,
    )
    # Between two gauges the velocity heads are left out together if either bore is unknown.
    both = gauged_in & gauged_out
    gained = np.where(gauged_out & knows_out & (knows_in | ~both), velocity_out, 0.0)
    gained -= np.where(gauged_in & knows_in & (knows_out | ~both), velocity_in, 0.0)
    return (
        static_out - static_in + gained,
        static_in + np.where(gauged_in, velocity_in, 0.0),
        gained + friction,
    )


def _nozzle_loss(nozzles: Nozzles, velocity_head: Floats) -> Floats:
    return nozzles.loss + np.where(nozzles.fittings_k > 0, nozzles.fittings_k * velocity_head, 0.0)


def line_loss(fleet: Fleet, flow: Floats, fluid: Fluid) -> Floats:
    """Friction and fittings in metres of slurry, taken as an equivalent liquid; 0 for a line not described."""
    if fleet.has("discharge_pressure").all():
        return np.zeros(len(fleet))
    bore = fleet.line_bore
    reynolds = pipes.velocity(flow, bore) * bore * fluid.carrier_density / fluid.carrier_viscosity
    factor = known_or(
        fleet.line_friction_factor,
        pipes.friction_factor(np.maximum(reynolds, 1), fleet.line_roughness / bore),
    )
    friction = pipes.friction_loss(flow, bore, np.nan_to_num(fleet.line_length), factor)
    return np.where(np.isnan(bore), 0.0, friction + fleet.line_fittings_k * pipes.velocity_head(flow, bore))


def _powers(fleet: Fleet, inputs: Inputs, speed: Floats) -> tuple[Floats, Floats]:
    """Electrical and shaft power, each measured or worked out from the other."""
    electrical = electrical_power(inputs)
    at_motor = electrical * fleet.drive_efficiency
    motor_efficiency = known_or(
        fleet.motor_efficiency, fleet.estimated_motor_efficiency(at_motor / fleet.rated_power)
    )
    from_electrical = at_motor * motor_efficiency * fleet.transmission_efficiency
    measures_shaft = fleet.has("shaft_power") | fleet.has("torque")
    shaft = np.where(
        measures_shaft, known_or(inputs["shaft_power"], inputs["torque"] * speed), from_electrical
    )
    from_shaft = shaft / (fleet.drive_efficiency * fleet.motor_efficiency * fleet.transmission_efficiency)
    return np.where(fleet.has("motor_power") | fleet.has("current"), electrical, from_shaft), shaft


def slurry_line(fleet: Fleet, fluid: Fluid) -> deposition.SlurryLine:
    return deposition.SlurryLine(
        bore=fleet.line_bore,
        cv=np.where(fluid.cv >= LEAST_SOLIDS, fluid.cv, np.nan),
        d50=fluid.d50,
        d95=fluid.d95,
        solids_density=fluid.solids_density,
        carrier_density=fluid.carrier_density,
        carrier_viscosity=fluid.carrier_viscosity,
        sphericity=fleet.sphericity,
    )


def deposition_velocity(fleet: Fleet, fluid: Fluid) -> Floats:
    """The site's own V_L or F_L, else the highest model that covers the case. Water has none."""
    line = slurry_line(fleet, fluid)
    velocity = known_or(fleet.site_deposition_velocity, deposition.durand(line, fleet.durand_fl))
    needs_model = np.isnan(velocity) & ~np.isnan(fleet.line_bore + fluid.d50)
    if needs_model.any():
        velocity = known_or(velocity, deposition.highest(line))
    # Without a density gauge the solids are taken to be there, which errs toward a warning.
    has_solids = (fluid.cv >= LEAST_SOLIDS) | (~fleet.has("density") & ~np.isnan(fluid.solids_density))
    return np.where(has_solids, velocity, np.nan)


def solids_ratios(fleet: Fleet, fluid: Fluid) -> tuple[Floats, Floats]:
    """HR and ER by the correlation."""
    ratio = solids.cave_head_ratio(fluid.cw, fluid.solids_density / fluid.carrier_density, fluid.d50)
    ratio = np.where(fluid.cw == 0, 1.0, positive(ratio))
    return ratio, ratio
