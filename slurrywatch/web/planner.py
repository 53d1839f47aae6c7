"""Keeps each pump's line in the plan, and its lives, so that a page need not work them all out at each refresh."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from slurrywatch.planning.comparison import Tally, tallies_of
from slurrywatch.planning.lives import Life, PumpHistory
from slurrywatch.planning.plan import Line, line_of
from slurrywatch.planning.records import Records
from slurrywatch.planning.stored import stored_history
from slurrywatch.service.monitor import Monitor
from slurrywatch.store.database import Database
from slurrywatch.wall_clock import now_ms

Result = TypeVar("Result")

_KEPT_SECONDS_A_PUMP = 0.6  # so that an open page takes the same small share of a core in any plant


class _Kept(NamedTuple, Generic[Result]):
    wear: object  # the figures are replaced each hour, and after an event
    made_at: float
    result: Result


class _Cache(Generic[Result]):
    """If it `needs_every_life`, a pump whose tracker is not whole yet is worked out from the store, or left out."""

    def __init__(self, make: Callable[[Monitor, PumpHistory], Result], *, needs_every_life: bool) -> None:
        self._needs_every_life = needs_every_life
        self._make, self._working = make, threading.Lock()
        self._kept: WeakKeyDictionary[Monitor, dict[int, _Kept[Result]]] = WeakKeyDictionary()

    def __call__(
        self, monitor: Monitor, db: Database, indexes: Sequence[int], seconds: float = math.inf
    ) -> list[Result]:
        """With `seconds`, it works for about that long, and gives older results or none for the other pumps."""
        kept = self._kept.setdefault(monitor, {})
        if self._working.acquire(timeout=-1 if math.isinf(seconds) else seconds):
            try:
                self._renew(monitor, db, indexes, kept, time.monotonic() + seconds)
            finally:
                self._working.release()
        return [kept[index].result for index in indexes if index in kept]

    def _renew(
        self,
        monitor: Monitor,
        db: Database,
        indexes: Sequence[int],
        kept: dict[int, _Kept[Result]],
        deadline: float,
    ) -> None:
        pipeline, figures = monitor.processor.pipeline, monitor.processor.wear.figures
        oldest = time.monotonic() - _KEPT_SECONDS_A_PUMP * len(monitor.fleet)
        records = Records(monitor.plant, db, planning_time(monitor))
        made_at = {
            index: kept[index].made_at if index in kept and kept[index].wear is figures[index] else -math.inf
            for index in indexes
        }
        for index in sorted(indexes, key=lambda index: (index in kept, made_at[index])):
            if made_at[index] > oldest or time.monotonic() > deadline:
                return
            pump_id, wear = monitor.fleet.ids[index], figures[index]
            logged, tracked = pipeline.events[pump_id], pipeline.wear.trackers[index]
            if not self._needs_every_life or (tracked and not tracked.is_stand_in):
                history = PumpHistory(records, pump_id, logged, pipeline.wear.assessment(index))
            elif math.isinf(deadline):
                history = stored_history(records, db, pump_id, logged)
            else:
                continue
            kept[index] = _Kept(wear, time.monotonic(), self._make(monitor, history))


class PumpLives(NamedTuple):
    lives: list[Life]
    tallies: list[Tally]


def _lives(_: Monitor, history: PumpHistory) -> PumpLives:
    lives = history.lives()
    return PumpLives(lives, tallies_of(lives))


plan_lines: _Cache[Line] = _Cache(
    lambda monitor, history: line_of(history, monitor.display), needs_every_life=False
)
pump_lives: _Cache[PumpLives] = _Cache(_lives, needs_every_life=True)


def planning_time(monitor: Monitor) -> int:
    return max(now_ms(), monitor.clock.last_time)
