"""Alarms about the links and the service itself, which no pump's readings show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from slurrywatch.model.alarm import Alarm, Severity


@dataclass(frozen=True)
class Fault:
    kind: str
    subject: str
    severity: Severity
    message: str
    pump: str | None = None
    on_delay: float = 0.0


class HealthAlarms:
    """Any alarm given as `active` is cleared unless a fault keeps it up."""

    def __init__(self, off_delay: float, active: Iterable[Alarm]) -> None:
        self._off_delay = off_delay
        self._active = {(alarm.kind, alarm.subject, alarm.pump): alarm for alarm in active}
        self._present_since: dict[tuple[str, str, str | None], int] = {}
        self._absent_since: dict[tuple[str, str, str | None], int] = {}

    def update(self, now: int, faults: Sequence[Fault]) -> list[Alarm]:
        """The alarms raised and cleared, given every fault that there is at this time."""
        present = {(fault.kind, fault.subject, fault.pump): fault for fault in faults}
        self._present_since = {key: self._present_since.get(key, now) for key in present}
        self._absent_since = {
            key: self._absent_since.get(key, now) for key in self._active if key not in present
        }
        changes = [
            self._active.pop(key).cleared_at(now)
            for key, since in self._absent_since.items()
            if now - since >= 1000 * self._off_delay
        ]
        for key, fault in present.items():
            if key not in self._active and now - self._present_since[key] >= 1000 * fault.on_delay:
                self._active[key] = Alarm(
                    fault.pump, fault.kind, fault.severity, now, fault.message, fault.subject
                )
                changes.append(self._active[key])
        return changes
