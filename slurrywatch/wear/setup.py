"""What the plant file says about how far a pump's instruments can be trusted."""

import math

import numpy as np

from analytics.arrays import GRAVITY
from analytics.heads import outlet_head
from analytics.system import Medium
from analytics.wear.hour import Setup
from slurrywatch.duty.estimates import estimated
from slurrywatch.duty.needs import Installation
from slurrywatch.plant.model import Plant
from slurrywatch.plant.units import find_unit

_BELT_DRIFT = 0.015
_USUAL_DENSITY, _USUAL_VELOCITY = 1400.0, 3.0
_DRIFT_PER_ACCURACY = 2.0  # an instrument that drifts does not keep to its data sheet


def setup_of(plant: Plant, pump_id: str) -> Setup:
    at, instruments, usual = Installation(plant, pump_id), plant.instruments(pump_id), Setup()
    kind, drive = estimated(at), at.pump.drive

    def drift(signal: str, value: float, unstated: float) -> float:
        """As a share of the value."""
        found = instruments.get(signal)
        stated = found.relative_error + (found.error and found.error / value) if found else math.nan
        return unstated if math.isnan(stated) else _DRIFT_PER_ACCURACY * stated

    speed = at.pump.signals.get("speed")
    is_motors = bool(speed and (speed.value or not find_unit(speed.unit or "", "speed")))
    has_belts = drive.speed_ratio != 1 or (is_motors and drive.transmission_efficiency < 1)
    own_speed = drift("speed", at.curve.speed if at.curve else math.nan, usual.speed_drift)
    flow = float(np.mean(at.curve.good_region)) if at.curve else math.nan
    head = float(at.curve.head.values.mean()) if at.curve else math.nan
    rise = GRAVITY * head * (_USUAL_DENSITY if at.slurry.solids_sg else 1000)
    return Setup(
        pressure_drift=drift("discharge_pressure", rise, usual.pressure_drift),
        density_drift=drift("density", _USUAL_DENSITY, usual.density_drift)
        if at.has("density") and at.pump.signals["density"].value is None
        else 0.005,
        flow_drift=0.005 if kind == "flow by line" else drift("flow", flow, usual.flow_drift),
        speed_drift=max(own_speed, _BELT_DRIFT * has_belts),
        friction_share=_friction_share(at, flow) if kind == "flow by line" else 1.0,
        has_curve=at.curve is not None,
        is_gauged=at.has("discharge_pressure"),
        estimates=kind,
        is_in_series=bool((group := plant.group_of(pump_id)) and not group.is_parallel),
    )


def _friction_share(at: Installation, flow: float) -> float:
    line = at.pump.line
    assert line.watched, "a line that gives the flow has a pipe"
    flow = float(line.watched.line_flow(_USUAL_VELOCITY)) if math.isnan(flow) else flow
    loss, lift = (
        float(line.loss(Medium(), flow)),
        float(outlet_head(line.outlet_height or 0, line.outlet_pressure, _USUAL_DENSITY)),
    )
    return max(loss / (loss + max(lift, 0.0)), 0.05)
