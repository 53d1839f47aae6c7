"""A plant's conditions as arrays of [name, pump]."""

import zlib
from collections.abc import Callable

import numpy as np

from analytics.arrays import Flags, Floats, floats
from slurrywatch.model.fleet import Fleet
from slurrywatch.plant.conditions import Condition, Family, unit_of
from slurrywatch.plant.pumps import Pump

_VALUE, _NORMAL = "condition", "normal"


def value_column(name: str, condition: Condition) -> str:
    """In the samples. It holds the unit, so that stored values keep their meaning if the plant file changes."""
    return f"{_VALUE}:{name} [{condition.unit_name}]"


def normal_column(value_column: str) -> str:
    return _NORMAL + value_column.removeprefix(_VALUE)


def named_by(column: str) -> tuple[str, str] | None:
    """The name and the unit, if this is the column of a condition's value."""
    kind, _, rest = column.partition(":")
    name, _, unit = rest.rpartition(" [")
    return (name, unit[:-1]) if kind == _VALUE else None


class ConditionTable:
    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self.names = fleet, fleet.plant.condition_names
        self.cells = [[pump.conditions.get(name) for pump in fleet.pumps] for name in self.names]
        self.exists = self.flags(lambda condition: True)
        self.sign = self.each(lambda condition: condition.sign)
        self.warning = self.each(lambda condition: condition.alarm_limits[0])
        self.critical = self.each(lambda condition: condition.alarm_limits[1])
        self.matters_at_rest = self.flags(lambda condition: condition.matters_at_rest)
        #: Of the condition's own unit, where that is a known one.
        self.size = self.each(lambda c: known[1].factor if (known := unit_of(c.unit_name)) else 1.0)
        #: A number that changes with what a condition's readings, or the duty beside them, mean.
        self.bases = floats([[_basis(pump, name) for pump in fleet.pumps] for name in self.names])
        ambients = [{each.ambient for each in pump.conditions.values()} for pump in fleet.pumps]
        is_ambient = np.array([[name in own for own in ambients] for name in self.names])
        has_direction = ~self.of_family("other") | ~np.isnan(np.fmax(self.warning, self.critical))
        self.gets_advice: Flags = self.flags(lambda condition: condition.advise) & has_direction & ~is_ambient
        #: For each column of values: the row of its name, and the pumps that have that name in that unit.
        self.columns: dict[str, tuple[int, Flags]] = {}
        for row, (name, cells) in enumerate(zip(self.names, self.cells, strict=True)):
            own = np.array([value_column(name, cell) if cell else "" for cell in cells])
            self.columns |= {column: (row, own == column) for column in dict.fromkeys(own.tolist()) if column}

    def each(self, value_of: Callable[[Condition], float | None]) -> Floats:
        """NaN where a pump lacks the condition."""
        values = [[value_of(cell) if cell else None for cell in row] for row in self.cells]
        return np.array(values, dtype=np.float64).reshape(len(self.names), len(self.fleet))

    def flags(self, holds: Callable[[Condition], bool]) -> Flags:
        return np.equal(self.each(holds), 1)

    def of_family(self, family: Family) -> Flags:
        return self.flags(lambda condition: condition.family == family)


def _basis(pump: Pump, name: str) -> int:
    """It is stored, so its recipe never changes."""
    if not (condition := pump.conditions.get(name)):
        return 0
    parts: list[object] = [condition.unit_name, condition.ambient, pump.drive.speed_ratio]
    for signal in filter(None, (condition, pump.signals.get("speed"), pump.signals.get("flow"))):
        scaling = signal.scaling() if signal.source else signal.column_scaling()
        parts += [scaling.scale, scaling.offset, signal.value, signal is not condition and signal.unit]
    return zlib.crc32(repr(parts).encode())
