"""Finds the speed or trim at which a pump, or its whole group, meets a case."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytics import pump as hydraulics
from analytics import selection
from analytics.arrays import Floats, floats, known_or
from analytics.combined import ParallelPumps, crossings
from analytics.curve import PumpCurve
from analytics.tables import Table
from analytics.viscous import THICK, on_viscous_liquid
from slurrywatch.design.case import Case
from slurrywatch.plant.model import Plant
from slurrywatch.plant.pumps import Pump

_SCALES = np.geomspace(0.2, 2.5, 500)  # of the curve's n·Di


@dataclass(frozen=True)
class PumpOnMixture:
    """One pump on the case's mixture."""

    id: str
    pump: Pump
    water: PumpCurve  # with its own impeller and stages
    stages: int
    case: Case

    @cached_property
    def solids_ratios(self) -> tuple[float, float]:
        case, medium = self.case, self.case.medium
        head, efficiency = self.pump.solids_effect.ratios(
            case.cv, case.cw, medium.solids_density / medium.carrier_density, medium.d50
        )
        return float(head), float(efficiency)

    @property
    def best_stage_head(self) -> float:
        return float(self.water.head(self.water.best_flow)) / self.stages

    @property
    def is_viscous(self) -> bool:
        return bool(self.case.medium.carrier_viscosity / self.case.medium.carrier_density > THICK)

    @cached_property
    def on_mixture(self) -> PumpCurve:
        water, (head_ratio, efficiency_ratio) = self.water, self.solids_ratios
        if self.is_viscous:
            viscosity = float(self.case.medium.carrier_viscosity / self.case.medium.carrier_density)
            water = on_viscous_liquid(water, viscosity, self.stages)

        def derated(table: Table, factor: float) -> Table:
            return Table(table.low, table.high, table.values * factor)

        efficiency = water.efficiency and derated(water.efficiency, efficiency_ratio)
        return PumpCurve(
            water.speed, water.impeller, derated(water.head, head_ratio), efficiency, water.npshr
        )


def pump_on_mixture(plant: Plant, pump_id: str, pump: Pump, case: Case) -> PumpOnMixture | None:
    if not (pump.curve and (curve := plant.water_curve_of(pump))):
        return None
    return PumpOnMixture(
        pump_id,
        pump,
        curve.scaled(curve.speed, pump.impeller),
        pump.stages or plant.curves[pump.curve].stages,
        case,
    )


@dataclass(frozen=True)
class Duty:
    """`scale` is n·Di over that of the member's curve. At a fixed speed it is met by a trim."""

    member: PumpOnMixture
    scale: float
    flow: float
    fixed_speed: float | None

    @property
    def speed(self) -> float:
        return self.fixed_speed or self.scale * self.member.water.speed

    @property
    def impeller(self) -> float:
        water = self.member.water
        untrimmed_head = (self.speed / water.speed) ** 2
        return float(selection.trimmed_impeller(water.impeller or np.nan, untrimmed_head, self.scale**2))

    @property
    def trim(self) -> float:
        return self.scale * self.member.water.speed / self.speed

    def _read(self, table: Table | None) -> float:
        return float(table(self.flow / self.scale)) if table else np.nan

    @property
    def head(self) -> float:
        return self._read(self.member.on_mixture.head) * self.scale**2

    @property
    def water_head(self) -> float:
        return self._read(self.member.water.head) * self.scale**2

    @property
    def efficiency(self) -> float:
        return self._read(self.member.on_mixture.efficiency)

    @property
    def water_efficiency(self) -> float:
        return self._read(self.member.water.efficiency)

    @property
    def npshr(self) -> float:
        return self._read(self.member.water.npshr) * (self.speed / self.member.water.speed) ** 2

    @property
    def shaft_power(self) -> float:
        lifting = hydraulics.hydraulic_power(self.flow, self.head, self.member.case.density)
        return float(lifting / self.efficiency) if self.efficiency > 0 else np.nan


class Station:
    """One pump or a group, all at the same share of their curves' speeds."""

    def __init__(self, members: Sequence[PumpOnMixture], *, in_parallel: bool) -> None:
        self.members, self.in_parallel = members, in_parallel
        self._curves = [member.on_mixture for member in members]

    def curve(self, scale: float) -> tuple[Floats, Floats]:
        """Flows and the heads at them: in series the heads add, and in parallel the flows."""
        if self.in_parallel:
            heads = np.linspace(
                max(c.flow_by_head.high for c in self._curves),
                max(c.flow_by_head.low for c in self._curves),
                400,
            )
            flows = (
                ParallelPumps(self._curves)
                .flows(heads[:, np.newaxis], np.ones(len(self._curves)))
                .sum(axis=1)
            )
        else:
            flows = np.linspace(
                max(c.head.low for c in self._curves), min(c.head.high for c in self._curves), 400
            )
            heads = floats(sum(curve.head(flows) for curve in self._curves))
        return flows * scale, heads * scale**2

    def duties(self, case: Case, fixed_speed: float | None) -> list[Duty]:
        """One for each member; none if no speed puts the case on the curve."""
        if any(np.isnan(curve.head.values).any() for curve in self._curves):
            return []
        (flows, heads), wanted = self.curve(1.0), float(case.system_head(case.flow))
        reached = np.interp(case.flow / _SCALES, flows, heads, left=np.nan, right=np.nan) * _SCALES**2
        for scale in crossings(_SCALES, reached, np.full(len(_SCALES), wanted)).tolist():
            own = np.full(len(self.members), case.flow)
            if self.in_parallel:
                own = known_or(
                    ParallelPumps(self._curves).split(floats(case.flow), np.full(len(own), scale)), 0.0
                )
            return [
                Duty(member, scale, flow, fixed_speed)
                for member, flow in zip(self.members, own.tolist(), strict=True)
            ]
        return []
