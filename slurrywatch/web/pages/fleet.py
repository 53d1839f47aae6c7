"""The pages about all pumps: the overview and maintenance."""

from collections import Counter
from typing import Literal, get_args

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from slurrywatch.model.events import events_by_pump
from slurrywatch.plant.event_kinds import Kind
from slurrywatch.store import events
from slurrywatch.wear import words
from slurrywatch.web.alarms import ranked
from slurrywatch.web.choice import matching
from slurrywatch.web.context import CurrentMonitor, Store
from slurrywatch.web.pages.layout import page
from slurrywatch.web.pages.tiles import tiles
from slurrywatch.web.pumps import list_wear

router = APIRouter(include_in_schema=False)

_FEW_PUMPS = 8  # their tiles fit on one screen
_MOST_IN_DETAIL = 100  # more would take too long to draw at every refresh
_EVENTS_LISTED, _EVENTS_FOR_NAMES = 30, 300


@router.get("/")
def overview(
    monitor: CurrentMonitor, search: str = "", area: str = "", view: Literal["list", "tiles"] | None = None
) -> HTMLResponse:
    found = tiles(monitor, matching(monitor.plant, search, area))
    return page(
        monitor,
        "overview.html",
        tiles=found,
        states=Counter(tile.state.label for tile in found),
        view=view or ("tiles" if len(monitor.fleet) <= _FEW_PUMPS else "list"),
        most_in_detail=_MOST_IN_DETAIL,
        search=search,
        area=area,
        areas=monitor.plant.areas,
    )


@router.get("/maintenance")
def maintenance(monitor: CurrentMonitor, db: Store, pump: str = "") -> HTMLResponse:
    stored = events.read_newest(db, list(monitor.fleet.ids), _EVENTS_FOR_NAMES)
    logged = sorted(
        (event for own in events_by_pump(monitor.plant, stored).values() for event in own),
        key=lambda e: -e.time,
    )
    fitted = [part for event in logged[:_EVENTS_FOR_NAMES] for part in event.parts]
    return page(
        monitor,
        "maintenance.html",
        pumps=list_wear(monitor),
        pump_ids=monitor.fleet.ids,
        chosen=pump,
        kinds=get_args(Kind),
        known={
            key: sorted({name for part in fitted if (name := getattr(part, key))})
            for key in ("name", "material", "supplier")
        },
        events=logged[:_EVENTS_LISTED],
        removable={event.id for event in stored},
        severities={alarm.pump: alarm.severity for alarm in ranked(monitor) if alarm.kind == "wear"},
        words=words,
    )
