"""A plant's constants as arrays across its pumps, NaN where a pump has none."""

from collections.abc import Callable

import numpy as np

from analytics import motor
from analytics.arrays import Flags, Floats, floats
from analytics.curve import CurveSet
from analytics.pump import wanted_npsh_margin
from analytics.system import LineSet
from analytics.tables import Table, TableSet
from slurrywatch.plant.alarms import alarm_setting
from slurrywatch.plant.model import Plant
from slurrywatch.plant.pumps import Nozzle, Pump
from slurrywatch.plant.signals import SIGNALS
from slurrywatch.plant.solids_effect import SolidsEffect


class Nozzles:
    def __init__(self, nozzles: list[Nozzle]) -> None:
        self.bore = floats([nozzle.bore or np.nan for nozzle in nozzles])
        self.gauge_height = floats([nozzle.gauge_height for nozzle in nozzles])
        self.loss = floats([nozzle.loss for nozzle in nozzles])
        self.fittings_k = floats([nozzle.fittings_k for nozzle in nozzles])


class Fleet:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.ids = tuple(plant.pumps)
        self.pumps = pumps = list(plant.pumps.values())
        self.signals = tuple(name for name in SIGNALS if any(name in pump.signals for pump in pumps))
        self.instruments = [plant.instruments(pump_id) for pump_id in self.ids]
        self._has = {name: np.array([name in pump.signals for pump in pumps]) for name in SIGNALS}
        each, slurry = self.each, plant.slurry_of

        self.curves = CurveSet([plant.curve_of(pump) for pump in pumps], each(plant.trim_of))
        self.suction = Nozzles([pump.suction for pump in pumps])
        self.discharge = Nozzles([pump.discharge for pump in pumps])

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

        self.rated_power = each(lambda pump: pump.drive.rated_power)
        self.motor_efficiency = each(lambda pump: pump.drive.motor_efficiency)
        self.drive_efficiency = each(lambda pump: pump.drive.drive_efficiency)
        self.transmission_efficiency = each(lambda pump: pump.drive.transmission_efficiency)
        self.full_speed = np.fmax(self.curves.speed, each(lambda p: p.drive.rated_speed or p.drive.max_speed))
        self.fixed_speed = self.of_instruments("speed", "fixed")
        self._npsh_margin = self.alarm_setting("cavitation", "margin")
        self._npsh_margin_share = self.alarm_setting("cavitation", "margin_share")
        tables = {
            rated: Table(motor.INPUT_SHARES[0], motor.INPUT_SHARES[-1], motor.efficiency_table(rated))
            for rated in {pump.drive.rated_power for pump in pumps if pump.drive.motor_efficiency is None}
            if rated
        }
        self.estimated_motor_efficiency = TableSet(
            [tables.get(pump.drive.rated_power or 0) for pump in pumps]
        )

    def __len__(self) -> int:
        return len(self.ids)

    def each(self, value_of: Callable[[Pump], float | None]) -> Floats:
        return floats([np.nan if (value := value_of(pump)) is None else value for pump in self.pumps])

    def has(self, signal: str) -> Flags:
        return self._has[signal]

    def of_instruments(self, signal: str, attribute: str) -> Floats:
        return floats(
            [getattr(found[signal], attribute) if signal in found else np.nan for found in self.instruments]
        )

    def alarm_setting(self, kind: str | None, key: str) -> Floats:
        return self.each(lambda pump: alarm_setting(self.plant.alarms, pump.alarms, kind, key))

    def wanted_npsh_margin(self, npshr: Floats) -> Floats:
        return wanted_npsh_margin(npshr, self._npsh_margin, self._npsh_margin_share)

    def motor_load(self, shaft_power: Floats) -> Floats:
        """The motor's output over its rating."""
        return shaft_power / self.transmission_efficiency / self.rated_power
