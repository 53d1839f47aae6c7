"""Turns the rules' conditions into alarms that are raised and cleared."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from slurrywatch.alarms import instrument, mechanical, process
from slurrywatch.alarms.condition import condition_rules
from slurrywatch.alarms.rule import Rule
from slurrywatch.alarms.rule_state import RuleState
from slurrywatch.alarms.sudden import SuddenLoss
from slurrywatch.alarms.transients import Transients
from slurrywatch.alarms.wear import OF_INSTRUMENTS
from slurrywatch.conditions.table import ConditionTable
from slurrywatch.duty.estimates import estimated
from slurrywatch.duty.fields import FIELDS
from slurrywatch.duty.frame import Frame
from slurrywatch.duty.needs import Installation, Needs
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.events import LoggedEvent
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory
from slurrywatch.plant.model import Plant
from slurrywatch.plant.signal_kinds import SIGNALS

RULES: tuple[type[Rule], ...] = (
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

    def __init__(
        self, fleet: Fleet, memory: Memory, active: Iterable[Alarm], conditions: ConditionTable | None
    ) -> None:
        self._sudden, self._transients = SuddenLoss(fleet, memory), Transients(memory)
        rules = [rule(fleet) for rule in RULES] + [self._sudden]
        rules += [instrument.BadSignal(fleet, name, index) for index, name in enumerate(fleet.signals)]
        rules += condition_rules(conditions) if conditions else []
        self.unclaimed = list(active)
        self._states = [RuleState(rule, memory, self.unclaimed) for rule in rules if rule.applies().any()]
        claimed = {alarm.id for state in self._states for alarm in state.active.values()}
        self.unclaimed = [alarm for alarm in self.unclaimed if alarm.id not in claimed]

    def set_events(self, events: Mapping[str, Sequence[LoggedEvent]]) -> None:
        self._sudden.set_events(events)

    def process(self, frame: Frame) -> list[Alarm]:
        """The alarms that are raised, cleared, or given a new message."""
        frame = replace(frame, transient=self._transients(frame))
        return [alarm for state in self._states for alarm in state.process(frame)]

    def catch_up(self, frame: Frame) -> None:
        """For rows whose alarms are stored already: only the delays and counts move on."""
        frame = replace(frame, transient=self._transients(frame))
        for state in self._states:
            state.catch_up(frame)


def signals_behind(plant: Plant, alarm: Alarm) -> tuple[str, ...] | None:
    """Those that a pump's alarm is judged by; None if the plant file no longer gives all that it needs."""
    if alarm.pump not in plant.pumps:
        return None
    if alarm.subject in plant.pumps[alarm.pump].conditions and alarm.kind in ("condition", "instrument"):
        return (alarm.subject,)
    rules: tuple[type[Rule], ...] = (*RULES, SuddenLoss)
    fields = [
        name
        for rule in rules
        if (rule.kind, rule.subject) == (alarm.kind, alarm.subject)
        for name in rule.fields
    ]
    at = Installation(plant, alarm.pump)
    if alarm.subject == SuddenLoss.subject and estimated(at) == "density" and not at.has("density"):
        fields = ["efficiency_loss_pct"]
    needs = sum((FIELDS[name].quantity.needs(at) for name in fields), Needs())
    if (alarm.kind in ("wear", "performance") and not fields) or alarm.subject in OF_INSTRUMENTS:
        followed = "efficiency_loss_pct" if estimated(at) == "density" else "head_loss_pct"
        needs += FIELDS[followed].quantity.needs(at)
    if alarm.kind == "gland_water":
        needs += at.signal("seal_pressure")
    if alarm.kind == "instrument" and alarm.subject in SIGNALS:
        needs += at.signal(alarm.subject)
    return None if needs.lacks else needs.signals
