"""Flow or density from the other signals, for a pump that does not measure it."""

from dataclasses import dataclass, replace

import numpy as np

from analytics import estimates, pipes
from analytics.arrays import Flags, Floats, known_or
from analytics.heads import outlet_head
from analytics.pump import total_head
from analytics.wear.hour import Estimated
from slurrywatch.duty.fluid import Fluid, density_needs, solids_ratios, with_density
from slurrywatch.duty.inputs import Inputs
from slurrywatch.duty.line import design_loss_needs, line_loss
from slurrywatch.duty.needs import Installation, Needs, assume, need
from slurrywatch.duty.performance import Performance, performance_of
from slurrywatch.duty.power import powers_needs, speed_needs
from slurrywatch.model.fleet import Fleet

_USUAL_VELOCITY = 5.0  # m/s; the search starts on the fast side, where the line's loss rises with the flow
_ABOVE_CURVE = 0.15
_DISAGREEMENT = 0.15  # between the power and what the flow by the line would take


def _by_line(at: Installation) -> Needs:
    is_alone = not (at.group and at.group.is_parallel)
    gauged = at.signal("discharge_pressure") + design_loss_needs(at)
    return gauged + density_needs(at) + need(is_alone, "a line of its own")


def _by_power(at: Installation) -> Needs:
    return (
        powers_needs(at).shaft
        + speed_needs(at)
        + need(at.curve and at.curve.efficiency, "a curve with efficiency")
    )


def _lacks_density(at: Installation) -> bool:
    return bool(at.slurry.solids_sg and not (at.has("density") and at.pump.signals["density"].value is None))


def estimated(at: Installation) -> Estimated:
    """Neither is estimated from an estimate of the other."""
    if _lacks_density(at):
        is_metered = at.has("flow") and not (at.group and at.group.shares_meter and at.group.is_parallel)
        return "density" if is_metered and not _by_power(at).lacks else ""
    if at.has("flow"):
        return ""
    return "flow by line" if not _by_line(at).lacks else "" if _by_power(at).lacks else "flow by power"


def flow_estimate_needs(at: Installation) -> Needs:
    if (kind := estimated(at)) == "flow by line":
        return _by_line(at) + assume(True, "the flow is estimated from the pressure that the line takes")
    if kind == "flow by power":
        return _by_power(at) + density_needs(at) + assume(True, "the flow is estimated from the power")
    return Needs(lacks=("a pump without a flow meter, but with a density and a described line or a power",))


def density_estimate_needs(at: Installation) -> Needs:
    if estimated(at) == "density":
        return (
            _by_power(at)
            + at.signal("flow")
            + assume(True, "for wear, the density is estimated from the power")
        )
    return Needs(lacks=("a slurry pump without a density gauge, but with a flow, a power and a curve",))


@dataclass(frozen=True)
class Estimates:
    """NaN where nothing is estimated. `fluid` and `duty` have them in place of what is not measured."""

    flow: Floats
    flow_error: Floats
    density: Floats
    density_error: Floats
    is_from_power: Flags  # the flow
    is_doubtful: Flags  # the line and the pump disagree, as when the line sands up
    fluid: Fluid
    duty: Performance

    @classmethod
    def none(cls, fluid: Fluid, duty: Performance) -> "Estimates":
        nothing = np.full(duty.head.shape, np.nan)
        return cls(nothing, nothing, nothing, nothing, nothing > 0, nothing > 0, fluid, duty)


class Estimator:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        kinds = np.array([estimated(Installation(fleet.plant, pump_id)) for pump_id in fleet.ids])
        self._by_line, self._by_power, self._density = (
            kinds == kind for kind in ("flow by line", "flow by power", "density")
        )

    def __call__(self, inputs: Inputs, fluid: Fluid, duty: Performance, turning: Flags) -> Estimates:
        fleet, found = self._fleet, Estimates.none(fluid, duty)
        if not (self._by_line | self._by_power | self._density).any():
            return found
        if self._density.any():
            density, error = estimates.density_from_power(duty.shaft_power, duty.flow, duty.water)
            density = np.where(self._density & turning, np.maximum(density, fluid.carrier_density), np.nan)
            fluid = with_density(fluid, np.where(self._density, density, fluid.density))
            found = replace(found, density=density, density_error=np.where(np.isnan(density), np.nan, error))
        flows = duty.flows
        if (lacks_flow := self._by_line | self._by_power).any():
            by_power, by_line = self._from_power(fluid, duty), self._from_line(inputs, fluid)
            apart = self._contradicts(by_line[0], inputs, fluid, duty)
            trusts_line = self._by_line & ~apart & ~np.isnan(by_line[0])
            flow, error = np.where(lacks_flow & turning, np.where(trusts_line, by_line, by_power), np.nan)
            is_alone = ~flows.may_have_company
            flows = replace(
                flows,
                own=known_or(flow, flows.own),
                line=np.where(is_alone, known_or(flow, flows.line), flows.line),
            )
            found = replace(
                found,
                flow=flow,
                flow_error=error,
                is_from_power=lacks_flow & ~trusts_line,
                is_doubtful=self._by_line & ~trusts_line,
            )
        return replace(found, fluid=fluid, duty=performance_of(fleet, inputs, flows, fluid, ~turning))

    def _contradicts(self, flow: Floats, inputs: Inputs, fluid: Fluid, duty: Performance) -> Flags:
        """Whether the pump would take another power at that flow, or could not give the head that it does."""
        then = performance_of(self._fleet, inputs, replace(duty.flows, own=flow), fluid, np.isnan(flow))
        water = self._fleet.curves.at(flow, duty.speed)
        power = fluid.density * estimates.water_power(flow, water)
        is_too_good = then.head > (1 + _ABOVE_CURVE) * water.head * solids_ratios(self._fleet, fluid)[0]
        is_off_curve = (water.scale > 0) & np.isnan(water.head)
        return np.asarray(is_too_good | is_off_curve | (np.abs(duty.shaft_power / power - 1) > _DISAGREEMENT))

    def _from_power(self, fluid: Fluid, duty: Performance) -> tuple[Floats, Floats]:
        curves = self._fleet.curves
        return estimates.flow_that_gives(
            duty.shaft_power / fluid.density,
            lambda flow: estimates.water_power(flow, curves.at(flow, duty.speed)),
            0.85 * curves.good_region.mean(axis=0) * duty.water.scale,
            estimates.POWER_ERROR,
        )

    def _from_line(self, inputs: Inputs, fluid: Fluid) -> tuple[Floats, Floats]:
        fleet, nozzle = self._fleet, self._fleet.discharge
        at_gauge = total_head(inputs["discharge_pressure"], fluid.density, 0.0, nozzle.gauge_height)
        return estimates.flow_that_gives(
            at_gauge - outlet_head(fleet.outlet_height, fleet.outlet_pressure, fluid.density),
            lambda flow: line_loss(fleet, flow, fluid) - pipes.velocity_head(flow, nozzle.bore),
            np.broadcast_to(_USUAL_VELOCITY * pipes.area(fleet.line_bore) / fleet.line_share, at_gauge.shape),
            estimates.LINE_ERROR,
        )
