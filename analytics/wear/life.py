"""All that is kept of one life of a pump: its hours as blocks, how they differ from hour to hour, and its events."""

from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from analytics.arrays import Floats, floats, positive
from analytics.wear.blocks import Blocks
from analytics.wear.hour import HOUR_MS, Steady

Cw = TypeVar("Cw", float, Floats)

_LEAST_DROP_PER_CW = 0.1  # fines, which the correlations let off, still cost something
_LAG = 16  # hours: long enough for density and flow to move, and short for wear or drift
_LARGEST_CHANGE = 0.05
_MOST_CHECKS = 40
ADJUSTMENTS = ("adjustment", "possible adjustment")  # kinds of marks
INSTANT = 1e-6  # the age that a check takes
_USUAL_USAGE, _WEEK = 0.85, 168.0
LASTING_HOURS = 72  # a blockage, air or a bad instrument is usually dealt with sooner
LONGEST_GAP = 168  # hours
MID_CW, CW_SPAN = 0.4, 0.3
THICK = 0.15  # above the carrier; in a thinner slurry, a flush cannot be told from a lull


def solids_terms(drop: Cw, cw: Cw) -> tuple[Cw, Cw, Cw, Cw]:
    """What each learned coefficient adds to the correlation's drop."""
    least = _LEAST_DROP_PER_CW * cw
    size, shape = (drop + least + abs(drop - least)) / 2, (cw - MID_CW) / CW_SPAN
    return size, size * shape, size * shape**2, size * shape**3


class Row(NamedTuple):
    """A steady hour. `dose` is the abrasion so far, in any unit that grows with tonnage and speed."""

    age: float
    dose: float
    steady: Steady


class Points(NamedTuple):
    """Hours or blocks of them. The first three are measured, and the next seven explain them."""

    head: Floats  # ln(ratio), with the correlation's drop put back
    efficiency: Floats
    line: Floats
    duty: Floats  # about ln(Q/√H), which the line sets. A level loop would move Q/n whenever the head dips
    duty_squared: Floats
    solids_0: Floats
    solids_1: Floats
    solids_2: Floats
    solids_3: Floats
    delivered: Floats  # ln Q
    speed: Floats  # ln n
    age: Floats
    dose: Floats
    cw: Floats
    cw_by_density: Floats
    drop_by_density: Floats
    above_carrier: Floats
    head_by_density: Floats
    head_by_flow: Floats
    efficiency_by_flow: Floats
    curve_slope: Floats
    line_by_pressure: Floats
    rise: Floats
    power: Floats
    density_noise: Floats  # the variances of an hour's mean
    flow_noise: Floats
    head_noise: Floats
    since: Floats  # running hours since the row before


#: The leading fields of Points whose changes from hour to hour are summed.
CHANGING = Points._fields.index("speed") + 1


def points_of(rows: list[Row], age_before: float = 0.0) -> Points:
    ages, doses, steadies = zip(*rows, strict=True)
    flat = np.fromiter(chain.from_iterable(steadies), float)  # numpy is slow to read named tuples as rows
    of = dict(zip(Steady._fields, flat.reshape(len(rows), -1).T, strict=True))
    age, dose = floats(ages), floats(doses)
    head, speed = of["head"] + of["head_drop"], np.nan_to_num(np.log(positive(of["speed"])))
    duty = of["flow"] - head / (2 - of["curve_slope"])
    found = {
        "head": head,
        "efficiency": of["efficiency"] + of["efficiency_drop"],
        "duty": duty,
        "duty_squared": duty**2,
        **{f"solids_{power}": term for power, term in enumerate(solids_terms(of["head_drop"], of["cw"]))},
        "delivered": of["flow"] + speed,
        "speed": speed,
        "age": age,
        "dose": dose,
        "drop_by_density": np.nan_to_num(of["head_drop"] * of["cw_by_density"] / positive(of["cw"])),
        "above_carrier": of["density"] - of["carrier"],
        "since": np.diff(age, prepend=age_before),
        **{name: values / of["samples"] for name, values in of.items() if name.endswith("_noise")},
    }
    return Points._make((of | found)[name] for name in Points._fields)


