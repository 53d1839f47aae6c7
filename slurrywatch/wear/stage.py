"""The pipeline's wear stage: every pump's tracker, fed an hour at a time."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Flags, Floats, floats
from analytics.wear.hour import HOUR_MS, Hour
from analytics.wear.life import solids_terms
from analytics.wear.tracker import Tracker
from collector.readings import Times
from slurrywatch.duty.frame import Frame
from slurrywatch.duty.quantities import STATED_SOLIDS_RATIOS
from slurrywatch.model.events import LoggedEvent
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory
from slurrywatch.model.timing import LastKnown
from slurrywatch.wear.assessment import WearAssessment, lost_share
from slurrywatch.wear.hours import SUMS, HourSums, efficiency_for_wear, was_watched
from slurrywatch.wear.selection import SampleSelector, WearUse
from slurrywatch.wear.setup import setup_of

OPEN_HOUR, OPEN_SUMS = "wear.open hour", "wear.open sums"


@dataclass
class TrackerWithEvents:
    """`waiting` are the logged events that are later than the tracker's last hour."""

    tracker: Tracker
    waiting: deque[LoggedEvent]
    is_stand_in: bool = False  # it lacks the oldest lives

    def apply_events(self, before: int) -> None:
        while self.waiting and self.waiting[0].time < before:
            if (event := self.waiting.popleft()).kind != "baseline":  # that one says nothing of the wear
                self.tracker.log(event.for_tracker())

    def add(self, hour: Hour) -> None:
        if hour.start >= self.tracker.until:
            self.apply_events(hour.start + HOUR_MS)
            self.tracker.add(hour)


@dataclass
class WearResults:
    use: NDArray[np.int64]
    hours: list[tuple[str, Hour]] = field(default_factory=list)  # those that ended


