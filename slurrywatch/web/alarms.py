"""The alarms, and what operators do about them."""

from collections.abc import Sequence
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, ConfigDict, Field

from slurrywatch.alarms.causes import causes_of
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.samples import iso_time
from slurrywatch.service.monitor import Monitor
from slurrywatch.store import alarms
from slurrywatch.wall_clock import now_ms
from slurrywatch.web.access.users import current_user
from slurrywatch.web.context import CurrentMonitor, Range, SettledMonitor, Store
from slurrywatch.web.journal import JournalRecord
from slurrywatch.web.present import present_values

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
    count: int = Field(description="How often the condition has come")
    cause: str | None = Field(description="The id of the active alarm that this one follows from")
    now: str | None = Field(description="The present values, if the list was asked for with `now=true`")


class Acknowledgement(BaseModel):
    model_config = ConfigDict(extra="forbid")

    ids: list[str]


class Note(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    text: str = Field(min_length=1, max_length=1000)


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


def returned_alarms(monitor: Monitor) -> list[Alarm]:
    active = monitor.processor.latest.alarms
    waiting = (a for a in monitor.actions.returned if a.id not in active and not monitor.actions.shelf(a))
    return sorted(waiting, key=lambda alarm: (-alarm.rank, -alarm.raised))


def _record(
    monitor: Monitor,
    alarm: Alarm,
    acknowledged: int | None,
    cause: Alarm | None = None,
    now: str | None = None,
) -> AlarmRecord:
    shelf = None if alarm.cleared else monitor.actions.shelf(alarm)
    return AlarmRecord(
        **alarm.as_json(),
        acknowledged=iso_time(acknowledged) if acknowledged else None,
        shelved_until=iso_time(shelf.until) if shelf else None,
        cause=cause.id if cause else None,
        now=now,
    )


def _in_view(
    monitor: Monitor, chosen: Sequence[Alarm], acknowledged_at: int | None = None, *, now: bool = False
) -> list[AlarmRecord]:
    """The present values come only on request, so that a program which compares records sees no change."""
    causes, times = causes_of(monitor.processor.latest.alarms.values()), monitor.actions.acknowledged
    return [
        _record(
            monitor,
            alarm,
            times.get(alarm.id, acknowledged_at),
            causes.get(alarm.id),
            present_values(monitor, alarm) if now else None,
        )
        for alarm in chosen
    ]


def _by_id(monitor: Monitor) -> dict[str, Alarm]:
    return monitor.processor.latest.alarms | {alarm.id: alarm for alarm in monitor.actions.returned}


def _one(monitor: Monitor, alarm_id: str) -> Alarm:
    if alarm := _by_id(monitor).get(alarm_id):
        return alarm
    raise HTTPException(404, "that alarm is not active")


@router.get("")
def list_alarms(monitor: CurrentMonitor, now: bool = False) -> list[AlarmRecord]:
    """The active alarms, the most severe first."""
    return _in_view(monitor, ranked(monitor), now=now)


@router.get("/returned")
def list_returned(monitor: CurrentMonitor, now: bool = False) -> list[AlarmRecord]:
    """Those that cleared before anyone acknowledged them, until someone does."""
    return _in_view(monitor, returned_alarms(monitor), now=now)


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
        _record(monitor, alarm, acknowledged.get(alarm.id))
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


@router.post("/acknowledge")
def acknowledge_many(monitor: SettledMonitor, chosen: Acknowledgement) -> list[AlarmRecord]:
    """Say that these alarms have been seen. An id that is neither active nor returned is passed over."""
    known = _by_id(monitor)
    return _acknowledge(monitor, [known[each] for each in dict.fromkeys(chosen.ids) if each in known])


@router.post("/{alarm_id}/acknowledge")
def acknowledge(monitor: SettledMonitor, alarm_id: str) -> AlarmRecord:
    """Say that an active or returned alarm has been seen."""
    return _acknowledge(monitor, [_one(monitor, alarm_id)])[0]


def _acknowledge(monitor: Monitor, chosen: Sequence[Alarm]) -> list[AlarmRecord]:
    for alarm in chosen:
        monitor.actions.acknowledge(alarm, current_user.get().name)
    return _in_view(monitor, chosen, now_ms())


@router.post("/{alarm_id}/shelve")
def shelve(monitor: SettledMonitor, alarm_id: str, shelving: Shelving) -> AlarmRecord:
    """Keep this pump's alarms of this kind off the overview and out of notifications for a time."""
    alarm = _one(monitor, alarm_id)
    monitor.actions.shelve(alarm, 3600 * shelving.hours, shelving.reason, current_user.get().name)
    return _in_view(monitor, [alarm])[0]


@router.post("/{alarm_id}/notes", status_code=201)
def add_note(monitor: SettledMonitor, db: Store, alarm_id: str, note: Note) -> JournalRecord:
    """Write a note on a present or past alarm. It goes in the journal."""
    if not (alarm := _by_id(monitor).get(alarm_id) or alarms.by_id(db, alarm_id)):
        raise HTTPException(404, "there is no such alarm")
    return JournalRecord.of(monitor.actions.note(alarm, note.text, current_user.get().name))