@dataclass
class Changes:
    """For head, efficiency and line: the sums of the products of the changes over some hours, and their counts."""

    products: Floats = field(default_factory=lambda: np.zeros((3, CHANGING, CHANGING)))
    counts: Floats = field(default_factory=lambda: np.zeros(3))
    last: Floats = field(default_factory=lambda: np.zeros((0, CHANGING)))

    def add(self, rows: Floats) -> None:
        rows = np.vstack([self.last, rows[:, :CHANGING]])
        changes, self.last = rows[_LAG:] - rows[:-_LAG], rows[-_LAG:].copy()
        is_calm = np.abs(changes[:, 0]) < _LARGEST_CHANGE
        for channel in range(3):
            usable = np.nan_to_num(changes[is_calm & (np.abs(changes[:, channel]) < 5 * _LARGEST_CHANGE)])
            self.products[channel] += usable.T @ usable
            self.counts[channel] += len(usable)

    def faded(self) -> "Changes":
        """For a new impeller, ore or curve: what was learned counts as two days' worth at most."""
        kept = np.minimum(48 / np.maximum(self.counts, 1), 1)
        return Changes(self.products * kept[:, np.newaxis, np.newaxis], self.counts * kept)


class Mark(NamedTuple):
    """An event, a gap in the data, or a change of `basis` or of the `suction` at which hours count.

    For a check, `value` is ln(reading / truth) or a loss.
    """

    age: float
    dose: float
    kind: str
    value: float = 0.0


@dataclass
class Life:
    """The waiting hours join their blocks when `take_in` is called."""

    started: int | None = None
    rebuilt_at: int | None = None
    before_data: float = 0.0  # calendar hours between its rebuild and its first data
    inspected_at: int | None = None  # when last
    unwatched: float = 0.0  # calendar hours before those data whose wear nothing has shown
    in_gap: float = 0.0  # calendar hours from its rebuild to the end of a gap, in which it may have stood
    elapsed: float = 0.0  # calendar hours of data, as of the next fit
    slurry: Blocks = field(default_factory=lambda: Blocks(12))
    flushes: Blocks = field(default_factory=lambda: Blocks(6))
    standstills: Blocks = field(default_factory=lambda: Blocks(6))
    changes: Changes = field(default_factory=Changes)
    marks: list[Mark] = field(default_factory=list)
    sudden: list[float] = field(default_factory=list)  # the ages of the lasting changes that nobody logged
    waiting: list[Row] = field(default_factory=list)
    waiting_flushes: list[Row] = field(default_factory=list)
    waiting_standstills: list[tuple[float, float]] = field(default_factory=list)  # age and Pa
    due: tuple[int, int, int] = (0, 0, 0)  # how many of each the next fit has
    last_age: float = 0.0  # of the last hour in the blocks

    @property
    def is_from_new(self) -> bool:
        return self.rebuilt_at is not None and not self.before_data

    @property
    def usage(self) -> float:
        """The share of the time before its first data for which it ran, if it was used as it has been since."""
        return min((self.last_age + _USUAL_USAGE * _WEEK) / (self.elapsed + _WEEK), 1)

    @property
    def unseen(self) -> float:
        """Its age at its first data, as far as that is known."""
        return self.usage * max(self.before_data, self.unwatched * (not self.in_gap))

    @property
    def count(self) -> int:
        return self.slurry.count + len(self.waiting)

    def checks(self, kind: str) -> list[Mark]:
        """The last ones, which are all that a fit uses."""
        return [mark for mark in self.marks if mark.kind == kind][-_MOST_CHECKS:]

    def make_due(self, now: int) -> None:
        self.elapsed = (now - self.started) / HOUR_MS if self.started else 0.0
        self.due = len(self.waiting), len(self.waiting_flushes), len(self.waiting_standstills)

    def take_in(self) -> None:
        (hours, flushes, standstills), self.due = self.due, (0, 0, 0)
        if hours:
            before = self.last_age if self.slurry.count else self.waiting[0].age - 1
            rows = np.column_stack(points_of(self.waiting[:hours], before))
            self.slurry.add(rows)
            self.changes.add(rows)
            self.last_age = self.waiting[hours - 1].age
        if flushes:
            self.flushes.add(np.column_stack(points_of(self.waiting_flushes[:flushes])))
        self.standstills.add(floats(self.waiting_standstills[:standstills]))
        del self.waiting[:hours], self.waiting_flushes[:flushes], self.waiting_standstills[:standstills]
