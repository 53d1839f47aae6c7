"""One rule across all pumps: from its conditions to alarms, so that one upset is one alarm."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Flags, Floats, floats
from slurrywatch.alarms.latch import Latch, Presence, latched
from slurrywatch.alarms.repeats import Repeats, Repetition
from slurrywatch.alarms.rule import Condition, Rule
from slurrywatch.alarms.surge import LONGEST_CYCLE_MS, Surge, SurgeWatch
from slurrywatch.alarms.wording import as_of, with_repeats
from slurrywatch.duty.frame import Frame
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.memory import Memory
from slurrywatch.model.timing import LastKnown

_SETTLING = 20  # off-delays, which a recovery may take and a condition that came back must stay away for
_JUST_RAISED_MS = 30_000
_ADVISORY_PATIENCE = 24  # times as long, since nobody needs to hear soon that an advisory has gone


class _Step(NamedTuple):
    """Of one severity."""

    presence: Presence
    repetition: Repetition
    surge: Surge | None


class RuleState:
    def __init__(self, rule: Rule, memory: Memory, active: list[Alarm]) -> None:
        self._rule = rule
        fleet, name = rule.fleet, f"alarm.{rule.kind}.{rule.subject}"
        self._enabled = (rule.setting("enabled") == 1) & rule.applies()
        index_of = {pump_id: index for index, pump_id in enumerate(fleet.ids) if self._enabled[index]}
        self.active = {
            index_of[alarm.pump]: alarm
            for alarm in active
            if alarm.pump in index_of
            and (alarm.kind, alarm.subject) == (rule.kind, rule.subject)
            and alarm.severity in rule.severities
        }
        self._stands = np.zeros((len(rule.severities), len(fleet)))
        for index, alarm in self.active.items():
            self._stands[rule.severities.index(alarm.severity), index] = 1
        delays = rule.setting("on_delay"), rule.setting("off_delay")
        self._settling, window = _SETTLING * delays[1], fleet.alarm_limits(None, "repeat_window")
        patience = _ADVISORY_PATIENCE if rule.severities == ("advisory",) else 1
        self._latches = [Latch(*delays, memory, f"{name}.{severity}") for severity in rule.severities]
        self._repeats = [
            Repeats(patience * self._settling, patience * window, memory, f"{name}.{severity}")
            for severity in rule.severities
        ]
        self._surges = [
            SurgeWatch(memory, f"{name}.{each}") if rule.follows_sump else None for each in rule.severities
        ]
        self._cause = LastKnown(memory.keep(f"{name}.cause"))

    def _limited(self, frame: Frame, own: Sequence[Condition]) -> tuple[list[Condition], Flags]:
        """The rule's conditions, limited to the states that it applies in; and where a stop clears its alarm."""
        motion, applies_while = frame.motion, self._rule.applies_while
        always = np.logical_or(applies_while == "always", self._rule.outlasts_stop(frame))
        reset = motion.stopped & ~always
        unsure = motion.unknown & (applies_while == "running")
        judged = motion.running | (motion.unknown & ~unsure) | always
        in_doubt = (unsure & motion.in_dispute) | (frame.may_be_frozen & (applies_while == "running"))
        judged = judged & np.logical_not(self._rule.is_nonsense(frame))
        conditions = [
            Condition(
                on & judged & self._enabled,
                off & ~in_doubt,
                np.where(unsure, off, known | ~judged) & ~(off & in_doubt),
            )
            for on, off, known in own
        ]
        return conditions, reset

    def _new_causes(self, frame: Frame, on: Flags) -> Flags | bool:
        if not on.any() or (causes := self._rule.causes(frame)) is None:
            return False
        causes = np.where(on, causes, np.nan)
        differs: Flags = causes != self._cause.before(causes)
        return on & differs

    def _is_at_rest(self, frame: Frame) -> bool:
        return not (
            self.active
            or not all(latch.is_idle for latch in self._latches)
            or (
                self._rule.follows_sump
                and self._repeats[0].was_present_since(frame.times[0] - LONGEST_CYCLE_MS)
            )
        )

    def _follow(
        self, frame: Frame, conditions: list[Condition], reset: Flags, is_void: Flags | bool
    ) -> list[_Step]:
        assert frame.transient
        times, steps = floats(frame.times)[:, np.newaxis], []
        may_set = ~(frame.motion.slowing | self._rule.waits(frame.transient))
        for latch, repeats, surges, condition in zip(
            self._latches, self._repeats, self._surges, conditions, strict=True
        ):
            presence = latch(frame.seconds, condition, may_set, reset | is_void)
            repetition = repeats(times, presence, reset)
            steps.append(
                _Step(presence, repetition, surges(frame, times, presence, condition.on) if surges else None)
            )
        return steps

    def catch_up(self, frame: Frame) -> None:
        conditions, reset = self._limited(frame, self._rule.conditions(frame))
        self._follow(frame, conditions, reset, self._rule.is_void(frame))
        self._new_causes(frame, conditions[0].on)

    def _levels(self, steps: list[_Step], reset: Flags, is_void: Flags | bool) -> NDArray[np.int64]:
        """For the row before too, the number of the severity that stands, or 0.

        A severe alarm stays while the pump recovers through the milder range. It gives way to a milder one
        only if that condition still holds some minutes later.
        """
        levels = np.zeros((len(reset) + 1, reset.shape[1]), dtype=np.int64)
        for level in range(len(steps), 0, -1):
            (presence, repetition, _), stands = steps[level - 1], self._stands[level - 1]
            clears = (presence.is_gone | reset) & ~repetition.is_held | reset & ~repetition.outlasts_stop
            if level > 1:
                milder = steps[level - 2]
                lingers = (milder.presence.is_present | milder.repetition.is_held) & ~reset
                clears &= ~(lingers & (repetition.away < self._settling))
            clears |= (levels[:-1] + levels[1:] > 0) & ~presence.is_sure | is_void
            before = stands[np.newaxis] == 1
            levels[np.concatenate([before, latched(stands, presence.is_sure, clears)]) & (levels == 0)] = (
                level
            )
        return levels

    def process(self, frame: Frame) -> list[Alarm]:
        own, is_at_rest = self._rule.conditions(frame), self._is_at_rest(frame)
        if is_at_rest and not own[0].on.any():
            return []
        conditions, reset = self._limited(frame, own)
        if is_at_rest and not conditions[0].on.any():
            return []
        is_void = self._rule.is_void(frame)
        steps = self._follow(frame, conditions, reset, is_void)
        levels = self._levels(steps, reset, is_void)
        new_causes = self._new_causes(frame, conditions[0].on)
        is_new, is_reworded = levels[1:] != levels[:-1], np.broadcast_to(new_causes, reset.shape)
        outdated_before = self._outdated_before(frame, steps, levels[1:])
        comes_or_goes = np.any(
            [step.presence.is_present != step.presence.was_present for step in steps]
            + [step.surge.time == frame.times[:, np.newaxis] for step in steps if step.surge],
            axis=0,
        )
        is_touched = (levels[1:] > 0) & (is_reworded | comes_or_goes | ~np.isnan(outdated_before))
        changes = []
        for row, pump in np.argwhere(is_new | is_touched).tolist():
            at, was = (row, pump), self.active.get(pump)
            if was and (is_new[at] or was.raised < outdated_before[at]):
                changes.append(self.active.pop(pump).cleared_at(int(frame.times[row])))
            if level := int(levels[row + 1, pump]):
                alarm = self._alarm(frame, at, level, steps, bool(is_reworded[at]))
                if alarm != self.active.get(pump):
                    self.active[pump] = alarm
                    changes.append(alarm)
        return changes

    def _outdated_before(self, frame: Frame, steps: list[_Step], levels: NDArray[np.int64]) -> Floats:
        """Where things have grown much worse, an alarm from before this time gives way to a new one."""
        times = np.where(self._rule.worsens(frame), frame.times[:, np.newaxis] - _JUST_RAISED_MS, np.nan)
        for level, step in enumerate(steps if self._rule.severities != ("advisory",) else (), 1):
            times = np.fmax(times, np.where(levels == level, step.repetition.outgrows, np.nan))
        return np.broadcast_to(times, levels.shape)

    def _alarm(
        self, frame: Frame, at: tuple[int, int], level: int, steps: list[_Step], is_reworded: bool
    ) -> Alarm:
        """The one that stands, brought up to date, or else a new one."""
        rule, now, step = self._rule, int(frame.times[at[0]]), steps[level - 1]
        severity = rule.severities[level - 1]
        alarm = self.active.get(at[1]) or Alarm(
            rule.fleet.ids[at[1]], rule.kind, severity, now, "", rule.subject
        )
        if is_reworded or not alarm.message:
            text = rule.message(frame, at, severity)
            alarm = replace(alarm, message=as_of(rule.display, now, text) if rule.is_dated else text)
        surged, period = max(_surge_at(each.surge, at, now) for each in steps)
        alarm = with_repeats(rule.display, alarm, int(step.repetition.occurrences[at]), surged, period)
        return replace(alarm, away=None if steps[0].presence.is_present[at] else alarm.away or now)


def _surge_at(surge: Surge | None, at: tuple[int, int], now: int) -> tuple[int, float]:
    if surge and now - surge.time[at] <= LONGEST_CYCLE_MS:
        return int(surge.time[at]), float(surge.period[at])
    return 0, 0.0
