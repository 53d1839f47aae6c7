"""What a viscous liquid costs a pump, after ANSI/HI 9.6.7."""

from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, Values, floats
from analytics.curve import PumpCurve
from analytics.tables import Table

THICK = 4e-6  # m²/s; thinner liquids count as water


class ViscousFactors(NamedTuple):
    flow: Floats
    head: Floats
    efficiency: Floats


def viscous_factors(
    kinematic_viscosity: Values, best_flow: Values, best_head: Values, speed: Values, flow_share: Values = 1.0
) -> ViscousFactors:
    """CQ, CH and Cη for a point of the water curve at `flow_share` of the best flow. The head is one stage's.

    B = 16.5·ν[cSt]^0.5·H^0.0625/(Q[m³/h]^0.375·n[rpm]^0.25); CQ = 2.71^(−0.165·(log B)^3.15);
    CH = 1 − (1 − CQ)·(Q/Qbep)^0.75; Cη = B^(−0.0547·B^0.69). They are 1 up to B = 1, and NaN from 40 on.
    The arguments are in m²/s, m³/s, m and rad/s.

    >>> [round(float(factor), 3) for factor in viscous_factors(216e-6, 170 / 3600, 30, 1750 * np.pi / 30)]
    [0.913, 0.913, 0.677]
    """
    b = (
        16.5
        * (1e6 * kinematic_viscosity) ** 0.5
        * best_head**0.0625
        / (3600 * best_flow) ** 0.375
        / (speed * 30 / np.pi) ** 0.25
    )
    b = np.where(b < 40, np.maximum(b, 1.0), np.nan)
    flow = 2.71 ** (-0.165 * np.log10(b) ** 3.15)
    return ViscousFactors(
        floats(flow), floats(1 - (1 - flow) * flow_share**0.75), floats(b ** (-0.0547 * b**0.69))
    )


def on_viscous_liquid(
    water: PumpCurve, kinematic_viscosity: float, stages: int = 1, trim: float = 1.0
) -> PumpCurve:
    """The curve with those factors, which are for an impeller `trim` times the curve's. NPSHr stays as it is."""
    best_head = float(water.head(water.best_flow)) * trim**2 / stages
    flow, head, efficiency = viscous_factors(
        kinematic_viscosity, water.best_flow * trim, best_head, water.speed, water.head.grid / water.best_flow
    )

    def derated(table: Table, factor: Floats) -> Table:
        return Table(table.low * float(flow), table.high * float(flow), table.values * factor)

    derated_efficiency = water.efficiency and derated(water.efficiency, efficiency)
    return PumpCurve(water.speed, water.impeller, derated(water.head, head), derated_efficiency, water.npshr)
