"""Logged events, from the plant file and the store alike."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import Any, NamedTuple, Self

from analytics.wear.hour import Event
from slurrywatch.model.samples import iso_time, rounded
from slurrywatch.plant.events import EventConfig, milliseconds, split_measurement
from slurrywatch.plant.model import Plant
from slurrywatch.plant.units import RPM

#: How many fields an event had in store formats 1, 3 and 5. Its id rests on the fewest that say all.
_FIELD_COUNTS = (9, 11, 16)


class Part(NamedTuple):
    name: str
    material: str | None = None
    supplier: str | None = None
    cost: float | None = None


class Measurement(NamedTuple):
    name: str
    value: float
    unit: str  # as it was written


@dataclass(frozen=True)
class LoggedEvent:
    """Quantities are SI. `parts` are those that were fitted, and `cost` is the whole job's."""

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
    condition: str | None = None
    work_order: str | None = None
    cost: float | None = None
    parts: tuple[Part, ...] = ()
    measurements: tuple[Measurement, ...] = ()

    @classmethod
    def of(cls, pump_id: str, config: EventConfig, zone: tzinfo) -> Self:
        return cls(
            pump_id,
            milliseconds(config.time, zone),
            **config.model_dump(exclude={"time", "parts", "measurements"}),
            parts=tuple(Part(**part.model_dump()) for part in config.parts),
            measurements=tuple(
                Measurement(name, *split_measurement(text)) for name, text in config.measurements.items()
            ),
        )

    @property
    def id(self) -> str:
        lists = [tuple(map(tuple, entries)) or None for entries in (self.parts, self.measurements)]
        values = (*[*vars(self).values()][:-2], *lists)
        count = next(count for count in _FIELD_COUNTS if all(value is None for value in values[count:]))
        return hashlib.sha256(repr(values[:count]).encode()).hexdigest()[:8]

    @property
    def known_cost(self) -> float | None:
        """As logged, or else that of the parts that have one."""
        costs = [part.cost for part in self.parts if part.cost is not None]
        return sum(costs) if self.cost is None and costs else self.cost

    @property
    def lacks_a_price(self) -> bool:
        return self.cost is None and any(part.cost is None for part in self.parts)

    def for_tracker(self) -> Event:
        return Event(self.time, self.kind, self.density or self.speed or self.head_loss, self.gauge)

    def as_json(self, zone: tzinfo = UTC) -> dict[str, Any]:
        values = vars(self)
        return {
            "id": self.id,
            **{key: values[key] for key in ("pump", "kind", "note", "solids_sg")},
            "time": iso_time(self.time, zone),
            **{f"{key}_kgm3": values[key] for key in ("density", "gauge")},
            **{f"{key}_mm": values[key] and rounded(1000 * values[key]) for key in ("d50", "d95")},
            "speed_rpm": self.speed and rounded(self.speed / RPM),
            "head_loss_pct": self.head_loss and rounded(100 * self.head_loss),
            **{key: values[key] for key in ("condition", "work_order", "cost")},
            **{key: [each._asdict() for each in values[key]] for key in ("parts", "measurements")},
        }


def events_by_pump(plant: Plant, stored: Iterable[LoggedEvent] = ()) -> dict[str, list[LoggedEvent]]:
    """Each pump's events, in the order of their times."""
    found = {
        pump_id: [LoggedEvent.of(pump_id, config, plant.site.zone) for config in pump.events]
        for pump_id, pump in plant.pumps.items()
    }
    written = {event for own in found.values() for event in own}
    for event in stored:
        if event.pump in found and event not in written:
            found[event.pump].append(event)
    return {pump_id: sorted(events, key=lambda event: event.time) for pump_id, events in found.items()}
