"""The alarms, and what operators do about them."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, ConfigDict, Field

from slurrywatch.model.alarm import Alarm
from slurrywatch.model.samples import iso_time
from slurrywatch.service.monitor import Monitor
from slurrywatch.store import alarms
from slurrywatch.web.context import CurrentMonitor, Range, SettledMonitor, Store

router = APIRouter(prefix="/api/v1/alarms", tags=["alarms"])

LONGEST_HISTORY_DAYS = 366


class AlarmRecord(BaseModel):
    id: str
    pump: str | None = Field(description="null if it concerns several pumps or the service")
    kind: str
    subject: str | None = Field(description="The signal, source or part of the service")
    severity: str = Field(description="advisory, warning or critical")
    raised: str
    cleared: str | None
    message: str
    acknowledged: str | None
    shelved_until: str | None


class Shelving(BaseModel):
    model_config = ConfigDict(extra="forbid")

    hours: float = Field(ge=0, le=24 * 30, description="0 removes the shelf")
    reason: str = Field("", max_length=200)


class Offender(BaseModel):
    pump: str | None
    kind: str
    subject: str | None
    count: int


class AlarmStatistics(BaseModel):
    raised: int
    per_hour: float
    most_in_ten_minutes: int = Field(description="ISA-18.2 calls more than 10 a flood")
    worst: list[Offender]


def ranked(monitor: Monitor) -> list[Alarm]:
    return sorted(monitor.processor.latest.alarms.values(), key=lambda alarm: (-alarm.rank, -alarm.raised))


def shown_alarms(monitor: Monitor) -> list[Alarm]:
    return [alarm for alarm in ranked(monitor) if not monitor.actions.shelf(alarm)]


def _record(monitor: Monitor, alarm: Alarm, acknowledged: dict[str, int]) -> AlarmRecord:
    time, shelf = acknowledged.get(alarm.id), None if alarm.cleared else monitor.actions.shelf(alarm)
    return AlarmRecord(
        **alarm.as_json(),
        acknowledged=iso_time(time) if time else None,
        shelved_until=iso_time(shelf.until) if shelf else None,
    )


def _active(monitor: Monitor, alarm_id: str) -> Alarm:
    if alarm := monitor.processor.latest.alarms.get(alarm_id):
        return alarm
    raise HTTPException(404, "that alarm is not active")


@router.get("")
def list_alarms(monitor: CurrentMonitor) -> list[AlarmRecord]:
    """The active alarms, the most severe first."""
    return [_record(monitor, alarm, monitor.actions.acknowledged) for alarm in ranked(monitor)]


@router.get("/history")
def alarm_history(
    monitor: CurrentMonitor,
    db: Store,
    period: Range,
    pump: str | None = None,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
) -> list[AlarmRecord]:
    """Those that were active in a range of at most 366 days, newest first."""
    period.at_most(LONGEST_HISTORY_DAYS)
    acknowledged = alarms.acknowledged(db, period.start)
    return [
        _record(monitor, alarm, acknowledged)
        for alarm in alarms.between(db, period.start, period.end, pump, limit)
    ]


@router.get("/statistics")
def alarm_statistics(db: Store, period: Range) -> AlarmStatistics:
    """The alarm rate and the ten worst offenders, over at most 366 days."""
    period.at_most(LONGEST_HISTORY_DAYS)
    counts, worst = (
        alarms.counts_by_ten_minutes(db, period.start, period.end),
        alarms.offenders(db, period.start, period.end),
    )
    return AlarmStatistics(
        raised=sum(counts),
        per_hour=sum(counts) * 3_600_000 / max(period.end - period.start, 1),
        most_in_ten_minutes=max(counts, default=0),
        worst=[
            Offender(pump=pump, kind=kind, subject=subject or None, count=count)
            for pump, kind, subject, count in worst
        ],
    )


@router.post("/{alarm_id}/acknowledge")
def acknowledge(monitor: SettledMonitor, alarm_id: str) -> AlarmRecord:
    """Say that an active alarm has been seen."""
    monitor.actions.acknowledge(alarm := _active(monitor, alarm_id))
    return _record(monitor, alarm, monitor.actions.acknowledged)


@router.post("/{alarm_id}/shelve")
def shelve(monitor: SettledMonitor, alarm_id: str, shelving: Shelving) -> AlarmRecord:
    """Keep this pump's alarms of this kind off the overview and out of notifications for a time."""
    monitor.actions.shelve(alarm := _active(monitor, alarm_id), 3600 * shelving.hours, shelving.reason)
    return _record(monitor, alarm, monitor.actions.acknowledged)
