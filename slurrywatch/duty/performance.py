"""How each pump performs in each sample, in SI, and whether its readings can all be true."""

from dataclasses import dataclass

import numpy as np

from analytics import pump
from analytics.arrays import Flags, Floats
from analytics.curve import WaterDuty
from analytics.heads import Heads
from slurrywatch.duty.flows import Flows
from slurrywatch.duty.fluid import Fluid
from slurrywatch.duty.head import heads_of
from slurrywatch.duty.inputs import Inputs
from slurrywatch.duty.line import line_loss
from slurrywatch.duty.power import powers_of
from slurrywatch.model.fleet import Fleet

_HIGHEST_EFFICIENCY = 1.0
_HIGHEST_HEAD_RATIO = 1.5


@dataclass(frozen=True)
class Performance:
    """`disagree` marks readings that cannot all be true. Results that rest on them are NaN."""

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


def performance_of(fleet: Fleet, inputs: Inputs, flows: Flows, fluid: Fluid, stopped: Flags) -> Performance:
    flow = flows.own
    speed = np.where(stopped & ~np.isnan(fleet.fixed_speed), 0.0, inputs["speed"])
    on_water = fleet.curves.at(flow, np.where(stopped, np.nan, speed))
    design_loss = line_loss(fleet, flows.line, fluid)
    heads = heads_of(fleet, inputs, flow, fluid, design_loss)
    electrical, shaft = powers_of(fleet, inputs, speed)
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
