"""Alarms about the links and the service itself, which no pump's readings show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from slurrywatch.model.alarm import Alarm, Severity

_REWORD_EVERY_MS = 5000  # at most, for a cause that keeps changing


@dataclass(frozen=True)
class Fault:
    kind: str
    subject: str
    severity: Severity
    message: str
    pump: str | None = None
    on_delay: float = 0.0
    is_certain: bool = True  # False for one that is only assumed until the first try


class HealthAlarms:
    """Any alarm given as `active` is cleared unless a fault keeps it up."""

    def __init__(self, off_delay: float, active: Iterable[Alarm]) -> None:
        self._off_delay, self._scans = off_delay, 0
        self._active = {(alarm.kind, alarm.subject, alarm.pump): alarm for alarm in active}
        self._present_since: dict[tuple[str, str, str | None], int] = {}
        self._worded_at: dict[tuple[str, str, str | None], int] = {}
        self._absent_since: dict[tuple[str, str, str | None], int] = {}

    def update(self, now: int, faults: Sequence[Fault]) -> list[Alarm]:
        """The alarms raised, cleared or given a new message, from every fault that there is at this time."""
        present = {(fault.kind, fault.subject, fault.pump): fault for fault in faults}
        self._present_since = {key: self._present_since.get(key, now) for key in present}
        self._scans += 1  # the first ones' faults are found before there are results, and may lack one
        self._absent_since = {
            key: self._absent_since.get(key, now) for key in self._active if key not in present
        }
        changes = [
            self._active.pop(key).cleared_at(now)
            for key, since in self._absent_since.items()
            if now - since >= 1000 * self._off_delay and self._scans > 2
        ]
        for key, fault in present.items():
            if key not in self._active and now - self._present_since[key] >= 1000 * fault.on_delay:
                self._active[key] = Alarm(
                    fault.pump, fault.kind, fault.severity, now, fault.message, fault.subject
                )
            elif (alarm := self._active.get(key)) and fault.is_certain and alarm.message != fault.message:
                if now - self._worded_at.get(key, 0) < _REWORD_EVERY_MS:
                    continue
                self._active[key] = replace(alarm, message=fault.message)
            else:
                continue
            self._worded_at[key] = now
            changes.append(self._active[key])
        return changes
