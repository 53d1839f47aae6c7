"""Holds back the hours after a sudden change. They are dropped if it passes, and believed if it lasts."""

import math
from dataclasses import dataclass, field
from statistics import median

from analytics.wear.hour import Steady
from analytics.wear.life import LASTING_HOURS, Row

_LEAST_JUMP, _USUAL_JUMPS = 0.015, 5.0
_SETTLING_HOURS = 6
_JUMPS_HOURS, _SLOW_HOURS = 50, 240
_LEAST_WORN, _BEYOND_ORE, _BEYOND_EVENTS = 0.025, 0.04, 0.05
_LINE_AFTER_EVENT = 0.4  # of the head's step; the logged cause has the benefit of the doubt
REBUILT_SHARE = 0.65  # of the wear, for a recovery to count as a rebuild


def _levels(steady: Steady) -> tuple[float, float, float]:
    """Head, efficiency and the line's resistance, each as far as it can be told without a fit."""
    line = steady.line - 1.5 * (steady.flow + math.log(steady.speed)) if steady.speed > 0 else math.nan
    return steady.head + steady.head_drop, steady.efficiency + steady.efficiency_drop, line


@dataclass
class Gate:
    held: list[Row] = field(default_factory=list)
    held_since: int = 0
    count: int = 0  # since it was last opened
    levels: list[float] = field(default_factory=lambda: [math.nan] * 3)
    jumps: list[float] = field(default_factory=lambda: [0.003] * 3)  # the usual change in an hour
    first: list[float] = field(default_factory=list)  # the head in the life's first days
    slow: float = math.nan  # and its mean over about the last ten
    drop_by_cw: float = 0.0  # the correlation's, in the last hour that was believed
    dropped: float = 0.0  # what lasting steps have taken off the head, net

    def open(self) -> None:
        """For a change that is expected."""
        self.held, self.count, self.levels = [], 0, [math.nan] * 3

    def holds(self, row: Row, time: int) -> bool:
        levels, usual, jumps = _levels(row.steady), self.levels, self.jumps
        if self.count >= _SETTLING_HOURS and (
            _LEAST_JUMP < abs(levels[0] - usual[0]) > _USUAL_JUMPS * jumps[0]
            or _LEAST_JUMP < abs(levels[1] - usual[1]) > _USUAL_JUMPS * jumps[1]
        ):
            self.held_since = self.held_since if self.held else time
            self.held.append(row)
            return True
        self.held, self.count = [], self.count + 1
        self.drop_by_cw = row.steady.head_drop / (row.steady.cw or 1)
        pace = 1 / (self.count + 2) if self.count < _JUMPS_HOURS else 1 / _JUMPS_HOURS
        for index in (0, 1, 2):
            if (size := abs(change := levels[index] - usual[index])) >= 0:
                usual[index] += change / 3
                jumps[index] += pace * (size - jumps[index])
            elif math.isnan(usual[index]):
                usual[index] = levels[index]
        if len(self.first) < LASTING_HOURS:
            self.first.append(levels[0])
            self.slow = levels[0]
        self.slow += (levels[0] + self.dropped - self.slow) / _SLOW_HOURS
        return False

    def release(self, is_from_new: bool, is_just_rebuilt: bool, is_expected: bool) -> float | None:
        """Believe the held hours. Returns their gain in head if they look like those of a new impeller."""
        head, _, line = (
            median(each) for each in zip(*(_levels(row.steady) for row in self.held), strict=True)
        )
        step, moved = head - self.levels[0], line - self.levels[2]
        # A gauge moves the line too, and a flow meter that was corrected moves it the other way.
        has_line_stood = not (abs(moved) > _LINE_AFTER_EVENT * step if is_expected else moved > step / 2)
        gain, new = step - self.dropped, median(self.first)  # the end of a blockage is no rebuild
        # A tapping or a blockage gives back only the last days' loss. So may a rebuild after very fast wear,
        # but to miss that is safer, since a false one hides the warning.
        is_rodded = head + self.dropped - self.slow < (new - self.slow) / 3
        has_won_back = (
            new - self.slow > _LEAST_WORN
            and gain > REBUILT_SHARE * (new - self.levels[0] - self.dropped)
            and not is_rodded
        )
        # A history may start late in a life, and a rebuild may be logged before it is done.
        is_better_than_ever = head - new > _LEAST_WORN and (
            is_just_rebuilt or (not is_from_new and gain > _BEYOND_ORE and not math.isnan(line))
        )
        # A logged change of ore or instrument accounts for a small gain, and for what it does to the correlation.
        last = self.held[-1].steady
        least = (
            _BEYOND_EVENTS + max(last.head_drop - self.drop_by_cw * last.cw, 0)
            if is_expected
            else _LEAST_WORN
        )
        self.dropped = max(self.dropped - step, 0.0)
        self.open()
        is_rebuilt = gain > least and (has_won_back or is_better_than_ever)
        return gain if is_rebuilt and has_line_stood else None
