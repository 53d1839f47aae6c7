"""Logged events, from the plant file and the store alike."""

import hashlib
from collections.abc import Iterable
from dataclasses import asdict, astuple, dataclass
from datetime import UTC, tzinfo
from typing import Any, Self

from analytics.wear.hour import Event
from slurrywatch.model.samples import iso_time, rounded
from slurrywatch.plant.events import EventConfig, milliseconds
from slurrywatch.plant.model import Plant
from slurrywatch.plant.units import RPM


@dataclass(frozen=True)
class LoggedEvent:
    """Quantities are SI."""

    pump: str
    time: int
    kind: str
    note: str = ""
    density: float | None = None
    gauge: float | None = None
    solids_sg: float | None = None
    d50: float | None = None
    d95: float | None = None
    speed: float | None = None
    head_loss: float | None = None

    @classmethod
    def of(cls, pump_id: str, config: EventConfig, zone: tzinfo) -> Self:
        return cls(pump_id, milliseconds(config.time, zone), **config.model_dump(exclude={"time"}))

    @property
    def id(self) -> str:
        values = astuple(self)  # an event without the last two keeps the id that it had before they existed
        return hashlib.sha256(
            repr(values[:-2] if values[-2:] == (None, None) else values).encode()
        ).hexdigest()[:8]

    def for_tracker(self) -> Event:
        return Event(self.time, self.kind, self.density or self.speed or self.head_loss, self.gauge)

    def as_json(self, zone: tzinfo = UTC) -> dict[str, Any]:
        values = asdict(self)
        return {
            "id": self.id,
            **{key: values[key] for key in ("pump", "kind", "note", "solids_sg")},
            "time": iso_time(self.time, zone),
            **{f"{key}_kgm3": values[key] for key in ("density", "gauge")},
            **{f"{key}_mm": values[key] and rounded(1000 * values[key]) for key in ("d50", "d95")},
            "speed_rpm": self.speed and rounded(self.speed / RPM),
            "head_loss_pct": self.head_loss and rounded(100 * self.head_loss),
        }


def events_by_pump(plant: Plant, stored: Iterable[LoggedEvent] = ()) -> dict[str, list[LoggedEvent]]:
    """Each pump's events, in the order of their times."""
    found = {
        pump_id: [LoggedEvent.of(pump_id, config, plant.site.zone) for config in pump.events]
        for pump_id, pump in plant.pumps.items()
    }
    for event in stored:
        if event.pump in found and event not in found[event.pump]:
            found[event.pump].append(event)
    return {pump_id: sorted(events, key=lambda event: event.time) for pump_id, events in found.items()}
