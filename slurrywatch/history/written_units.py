"""Holds the units that a history file writes against those of the plant file."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

from collector.files.records import WrittenUnit
from slurrywatch.errors import InputError
from slurrywatch.plant.conditions import are_other_levels, unit_of
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.plant.signals import Signal
from slurrywatch.plant.units import Unit, find_unit


def _units(spelling: str, signal: str) -> dict[str, Unit]:
    if signal not in SIGNALS:
        return dict([known]) if (known := unit_of(spelling)) else {}
    dimensions = (SIGNALS[signal].dimension or "share", *SIGNALS[signal].also)
    return {dimension: unit for dimension in dimensions if (unit := find_unit(spelling, dimension))}


@lru_cache(maxsize=1024)
def is_unit(spelling: str) -> bool:
    """Of any signal or condition."""
    return bool(unit_of(spelling)) or any(_units(spelling, signal) for signal in SIGNALS)


def require_same_units(
    units: Iterable[tuple[Path, int, WrittenUnit]], signals: Mapping[str, Sequence[tuple[str, Signal]]]
) -> None:
    """`signals` has those that read each column, with their names."""
    first: dict[str, str] = {}
    for path, line, (column, written, is_sure) in units:
        for name, signal in signals.get(column, ()):
            if not is_sure and not _units(written, name):
                continue
            scaling = signal.column_scaling()
            if (scaling.scale, scaling.offset) != (1, 0):  # which may be there to convert this very unit
                if not _agree(written, earlier := first.setdefault(column, written), name):
                    raise InputError(f"{column!r} is in {written} here, but in {earlier} before", path, line)
            elif not _agree(written, signal.unit or "", name):
                ours = f"in {signal.unit}" if signal.unit else "has no unit"
                raise InputError(f"{column!r} is in {written} here, but {ours} in the plant file", path, line)


def _agree(written: str, stated: str, signal: str) -> bool:
    """A file may leave unsaid that a pressure is absolute or a vacuum, and what a percentage is of."""
    ours = {} if are_other_levels(written, stated) else _units(stated, signal)
    if written == stated or (
        written == "%" and any(unit.factor == 0.01 for d, unit in ours.items() if "solids" in d)
    ):
        return True
    return any(
        (own := ours.get(dimension))
        and math.isclose(theirs.factor, own.factor if theirs.factor < 0 else abs(own.factor))
        and theirs.offset == own.offset
        and theirs.absolute <= own.absolute
        for dimension, theirs in _units(written, signal).items()
    )
