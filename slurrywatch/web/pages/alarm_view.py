"""The alarms as the pages list them: each upset once, with its consequences under it."""

import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from collector.files.text import plain
from slurrywatch.alarms.causes import causes_of
from slurrywatch.alarms.wording import as_of
from slurrywatch.errors import ServiceError
from slurrywatch.model.alarm import Alarm, Severity, is_listed
from slurrywatch.plant.model import Plant
from slurrywatch.service.monitor import Monitor
from slurrywatch.store import journal
from slurrywatch.store.database import Database
from slurrywatch.store.journal import Entry
from slurrywatch.web.alarms import ranked, returned_alarms, shown_alarms
from slurrywatch.web.present import present_values


@dataclass(frozen=True)
class Upset:
    alarms: list[Alarm]  # the cause first
    new: list[Alarm]  # those not acknowledged

    @property
    def cause(self) -> Alarm:
        return self.alarms[0]

    @property
    def worst(self) -> Alarm:
        return max(self.alarms, key=lambda alarm: alarm.rank)

    @property
    def severity(self) -> Severity:
        return self.worst.severity


def concerns(alarm: Alarm, plant: Plant, pump_id: str) -> bool:
    if not alarm.is_of_shared_link:
        return alarm.pump == pump_id
    return any(is_listed(signal.source, alarm.subject) for signal in plant.pumps[pump_id].channels.values())


class AlarmView:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self.shelf = monitor, monitor.actions.shelf
        shown = shown_alarms(monitor)
        self.active = self._upsets(shown, causes_of(shown))

    def _upsets(self, alarms: list[Alarm], causes: dict[str, Alarm]) -> list[Upset]:
        """In the order of the first alarm of each."""
        groups: dict[str, list[Alarm]] = {}
        for alarm in alarms:
            group = groups.setdefault(causes.get(alarm.id, alarm).id, [])
            group.insert(len(group) if alarm.id in causes else 0, alarm)
        seen = self._monitor.actions.acknowledged
        return [Upset(group, [alarm for alarm in group if alarm.id not in seen]) for group in groups.values()]

    @cached_property
    def returned(self) -> list[Upset]:
        alarms = returned_alarms(self._monitor)
        return self._upsets(alarms, causes_of(alarms))

    @cached_property
    def shelved(self) -> list[Upset]:
        return [Upset([alarm], []) for alarm in ranked(self._monitor) if self.shelf(alarm)]

    @cached_property
    def unacknowledged(self) -> list[Upset]:
        return [upset for upset in self.active + self.returned if upset.new]

    @property
    def loudest(self) -> int:
        """The rank of the worst active alarm that is not acknowledged, or 0."""
        return max((alarm.rank for upset in self.active for alarm in upset.new), default=0)

    def matching(
        self, upsets: Iterable[Upset], area: str = "", severity: str = "", search: str = "", new: bool = False
    ) -> list[Upset]:
        """An alarm without a pump may concern any area."""
        pumps, say = self._monitor.plant.pumps, self._monitor.display.say

        def matches(alarm: Alarm) -> bool:
            pump = pumps.get(alarm.pump or "")
            words = (alarm.pump, pump and pump.description, say(alarm.kind), alarm.subject, alarm.message)
            return (
                (not pump or area in ("", pump.area))
                and severity in ("", alarm.severity)
                and (not search or plain(search) in plain(" ".join(str(each) for each in words if each)))
            )

        return [upset for upset in upsets if any(map(matches, upset.alarms)) and (upset.new or not new)]

    def of_pump(self, pump_id: str) -> list[Upset]:
        upsets = self.active + self.returned + self.shelved
        return [upset for upset in upsets if concerns(upset.cause, self._monitor.plant, pump_id)]

    def undated(self, alarm: Alarm) -> str:
        """For a short line that gives the time of raising already."""
        return alarm.message.removeprefix(as_of(self._monitor.display, alarm.raised, ""))

    def now(self, alarm: Alarm) -> str | None:
        return present_values(self._monitor, alarm)

    def journal(self, upsets: Iterable[Upset]) -> dict[str, list[Entry]]:
        """The alarms must be shown even while the store fails."""
        try:
            with Database(self._monitor.plant.store.path) as db:
                return journal.of_alarms(db, (alarm.id for upset in upsets for alarm in upset.alarms))
        except (sqlite3.Error, ServiceError):
            return {}
