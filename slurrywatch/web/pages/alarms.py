"""The pages of alarms and of the journal."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse

from slurrywatch.store import alarms, journal
from slurrywatch.web.alarms import alarm_statistics
from slurrywatch.web.context import CurrentMonitor, Range, Store
from slurrywatch.web.pages.layout import page

router = APIRouter(include_in_schema=False)

_MOST_HISTORY, _MOST_JOURNAL = 100, 500


@router.get("/alarms")
def alarm_page(
    monitor: CurrentMonitor,
    db: Store,
    period: Range,
    hours: Annotated[float, Query()] = 24,
    area: str = "",
    severity: str = "",
    search: str = "",
    new: str = "",
) -> HTMLResponse:
    return page(
        monitor,
        "alarms.html",
        hours=hours,
        wanted={"area": area, "severity": severity, "search": search, "new": new},
        areas=monitor.plant.areas,
        statistics=alarm_statistics(db, period),
        history=alarms.between(db, period.start, period.end, most=_MOST_HISTORY),
    )


@router.get("/journal")
def journal_page(
    monitor: CurrentMonitor, db: Store, period: Range, hours: Annotated[float, Query()] = 24
) -> HTMLResponse:
    entries = journal.between(db, period.start, period.end, most=_MOST_JOURNAL)
    return page(monitor, "journal.html", hours=hours, entries=entries, most=_MOST_JOURNAL)
