"""Counts how often a condition comes back, and holds its alarm through the pauses."""

from typing import NamedTuple

import numpy as np

from analytics.arrays import Flags, Floats, known_or
from slurrywatch.alarms.latch import Presence
from slurrywatch.model.memory import Memory
from slurrywatch.model.timing import LastKnown, RunningHighest, RunningTotal

_PAUSES = 3  # an alarm outlasts this many times the longest pause so far
_SPELLS = 3  # a return that lasts this many times the longest so far is a new upset
_REMEMBERED = 7  # windows, for which a condition that has come back is expected to do so again


class Repetition(NamedTuple):
    occurrences: Floats
    away: Floats  # seconds since it was last present; infinite if it never was
    is_held: Flags
    outlasts_stop: Flags  # a pump that starts and stops brings it at every run
    outgrows: Floats  # in the row where a return proves to be a new upset, the time that it began; else NaN


class Repeats:
    """A condition that returns within `window` seconds is the same one. Its alarm is held for `least` or more."""

    def __init__(self, least: Floats, window: Floats, memory: Memory, name: str) -> None:
        self._least, self._window = least, window
        self._last = memory.keep(f"{name}.last present", -np.inf)
        self._returns, self._stops = (
            RunningTotal(memory.keep(f"{name}.{n}", 0.0)) for n in ("returns", "stops")
        )
        self._last_return = LastKnown(memory.keep(f"{name}.last return"))
        self._began = LastKnown(memory.keep(f"{name}.began"))
        self._longest_spell = RunningHighest(memory.keep(f"{name}.longest spell", 0.0))
        self._outgrown = LastKnown(memory.keep(f"{name}.outgrown"))
        self._longest = RunningHighest(memory.keep(f"{name}.longest pause", 0.0))

    def was_present_since(self, time: float) -> bool:
        return bool((self._last >= time).any())

    def __call__(self, times: Floats, presence: Presence, stopped: Flags) -> Repetition:
        is_present, was_present, *_ = presence
        away = (times - LastKnown(self._last).before(np.where(is_present, times, np.nan))) / 1000
        begins = is_present & ~was_present
        is_soon = begins & (away <= self._window)
        since_return = (times - self._last_return(np.where(is_soon, times, np.nan))) / 1000
        is_return = begins & (since_return <= _REMEMBERED * self._window)
        is_first = begins & ~is_return
        returns = self._returns(is_return, is_first)
        longest = self._longest(np.where(is_soon, np.ceil(away), 0), is_first)
        hold = np.minimum(np.maximum(_PAUSES * longest, self._least), self._window)
        stops = self._stops(was_present & stopped, is_first)
        began = self._began(np.where(begins, times, np.nan))
        spell = known_or(np.ceil((times - began) / 1000), 0.0)
        usual = self._longest_spell(spell * (was_present & ~is_present), is_first)
        is_lasting = presence.is_sure & (returns > 0) & (spell > np.maximum(_SPELLS * usual, self._least / 5))
        lasting = np.where(is_lasting, began, np.nan)
        outgrows = np.where(lasting != self._outgrown.before(lasting), lasting, np.nan)
        return Repetition(returns + 1, away, (returns > 0) & (away <= hold), stops > 1, outgrows)
