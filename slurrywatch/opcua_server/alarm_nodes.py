"""Alarm state as plain variables. "No alarm" is Good only where an alarm could have been raised."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial

from asyncua import ua

from slurrywatch.alarms.engine import RULES, signals_behind
from slurrywatch.conditions.table import ConditionTable
from slurrywatch.display import Display
from slurrywatch.model.alarm import SEVERITIES, Alarm
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.samples import State
from slurrywatch.opcua_server.nodes import GOOD, MultiState, Node, Reader, Reading, Variable
from slurrywatch.opcua_server.result_nodes import (
    doubted,
    has_all,
    live_signals,
    rests_on_fixed_flow,
    why_unwatched,
)
from slurrywatch.opcua_server.scan import Scan
from slurrywatch.opcua_server.wear_age import WearAge
from slurrywatch.plant.alarms import KINDS, PlantAlarms, alarm_setting

_PUMP_KINDS = [kind for kind in KINDS if kind in PlantAlarms.model_fields]
_ABOUT_SIGNALS = ("communication", "instrument")  # these are judged even when nothing else can be
_UNCONFIRMED, _PARTLY_BLIND = ua.StatusCodes.UncertainLastUsableValue, ua.StatusCodes.UncertainSubNormal


def _unshelved(scan: Scan, pump_id: str | None) -> list[Alarm]:
    return [alarm for alarm in scan.alarms[pump_id] if not scan.monitor.actions.shelf(alarm)]


class AlarmNodes:
    def __init__(self, fleet: Fleet, display: Display) -> None:
        self._fleet, self._say = fleet, display.say
        self._severities = [display.say("no alarm"), *map(display.say, SEVERITIES)]

    def of_service(self) -> Iterator[Node]:
        return self._summary(None, lambda *_: GOOD)

    def of_pump(self, index: int) -> Iterator[Node]:
        yield from self._summary(self._fleet.ids[index], partial(self._summary_status, index))
        for kind in _PUMP_KINDS:
            yield MultiState(kind, self._say(kind), self._severities, self._of_kind(index, kind))

    def _is_live(self, index: int, scan: Scan, alarms: list[Alarm]) -> bool:
        """Whether one of the worst is about a condition that is being judged, whatever else is lost."""
        conditions, is_known = self._fleet.pumps[index].conditions, scan.state(index) != State.UNKNOWN
        return any(
            (is_known or conditions[alarm.subject].matters_at_rest or conditions[alarm.subject].sign > 0)
            and not scan.signal_fault([alarm.subject], index)
            for alarm in alarms
            if alarm.kind == "condition" and alarm.subject in conditions and alarm.rank == alarms[0].rank
        )

    def _summary_status(self, index: int, scan: Scan, alarms: list[Alarm]) -> int:
        pump, is_known = self._fleet.pumps[index], scan.state(index) != State.UNKNOWN
        if alarms:
            return GOOD if is_known or self._is_live(index, scan, alarms) else _UNCONFIRMED
        if not is_known:
            return why_unwatched(pump, index, scan)
        signals = [*live_signals(pump), *(name for name, each in pump.conditions.items() if each.source)]
        return _PARTLY_BLIND if scan.signal_fault(signals, index) or scan.setup_fault(index) else GOOD

    def _summary(self, pump_id: str | None, status_of: Callable[[Scan, list[Alarm]], int]) -> Iterator[Node]:
        def reader(pick: Callable[[list[Alarm], Scan], object], most: int | None = None) -> Reader:
            def read(scan: Scan) -> Reading:
                shown = _unshelved(scan, pump_id)[:most]
                return pick(shown, scan), status_of(scan, shown)

            return read

        say, count = self._say, ua.VariantType.UInt16
        worst = reader(lambda shown, _: shown[0].rank if shown else 0)
        yield MultiState("severity", say("Severity of the worst alarm"), self._severities, worst)
        message = reader(lambda shown, _: shown[0].message if shown else "", most=1)
        yield Variable("message", say("Message of the worst alarm"), ua.VariantType.String, message)
        yield Variable("count", say("Active alarms, without the shelved"), count, reader(lambda a, _: len(a)))
        shelved = reader(lambda shown, scan: len(scan.alarms[pump_id]) - len(shown))
        yield Variable("shelved", say("Shelved"), count, shelved)

    @cached_property
    def _applies(self) -> dict[str, list[bool]]:
        """For each kind that has a rule of its own, to which pumps."""
        rules = (rule for rule in RULES if rule.kind not in _ABOUT_SIGNALS)
        return {rule.kind: rule(self._fleet).applies().tolist() for rule in rules}

    @cached_property
    def _conditions(self) -> ConditionTable:
        return ConditionTable(self._fleet)

    def _alarming_conditions(self, index: int) -> tuple[str, ...]:
        """Those that are read, and have a limit or get advice."""
        return tuple(
            name
            for name, each in self._fleet.pumps[index].conditions.items()
            if each.source
            and (
                each.warning
                or each.critical
                or self._conditions.gets_advice[self._conditions.names.index(name), index]
            )
        )

    def _signals(self, index: int, kind: str) -> tuple[str, ...] | None:
        """Those that the kind is judged by; None if this pump can never have it."""
        plant, pump = self._fleet.plant, self._fleet.pumps[index]
        own = pump.alarms if hasattr(pump.alarms, kind) else plant.alarms
        if not alarm_setting(plant.alarms, own, kind, "enabled"):
            return None
        if kind in _ABOUT_SIGNALS:
            return ()
        if kind == "condition":
            return self._alarming_conditions(index) or None
        signals = signals_behind(plant, Alarm(self._fleet.ids[index], kind, "advisory", 0, ""))
        applies = kind not in self._applies or self._applies[kind][index]
        return signals if applies and signals is not None and has_all(pump, signals) else None

    def _of_kind(self, index: int, kind: str) -> Reader:
        pump_id, pump, signals = self._fleet.ids[index], self._fleet.pumps[index], self._signals(index, kind)
        fields = [name for rule in RULES if rule.kind == kind not in _ABOUT_SIGNALS for name in rule.fields]
        at_rest = [
            name
            for name in signals or ()
            if name in pump.conditions and pump.conditions[name].matters_at_rest
        ]

        rests_on_setup = kind not in (*_ABOUT_SIGNALS, "condition")
        wear_age = WearAge(self._fleet, index) if kind == "wear" else None
        is_assumed = rests_on_fixed_flow(pump, signals or ())

        def why_unjudged(scan: Scan) -> int | None:
            if signals is None:
                return ua.StatusCodes.BadConfigurationError
            if (state := scan.state(index)) == State.UNKNOWN:
                return why_unwatched(pump, index, scan)
            if state == State.STOPPED:
                return scan.signal_fault(at_rest, index)
            if any(math.isnan(scan.number(name, index)) for name in fields):
                return scan.signal_fault(signals, index) or ua.StatusCodes.BadNoData
            return scan.signal_fault(signals, index)

        def read(scan: Scan) -> Reading:
            alarms = [alarm for alarm in _unshelved(scan, pump_id) if alarm.kind == kind]
            rank = alarms[0].rank if alarms else 0
            if rank and kind == "condition":
                return rank, GOOD if self._is_live(index, scan, alarms) else _UNCONFIRMED
            fault, aged = why_unjudged(scan), wear_age(scan, index) if wear_age else None
            if rank:
                return rank, _UNCONFIRMED if (fault or aged) and kind not in _ABOUT_SIGNALS else GOOD
            held_back = scan.setup_fault(index) if rests_on_setup else None
            return doubted(0, _PARTLY_BLIND if is_assumed else GOOD, fault, held_back, aged)

        return read
