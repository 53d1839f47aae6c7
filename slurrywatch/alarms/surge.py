"""Tells a surging sump from a value that hovers at its limit, by how the suction moves between two returns."""

from typing import NamedTuple

import numpy as np

from analytics.arrays import Flags, Floats, known_or
from slurrywatch.alarms.latch import Presence
from slurrywatch.duty.frame import Frame
from slurrywatch.model.memory import Memory
from slurrywatch.model.timing import LastKnown, RunningHighest, RunningTotal

LONGEST_CYCLE_MS = 20 * 60_000
_SHORTEST_CYCLE_MS = 20_000
_LEAST_AWAY = 5.0  # seconds; noise takes a condition away for less
_UNEVEN = 0.3  # of a cycle, by which the next may differ
_LEAST_SWING = 50  # cm
_TOP = 1 << 20  # cm; heads are kept between 0 and this


class Surge(NamedTuple):
    """As of the last cycle that was like the one before; NaN before that."""

    time: Floats
    period: Floats  # seconds


class SurgeWatch:
    def __init__(self, memory: Memory, name: str) -> None:
        self._head, self._began, self._wave, self._time, self._period = map(
            LastKnown, memory.keep(f"{name}.surge", each=5)
        )
        self._was_away = LastKnown(memory.keep(f"{name}.was away"))
        self._was_even = LastKnown(memory.keep(f"{name}.was even"))
        self._cycle = memory.keep(f"{name}.cycle", 0.0, each=5)

    def __call__(self, frame: Frame, times: Floats, presence: Presence, on: Flags) -> Surge:
        """A quick wave brings the condition back before the off-delay has ended its presence."""
        is_away = ~presence.is_present | (presence.off_for + frame.seconds >= _LEAST_AWAY)
        is_back = presence.is_present & on
        begins = is_back & (self._was_away.before(np.where(is_away | is_back, is_away, np.nan)) != 0)
        swing, travel, rows, odd_rows = self._since(frame, begins)
        cycle = times - self._began.before(np.where(begins, times, np.nan))
        # A wave covers its range twice in a cycle, and noise many times over.
        is_wave = (swing >= _LEAST_SWING) & (travel <= np.maximum(2.5, rows / 7) * swing)
        swings = (cycle >= _SHORTEST_CYCLE_MS) & (cycle <= LONGEST_CYCLE_MS) & is_wave & (odd_rows == 0)
        last_wave = self._wave.before(np.where(begins, np.where(swings, cycle, 0), np.nan))
        is_even = begins & swings & (np.abs(cycle - last_wave) <= _UNEVEN * last_wave)
        # Two like cycles also come by chance, to a pump that hovers at a limit for days.
        goes_on = is_even & (self._was_even.before(np.where(begins, is_even, np.nan)) == 1)
        return Surge(
            self._time(np.where(goes_on, times, np.nan)),
            self._period(np.where(goes_on, cycle / 1000, np.nan)),
        )

    def _since(self, frame: Frame, begins: Flags) -> tuple[Floats, ...]:
        """Of the rows from the last beginning up to each row."""
        assert frame.transient
        head = np.clip(np.rint(100 * frame.duty.heads.suction) + _TOP / 2, 0, _TOP)
        moved = known_or(np.abs(head - self._head.before(head)), 0.0)
        before, (highest, lowest, travel, rows, odd) = self._cycle[:, np.newaxis].copy(), self._cycle
        now = (
            RunningHighest(highest)(known_or(head, 0.0), begins),
            RunningHighest(lowest)(known_or(_TOP - head, 0.0), begins),
            RunningTotal(travel)(moved, begins),
            RunningTotal(rows)(~np.isnan(head), begins),
            RunningTotal(odd)(frame.motion.stopped | frame.transient.is_flushing, begins),
        )
        highest, lowest, *totals = np.concatenate([before, np.array(now)[:, :-1]], axis=1)
        return highest + lowest - _TOP, *totals
