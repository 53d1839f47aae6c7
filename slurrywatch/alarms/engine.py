"""Turns the rules' conditions into alarms that are raised and cleared."""

from collections.abc import Iterable

import numpy as np

from analytics.arrays import Flags
from slurrywatch.alarms import instrument, mechanical, process
from slurrywatch.alarms.latch import Latch
from slurrywatch.alarms.rule import Condition, Rule
from slurrywatch.duty.estimates import estimated
from slurrywatch.duty.fields import FIELDS
from slurrywatch.duty.frame import Frame
from slurrywatch.duty.needs import Installation, Needs
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory
from slurrywatch.model.samples import State
from slurrywatch.model.timing import LastKnown
from slurrywatch.plant.model import Plant
from slurrywatch.plant.signal_kinds import SIGNALS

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
    instrument.DisputedState,
    instrument.Standstill,
)


class AlarmEngine:
    """`active` are the alarms that were active before a restart. Those that it has no rule for are `unclaimed`."""

    def __init__(self, fleet: Fleet, memory: Memory, active: Iterable[Alarm] = ()) -> None:
        rules = [rule(fleet) for rule in _RULES] + [
            instrument.BadSignal(fleet, name) for name in fleet.signals
        ]
        self.unclaimed = list(active)
        self._states = [_RuleState(rule, memory, self.unclaimed) for rule in rules if rule.applies().any()]
        claimed = {alarm.id for state in self._states for alarm in state.active.values()}
        self.unclaimed = [alarm for alarm in self.unclaimed if alarm.id not in claimed]

    def process(self, frame: Frame) -> list[Alarm]:
        """The alarms that are raised, cleared, or given a new message."""
        return [alarm for state in self._states for alarm in state.process(frame)]

    def catch_up(self, frame: Frame) -> None:
        """For rows whose alarms are stored already: only the delays move on."""
        for state in self._states:
            state.catch_up(frame)


def signals_behind(plant: Plant, alarm: Alarm) -> tuple[str, ...] | None:
    """Those that a pump's alarm is judged by; None if the plant file no longer gives all that it needs."""
    if alarm.pump not in plant.pumps:
        return None
    fields = [
        name
        for rule in _RULES
        if (rule.kind, rule.subject) == (alarm.kind, alarm.subject)
        for name in rule.fields
    ]
    at = Installation(plant, alarm.pump)
    needs = sum((FIELDS[name].quantity.needs(at) for name in fields), Needs())
    if alarm.kind in ("wear", "performance") or alarm.subject == "drift":
        followed = "efficiency_loss_pct" if estimated(at) == "density" else "head_loss_pct"
        needs += FIELDS[followed].quantity.needs(at)
    if alarm.kind == "gland_water":
        needs += at.signal("seal_pressure")
    if alarm.kind == "instrument" and alarm.subject in SIGNALS:
        needs += at.signal(alarm.subject)
    return None if needs.lacks else needs.signals


class _RuleState:
    """One rule, across all pumps."""

    def __init__(self, rule: Rule, memory: Memory, active: list[Alarm]) -> None:
        self._rule = rule
        fleet, name = rule.fleet, f"alarm.{rule.kind}.{rule.subject}"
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
            Latch(*delays, self._level > level, memory.keep(f"{name}.{severity}", each=2))
            for level, severity in enumerate(rule.severities)
        ]
        self._cause = LastKnown(memory.keep(f"{name}.cause"))

    def _conditions(self, frame: Frame) -> tuple[list[Condition], Flags]:
        """The rule's, limited to the states that it applies in; and where a stop clears its alarm."""
        motion, applies_while = frame.motion, self._rule.applies_while
        always = np.logical_or(applies_while == "always", self._rule.outlasts_stop(frame))
        reset = motion.stopped & ~always
        unsure = (motion.state == State.UNKNOWN) & (applies_while == "running")
        judged = (motion.state == State.RUNNING) | ((motion.state == State.UNKNOWN) & ~unsure) | always
        in_doubt = (unsure & motion.in_dispute) | (frame.may_be_frozen & (applies_while == "running"))
        judged = judged & np.logical_not(self._rule.is_nonsense(frame))
        conditions = [
            Condition(
                on & judged & self._enabled,
                off & ~in_doubt,
                np.where(unsure, off, known | ~judged) & ~(off & in_doubt),
            )
            for on, off, known in self._rule.conditions(frame)
        ]
        return conditions, reset

    def _new_causes(self, frame: Frame, on: Flags) -> Flags | bool:
        if not on.any() or (causes := self._rule.causes(frame)) is None:
            return False
        causes = np.where(on, causes, np.nan)
        differs: Flags = causes != self._cause.before(causes)
        return on & differs

    def catch_up(self, frame: Frame) -> None:
        conditions, _ = self._conditions(frame)
        for latch, condition in zip(self._latches, conditions, strict=True):
            latch.run_timers(frame.seconds, condition)
        self._new_causes(frame, conditions[0].on)

    def process(self, frame: Frame) -> list[Alarm]:
        rule, (conditions, reset) = self._rule, self._conditions(frame)
        levels = np.zeros(reset.shape, dtype=np.int8)
        for level, (latch, condition) in enumerate(zip(self._latches, conditions, strict=True), 1):
            levels[latch(frame.seconds, condition, ~frame.motion.slowing, reset)] = level
        changed = levels != np.concatenate([self._level[np.newaxis], levels[:-1]])
        self._level = levels[-1].copy()
        changes = []
        for row, pump in np.argwhere(
            changed | ((levels > 0) & self._new_causes(frame, conditions[0].on))
        ).tolist():
            now, was = int(frame.times[row]), self.active.pop(pump, None)
            if was and changed[row, pump]:
                changes.append(was.cleared_at(now))
            if levels[row, pump]:
                severity = rule.severities[levels[row, pump] - 1]
                raised = was.raised if was and not changed[row, pump] else now
                message = rule.message(frame, (row, pump), severity)
                self.active[pump] = Alarm(
                    rule.fleet.ids[pump], rule.kind, severity, raised, message, rule.subject
                )
                changes.append(self.active[pump])
        return changes
