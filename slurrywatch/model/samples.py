"""The pipeline's output: a column for each quantity, with a row for each time and pump."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from enum import IntEnum
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from collector.readings import Times

Cube: TypeAlias = NDArray[np.float32]


class State(IntEnum):
    """The numbers are stored, so they never change."""

    UNKNOWN = 0
    STOPPED = 1
    STARTING = 2
    RUNNING = 3

    @property
    def label(self) -> str:
        return self.name.lower()


@dataclass(frozen=True)
class Samples:
    """`values[column, time, pump]`, NaN where absent.

    The columns are the fields, in their own units, and:

    - `state`: a State;
    - `seconds`: the time since the last sample, or 0 after a gap;
    - `live`: 1 if the raw numbers are a PLC's, 0 if they are a history file's;
    - `use`: a WearUse, which says whether the sample counts toward wear;
    - `static_head_m` and `line_loss_m`: the two parts of the head that the line takes;
    - `starts`: 1 in the sample in which the pump starts;
    - `raw:SIGNAL` and `quality:SIGNAL`: each reading as collected, and its Quality after the checks;
    - `condition:NAME [UNIT]` and `normal:NAME [UNIT]`: a condition, and its normal level at that duty.
    """

    times: Times
    pumps: tuple[str, ...]
    columns: tuple[str, ...]
    values: Cube

    def __getitem__(self, column: str) -> Cube:
        """A column as [time, pump]; all NaN if these samples do not have it."""
        if column not in self.columns:
            return np.full(self.values.shape[1:], np.nan, dtype=np.float32)
        return self.values[self.columns.index(column)]  # type: ignore[no-any-return]

    def rows(self, chosen: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Samples":
        return Samples(self.times[chosen], self.pumps, self.columns, self.values[:, chosen])

    def by_origin(self) -> Iterator[tuple["Samples", bool]]:
        """Each run of rows from PLCs or from files, and whether it is live."""
        live = self["live"][:, 0] == 1
        edges = [0, *(np.flatnonzero(np.diff(live)) + 1).tolist(), len(live)] if len(live) else []
        return ((self.rows(slice(start, end)), bool(live[start])) for start, end in pairwise(edges))

    def of_pump(self, index: int) -> "Samples":
        return Samples(self.times, (self.pumps[index],), self.columns, self.values[:, :, index : index + 1])


def iso_time(time_ms: int, zone: tzinfo = UTC) -> str:
    precision = "milliseconds" if time_ms % 1000 else "seconds"
    return datetime.fromtimestamp(time_ms / 1000, zone).isoformat(timespec=precision)


def rounded(value: float) -> float | None:
    """Six significant digits, which is all that a stored value holds; None for an absent one."""
    return float(f"{value:.6g}") if math.isfinite(value) else None


def joined(parts: Sequence[Samples]) -> Samples:
    """Samples of the same pumps, in time order, with every column that any part has."""
    columns = tuple(dict.fromkeys(column for part in parts for column in part.columns))
    cubes = [p.values if p.columns == columns else np.array([p[column] for column in columns]) for p in parts]
    whole = Samples(
        np.concatenate([p.times for p in parts]), parts[0].pumps, columns, np.concatenate(cubes, axis=1)
    )
    return whole if (np.diff(whole.times) >= 0).all() else whole.rows(np.argsort(whole.times, kind="stable"))


def no_samples(pump_id: str) -> Samples:
    return Samples(np.empty(0, dtype=np.int64), (pump_id,), (), np.empty((0, 0, 1), dtype=np.float32))
