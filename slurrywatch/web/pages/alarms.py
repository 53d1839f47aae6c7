"""The page of alarms."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse

from slurrywatch.store import alarms
from slurrywatch.web.alarms import alarm_statistics, ranked
from slurrywatch.web.context import CurrentMonitor, Range, Store
from slurrywatch.web.pages.layout import page

router = APIRouter(include_in_schema=False)

_MOST_HISTORY = 100


@router.get("/alarms")
def alarm_page(
    monitor: CurrentMonitor, db: Store, period: Range, hours: Annotated[float, Query()] = 24
) -> HTMLResponse:
    return page(
        monitor,
        "alarms.html",
        hours=hours,
        statistics=alarm_statistics(db, period),
        shelved=[alarm for alarm in ranked(monitor) if monitor.actions.shelf(alarm)],
        history=alarms.between(db, period.start, period.end, most=_MOST_HISTORY),
    )
