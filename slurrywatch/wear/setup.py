"""What the plant file says about how far a pump's instruments can be trusted."""

import math

import numpy as np

from analytics.wear.hour import Setup
from slurrywatch.duty.estimates import estimated
from slurrywatch.duty.needs import Installation
from slurrywatch.plant.model import Plant
from slurrywatch.plant.units import find_unit

_BELT_DRIFT = 0.02
_USUAL_DENSITY = 1400.0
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
    rise = 9.81 * head * (_USUAL_DENSITY if at.slurry.solids_sg else 1000)
    return Setup(
        pressure_drift=drift("discharge_pressure", rise, usual.pressure_drift),
        density_drift=drift("density", _USUAL_DENSITY, usual.density_drift)
        if at.has("density") and at.pump.signals["density"].value is None
        else 0.005,
        flow_drift=drift("flow", flow, usual.flow_drift),
        speed_drift=max(own_speed, _BELT_DRIFT * has_belts),
        has_curve=at.curve is not None,
        is_gauged=at.has("discharge_pressure"),
        estimates=kind,
    )
