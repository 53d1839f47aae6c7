"""Logged events."""

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from slurrywatch.model.events import events_by_pump
from slurrywatch.plant.event_kinds import LISTED
from slurrywatch.service.logbook import checked_event, log, take_back
from slurrywatch.store import events
from slurrywatch.web.access.users import current_user
from slurrywatch.web.context import CurrentMonitor, Store

router = APIRouter(prefix="/api/v1/events", tags=["events"])


class NewPart(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str = Field(examples=["impeller"])
    material: str | None = None
    supplier: str | None = None
    cost: float | str | None = None


class NewEvent(BaseModel):
    model_config = ConfigDict(extra="forbid")

    pump: str
    kind: str = Field(description=LISTED)
    time: str | None = Field(None, description="ISO 8601; now if left out")
    note: str | None = None
    density: str | None = Field(None, description="The lab's, with its unit", examples=["1.46 t/m3"])
    gauge: str | None = Field(None, description="What the density gauge read at that time")
    solids_sg: float | None = None
    d50: str | None = Field(None, examples=["0.2 mm"])
    d95: str | None = None
    speed: str | None = Field(None, description="The tachometer's, at the pump's shaft", examples=["448 rpm"])
    head_loss: str | None = Field(
        None, description="What an inspection found lost since the rebuild", examples=["4 %"]
    )
    condition: str | None = Field(None, description="The signal that a baseline is for; all if left out")
    work_order: str | None = Field(None, coerce_numbers_to_str=True)
    cost: float | str | None = Field(
        None, description="Of the whole job, with its parts, in the site's currency"
    )
    parts: list[NewPart] | None = Field(None, description="Those that were fitted")
    measurements: dict[str, str] | None = Field(None, examples=[{"front gap": "2.5 mm"}])


class PartRecord(BaseModel):
    name: str
    material: str | None
    supplier: str | None
    cost: float | None


class MeasurementRecord(BaseModel):
    name: str
    value: float
    unit: str


class EventRecord(BaseModel):
    id: str
    pump: str
    kind: str
    time: str
    note: str
    density_kgm3: float | None
    gauge_kgm3: float | None
    solids_sg: float | None
    d50_mm: float | None
    d95_mm: float | None
    speed_rpm: float | None
    head_loss_pct: float | None
    condition: str | None
    work_order: str | None
    cost: float | None
    parts: list[PartRecord]
    measurements: list[MeasurementRecord]


@router.get("")
def list_events(monitor: CurrentMonitor, db: Store, pump: str | None = None) -> list[EventRecord]:
    """Those logged and those in the plant file, oldest first for each pump."""
    by_pump = events_by_pump(monitor.plant, events.read(db))
    return [
        EventRecord(**event.as_json())
        for pump_id, own in by_pump.items()
        if pump in (None, pump_id)
        for event in own
    ]


@router.post("", status_code=201)
def log_event(monitor: CurrentMonitor, db: Store, new: NewEvent) -> EventRecord:
    """Log an event. The pump's wear is worked out again with it. A second rebuild within a day is refused."""
    event = checked_event(monitor.plant, new.pump, new.model_dump(exclude={"pump"}))
    log(monitor.plant, db, event, current_user.get().name)
    return EventRecord(**event.as_json())


@router.delete("/{event_id}", status_code=204)
def remove_event(monitor: CurrentMonitor, db: Store, event_id: str) -> None:
    """Take back an event that was logged by mistake."""
    if not take_back(monitor.plant, db, event_id, current_user.get().name):
        raise HTTPException(404, "no such event is logged; one from the plant file is removed there")
