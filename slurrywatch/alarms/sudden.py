"""The warning that a pump has lost head or efficiency within minutes. The hourly wear estimate is too slow."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from analytics.arrays import Flags, Floats, floats, known_or
from analytics.pump import hydraulic_power
from analytics.wear.hour import CALIBRATIONS
from collector.readings import Times
from slurrywatch.alarms.latch import Latch
from slurrywatch.alarms.rule import Condition, Rule
from slurrywatch.alarms.usual_duty import UsualDuty
from slurrywatch.duty import quantities
from slurrywatch.duty.frame import Frame
from slurrywatch.model.alarm import Severity
from slurrywatch.model.events import LoggedEvent
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory
from slurrywatch.model.timing import LastKnown, Previous, stacked

_DELAYS = {"on_delay": 80.0, "off_delay": 60.0}
# What is followed: head and efficiency over those of the curve with this slurry, then the duty that they were at.
_HEAD, _EFFICIENCY, _FLOW, _SOLIDS = range(4)
_SOUND = 1.05  # a pump that falls back from above this had a gauge reading high
_LEAST_FLOW = 0.3  # of the good region's middle; efficiency says little below it
_DOUBTS = floats(
    [[0.15], [0.5]]
)  # of a change in flow, and in the solids' effect, which the curve may get wrong
_WITHOUT_DENSITY = floats([[0.25], [0.1]])  # of head and efficiency, which an unseen flush may cost
_BEYOND_LAG = 0.35  # a loss that no lagging instrument explains
_SETTLED_MS, _LONGEST_MS = 3_600_000, 3 * 86_400_000  # after three days a loss counts as wear
_RISEN = 1.05
_NEXT_TO_NONE = 0.05  # of the head or the hydraulic power on the curve
_LONG_ROW = 600.0  # seconds
_GULPS_MS = 30_000  # a pump that gulps air has good moments, which only pause the delay
_UNCHANGED = 0.03


class SuddenLoss(Rule):
    """During a loss, the pump is held against what was usual when the loss began."""

    kind = "performance"
    subject = "sudden"
    fields = ("head_ratio",)
    severities = ("warning",)

    def __init__(self, fleet: Fleet, memory: Memory) -> None:
        super().__init__(fleet)
        self._limit = super().setting("sudden_loss") + _WITHOUT_DENSITY * (
            fleet.has_typical_density | (~fleet.has("density") & ~np.isnan(fleet.solids_density))
        )
        self._usual_flow, self._usual = fleet.curves.good_region.mean(axis=0), UsualDuty(memory, 4)
        self._held = memory.keep("sudden.held", each=4)
        self._began, self._last_low, self._basis, self._start = memory.keep("sudden.times", each=4)
        self._last_sound = memory.keep("sudden.last sound")
        self._latest_event = np.zeros(len(fleet))
        self._coming: list[tuple[int, int]] = []
        self._was_low, self._last_gulp = (
            Previous(memory.keep("sudden.low")),
            LastKnown(memory.keep("sudden.gulp")),
        )
        self._severe = Latch(self.setting("on_delay"), self.setting("off_delay"), memory, "sudden.severe")
        self._worsens = self._starts_again = np.empty((0, len(fleet)), dtype=bool)
        self._now = self._before = np.empty((0, 4, len(fleet)))

    def set_events(self, events: Mapping[str, Sequence[LoggedEvent]]) -> None:
        self._latest_event[:] = 0
        self._coming = sorted(
            (event.time, index)
            for index, pump_id in enumerate(self.fleet.ids)
            for event in events[pump_id]
            if event.kind in CALIBRATIONS
        )

    def applies(self) -> Flags:
        """Without a discharge gauge, head follows from the line and says nothing of the pump."""
        return self.fleet.has("discharge_pressure") & (self.fleet.curves.speed > 0)

    def setting(self, key: str) -> Floats:
        return np.full(len(self.fleet), _DELAYS[key]) if key in _DELAYS else super().setting(key)

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        assert frame.transient and frame.basis is not None
        self._now = now = np.where(self._can_be_judged(frame)[:, np.newaxis], self._followed(frame), np.nan)
        steady = np.where(frame.transient.is_changing[:, np.newaxis], np.nan, now)
        self._before, times = np.empty_like(now), frame.times
        self._starts_again = np.zeros(frame.seconds.shape, dtype=bool)
        edges = np.searchsorted(times, [time for time, _ in self._coming if time <= times[-1]]).tolist()
        for rows in (slice(*pair) for pair in pairwise(sorted({0, *edges, len(times)}))):
            self._starts_again[rows.start] = self._start_again(int(times[rows][0]), frame.basis)
            usual = self._usual(times[rows], steady[rows])
            self._before[rows] = self._reference(times[rows], now[rows], usual)
        return [self._judge(frame, now, self._before)]

    def _can_be_judged(self, frame: Frame) -> Flags:
        duty, water = frame.duty, frame.duty.water
        usual_power = hydraulic_power(self._usual_flow * water.scale, water.head, frame.fluid.density)
        # Where only the flow says that it runs, a pump without any head more likely stands while others drive the line.
        is_unwitnessed = (
            np.isnan(duty.shaft_power) & np.isnan(frame.inputs["running"]) & (self.fleet.fixed_speed > 0)
        )
        may_stand = (duty.shaft_power < _NEXT_TO_NONE * usual_power) | (
            is_unwitnessed & (duty.head < _NEXT_TO_NONE * water.head)
        )
        runs: Flags = frame.motion.running & ~frame.motion.slowing & ~may_stand
        # A shared meter cannot tell which pump has lost flow.
        return runs & ~np.logical_or(duty.flows.is_apportioned, self.is_nonsense(frame))

    def _judge(self, frame: Frame, now: Floats, before: Floats) -> Condition:
        assert frame.transient
        share, kept = self._share_of_limit(now, before), now[:, :_FLOW] / np.maximum(before[:, :_FLOW], 0.01)
        is_severe = kept[:, _HEAD] < 1 - _BEYOND_LAG
        # A wrong density lowers one of head and efficiency and raises the other, as no fault of a pump does.
        is_misread = (frame.transient.is_changing | (kept > _RISEN).any(axis=1)) & ~is_severe
        is_low = (share > 1) & ~is_misread & ~frame.may_be_frozen
        # A row that is a long mean may span a start or a stop, so one more is waited for.
        was_low = self._was_low(floats(is_low)) == 1
        on = is_low & (was_low | (frame.seconds < _LONG_ROW))
        times = floats(frame.times)[:, np.newaxis]
        LastKnown(self._last_sound)(np.where(share < 0.5, times, np.nan))
        between_gulps = times - self._last_gulp(np.where(is_low & (share > 2), times, np.nan)) <= _GULPS_MS
        known = on | ((share <= 1) & ~between_gulps)
        severe = Condition(on & is_severe, share < 0.5, known)
        presence = self._severe(frame.seconds, severe, on, frame.motion.stopped)
        self._worsens = presence.is_present & ~presence.was_present
        return Condition(on, share < 0.5, known)

    def worsens(self, frame: Frame) -> Flags:
        return self._worsens

    def is_void(self, frame: Frame) -> Flags:
        return self._starts_again

    def _followed(self, frame: Frame) -> Floats:
        """With a density from the power, the head would only follow the power. Efficiency needs no density."""
        found = self._of(frame)
        if (lacks_density := ~self.fleet.has("density") & ~np.isnan(frame.estimates.density)).any():
            estimated = self._of(frame.completed())
            estimated[:, _HEAD] = np.nan
            return np.where(lacks_density[:, np.newaxis], estimated, found)
        return found

    def _of(self, frame: Frame) -> Floats:
        of_head, of_efficiency = quantities.STATED_SOLIDS_RATIOS.of(frame)
        flow = frame.duty.water.curve_flow / self._usual_flow
        efficiency = np.where(
            flow > _LEAST_FLOW, quantities.EFFICIENCY_RATIO.of(frame) / of_efficiency, np.nan
        )
        head = quantities.HEAD_RATIO.of(frame) / of_head
        return floats(np.clip(stacked([head, efficiency, flow, of_head]), 0, 3))

    def _start_again(self, now: int, basis: Floats) -> Flags:
        """After a calibration, or a change to its part of the plant file, a pump's past readings say nothing."""
        while self._coming and self._coming[0][0] <= now:
            time, index = self._coming.pop(0)
            self._latest_event[index] = time
        # One that is logged late says nothing if it came before the readings that the pump is held against.
        is_late = self._latest_event < self._last_sound - _SETTLED_MS
        is_new: Flags = (self._basis != basis) | ((self._start != self._latest_event) & ~is_late)
        self._basis[:], self._start[:] = basis, self._latest_event
        if is_new.any():
            self._usual.forget(is_new)
            self._held[:, is_new] = self._began[is_new] = np.nan
        return is_new

    def _share_of_limit(self, now: Floats, before: Floats) -> Floats:
        lost = 1 - now[:, :_FLOW] / np.clip(before[:, :_FLOW], 0.01, _SOUND)
        doubt = known_or(_DOUBTS * np.abs(now[:, _FLOW:] - before[:, _FLOW:]), 0.0).sum(axis=1, keepdims=True)
        shares = lost / (self._limit + doubt)
        return floats(np.fmax(shares[:, _HEAD], shares[:, _EFFICIENCY]))

    def _reference(self, row_times: Times, now: Floats, usual: Floats) -> Floats:
        """Each pass follows one loss of every pump, until it has been over for an hour."""
        times, rows = floats(row_times)[:, np.newaxis], np.arange(len(now))[:, np.newaxis]
        is_low, reference = self._share_of_limit(now, usual) > 1, usual
        first = np.zeros(len(self.fleet), dtype=np.int64)
        while True:
            onsets = is_low & (rows >= first) & np.isnan(self._began)
            pumps = np.flatnonzero(onsets.any(axis=0))
            first[pumps] = onsets[:, pumps].argmax(axis=0)
            self._held[:, pumps] = usual[first[pumps], :, pumps].T
            self._began[pumps] = self._last_low[pumps] = row_times[first[pumps]]
            if not (in_loss := ~np.isnan(self._began) & (rows >= first)).any():
                return reference
            share = self._share_of_limit(now, self._held[np.newaxis])
            last_low = LastKnown(self._last_low)(np.where(in_loss & (share >= 0.5), times, np.nan))
            is_over = (times - last_low > _SETTLED_MS) & (share < 0.5) | (times - self._began > _LONGEST_MS)
            has_ended = np.logical_or.accumulate(in_loss & is_over, axis=0)
            reference = np.where(
                (in_loss & ~has_ended)[:, np.newaxis], known_or(self._held, usual), reference
            )
            first = np.where(has_ended[-1], has_ended.argmax(axis=0), len(now))
            self._began[has_ended[-1]] = np.nan

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        kept = self._now[at[0], :, at[1]] / np.maximum(self._before[at[0], :, at[1]], 0.01)
        head, efficiency = (self.amount("head_loss_pct", max(1 - share, 0)) for share in kept[:_FLOW])
        is_only_gauge = (
            np.abs([kept[_HEAD] / max(kept[_EFFICIENCY], 0.01) - 1, kept[_FLOW] - 1]).max() < _UNCHANGED
        )
        if np.isnan(kept[_EFFICIENCY]):
            loss = self.say("The pump has suddenly lost {head} of its head.", head=head)
        elif np.isnan(kept[_HEAD]):
            loss = self.say(
                "The pump has suddenly lost about {efficiency} of its efficiency.", efficiency=efficiency
            )
        else:
            loss = self.say(
                "The pump has suddenly lost {head} of its head and {efficiency} of its efficiency.",
                head=head,
                efficiency=efficiency,
            )
        sentences = (
            loss,
            self.say(
                "The likely causes are air in the suction, a blockage, a broken impeller or a faulty gauge."
            ),
            self.say("Flow and power are as before, so check the pressure gauges first.")
            if is_only_gauge
            else self.say("Check the sump's level and froth first, and listen to the pump."),
        )
        return " ".join(sentences)
