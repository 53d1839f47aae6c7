"""Induction motors. Powers are W."""

from functools import cache

import numpy as np
from fluids.pump import CSA_motor_efficiency, motor_efficiency_underloaded

from analytics.arrays import Floats, Values, floats

_LOADS = np.linspace(0.1, 1.6, 151)

#: Electrical input over rated output, at which `efficiency_table` is given.
INPUT_SHARES = np.linspace(0.2, 1.6, 141)


def three_phase_power(current: Values, voltage: Values, power_factor: Values) -> Floats:
    """√3·U·I·cos φ, with the line-to-line voltage.

    The current is in A, the voltage in V and the result in W.

    >>> round(float(three_phase_power(100, 400, 0.85)))
    58890
    """
    return floats(np.sqrt(3) * voltage * current * power_factor)


@cache
def efficiency_table(rated_power: float) -> Floats:
    """Estimated efficiency of a closed four-pole motor at each of `INPUT_SHARES`.

    The full-load figure is the CSA C390 minimum and the part-load shape that of the Washington
    State Energy Office's handbook, both as `fluids.pump` gives them.
    The rated power is in W.

    >>> round(float(efficiency_table(75_000)[80]), 3)
    0.945
    """
    full_load = CSA_motor_efficiency(rated_power, closed=True, poles=4)
    by_load = full_load * floats([motor_efficiency_underloaded(rated_power, load) for load in _LOADS])
    return floats(np.interp(INPUT_SHARES, _LOADS / by_load, by_load))
