"""The usual mistakes of a set-up, each with what the pump's signals would be without it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import permutations, product
from typing import Literal, TypeAlias, get_args

import numpy as np

from collector.modbus.points import Point, WordOrder, byte_positions
from slurrywatch.commissioning.registers import Registers, read_otherwise, register_points
from slurrywatch.duty.conversion import density_of_share
from slurrywatch.model.fleet import Fleet
from slurrywatch.plant.instruments import SOLIDS_SHARES, Instrument, resolve
from slurrywatch.plant.pumps import Pump
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.plant.signals import Signal
from slurrywatch.plant.units import RPM, find_unit, parse_unit

Kind: TypeAlias = Literal[
    "unit", "scale", "word_order", "address", "absolute", "gauge", "vacuum",
    "motor_speed", "pump_speed", "swapped", "curve_units",
]  # fmt: skip

GAUGES = ("suction_pressure", "discharge_pressure")
#: The signals that can be held against each other.
JUDGED = (
    *GAUGES,
    "suction_level",
    "flow",
    "density",
    "speed",
    "motor_power",
    "shaft_power",
    "current",
    "voltage",
    "torque",
)
#: What a mistake can be in. The order is stored.
SUSPECTS = ("curve", *JUDGED)
#: The usual ones first.
_UNITS = {
    "pressure": ("kPa", "bar", "psi", "MPa", "kgf/cm2", "mca", "Pa", "mbar"),
    "flow": ("m3/h", "l/s", "gpm", "m3/s", "l/min", "m3/min"),
    "density": ("kg/m3", "t/m3", "% w/w", "% v/v"),
    "power": ("kW", "hp", "W", "MW"),
    "speed": ("rpm", "Hz", "%"),
    "voltage": ("V", "kV"),
    "torque": ("Nm", "kNm"),
}
_CURVE_FLOWS, _CURVE_HEADS = ("m3/h", "l/s", "gpm"), ("m", "ft")
_SPEED_RATIOS = np.geomspace(1.25, 12, 114).tolist()
_MOTOR_SPEEDS = (300 * RPM, 4000 * RPM)
#: How much better the readings have to agree before each is believed.
_COSTS: dict[Kind, float] = {
    "unit": 3.5, "scale": 5.5, "word_order": 4.0, "address": 4.5, "absolute": 2.5, "gauge": 4.0, "vacuum": 4.5,
    "motor_speed": 6.0, "pump_speed": 4.0, "swapped": 3.5, "curve_units": 4.5,
}  # fmt: skip
_LEAST_SOLIDS = 3  # %; less is a density in t/m3
_ONE_OF_SEVERAL, _RARER = 1.0, 0.15


@dataclass(frozen=True)
class Correction:
    """`value` is the unit, word order, shift of address, scale or speed ratio that would fit."""

    kind: Kind
    signals: tuple[str, ...]
    value: str | float | None = None


@dataclass(frozen=True)
class Candidate:
    correction: Correction
    values: Mapping[str, float] = field(default_factory=dict)  # in SI
    extra_cost: float = 0.0
    curve_flow: float = 1.0
    curve_head: float = 1.0

    @property
    def cost(self) -> float:
        return _COSTS[self.correction.kind] + self.extra_cost


class Candidates:
    """For a fleet of one pump, whose signals have these readings in their own units."""

    def __init__(self, fleet: Fleet, as_read: Mapping[str, float], registers: Registers) -> None:
        self._fleet, self._pump, self._instruments = fleet, fleet.pumps[0], fleet.instruments[0]
        self._read = {
            name: as_read[name] for name in JUDGED if name in as_read and not self._pump.signals[name].value
        }
        self._registers = registers

    def __iter__(self) -> Iterator[Candidate]:
        yield from self._units()
        yield from self._gauges()
        yield from self._speeds()
        yield from self._curve_units()
        if self._registers:
            yield from self._in_other_registers()

    def _in_si(self, reading: float, instrument: Instrument) -> float:
        value = reading * instrument.factor + instrument.offset
        if instrument.measures in SOLIDS_SHARES:
            return float(density_of_share(self._fleet, instrument.measures, value)[0])
        return value

    def _value(self, name: str, reading: float | None = None) -> float:
        return self._in_si(self._read[name] if reading is None else reading, self._instruments[name])

    def _in_unit(self, name: str, unit: str, pump: Pump | None = None) -> float:
        """NaN if the plant file does not say enough for that unit."""
        fleet, plain = self._fleet, _signal_in(unit + " abs" * self._is_absolute(name))
        curve_speed = float(np.nan_to_num(fleet.curves.speed[0])) or None
        try:
            return self._in_si(
                self._read[name],
                resolve(name, plain, pump or self._pump, curve_speed, fleet.plant.air_pressure),
            )
        except ValueError:
            return np.nan

    def _is_absolute(self, name: str) -> bool:
        unit = find_unit(self._pump.signals[name].unit or "", "pressure") if name in GAUGES else None
        return bool(unit and unit.absolute)

    def _units(self) -> Iterator[Candidate]:
        known = [name for name, reading in self._read.items() if not np.isnan(reading)]
        has_both = set(GAUGES) <= set(known)
        for names in [GAUGES] * has_both + [(name,) for name in known]:
            alone = _ONE_OF_SEVERAL * (has_both and names != GAUGES and names[0] in GAUGES)
            alone *= 1 + (
                names == GAUGES[:1]
            )  # a suction gauge reads so little that any unit may seem to fit
            if self._instruments[names[0]].measures in ("mass flow", "velocity"):
                units: tuple[str, ...] = ()
            else:
                units = _UNITS.get(SIGNALS[names[0]].dimension or "", ())
            found = [{name: self._value(name) for name in names}]
            for place, unit in enumerate(units):
                if unit.startswith("% ") and self._read[names[0]] < _LEAST_SOLIDS:
                    continue
                for pump in self._with_frequency() if unit == "Hz" else [self._pump]:
                    values = {name: self._in_unit(name, unit, pump) for name in names}
                    if not np.isnan([*values.values()]).any() and all(
                        _differs(values[n], found[0][n]) for n in names
                    ):
                        found.append(values)
                        yield Candidate(Correction("unit", names, unit), values, alone + _RARER * place)
            for factor in (10, 0.1, 100, 0.01, 1000, 0.001):
                values = {name: self._value(name, factor * self._read[name]) for name in names}
                if all(_differs(values[names[-1]], each[names[-1]], 0.05) for each in found):
                    yield Candidate(Correction("scale", names, factor), values, alone)

    def _with_frequency(self) -> list[Pump]:
        drive = self._pump.drive
        drives = [drive.model_copy(update={"rated_frequency": hertz}) for hertz in (50.0, 60.0)]
        return [
            self._pump.model_copy(update={"drive": each})
            for each in ([drive] if drive.rated_frequency else drives)
        ]

    def _gauges(self) -> Iterator[Candidate]:
        known, air = (
            [name for name in GAUGES if not np.isnan(self._read.get(name, np.nan))],
            self._fleet.plant.air_pressure,
        )
        for names in [(name,) for name in known] + [GAUGES] * (len(known) == 2):
            extra = _ONE_OF_SEVERAL * (names == GAUGES)
            if not any(map(self._is_absolute, names)):
                yield Candidate(
                    Correction("absolute", names), {n: self._value(n) - air for n in names}, extra
                )
            elif all(map(self._is_absolute, names)):
                yield Candidate(Correction("gauge", names), {n: self._value(n) + air for n in names}, extra)
        if GAUGES[0] in known and not self._is_absolute(GAUGES[0]) and self._value(GAUGES[0]) > 0:
            yield Candidate(Correction("vacuum", GAUGES[:1]), {GAUGES[0]: -self._value(GAUGES[0])})
        if len(known) == 2:
            pairs = list(zip(GAUGES, GAUGES[::-1], strict=True))
            yield Candidate(
                Correction("swapped", GAUGES), {name: self._value(other) for name, other in pairs}
            )
            if (
                len({self._instruments[name].factor for name in GAUGES}) > 1
            ):  # only their addresses are swapped
                values = {name: self._value(name, self._read[other]) for name, other in pairs}
                yield Candidate(Correction("swapped", GAUGES), values)

    def _speeds(self) -> Iterator[Candidate]:
        instrument, ratio = self._instruments.get("speed"), self._pump.drive.speed_ratio
        if not instrument or instrument.measures != "speed" or not self._fleet.curves.speed[0] > 0:
            return
        speed = self._value("speed") if "speed" in self._read else instrument.fixed
        if ratio != 1:
            yield Candidate(Correction("pump_speed", ("speed",)), {"speed": speed * ratio})
        elif _MOTOR_SPEEDS[0] < speed < _MOTOR_SPEEDS[1] and speed > 0.9 * self._fleet.curves.speed[0]:
            for each in _SPEED_RATIOS:
                yield Candidate(
                    Correction("motor_speed", ("speed",), float(f"{each:.2g}")), {"speed": speed / each}
                )

    def _curve_units(self) -> Iterator[Candidate]:
        if not self._fleet.curves.speed[0] > 0:
            return
        for flows, heads in product(_mix_ups(_CURVE_FLOWS, "flow"), _mix_ups(_CURVE_HEADS, "length")):
            if named := [words for words, _ in (flows, heads) if words]:
                correction = Correction("curve_units", (), "; ".join(named))
                yield Candidate(correction, {}, _ONE_OF_SEVERAL * (len(named) - 1), flows[1], heads[1])

    def _in_other_registers(self) -> Iterator[Candidate]:
        points = register_points(self._fleet.plant, self._fleet.ids[0])
        points = {name: points[name] for name in self._read if name in points}

        def read(name: str, shift: int, order: WordOrder | None) -> float:
            scaling = self._pump.signals[name].scaling()
            raw = read_otherwise(self._registers, *points[name], shift, order)
            return self._value(name, raw * scaling.scale + scaling.offset)

        by_source = {
            tuple(name for name in points if points[name][0] == source) for source, _ in points.values()
        }
        for names in sorted(by_source | {(name,) for name in points}):
            extra = 0.0 if names in by_source else _ONE_OF_SEVERAL
            for shift in (-1, 1):
                yield Candidate(
                    Correction("address", names, shift),
                    {name: read(name, shift, None) for name in names},
                    extra,
                )
            for order in get_args(WordOrder):
                changed = tuple(name for name in names if _is_another_order(points[name][1], order))
                is_first = order in ("ABCD", "BADC") or any(points[name][1].size > 1 for name in changed)
                if changed and is_first:
                    yield Candidate(
                        Correction("word_order", changed, order),
                        {n: read(n, 0, order) for n in changed},
                        extra,
                    )


@cache
def _signal_in(unit: str) -> Signal:
    return Signal(unit=unit, column=unit)


def _is_another_order(point: Point, order: WordOrder) -> bool:
    return byte_positions(order, point.size) != byte_positions(point.word_order, point.size)


def _differs(one: float, other: float, share: float = 0.1) -> bool:
    return abs(one - other) > share * max(abs(one), abs(other))


def _mix_ups(units: tuple[str, ...], dimension: str) -> list[tuple[str, float]]:
    """No mix-up, and then each unit taken for another, with how much larger the numbers really are."""
    sizes = {unit: parse_unit(unit, dimension).factor for unit in units}
    return [("", 1.0)] + [
        (f"{true}, not {taken}", sizes[true] / sizes[taken]) for true, taken in permutations(units, 2)
    ]
