"""Electrical and shaft power, from whichever of them is measured."""

from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, known_or
from slurrywatch.duty.inputs import Inputs, electrical_power
from slurrywatch.duty.needs import Installation, Needs, assume, need
from slurrywatch.model.fleet import Fleet


def powers_of(fleet: Fleet, inputs: Inputs, speed: Floats) -> tuple[Floats, Floats]:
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


def speed_needs(at: Installation) -> Needs:
    return at.signal("speed", "a speed signal (at a fixed speed: speed: {value: 450 rpm})")


class PowerNeeds(NamedTuple):
    electrical: Needs
    shaft: Needs


def powers_needs(at: Installation) -> PowerNeeds:
    drive = at.pump.drive
    electrical = at.signal("motor_power")
    if electrical.lacks and at.has("current"):
        electrical = at.signal("current") + at.signal("voltage") + at.signal("power_factor")
    if at.has("shaft_power") or at.has("torque"):
        shaft = at.signal("shaft_power") if at.has("shaft_power") else at.signal("torque") + speed_needs(at)
        if not electrical.signals:
            electrical = shaft + need(
                drive.motor_efficiency, "a motor_power signal or drive.motor_efficiency"
            )
        return PowerNeeds(electrical, shaft)
    losses = need(drive.motor_efficiency or drive.rated_power, "drive.motor_efficiency or drive.rated_power")
    estimated = drive.rated_power and not drive.motor_efficiency
    losses += assume(estimated, "motor efficiency is estimated from rating and load")
    return PowerNeeds(electrical, electrical + losses)
