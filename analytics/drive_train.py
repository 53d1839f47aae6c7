"""From the supply to the pump's shaft, through a variable-speed drive, a motor, and belts or gears."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytics import motor
from analytics.arrays import Floats, Values, floats, known_or
from analytics.tables import Table, TableSet


@dataclass(frozen=True)
class DriveTrains:
    """One for each pump, along the last axis. Powers are W, efficiencies fractions, and NaN is unknown.

    >>> trains = DriveTrains(*np.array([[550e3], [1.0], [0.95], [0.98]]))
    >>> trains.shaft_power(462.3e3).round(-2).tolist()
    [430400.0]
    """

    rated_power: Floats
    drive_efficiency: Floats
    motor_efficiency: Floats
    transmission_efficiency: Floats

    @cached_property
    def _estimated_efficiency(self) -> TableSet:
        ratings = np.where(np.isnan(self.motor_efficiency), self.rated_power, np.nan).tolist()
        tables = {
            rated: Table(motor.INPUT_SHARES[0], motor.INPUT_SHARES[-1], motor.efficiency_table(rated))
            for rated in set(ratings)
            if rated > 0
        }
        return TableSet([tables.get(rated) for rated in ratings])

    def shaft_power(self, electrical_power: Values) -> Floats:
        """A motor's efficiency that is not stated is estimated from its rating and load."""
        at_motor = electrical_power * self.drive_efficiency
        efficiency = known_or(self.motor_efficiency, self._estimated_efficiency(at_motor / self.rated_power))
        return at_motor * efficiency * self.transmission_efficiency

    def electrical_power(self, shaft_power: Values) -> Floats:
        """NaN where the motor's efficiency is not stated."""
        return shaft_power / (self.drive_efficiency * self.motor_efficiency * self.transmission_efficiency)

    def motor_load(self, shaft_power: Values) -> Floats:
        """The motor's output over its rating."""
        return motor_output(shaft_power, self.transmission_efficiency) / self.rated_power


def motor_output(shaft_power: Values, transmission_efficiency: Values) -> Floats:
    """In W, as the pump's shaft power is."""
    return floats(shaft_power / transmission_efficiency)


def full_load_efficiency(rated_power: float) -> float:
    """Estimated for a motor of this rating in W, while it draws that much; NaN for an unknown rating."""
    if not rated_power > 0:
        return np.nan
    return float(np.interp(1.0, motor.INPUT_SHARES, motor.efficiency_table(rated_power)))
