"""The planner's pages: the shutdown plan, and lives and costs."""

from heapq import merge
from itertools import islice

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from slurrywatch.planning import words
from slurrywatch.planning.calendar import coming
from slurrywatch.planning.comparison import combined
from slurrywatch.planning.plan import TO_REBUILD, judged
from slurrywatch.planning.summary import life_figures, tally_figures
from slurrywatch.service.monitor import Monitor
from slurrywatch.web.choice import Choice, Chosen
from slurrywatch.web.context import CurrentMonitor, Store
from slurrywatch.web.pages.layout import page
from slurrywatch.web.planner import plan_lines, planning_time, pump_lives
from slurrywatch.web.planning import LeastChance

router = APIRouter(include_in_schema=False)

_WORK_SECONDS = 1.0  # for one request; a large plant fills in over several refreshes
_MOST_ROWS, _MOST_SHUTDOWNS = 100, 6
_FEW_PUMPS = 8  # then each one's options are shown, on the list or not


def _page(
    monitor: Monitor, request: Request, template: str, chosen: Choice, done: int, **values: object
) -> HTMLResponse:
    return page(
        monitor,
        template,
        chosen=chosen,
        areas=monitor.plant.areas,
        query=request.url.query,
        pending=len(chosen.indexes) - done,
        most=_MOST_ROWS,
        words=words,
        **values,
    )


@router.get("/plan")
def plan_page(
    monitor: CurrentMonitor, db: Store, request: Request, chosen: Chosen, least_chance: LeastChance = None
) -> HTMLResponse:
    lines = judged(plan_lines(monitor, db, chosen.indexes, _WORK_SECONDS), least_chance)
    listed = [line for line in lines if line["verdict"] in TO_REBUILD]
    stops = [
        stop
        for stop in coming(monitor.plant, planning_time(monitor))
        if not (chosen.area and stop.areas) or chosen.area in stop.areas
    ]
    return _page(
        monitor,
        request,
        "plan.html",
        chosen,
        len(lines),
        stops=stops[:_MOST_SHUTDOWNS],
        least_chance=least_chance,
        listed=listed,
        unknown=[line for line in lines if line["verdict"] == "unknown"],
        others=[line for line in lines if line["verdict"] in ("undated", "keep")],
        with_options=[
            line for line in (lines if len(lines) <= _FEW_PUMPS else listed) if line["option_findings"]
        ],
    )


@router.get("/lives")
def lives_page(monitor: CurrentMonitor, db: Store, request: Request, chosen: Chosen) -> HTMLResponse:
    found, zone = pump_lives(monitor, db, chosen.indexes, _WORK_SECONDS), monitor.plant.site.zone

    def latest(of_parts: bool) -> list[dict[str, object]]:
        own = ((life for life in each.lives if bool(life.part) == of_parts) for each in found)
        return [
            life_figures(life, zone)
            for life in islice(merge(*own, key=lambda life: -life.start), _MOST_ROWS + 1)
        ]

    return _page(
        monitor,
        request,
        "lives.html",
        chosen,
        len(found),
        compared=[*map(tally_figures, combined(tally for each in found for tally in each.tallies))],
        of_pumps=latest(of_parts=False),
        of_parts=latest(of_parts=True),
    )
