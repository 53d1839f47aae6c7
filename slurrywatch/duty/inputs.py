"""Raw readings to SI values, with those that no such instrument could give taken out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from analytics import motor, water
from analytics.arrays import Flags, Floats, floats, known_or
from collector.readings import Qualities, Quality, Readings
from collector.scaling import Scaler, Scaling
from slurrywatch.duty.conversion import Conversion
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.samples import Samples
from slurrywatch.plant.signal_kinds import SIGNALS, Ratings

_BELOW_CARRIER = 0.97  # leaves room for a gauge's error on water


@dataclass(frozen=True)
class Inputs:
    """`values[time, signal, pump]` in SI, NaN unless the quality is good."""

    signals: tuple[str, ...]
    values: Floats
    quality: Qualities
    raw: Floats  # as collected
    as_read: Floats  # scaled, but still in the signal's own unit and unchecked
    details: Mapping[int, str]  # by signal × pumps + pump: what a source said of a bad reading

    def __getitem__(self, signal: str) -> Floats:
        if signal not in self.signals:
            return np.full(self.values[:, 0].shape, np.nan)
        return self.values[:, self.signals.index(signal)]

    def reject(self, where: Flags, quality: Quality) -> None:
        if where.any():
            self.quality[where & (self.quality == Quality.GOOD)] = quality
            self.values[where] = np.nan


class InputConverter:
    """Its readings have a column for each of the fleet's signals and pumps, signal by signal."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._shape = (len(fleet.signals), len(fleet))
        signals = [pump.signals.get(name) for name in fleet.signals for pump in fleet.pumps]
        self._scale = Scaler([signal.scaling() if signal else Scaling() for signal in signals])
        in_columns = [signal.column_scaling() if signal else Scaling() for signal in signals]
        self._scale_columns = Scaler(in_columns) if set(in_columns) != {Scaling()} else None
        self._to_si = Conversion(fleet)
        stated = np.array([signal.limits() if signal else (-np.inf, np.inf) for signal in signals])
        stated = np.sort(self._to_si(stated.T.reshape(2, *self._shape)), axis=0)
        ratings = Ratings(
            fleet.plant.air_pressure,
            fleet.drives.rated_power,
            fleet.each(lambda pump: curve.head.high if (curve := fleet.plant.curve_of(pump)) else None),
            fleet.full_speed,
            fleet.solids_density,
        )
        possible = np.array(
            [
                [np.broadcast_to(end, len(fleet)) for end in SIGNALS[n].possible(ratings)]
                for n in fleet.signals
            ]
        )
        self._low, self._high = np.fmax(stated[0], possible[:, 0]), np.fmin(stated[1], possible[:, 1])

    def __call__(self, raw: Readings, live: bool) -> Inputs:
        with np.errstate(over="ignore"):  # as they are stored, so that working from the store gives the same
            as_stored = floats(raw.values.astype(np.float32, order="F"))
        raw = replace(raw, values=as_stored, quality=np.asfortranarray(raw.quality))  # see model.timing
        scale = self._scale if live else self._scale_columns
        readings = scale(raw) if scale else raw
        quality = readings.quality.reshape(-1, *self._shape).copy(order="K")
        values = np.where(quality == Quality.GOOD, readings.values.reshape(quality.shape), np.nan)
        in_si, is_fixed = self._to_si(values), self._to_si.is_fixed
        fixed = in_si[:, is_fixed]
        inputs = Inputs(
            self._fleet.signals, in_si, quality, raw.values.reshape(quality.shape), values, raw.details
        )
        inputs.reject((inputs.values < self._low) | (inputs.values > self._high), Quality.OUT_OF_RANGE)
        if "density" in inputs.signals:
            too_light = np.zeros_like(quality, dtype=bool)
            carrier = known_or(
                self._fleet.carrier_density, water.density(temperature_of(self._fleet, inputs))
            )
            too_light[:, inputs.signals.index("density")] = inputs["density"] < _BELOW_CARRIER * carrier
            inputs.reject(too_light, Quality.BELOW_CARRIER)
        inputs.values[:, is_fixed] = fixed
        inputs.quality[:, is_fixed] = Quality.GOOD
        return inputs


def temperature_of(fleet: Fleet, inputs: Inputs) -> Floats:
    """The measured temperature, or else the slurry's stated one."""
    return (
        known_or(inputs["temperature"], fleet.temperature)
        if "temperature" in inputs.signals
        else fleet.temperature
    )


def electrical_power(inputs: Inputs) -> Floats:
    if "current" not in inputs.signals:
        return inputs["motor_power"]
    from_current = motor.three_phase_power(inputs["current"], inputs["voltage"], inputs["power_factor"])
    return known_or(inputs["motor_power"], from_current)


def stored_readings(samples: Samples, channels: list[tuple[str, str]]) -> Readings:
    """The readings behind samples as they were collected, before any scale or check."""
    index_of = {pump_id: index for index, pump_id in enumerate(samples.pumps)}
    values, quality = (
        np.column_stack([samples[f"{prefix}:{signal}"][:, index_of[pump_id]] for pump_id, signal in channels])
        for prefix in ("raw", "quality")
    )
    was_checked = (quality >= Quality.NO_VALUE) & (quality != Quality.FORCED) & ~np.isnan(values)
    quality = np.where(was_checked, Quality.GOOD, np.nan_to_num(quality, nan=Quality.MISSING))
    return Readings(samples.times, values.astype(np.float64), quality.astype(np.uint8))
