"""A plant's constants as arrays across its pumps, NaN where a pump has none."""

from collections.abc import Callable

import numpy as np

from analytics import heads
from analytics.arrays import Flags, Floats, Values, floats, known_or
from analytics.curve import CurveSet
from analytics.drive_train import DriveTrains
from analytics.system import LineSet
from slurrywatch.plant.model import Plant
from slurrywatch.plant.pumps import Nozzle, Pump
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.plant.solids_effect import SolidsEffect


def _side_by_side(nozzles: list[Nozzle], is_gauged: Flags, usual_bore: Values = np.nan) -> heads.Nozzle:
    return heads.Nozzle(
        is_gauged,
        known_or(floats([nozzle.bore or np.nan for nozzle in nozzles]), usual_bore),
        floats([nozzle.gauge_height for nozzle in nozzles]),
        floats([nozzle.loss for nozzle in nozzles]),
        floats([nozzle.fittings_k for nozzle in nozzles]),
    )


class Fleet:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.ids = tuple(plant.pumps)
        self.pumps = pumps = list(plant.pumps.values())
        self.signals = tuple(name for name in SIGNALS if any(name in pump.signals for pump in pumps))
        self.instruments = [plant.instruments(pump_id) for pump_id in self.ids]
        self._has = {name: np.array([name in pump.signals for pump in pumps]) for name in SIGNALS}
        self._measuring: dict[tuple[str, str], Flags] = {}
        each, slurry = self.each, plant.slurry_of

        self.curves = CurveSet([plant.curve_of(pump) for pump in pumps], each(plant.trim_of))

        self.solids_density = 1000 * each(lambda pump: slurry(pump).solids_sg)
        self.d50 = each(lambda pump: slurry(pump).d50)
        self.d95 = each(lambda pump: slurry(pump).d95)
        self.sphericity = each(lambda pump: slurry(pump).sphericity)
        self.temperature = each(lambda pump: slurry(pump).temperature)
        self.carrier_density = each(lambda pump: slurry(pump).carrier_density)
        self.carrier_viscosity = each(lambda pump: slurry(pump).carrier_viscosity)
        self.vapour_pressure = each(lambda pump: slurry(pump).vapour_pressure)

        self.grading = each(lambda pump: slurry(pump).grading)
        self.solids_effects: dict[tuple[SolidsEffect, str | None], list[int]] = {}
        for index, pump in enumerate(pumps):
            effect = pump.solids_effect  # only measured points by weight depend on the slurry
            self.solids_effects.setdefault((effect, pump.slurry if effect.points else None), []).append(index)

        watched = [pump.line.watched for pump in pumps]
        self.line_bore = floats([pipe.bore if pipe else np.nan for pipe in watched])
        self.line_share = floats([pipe.share if pipe else np.nan for pipe in watched])
        self.suction = _side_by_side([pump.suction for pump in pumps], self.has("suction_pressure"))
        self.discharge = _side_by_side(
            [pump.discharge for pump in pumps], self.has("discharge_pressure"), self.line_bore
        )
        groups = [plant.group_of(pump_id) for pump_id in self.ids]
        self.shares_meter = np.array([bool(group and group.shares_meter) for group in groups])
        self.feeds_line = np.array([plant.feeds_line(pump_id) for pump_id in self.ids])
        self.outlet_height = np.where(self.feeds_line, each(lambda pump: pump.line.outlet_height), np.nan)
        self.outlet_pressure = each(lambda pump: pump.line.outlet_pressure)
        self.has_length = np.array([pump.line.has_length for pump in pumps])
        self.is_settling = np.array([pump.line.is_settling for pump in pumps])
        self.lines = LineSet(
            [
                p.line.pipes() if known else []
                for p, known in zip(pumps, ~np.isnan(self.outlet_height), strict=True)
            ]
        )
        self.durand_by_concentration = np.array([pump.line.durand_by_concentration for pump in pumps])
        self.durand_fl = each(lambda pump: pump.line.durand_fl)
        self.site_deposition_velocity = each(lambda pump: pump.line.deposition_velocity)

        self.drives = DriveTrains(
            each(lambda pump: pump.drive.rated_power),
            each(lambda pump: pump.drive.drive_efficiency),
            each(lambda pump: pump.drive.motor_efficiency),
            each(lambda pump: pump.drive.transmission_efficiency),
        )
        self.full_speed = np.fmax(self.curves.speed, each(lambda p: p.drive.rated_speed or p.drive.max_speed))
        self.fixed_speed = self.of_instruments("speed", "fixed")
        # Of a slurry, whose real density moves while a typical one stands in the plant file.
        self.has_typical_density = ~np.isnan(self.of_instruments("density", "fixed") + self.solids_density)
        self.alarm_limits = plant.alarm_limits(self.ids)

    def __len__(self) -> int:
        return len(self.ids)

    def each(self, value_of: Callable[[Pump], float | None]) -> Floats:
        return floats([np.nan if (value := value_of(pump)) is None else value for pump in self.pumps])

    def has(self, signal: str) -> Flags:
        return self._has[signal]

    def measuring(self, signal: str, dimension: str) -> Flags:
        if (signal, dimension) not in self._measuring:
            own = [signal in found and found[signal].measures == dimension for found in self.instruments]
            self._measuring[signal, dimension] = np.array(own)
        return self._measuring[signal, dimension]

    def of_instruments(self, signal: str, attribute: str) -> Floats:
        return floats(
            [getattr(found[signal], attribute) if signal in found else np.nan for found in self.instruments]
        )
