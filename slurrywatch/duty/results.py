"""Every field that follows from one sample alone, in SI."""

import numpy as np

from analytics import pipes
from analytics.arrays import Flags, Floats, positive
from analytics.mixture import LEAST_SOLIDS
from slurrywatch.duty.inputs import Inputs
from slurrywatch.duty.performance import Fluid, Performance, deposition_velocity, line_loss
from slurrywatch.model.fleet import Fleet

_DESIGN_MARGIN = 0.5  # m/s above V_L
_LEAST_FLOW = 1e-5  # energy for each cubic metre grows without bound toward zero flow


def duty_fields(
    fleet: Fleet, inputs: Inputs, fluid: Fluid, duty: Performance, stopped: Flags
) -> dict[str, Floats]:
    flow = duty.flow
    solids_flow = np.where(fluid.cw == 0, 0.0 * flow, np.maximum(flow, 0) * fluid.density * fluid.cw)
    delivered = np.where(~stopped & (flow > _LEAST_FLOW), flow, np.nan)
    energy = positive(duty.electrical_power) / delivered
    velocity = pipes.velocity(duty.flows.line * fleet.line_share, fleet.line_bore)
    limit = np.where(stopped, np.nan, deposition_velocity(fleet, fluid))
    heads = duty.heads
    resistance = np.where(delivered > 0, positive(heads.line_loss) / positive(duty.design_loss), np.nan)
    return {
        "flow_m3h": flow,
        "suction_pressure_kpa": inputs["suction_pressure"],
        "discharge_pressure_kpa": inputs["discharge_pressure"],
        "density_kgm3": fluid.density,
        "speed_rpm": duty.speed,
        "motor_power_kw": duty.electrical_power,
        "shaft_power_kw": duty.shaft_power,
        "cv_pct": fluid.cv,
        "cw_pct": fluid.cw,
        "solids_tph": solids_flow,
        "head_m": duty.head,
        "efficiency_pct": duty.efficiency,
        "wire_to_water_pct": duty.wire_to_water,
        "bep_flow_pct": duty.water.curve_flow / fleet.curves.best_flow,
        "head_ratio": duty.head_ratio,
        "efficiency_ratio": duty.efficiency_ratio,
        "npsha_m": duty.npsha,
        "npshr_m": duty.water.npshr,
        "npsh_margin_m": duty.npsh_margin,
        "npsh_ratio": duty.npsha / positive(duty.water.npshr),
        "velocity_ms": velocity,
        "deposition_velocity_ms": limit,
        "velocity_ratio": velocity / limit,
        "energy_kwh_m3": energy,
        "energy_kwh_t": energy / np.where(fluid.cv >= LEAST_SOLIDS, fluid.density * fluid.cw, np.nan),
        "line_resistance_ratio": resistance,
        "avoidable_power_kw": _avoidable_power(
            fleet, fluid, duty, (limit + _DESIGN_MARGIN) / positive(velocity), resistance
        ),
        "static_head_m": heads.static,
        "line_loss_m": np.where(delivered > 0, heads.line_loss, np.nan),
    }


def _avoidable_power(
    fleet: Fleet, fluid: Fluid, duty: Performance, slower: Floats, resistance: Floats
) -> Floats:
    """What moving the same slurry at a share of the velocity would save, at the same efficiency."""
    scale = np.where(fleet.has("discharge_pressure"), resistance, 1.0)
    if not (slower + duty.design_loss + scale > 0).any():
        return slower * np.nan
    saved = duty.design_loss - line_loss(fleet, duty.flows.line * np.minimum(slower, 1.0), fluid)
    return duty.electrical_power * np.maximum(saved * scale, 0.0) / positive(duty.head)
