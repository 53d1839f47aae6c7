"""A signal with everything about it worked out in SI."""

import math
from dataclasses import dataclass

from slurrywatch.plant.base import MisplacedError
from slurrywatch.plant.pumps import Drive
from slurrywatch.plant.signals import Signal, signal_unit, split_signal_quantity
from slurrywatch.plant.units import parse_quantity

_OF_SPAN = "of span"


@dataclass(frozen=True, slots=True)
class Instrument:
    """SI value = reading × factor + offset, with pressures as gauge. NaN stands for "not given"."""

    factor: float
    offset: float
    fixed: float
    frozen_after: float
    max_step: float
    error: float  # the stated accuracy is error + relative_error × value
    relative_error: float


def resolve(
    name: str, signal: Signal, drive: Drive, curve_speed: float | None, air_pressure: float
) -> Instrument:
    full_speed = drive.rated_speed or curve_speed
    per_hertz = full_speed / drive.rated_frequency if full_speed and drive.rated_frequency else None
    drive_speed = {"speed": 1 / drive.speed_ratio, "frequency": per_hertz, "share": full_speed}

    def difference(text: str) -> float:
        amount, spelling = split_signal_quantity(name, text)
        if amount <= 0:
            raise ValueError("must be above zero")
        return amount * signal_unit(name, spelling, drive_speed).factor

    key = "unit" if signal.value is None else "value"
    try:
        fixed, spelling = (
            (math.nan, signal.unit) if signal.value is None else split_signal_quantity(name, signal.value)
        )
        unit = signal_unit(name, spelling, drive_speed)
        key = "max_step"
        max_step = difference(signal.max_step) if signal.max_step else math.nan
        key = "accuracy"
        error = relative_error = math.nan
        if signal.accuracy and "%" not in signal.accuracy:
            error, relative_error = difference(signal.accuracy), 0.0
        elif signal.accuracy:
            error, relative_error = _percent_accuracy(signal, signal.accuracy, unit.factor)
    except ValueError as fault:
        raise MisplacedError(str(fault), "signals", name, key) from fault
    offset = unit.offset - air_pressure * unit.absolute
    frozen_after = math.nan if signal.frozen_after is None else signal.frozen_after
    return Instrument(
        unit.factor, offset, fixed * unit.factor + offset, frozen_after, max_step, error, relative_error
    )


def _percent_accuracy(signal: Signal, text: str, factor: float) -> tuple[float, float]:
    share = parse_quantity(text.removesuffix(_OF_SPAN).removesuffix("of reading"), "share")
    if not 0 < share < 1:
        raise ValueError("must be between 0 and 100 %")
    if not text.endswith(_OF_SPAN):
        return 0.0, share
    if signal.range is None:
        raise ValueError("a share of span needs the signal's 'range'")
    return share * abs(signal.range[1] - signal.range[0]) * factor, 0.0