class WearStage:
    """A pump's tracker is None while it is being made again from the store; its wear is then absent."""

    def __init__(self, fleet: Fleet, events: Mapping[str, Sequence[LoggedEvent]], memory: Memory) -> None:
        self._fleet = fleet
        self.trackers: list[TrackerWithEvents | None] = [
            TrackerWithEvents(Tracker(setup_of(fleet.plant, pump_id)), deque(events[pump_id]))
            for pump_id in fleet.ids
        ]
        # Each is called with a pump's index, assessment and the time, whenever its estimate changes.
        self.observers: list[Callable[[int, WearAssessment, int], None]] = []
        self._open_hours = memory.keep(OPEN_HOUR)  # each pump's hour under way, and its sums so far
        self._open_sums = memory.keep(OPEN_SUMS, 0.0, SUMS)
        self._select, self._sums = SampleSelector(fleet, memory), HourSums(fleet, memory)
        self._learned = np.zeros(
            (2, 5, len(fleet))
        )  # for head and efficiency: the loss, then the solids' terms
        self._has_baseline = LastKnown(memory.keep("wear.has baseline", each=2))
        self._last_hours: deque[dict[int, Hour]] = deque(maxlen=2)
        self._unlearned: deque[tuple[int, Hour]] = deque()
        self.hours_at_once = sys.maxsize  # the service spreads a large plant's over several scans
        self._unreviewed: set[int] = set()
        self._event_times = self._upcoming()
        self._lock = threading.Lock()

    def assessment(self, index: int) -> WearAssessment | None:
        """On a copy, so any thread may ask."""
        with self._lock:
            tracker = deepcopy(tracked.tracker) if (tracked := self.trackers[index]) else None
        return WearAssessment(self._fleet.plant, self._fleet.pumps[index], tracker) if tracker else None

    def replace(self, index: int, tracked: TrackerWithEvents | None) -> None:
        with self._lock:
            self.trackers[index] = tracked
            if tracked:
                for hours in self._last_hours:  # these may not have reached the store yet
                    if index in hours:
                        tracked.add(hours[index])
                self._unreviewed.add(index)
                self._event_times = np.union1d(
                    self._event_times, np.array([event.time for event in tracked.waiting], dtype=np.int64)
                )
            else:
                self._learned[:, :, index] = 0
                self._learned[:, 0, index] = np.nan

    def open_hour(self, index: int) -> int | None:
        return None if np.isnan(self._open_hours[index]) else int(self._open_hours[index])

    def end_open_hour(self, index: int) -> Hour | None:
        """As it stands, for a pump whose data breaks off. Its tracker does not learn of it."""
        if (start := self.open_hour(index)) is None:
            return None
        (hours,) = self._sums.hours([start], self._open_sums[np.newaxis])
        is_gap = not was_watched(self._open_sums)[index]
        self._open_hours[index], self._open_sums[:, index] = np.nan, 0.0
        return None if is_gap else hours[index]

    def _upcoming(self) -> Times:
        return np.unique(np.array([e.time for f in self.trackers if f for e in f.waiting], dtype=np.int64))

    def catch_up(self, frame: Frame) -> None:
        """For rows whose hours are stored already: only the hour under way is summed."""
        frame = frame.completed()
        drops = -np.log(STATED_SOLIDS_RATIOS.of(frame))
        use, hours = self._select(frame, drops[0]), frame.times // HOUR_MS * HOUR_MS
        starts = np.flatnonzero(np.diff(hours, prepend=-1))
        self._open_sums[:, self._open_hours != hours[-1]] = 0.0
        self._open_hours[:] = hours[-1]
        self._open_sums += self._sums(frame, use, drops, starts)[-1]
        self._has_baseline(np.where(_usable(frame, use), 1.0, np.nan))

    def process(self, measured: Frame) -> WearResults:
        """Adds the expected ratios and the losses to the frame's fields."""
        frame = measured.completed()
        times, stopped = frame.times, frame.motion.stopped
        drops = -np.log(STATED_SOLIDS_RATIOS.of(frame))
        results = WearResults(self._select(frame, drops[0]))
        hours = times // HOUR_MS * HOUR_MS
        is_start = np.diff(hours, prepend=-1) != 0
        event_rows = np.searchsorted(times, self._event_times)
        is_start[event_rows[event_rows < len(times)]] = True
        starts = np.flatnonzero(is_start)
        sums = self._sums(frame, results.use, drops, starts)
        with self._lock:
            learned = self._follow(times[starts].tolist(), sums, results)
        by_row = learned[np.cumsum(is_start) - 1] if len(starts) > 1 else learned

        usable = _usable(frame, results.use)
        stated = drops if frame is measured else -np.log(STATED_SOLIDS_RATIOS.of(measured))
        has_baseline = self._has_baseline(np.where(usable | (np.abs(by_row[:, :, 0]) > 0), 1.0, np.nan))
        for which, name in enumerate(("head", "efficiency")):
            terms = solids_terms(stated[0], measured.fluid.cw)
            drop = stated[which] + sum(term * by_row[:, which, 1 + index] for index, term in enumerate(terms))
            measured.fields[f"{name}_ratio_expected"] = np.where(
                stopped, np.nan, np.exp(-np.maximum(drop, 0))
            )
            measured.fields[f"{name}_loss_pct"] = by_row[:, which, 0] * has_baseline[:, which]
        return results

    def _follow(self, times: list[int], sums: Floats, results: WearResults) -> Floats:
        """What has been learned by each of these times, at which an hour begins or an event falls due."""
        ended = self._end_hours(times, sums)
        learned = np.empty((len(times), *self._learned.shape))
        for row, now in enumerate(times):
            if row in ended:
                self._last_hours.append(ended[row])
                results.hours += [(self._fleet.ids[index], hour) for index, hour in ended[row].items()]
                self._unlearned += ended[row].items()
            has_event = len(self._event_times) and self._event_times[0] <= now
            for _ in range(min(len(self._unlearned), sys.maxsize if has_event else self.hours_at_once)):
                index, hour = self._unlearned.popleft()
                if tracked := self.trackers[index]:
                    tracked.add(hour)
                    self._unreviewed.add(index)
            if has_event:
                for index, tracked in enumerate(self.trackers):
                    if tracked and tracked.waiting and tracked.waiting[0].time <= now:
                        tracked.apply_events(now + 1)
                        self._unreviewed.add(index)
                self._event_times = self._upcoming()
            for index in sorted(self._unreviewed):
                self._review(index, now)
            self._unreviewed.clear()
            learned[row] = self._learned
        return learned

    def _end_hours(self, times: list[int], sums: Floats) -> dict[int, dict[int, Hour]]:
        """By row and pump. After a restart, the pumps need not all have had the same hour under way."""
        rows, starts, whole = [], [], []
        for row, now in enumerate(times):
            hour = now // HOUR_MS * HOUR_MS
            if (ending := self._open_hours < hour).any():
                rows.append(row)
                starts.append(
                    np.where(ending & was_watched(self._open_sums), self._open_hours, -1)
                    .astype(np.int64)
                    .tolist()
                )
                whole.append(self._open_sums.copy())
                self._open_sums[:, ending] = 0.0
            self._open_hours[:] = hour
            self._open_sums += sums[row]
        return (
            {
                row: {
                    index: hour._replace(start=own[index])
                    for index, hour in enumerate(hours)
                    if own[index] >= 0
                }
                for row, own, hours in zip(
                    rows, starts, self._sums.hours([0] * len(rows), floats(whole)), strict=True
                )
            }
            if rows
            else {}
        )

    def _review(self, index: int, now: int) -> None:
        if not (tracked := self.trackers[index]):
            return
        tracker = tracked.tracker
        assessment = WearAssessment(self._fleet.plant, self._fleet.pumps[index], tracker)
        at_first = np.nan if tracker.estimate or tracker.may_begin_worn(now) else 0.0
        for learned, loss in zip(self._learned, assessment.losses, strict=True):
            learned[0, index], learned[1:, index] = (
                (lost_share(loss.value), loss.solids) if loss else (at_first, 0)
            )
        for observe in self.observers:
            observe(index, assessment, now)


def _usable(frame: Frame, use: NDArray[np.int64]) -> Flags:
    """As [time, head or efficiency, pump]."""
    steady, estimates = use < WearUse.IDLE, frame.estimates
    has_efficiency = (efficiency_for_wear(frame) > 0) & ~estimates.is_from_power
    return np.stack([steady & np.isnan(estimates.density), steady & has_efficiency], axis=1)
