"""Turns the rules' conditions into alarms that are raised and cleared."""

from collections.abc import Iterable

import numpy as np

from slurrywatch.alarms import instrument, mechanical, process
from slurrywatch.alarms.latch import Latch
from slurrywatch.alarms.rule import Rule
from slurrywatch.duty.frame import Frame
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.samples import State

_RULES: tuple[type[Rule], ...] = (
    process.Cavitation,
    process.Deposition,
    process.HighVelocity,
    process.OffBep,
    process.Overload,
    mechanical.Recirculation,
    mechanical.NoDelivery,
    mechanical.TipSpeed,
    mechanical.GlandWater,
    mechanical.InletPressure,
    instrument.Disagreement,
)


class AlarmEngine:
    """`active` are the alarms that were active before a restart. Those that it has no rule for are `unclaimed`."""

    def __init__(self, fleet: Fleet, active: Iterable[Alarm] = ()) -> None:
        rules = [rule(fleet) for rule in _RULES] + [
            instrument.BadSignal(fleet, name) for name in fleet.signals
        ]
        self.unclaimed = list(active)
        self._states = [_RuleState(rule, self.unclaimed) for rule in rules if rule.applies().any()]
        claimed = {alarm.id for state in self._states for alarm in state.active.values()}
        self.unclaimed = [alarm for alarm in self.unclaimed if alarm.id not in claimed]

    def process(self, frame: Frame) -> list[Alarm]:
        return [alarm for state in self._states for alarm in state.process(frame)]


class _RuleState:
    """One rule, across all pumps."""

    def __init__(self, rule: Rule, active: list[Alarm]) -> None:
        self._rule = rule
        fleet = rule.fleet
        self._enabled = (rule.setting("enabled") == 1) & rule.applies()
        index_of = {pump_id: index for index, pump_id in enumerate(fleet.ids) if self._enabled[index]}
        self.active = {
            index_of[alarm.pump]: alarm
            for alarm in active
            if alarm.pump in index_of and (alarm.kind, alarm.subject) == (rule.kind, rule.subject)
        }
        self._level = np.zeros(len(fleet), dtype=np.int8)
        for index, alarm in self.active.items():
            self._level[index] = rule.severities.index(alarm.severity) + 1
        delays = rule.setting("on_delay"), rule.setting("off_delay")
        self._latches = [
            Latch(delays[0], delays[1], self._level > level) for level in range(len(rule.severities))
        ]

    def process(self, frame: Frame) -> list[Alarm]:
        rule, state = self._rule, frame.motion.state
        unsure = state == State.UNKNOWN if rule.nature == "instrument" else False
        watched = self._enabled & ((state == State.RUNNING) | unsure)
        may_set, reset = ~frame.motion.slowing, state == State.STOPPED
        levels = np.zeros(state.shape, dtype=np.int8)
        for level, (latch, (on, off)) in enumerate(
            zip(self._latches, rule.conditions(frame), strict=True), 1
        ):
            levels[latch(frame.times, frame.seconds == 0, on & watched, off, may_set, reset)] = level
        changed = levels != np.concatenate([self._level[np.newaxis], levels[:-1]])
        self._level = levels[-1].copy()
        changes = []
        for row, pump in np.argwhere(changed).tolist():
            now = int(frame.times[row])
            if pump in self.active:
                changes.append(self.active.pop(pump).cleared_at(now))
            if levels[row, pump]:
                severity = rule.severities[levels[row, pump] - 1]
                message = rule.message(frame, (row, pump), severity)
                self.active[pump] = Alarm(
                    rule.fleet.ids[pump], rule.kind, severity, now, message, rule.subject
                )
                changes.append(self.active[pump])
        return changes
