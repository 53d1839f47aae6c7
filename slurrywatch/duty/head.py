"""A pump's head, from its gauges or else from its sump and its line."""

from typing import NamedTuple

from analytics.arrays import Floats
from analytics.heads import Heads, outlet_head, pump_heads
from slurrywatch.duty.flows import flow_needs
from slurrywatch.duty.fluid import Fluid, density_needs
from slurrywatch.duty.inputs import Inputs
from slurrywatch.duty.needs import Installation, Needs, assume, need
from slurrywatch.model.fleet import Fleet


def heads_of(fleet: Fleet, inputs: Inputs, flow: Floats, fluid: Fluid, design_loss: Floats) -> Heads:
    return pump_heads(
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


class HeadNeeds(NamedTuple):
    pump: Needs
    suction: Needs  # of the total head there


def heads_needs(at: Installation) -> HeadNeeds:
    pump, feeds_line, flow, density = at.pump, at.feeds_line, flow_needs(at), density_needs(at)
    gauged_in, gauged_out = at.has("suction_pressure"), at.has("discharge_pressure")
    bore_in, bore_out = pump.suction.bore, pump.discharge.bore or pump.line.watched
    if gauged_in:
        inlet = at.signal("suction_pressure") + density
        suction = inlet + flow + need(bore_in, "suction.bore")
    else:
        inlet = at.signal("suction_level", "a suction_pressure or suction_level signal")
        lossless = not (pump.suction.loss or pump.suction.fittings_k)
        inlet += assume(
            inlet.signals and lossless, "no loss between the sump and the pump (set suction.loss)"
        )
        suction = inlet = inlet + (flow if pump.suction.fittings_k else Needs())
    if gauged_out:
        outlet = at.signal("discharge_pressure") + density
        outlet += assume(
            not pump.discharge.bore and bore_out, "the discharge gauge is on a pipe of the line's bore"
        )
    else:
        outlet = need(
            pump.line.outlet_height is not None and feeds_line,
            "a discharge_pressure signal or line.outlet_height"
            if feeds_line
            else "a discharge_pressure signal",
        )
        outlet += assume(
            not outlet.lacks,
            "head is an estimate from the outlet height"
            if pump.line.has_length
            else "head is an estimate from the outlet height, and too low by the line's friction"
            " (set line.bore and line.length)",
        )
        outlet += flow if pump.line.watched else Needs()
    bores = [bore for gauged, bore in ((gauged_in, bore_in), (gauged_out, bore_out)) if gauged]
    velocity = assume(not all(bores), "head leaves out velocity heads (set suction.bore and discharge.bore)")
    return HeadNeeds(inlet + outlet + velocity + (flow if bores and all(bores) else Needs()), suction)
