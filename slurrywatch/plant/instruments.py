"""A signal with everything about it worked out in SI."""

import math
from dataclasses import dataclass

from analytics import pipes
from slurrywatch.plant.base import MisplacedError
from slurrywatch.plant.pumps import Pump
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.plant.signals import Signal, signal_unit, split_signal_quantity
from slurrywatch.plant.units import Unit, parse_quantity

#: A mass flow counts as a flow of this density, until the real one has been checked.
NOMINAL_DENSITY = 1000.0
SOLIDS_SHARES = ("solids by weight", "solids by volume")
_OF_SPAN = "of span"


@dataclass(frozen=True, slots=True)
class Instrument:
    """SI value = reading × factor + offset, with pressures as gauge. NaN stands for "not given".

    If it `measures` a share of solids, that value is the share and not yet a density.
    """

    factor: float
    offset: float
    fixed: float
    frozen_after: float
    max_step: float
    error: float  # the stated accuracy is error + relative_error × value
    relative_error: float
    measures: str  # the dimension of its unit


def resolve(
    name: str, signal: Signal, pump: Pump, curve_speed: float | None, air_pressure: float
) -> Instrument:
    def unit_of(spelling: str | None) -> tuple[str, Unit]:
        dimension, unit = signal_unit(name, spelling)
        size = _size(name, dimension, signal, pump, curve_speed)
        return dimension, Unit(unit.factor * size, unit.offset, unit.absolute)

    def difference(text: str) -> float:
        amount, spelling = split_signal_quantity(name, text)
        if amount <= 0:
            raise ValueError("must be above zero")
        dimension, unit = unit_of(spelling)
        if dimension in SOLIDS_SHARES:
            raise ValueError("give it as a density, such as '10 kg/m3'")
        return amount * abs(unit.factor)

    key = "unit" if signal.value is None else "value"
    try:
        fixed, spelling = (
            (math.nan, signal.unit) if signal.value is None else split_signal_quantity(name, signal.value)
        )
        measures, unit = unit_of(spelling)
        for key, needed in (("bore", ("flow", "velocity")), ("height", ("suction_level", "share"))):
            if signal.given(key) and (name, measures) != needed:
                raise ValueError(f"is only for a {needed[0]} that is given as a {needed[1]}")
        key = "max_step"
        max_step = difference(signal.max_step) if signal.max_step else math.nan
        key = "accuracy"
        error = relative_error = math.nan
        if signal.accuracy and ("%" not in signal.accuracy or measures in SOLIDS_SHARES):
            error, relative_error = difference(signal.accuracy), 0.0
        elif signal.accuracy:
            error, relative_error = _percent_accuracy(signal, signal.accuracy, abs(unit.factor))
    except ValueError as fault:
        raise MisplacedError(str(fault), "signals", name, key) from fault
    offset = unit.offset - air_pressure * unit.absolute
    frozen_after = math.nan if signal.frozen_after is None else signal.frozen_after
    return Instrument(
        unit.factor,
        offset,
        fixed * unit.factor + offset,
        frozen_after,
        max_step,
        error,
        relative_error,
        measures,
    )


def _size(name: str, dimension: str, signal: Signal, pump: Pump, curve_speed: float | None) -> float:
    """What one SI unit of that dimension is in the signal's own."""
    drive = pump.drive
    if name == "speed":
        if dimension == "speed":
            return 1 / drive.speed_ratio
        full_speed, full = (
            drive.rated_speed or curve_speed,
            drive.rated_frequency if dimension == "frequency" else 1,
        )
        if not (full_speed and full):
            needs = "Hz needs drive.rated_frequency, and" if dimension == "frequency" else "% needs"
            raise ValueError(f"a speed in {needs} drive.rated_speed or a curve")
        return full_speed / full
    if dimension == "velocity":
        bores = (
            {signal.bore} if signal.bore else {each for each in (pump.line.bore, pump.discharge.bore) if each}
        )
        if len(bores) != 1:
            raise ValueError("a velocity needs the 'bore' of the pipe at the meter")
        return float(pipes.area(bores.pop()))
    if dimension == "share" and SIGNALS[name].dimension:
        if not signal.height:
            raise ValueError("a level in % needs 'height': the span from 0 to 100 %")
        return signal.height
    return 1 / NOMINAL_DENSITY if dimension == "mass flow" else 1.0


def _percent_accuracy(signal: Signal, text: str, factor: float) -> tuple[float, float]:
    share = parse_quantity(text.removesuffix(_OF_SPAN).removesuffix("of reading"), "share")
    if not 0 < share < 1:
        raise ValueError("must be between 0 and 100 %")
    if not text.endswith(_OF_SPAN):
        return 0.0, share
    if signal.range is None:
        raise ValueError("a share of span needs the signal's 'range'")
    return share * abs(signal.range[1] - signal.range[0]) * factor, 0.0
