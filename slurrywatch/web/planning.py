"""The shutdown plan, the lives of pumps and parts, and the report."""

import threading
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import Response

from slurrywatch.errors import InputError
from slurrywatch.planning.comparison import combined
from slurrywatch.planning.plan import judged
from slurrywatch.planning.summary import life_figures, tally_figures
from slurrywatch.report.html import render_report
from slurrywatch.report.stored import stored_report_data
from slurrywatch.report.summary import summary_of
from slurrywatch.web.choice import Chosen
from slurrywatch.web.context import CurrentMonitor, Range, Store
from slurrywatch.web.planner import plan_lines, pump_lives

router = APIRouter(prefix="/api/v1", tags=["planning"])

LeastChance = Annotated[
    float | None, Query(ge=1, le=99, description="In percent; if left out, that of each pump's next shutdown")
]

_CSV: dict[str, Any] = {"response_class": Response, "responses": {200: {"content": {"text/csv": {}}}}}
# A report is made in the memory of the service that watches the pumps.
_MOST_REPORTED, _MOST_PUMP_DAYS = 100, 15_000
_DAY_MS = 86_400_000
_reporting = threading.Lock()


def _download(name: str, data: bytes) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(data, media_type=f"text/{name.rpartition('.')[2]}", headers=headers)


@router.get("/plan")
def plan(
    monitor: CurrentMonitor, db: Store, chosen: Chosen, least_chance: LeastChance = None
) -> list[dict[str, Any]]:
    """Each pump's chances of lasting to its next two shutdowns, and its verdict, the most urgent first."""
    return judged(plan_lines(monitor, db, chosen.indexes), least_chance)


@router.get("/lives")
def lives(monitor: CurrentMonitor, db: Store, chosen: Chosen) -> list[dict[str, Any]]:
    """The lives of each pump and of its parts, the latest first. `part` is null for the pump's own."""
    zone = monitor.plant.site.zone
    return [life_figures(life, zone) for own in pump_lives(monitor, db, chosen.indexes) for life in own.lives]


@router.get("/parts")
def parts(monitor: CurrentMonitor, db: Store, chosen: Chosen) -> list[dict[str, Any]]:
    """The mean life and the cost per tonne of each part, by material and supplier."""
    tallies = combined(tally for own in pump_lives(monitor, db, chosen.indexes) for tally in own.tallies)
    return [*map(tally_figures, tallies)]


@router.get("/plan.csv", **_CSV)
def plan_as_csv(
    monitor: CurrentMonitor, db: Store, chosen: Chosen, least_chance: LeastChance = None
) -> Response:
    """The plan, with a row for each pump."""
    from slurrywatch.report.plan_csv import (
        plan_csv,
    )  # it brings pyarrow, which the service can mostly do without

    return _download("plan.csv", plan_csv(plan(monitor, db, chosen, least_chance)))


@router.get("/lives.csv", **_CSV)
def lives_as_csv(monitor: CurrentMonitor, db: Store, chosen: Chosen) -> Response:
    """The lives, with a row for each."""
    from slurrywatch.report.plan_csv import lives_csv

    return _download("lives.csv", lives_csv(lives(monitor, db, chosen)))


@router.get("/parts.csv", **_CSV)
def parts_as_csv(monitor: CurrentMonitor, db: Store, chosen: Chosen) -> Response:
    """The parts, with a row for each part, material and supplier."""
    from slurrywatch.report.plan_csv import parts_csv

    return _download("parts.csv", parts_csv(parts(monitor, db, chosen)))


@router.get("/report.html", response_class=Response, responses={200: {"content": {"text/html": {}}}})
def report(monitor: CurrentMonitor, db: Store, chosen: Chosen, period: Range) -> Response:
    """The report of `slurrywatch report`, for at most 100 pumps and 15,000 pump-days. One is made at a time."""
    say, pump_ids = monitor.display.say, [monitor.fleet.ids[index] for index in chosen.indexes]
    if not pump_ids:
        raise InputError(say("No pump matches."))
    if (
        len(pump_ids) > _MOST_REPORTED
        or len(pump_ids) * (period.end - period.start) > _MOST_PUMP_DAYS * _DAY_MS
    ):
        raise InputError(
            say(
                "That report is too large to make here. Choose fewer pumps or days, or run slurrywatch report."
            )
        )
    if not _reporting.acquire(blocking=False):
        raise HTTPException(
            429, say("Another report is being made. Try again in a moment."), {"Retry-After": "10"}
        )
    try:
        try:
            data = stored_report_data(monitor.plant.only(pump_ids), db, period.start, period.end)
        except InputError as error:
            raise InputError(say("Nothing is stored of these pumps in that period.")) from error
        return _download("report.html", render_report(data, summary_of(data)).encode())
    finally:
        _reporting.release()
