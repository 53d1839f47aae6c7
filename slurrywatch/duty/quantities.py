"""The quantities that the fields are made of. One that is derived needs whatever its inputs need."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from analytics import pipes
from analytics.arrays import Floats, positive
from analytics.mixture import LEAST_SOLIDS
from analytics.wear.forecast import Z90
from slurrywatch.duty import fluid, line
from slurrywatch.duty.estimates import density_estimate_needs, estimated, flow_estimate_needs
from slurrywatch.duty.flows import flow_needs
from slurrywatch.duty.frame import Frame
from slurrywatch.duty.head import heads_needs
from slurrywatch.duty.needs import Installation, Needs, assume, need
from slurrywatch.duty.power import powers_needs, speed_needs

_Requirement: TypeAlias = Callable[[Installation], Needs]

_LEAST_FLOW = 1e-5  # m³/s; energy for each cubic metre grows without bound toward zero flow
_DESIGN_MARGIN = 0.5  # m/s above V_L


@dataclass(frozen=True, eq=False)
class Quantity:
    """`compute` gives SI values as [time, pump]. It is None for a quantity that the wear stage fills in."""

    compute: Callable[[Frame], Floats] | None
    needs: _Requirement

    def of(self, frame: Frame) -> Floats:
        if self not in frame.computed:
            assert self.compute, "only the wear stage has this quantity"
            frame.computed[self] = self.compute(frame)
        return frame.computed[self]


def all_of(*parts: Quantity | _Requirement) -> _Requirement:
    requirements = [part.needs if isinstance(part, Quantity) else part for part in parts]
    return lambda at: sum((requirement(at) for requirement in requirements), Needs())


def measured(signal: str) -> Quantity:
    return Quantity(lambda frame: frame.inputs[signal], lambda at: at.signal(signal))


def derived(formula: Callable[..., Floats], *inputs: Quantity) -> Quantity:
    return Quantity(lambda frame: formula(*(each.of(frame) for each in inputs)), all_of(*inputs))


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / positive(denominator)


def _has_peak(at: Installation) -> Needs:
    shows_peak = not at.curve or not at.curve.efficiency or at.curve.best_flow > 0
    return need(shows_peak, "a curve that reaches its best efficiency")


def _flow_or_estimate(at: Installation) -> Needs:
    return flow_estimate_needs(at) if estimated(at).startswith("flow") else flow_needs(at)


def _wear_needs(at: Installation, *, of_head: bool) -> Needs:
    """The pump's own curve is learned if it has none, and an estimate may stand in for flow or density."""
    kind = estimated(at)
    needs = HEAD.needs(at) + FLOW.needs(at) + SPEED.needs(at) + SOLIDS_RATIO.needs(at)
    if not of_head:
        needs += SHAFT_POWER.needs(at) + need(
            not at.curve or at.curve.efficiency, "efficiency or power in its curve"
        )
    needs += assume(not at.curve, "for wear, the pump's own curve is learned from its data")
    if kind.startswith("flow"):
        needs = needs.without(FLOW.needs(at)) + flow_estimate_needs(at)
        return needs + need(of_head or kind == "flow by line", "a flow meter or a described line")
    if kind == "density" and not of_head:
        return needs.without(DENSITY.needs(at)) + density_estimate_needs(at)
    is_typical = at.slurry.solids_sg and at.has("density") and at.pump.signals["density"].value
    return needs + need(not is_typical, "a measured density, or every change in it would pass for wear")


FLOW = Quantity(lambda frame: frame.duty.flow, flow_needs)
DELIVERED_FLOW = Quantity(
    lambda frame: np.where(~frame.motion.stopped & (frame.duty.flow > _LEAST_FLOW), frame.duty.flow, np.nan),
    flow_needs,
)
SPEED = Quantity(lambda frame: frame.duty.speed, speed_needs)

ESTIMATED_FLOW = Quantity(lambda frame: frame.estimates.flow, flow_estimate_needs)
ESTIMATED_FLOW_ERROR = Quantity(lambda frame: Z90 * frame.estimates.flow_error, flow_estimate_needs)
ESTIMATED_DENSITY = Quantity(lambda frame: frame.estimates.density, density_estimate_needs)
ESTIMATED_DENSITY_ERROR = Quantity(lambda frame: Z90 * frame.estimates.density_error, density_estimate_needs)

DENSITY = Quantity(lambda frame: frame.fluid.density, fluid.density_needs)
CV = Quantity(lambda frame: frame.fluid.cv, fluid.density_needs)
CW = Quantity(lambda frame: frame.fluid.cw, fluid.density_needs)
#: Dry solids in kg for each m³ of mixture; absent for water.
SOLIDS_CONTENT = Quantity(
    lambda frame: np.where(frame.fluid.cv >= LEAST_SOLIDS, frame.fluid.density * frame.fluid.cw, np.nan),
    all_of(DENSITY, fluid.solids_needs),
)

