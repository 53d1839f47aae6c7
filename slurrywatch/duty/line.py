"""A pump's line: its loss as designed, and its deposition velocity."""

import numpy as np

from analytics import deposition
from analytics.arrays import Floats
from analytics.system import Medium
from slurrywatch.duty.fluid import Fluid, density_needs, solids_needs
from slurrywatch.duty.needs import Installation, Needs, need
from slurrywatch.model.fleet import Fleet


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


def design_loss_needs(at: Installation) -> Needs:
    line = at.pump.line
    described = need(line.has_length and line.outlet_height is not None, "line.length and line.outlet_height")
    return described + need(at.feeds_line, "the last stage of its train")


def bore_needs(at: Installation) -> Needs:
    return need(at.pump.line.watched, "line.bore")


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


def deposition_velocity_needs(at: Installation) -> Needs:
    needs = bore_needs(at) + solids_needs(at) + at.signal_if_any("density")
    if at.pump.line.durand_fl or at.pump.line.deposition_velocity:
        return needs
    has_size = at.slurry.d50 or not at.slurry.solids_sg
    return needs + density_needs(at) + need(has_size, "the slurry's d50, or line.durand_fl")
