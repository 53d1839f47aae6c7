"""One alarm, from raised to cleared."""

import hashlib
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from typing import Any, Literal, TypeAlias

from slurrywatch.model.samples import iso_time

Severity: TypeAlias = Literal["advisory", "warning", "critical"]
SEVERITIES: tuple[Severity, ...] = ("advisory", "warning", "critical")


@dataclass(frozen=True)
class Alarm:
    """A change of severity clears one alarm and raises another. Times are milliseconds since 1970.

    `subject` names the signal, source or part of the service, where the kind alone does not tell.
    `pump` is None for an alarm that concerns several pumps or the service.
    `count` is how often the condition has come, and `surged` when a surging sump last brought it.
    `away` is since when the condition has been gone, while its alarm is held.
    """

    pump: str | None
    kind: str
    severity: Severity
    raised: int
    message: str
    subject: str = ""
    cleared: int | None = None
    count: int = 1
    surged: int | None = None
    away: int | None = None

    @property
    def id(self) -> str:
        identity = repr((self.pump, self.kind, self.subject, self.severity, self.raised))
        return hashlib.sha256(identity.encode()).hexdigest()[:16]

    @property
    def rank(self) -> int:
        """1 for advisory to 3 for critical."""
        return SEVERITIES.index(self.severity) + 1

    @property
    def condition(self) -> tuple[str | None, str, str]:
        """What it shares with those of another time or severity."""
        return self.pump, self.kind, self.subject

    @property
    def is_of_shared_link(self) -> bool:
        """One that serves several pumps. Its subject lists the sources on that link."""
        return self.kind == "communication" and not self.pump

    def cleared_at(self, time_ms: int) -> "Alarm":
        return replace(self, cleared=time_ms)

    def as_json(self, zone: tzinfo = UTC) -> dict[str, Any]:
        return {
            "id": self.id,
            "pump": self.pump,
            "kind": self.kind,
            "subject": self.subject or None,
            "severity": self.severity,
            "raised": iso_time(self.raised, zone),
            "cleared": None if self.cleared is None else iso_time(self.cleared, zone),
            "message": self.message,
            "count": self.count,
        }


def is_listed(source: str | None, subject: str) -> bool:
    return source is not None and f", {source}, " in f", {subject}, "
