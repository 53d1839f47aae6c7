"""The pages about all pumps: the overview, the alarms and maintenance."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse

from collector.files.text import plain
from slurrywatch.model.events import events_by_pump
from slurrywatch.store import alarms, events
from slurrywatch.wear import words
from slurrywatch.web.alarms import alarm_statistics, ranked, shown_alarms
from slurrywatch.web.context import CurrentWatch, Range, Store
from slurrywatch.web.pages.frame import page
from slurrywatch.web.pages.tiles import tiles
from slurrywatch.web.pumps import list_wear

router = APIRouter(include_in_schema=False)

_MOST_TILES = 24  # the pumps after these get a line each
_MOST_HISTORY = 100


@router.get("/")
def overview(watch: CurrentWatch, search: str = "", area: str = "") -> HTMLResponse:
    fleet, wanted = watch.fleet, plain(search)
    indexes = [
        index
        for index, (pump_id, pump) in enumerate(zip(fleet.ids, fleet.pumps, strict=True))
        if area in ("", pump.area) and (not wanted or wanted in plain(f"{pump_id} {pump.area or ''}"))
    ]
    found = sorted(tiles(watch, indexes, shown_alarms(watch)), key=lambda tile: tile.order)
    return page(
        watch,
        "overview.html",
        tiles=found,
        most_tiles=_MOST_TILES,
        search=search,
        area=area,
        areas=watch.plant.areas,
    )


@router.get("/alarms")
def alarm_page(
    watch: CurrentWatch, db: Store, period: Range, hours: Annotated[float, Query()] = 24
) -> HTMLResponse:
    return page(
        watch,
        "alarms.html",
        hours=hours,
        statistics=alarm_statistics(db, period),
        shelved=[alarm for alarm in ranked(watch) if watch.desk.shelf(alarm)],
        history=alarms.between(db, period.start, period.end, most=_MOST_HISTORY),
    )


@router.get("/maintenance")
def maintenance(watch: CurrentWatch, db: Store, pump: str = "") -> HTMLResponse:
    stored = events.read(db)
    logged = sorted(
        (event for own in events_by_pump(watch.plant, stored).values() for event in own),
        key=lambda e: -e.time,
    )
    return page(
        watch,
        "maintenance.html",
        pumps=list_wear(watch),
        pump_ids=watch.fleet.ids,
        chosen=pump,
        events=logged[:30],
        removable={event.id for event in stored},
        severities={alarm.pump: alarm.severity for alarm in ranked(watch) if alarm.kind == "wear"},
        words=words,
    )
