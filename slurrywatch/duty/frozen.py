"""Values that have stopped moving: one instrument's, or all that a pump has from one source.

Only a value that was noisy before is suspected, so that a coarse or quiet one is not blamed. Stillness
counts while the pump runs. Stops and missing data pause the count, and only a move ends it.
"""

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Flags, Floats, Indexes, floats
from collector.readings import Quality
from slurrywatch.duty.inputs import Inputs
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory
from slurrywatch.model.timing import LastKnown, RunningTotal
from slurrywatch.plant.signal_kinds import SIGNALS

_FROZEN_MS, _FROZEN_ROWS = 300_000, 12
_STANDSTILL_MS, _STANDSTILL_ROWS = 30_000, 2  # several noisy values at once are far stronger evidence
_NOISY_SHARE = 0.8
_BY_CHANCE = 0.05
_LEAST_REVERSALS = 8
_LONGEST_USUAL_PAUSE = 60  # rows; a longer one says nothing about how often a source refreshes


class FrozenCheck:
    """A group is a pump's signals from one source, or all of them in a history file."""

    def __init__(self, fleet: Fleet, memory: Memory) -> None:
        stated = floats([fleet.of_instruments(name, "frozen_after") for name in fleet.signals])
        self._automatic = np.isnan(stated) & [[SIGNALS[name].fluctuates] for name in fleet.signals]
        self._limit_ms = np.where(self._automatic, _FROZEN_MS, np.where(stated > 0, 1000 * stated, np.nan))
        self._is_measured = np.isnan([fleet.of_instruments(name, "fixed") for name in fleet.signals])

        self._may_be_zero = np.array(  # a low flow is clamped to zero, and the state weighs the others
            [[name in ("flow", "speed") or SIGNALS[name].shows_running] for name in fleet.signals]
        )

        numbers = {name: number for number, name in enumerate(fleet.plant.sources)}
        self._source = np.array(
            [
                [
                    numbers.get(signal.source or "", -1) if (signal := p.signals.get(name)) else -1
                    for p in fleet.pumps
                ]
                for name in fleet.signals
            ]
        )
        first_of_group = np.argmax(self._source[:, np.newaxis] == self._source, axis=1)
        self._live_groups = [
            first_of_group == first for first in np.unique(first_of_group[self._source >= 0])
        ]

        def keep(name: str, start: float = np.nan) -> Floats:
            return memory.keep(f"frozen.{name}", start, fleet.signals)

        self._value, self._raw, self._step = (LastKnown(keep(name)) for name in ("value", "raw", "step"))
        self._count = {
            name: RunningTotal(keep(name, 0.0))
            for name in (
                *("changes", "reversals", "still ms", "unmoved ms"),
                *("still rows", "watched rows", "still refreshes", "watched refreshes"),
                *("refreshes", "pauses", "group rows", "group ms"),
            )
        }

    def apply(self, seconds: Floats, inputs: Inputs, running: Flags, live: bool) -> Flags:
        """Returns where a noisy value has just stopped moving, too briefly to be called frozen."""
        count, ms = self._count, np.rint(1000 * seconds)[:, np.newaxis]
        with np.errstate(over="ignore"):  # as stored, so that a restart sees the same value
            values = floats(np.where(self._is_measured, inputs.values, np.nan).astype(np.float32))
        step = values - self._value.before(values)
        # A new scale changes only the value, and a change from files to a PLC only the raw number.
        moved = (np.abs(step) > 0) & (
            inputs.raw != self._raw.before(np.where(np.isnan(values), np.nan, inputs.raw))
        )
        watched = ~np.isnan(step) & running[:, np.newaxis]
        changed, still = watched & moved, watched & ~moved & ~(self._may_be_zero & (values == 0))
        changes = count["changes"](changed)
        turned = changed & (step * self._step.before(np.where(moved, step, np.nan)) < 0)
        goes_both_ways = count["reversals"](turned) >= _LEAST_REVERSALS

        def in_group(flags: Flags) -> NDArray[np.uint8]:
            counts = np.zeros_like(flags, dtype=np.uint8)
            for group in self._live_groups if live else [np.True_]:
                counts += (flags & group).sum(axis=1, keepdims=True, dtype=np.uint8) * group
            return counts

        def is_stuck(among: str, chances: Flags) -> tuple[Floats, Flags, Flags]:
            """For how many chances it has been still; whether that proves it stuck; and whether it hints at it."""
            rows = count[f"still {among}"](chances, moved)
            seen = count[f"watched {among}"](changed | (chances & (rows <= _FROZEN_ROWS)))
            at, proves, hints = _where(rows > 0), np.zeros_like(chances), np.zeros_like(chances)
            share = np.minimum(changes[at] / np.maximum(seen[at] - np.minimum(rows[at], _FROZEN_ROWS), 1), 1)
            proves[at] = (share >= _NOISY_SHARE) & (rows[at] >= _FROZEN_ROWS)
            hints[at] = (share >= _NOISY_SHARE) & ((1 - share) ** rows[at] < _BY_CHANCE)
            return rows, proves, hints

        # A PLC may refresh its values only at every second or tenth scan.
        refreshed = in_group(changed & self._automatic) > 0
        (still_rows, by_rows, hinted), (_, by_refreshes, hinted_too) = (
            is_stuck("rows", still),
            is_stuck("refreshes", still & refreshed),
        )
        is_late = count["still ms"](ms * (still & (still_rows > 1)), moved) >= self._limit_ms
        frozen = is_late & (~self._automatic | (goes_both_ways & (by_rows | by_refreshes)))

        refreshes, group_moved = count["refreshes"](refreshed), in_group(moved) > 0
        paused = (in_group(watched) > 0) & ~group_moved
        rows = count["group rows"](paused, group_moved)
        pauses = count["pauses"](paused & (rows <= _LONGEST_USUAL_PAUSE))
        standstill = count["group ms"](ms * paused, group_moved) >= _STANDSTILL_MS
        if standstill.any():
            earlier_pauses = pauses - np.minimum(rows, _LONGEST_USUAL_PAUSE)
            standstill &= rows >= _STANDSTILL_ROWS + 10 * earlier_pauses / np.maximum(refreshes, 1)
            standstill &= (
                in_group(self._automatic & goes_both_ways & (changes >= _NOISY_SHARE * refreshes)) >= 2
            )
        unmoved = count["unmoved ms"](ms * ~moved, moved) >= _STANDSTILL_MS
        if live and standstill.any():
            self._spread_over_sources(standstill, unmoved)
        inputs.reject(standstill & self._is_measured, Quality.STANDSTILL)
        inputs.reject(frozen, Quality.FROZEN)
        is_suspect = self._automatic & goes_both_ways & (hinted | hinted_too) & still
        return np.asarray((is_suspect & (inputs.quality == Quality.GOOD)).any(axis=1))

    def _spread_over_sources(self, standstill: Flags, unmoved: Flags) -> None:
        """Where nothing of a source moves, its stopped pumps cannot be believed either."""
        for source in np.unique(self._source[standstill.any(axis=0) & (self._source >= 0)]):
            own = self._source == source
            is_still = unmoved[:, own].all(axis=1, keepdims=True)
            standstill[:, own] |= is_still & standstill[:, own].any(axis=1, keepdims=True)


def _where(flags: Flags) -> tuple[Indexes, ...]:
    """As np.nonzero, which is slow with several axes."""
    return np.unravel_index(np.flatnonzero(flags.T), flags.shape, order="F")
