"""A pump's head from the instruments that it has: two gauges, or a sump level and the line's outlet."""

from dataclasses import dataclass

import numpy as np

from analytics import pipes
from analytics.arrays import Flags, Floats, Values, floats
from analytics.pump import total_head


@dataclass(frozen=True)
class Nozzle:
    """The pipe at a gauge, in m. `loss` and `fittings_k` lie between the gauge or sump and the flange."""

    is_gauged: Flags
    bore: Floats  # NaN if unknown
    gauge_height: Floats
    loss: Floats
    fittings_k: Floats


@dataclass(frozen=True)
class Heads:
    """In metres of the mixture."""

    pump: Floats
    suction: Floats  # the total head at the suction flange
    of_pressure: Floats  # the part of the pump's head that is proportional to 1/ρ
    of_flow: Floats  # the part that is proportional to Q²
    static: Floats  # the part that lifts the mixture to the outlet
    line_loss: Floats  # as the discharge gauge shows it
    at_gauge: Floats  # the total head at that gauge


def nozzle_loss(loss: Values, fittings_k: Values, velocity_head: Values) -> Floats:
    """A fixed loss in m, plus K times the velocity head in m. Without fittings, that head need not be known.

    >>> float(nozzle_loss(0.1, 0.5, 1.2)), float(nozzle_loss(0.1, 0, np.nan))
    (0.7, 0.1)
    """
    return floats(loss + np.where(floats(fittings_k) > 0, fittings_k * velocity_head, 0.0))


def outlet_head(height: Values, pressure: Values, density: Values) -> Floats:
    """z + p/ρg in m, for a height in m, Pa and kg/m³. At an open outlet the density need not be known.

    >>> round(float(outlet_head(4.5, 98_066.5, 1000)), 1), float(outlet_head(4.5, 0, np.nan))
    (14.5, 4.5)
    """
    return floats(height + np.where(floats(pressure) == 0, 0.0, total_head(pressure, density, 0.0, 0.0)))


def pump_heads(
    flow: Floats,
    density: Floats,
    suction: Nozzle,
    discharge: Nozzle,
    *,
    suction_pressure: Floats,
    suction_level: Floats,
    discharge_pressure: Floats,
    outlet: Floats,
    design_loss: Floats,
) -> Heads:
    """The flow is m³/s, the density kg/m³, pressures are Pa gauge, and the rest is m.

    Without a suction gauge the sump's level is used. Without a discharge gauge, the head at the `outlet`
    and the line's `design_loss` are.
    """
    gauged_in, gauged_out = suction.is_gauged, discharge.is_gauged
    velocity_in, velocity_out = (pipes.velocity_head(flow, nozzle.bore) for nozzle in (suction, discharge))
    knows_in, knows_out = ~np.isnan(suction.bore), ~np.isnan(discharge.bore)

    static_in = np.where(
        gauged_in,
        total_head(suction_pressure, density, 0.0, suction.gauge_height),
        suction_level + suction.gauge_height,
    ) - nozzle_loss(suction.loss, suction.fittings_k, velocity_in)
    at_gauge = total_head(discharge_pressure, density, 0.0, discharge.gauge_height)
    static_out = np.where(
        gauged_out,
        at_gauge + nozzle_loss(discharge.loss, discharge.fittings_k, velocity_out),
        outlet + design_loss,
    )

    # Between two gauges the velocity heads are left out together if either bore is unknown.
    both = gauged_in & gauged_out
    gained = np.where(gauged_out & knows_out & (knows_in | ~both), velocity_out, 0.0)
    gained -= np.where(gauged_in & knows_in & (knows_out | ~both), velocity_in, 0.0)
    total_in = static_in + np.where(gauged_in, velocity_in, 0.0)
    rise = np.where(gauged_out, discharge_pressure, 0.0) - np.where(gauged_in, suction_pressure, 0.0)
    return Heads(
        pump=static_out - static_in + gained,
        suction=total_in,
        of_pressure=total_head(rise, density, 0.0, 0.0),
        of_flow=gained + np.where(gauged_out, 0.0, design_loss),
        static=outlet - total_in,
        line_loss=at_gauge + velocity_out - outlet,
        at_gauge=at_gauge + np.nan_to_num(velocity_out),
    )