ELECTRICAL_POWER = Quantity(lambda frame: frame.duty.electrical_power, lambda at: powers_needs(at).electrical)
SHAFT_POWER = Quantity(lambda frame: frame.duty.shaft_power, lambda at: powers_needs(at).shaft)
ENERGY_BY_VOLUME = derived(lambda power, flow: positive(power) / flow, ELECTRICAL_POWER, DELIVERED_FLOW)

HEAD = Quantity(lambda frame: frame.duty.head, lambda at: heads_needs(at).pump)
EFFICIENCY = Quantity(lambda frame: frame.duty.efficiency, all_of(HEAD, FLOW, DENSITY, SHAFT_POWER))
WIRE_TO_WATER = Quantity(
    lambda frame: frame.duty.wire_to_water, all_of(HEAD, FLOW, DENSITY, ELECTRICAL_POWER)
)
NPSHA = Quantity(
    lambda frame: frame.duty.npsha,
    all_of(lambda at: heads_needs(at).suction, DENSITY, lambda at: at.signal_if_any("temperature")),
)

WATER_HEAD = Quantity(
    lambda frame: frame.duty.water.head, all_of(FLOW, SPEED, lambda at: need(at.curve, "a curve"))
)
#: Absent near shut-off, where a ratio to it would be one of two numbers that are both about zero.
WATER_EFFICIENCY = Quantity(
    lambda frame: np.where(frame.duty.water.efficiency > 0.05, frame.duty.water.efficiency, np.nan),
    all_of(
        WATER_HEAD, lambda at: need(not at.curve or at.curve.efficiency, "efficiency or power in its curve")
    ),
)
NPSHR = Quantity(
    lambda frame: frame.duty.water.npshr,
    all_of(WATER_HEAD, lambda at: need(not at.curve or at.curve.npshr, "NPSHr in its curve")),
)
NPSH_MARGIN = derived(np.subtract, NPSHA, NPSHR)
FLOW_OVER_BEST = Quantity(
    lambda frame: frame.duty.water.curve_flow / frame.fleet.curves.best_flow,
    all_of(WATER_EFFICIENCY, _has_peak),
)
HEAD_RATIO = derived(ratio, HEAD, WATER_HEAD)
EFFICIENCY_RATIO = derived(ratio, EFFICIENCY, WATER_EFFICIENCY)

#: HR and then ER, before the wear stage has learned this pump's own.
STATED_SOLIDS_RATIOS = Quantity(
    lambda frame: fluid.solids_ratios(frame.fleet, frame.fluid), fluid.solids_ratios_needs
)
SOLIDS_RATIO = Quantity(None, fluid.solids_ratios_needs)
HEAD_LOSS = Quantity(None, partial(_wear_needs, of_head=True))
EFFICIENCY_LOSS = Quantity(None, partial(_wear_needs, of_head=False))

VELOCITY = Quantity(
    lambda frame: pipes.velocity(
        frame.estimates.duty.flows.line * frame.fleet.line_share, frame.fleet.line_bore
    ),
    all_of(_flow_or_estimate, line.bore_needs),
)
DEPOSITION_VELOCITY = Quantity(
    lambda frame: np.where(frame.motion.stopped, np.nan, line.deposition_velocity(frame.fleet, frame.fluid)),
    line.deposition_velocity_needs,
)
STATIC_HEAD = Quantity(lambda frame: frame.duty.heads.static, HEAD.needs)
DESIGN_LOSS = Quantity(lambda frame: frame.duty.design_loss, line.design_loss_needs)
LINE_LOSS = Quantity(
    lambda frame: np.where(DELIVERED_FLOW.of(frame) > 0, frame.duty.heads.line_loss, np.nan),
    all_of(measured("discharge_pressure"), FLOW, DENSITY),
)
LINE_RESISTANCE = derived(lambda design, found: ratio(positive(found), design), DESIGN_LOSS, LINE_LOSS)


def _avoidable_power(frame: Frame) -> Floats:
    """What moving the same slurry a little above V_L would save, at the same efficiency."""
    fleet, duty = frame.fleet, frame.duty
    slower = ratio(DEPOSITION_VELOCITY.of(frame) + _DESIGN_MARGIN, VELOCITY.of(frame))
    scale = np.where(fleet.has("discharge_pressure"), LINE_RESISTANCE.of(frame), 1.0)
    if not (slower + duty.design_loss + scale > 0).any():
        return np.full(slower.shape, np.nan)
    saved = duty.design_loss - line.line_loss(fleet, duty.flows.line * np.minimum(slower, 1.0), frame.fluid)
    return duty.electrical_power * ratio(np.maximum(saved * scale, 0.0), duty.head)


AVOIDABLE_POWER = Quantity(
    _avoidable_power, all_of(DESIGN_LOSS, HEAD, ELECTRICAL_POWER, FLOW, DEPOSITION_VELOCITY)
)
