"""A pump's past: trends, and its samples as CSV."""

from collections.abc import Iterator
from io import BytesIO
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from analytics.arrays import Floats
from slurrywatch.conditions.table import normal_column, value_column
from slurrywatch.duty.fields import FIELDS
from slurrywatch.errors import InputError
from slurrywatch.model.samples import iso_time, rounded
from slurrywatch.plant.base import suggest
from slurrywatch.report.line import MOST_STEPS, LineStudy
from slurrywatch.report.samples_csv import SamplesCsv
from slurrywatch.report.stored import stored_points
from slurrywatch.service.monitor import Monitor
from slurrywatch.store import rollups, samples
from slurrywatch.store.database import Database
from slurrywatch.store.trends import read_trend
from slurrywatch.web.context import CurrentMonitor, Period, PumpIndex, Range, Store

router = APIRouter(prefix="/api/v1/pump", tags=["pumps"])

LONGEST_TREND_DAYS = 3660
LONGEST_CSV_DAYS = 31


class Trend(BaseModel):
    times: list[str] = Field(description="The start of each step")
    values: dict[str, list[float | None]] = Field(description="Each field's mean in each step")
    lowest: dict[str, list[float | None]] = Field(description="Likewise its lowest; null where not kept")
    highest: dict[str, list[float | None]] = Field(description="Likewise its highest; null where not kept")
    step_seconds: float


@router.get("/trend")
def trend(
    monitor: CurrentMonitor,
    db: Store,
    index: PumpIndex,
    period: Range,
    field: Annotated[list[str] | None, Query()] = None,
) -> Trend:
    """Means and extremes in at most 600 even steps, over at most 3,660 days. Name no `field` to get them all.

    A condition is asked for as `condition:NAME`, and its normal level as `normal:NAME`.
    """
    period.at_most(LONGEST_TREND_DAYS)
    known = {name: name for name in FIELDS}
    for name, condition in monitor.fleet.pumps[index].conditions.items():
        column = value_column(name, condition)
        known |= {f"condition:{name}": column, f"normal:{name}": normal_column(column)}
    fields = list(dict.fromkeys(field or known))
    for name in fields:
        if name not in known:
            raise InputError(f"unknown field {name[:40]!r}; {suggest(name, known)}")
    found = read_trend(
        db,
        monitor.plant,
        monitor.fleet.ids[index],
        period.start,
        period.end,
        [known[name] for name in fields],
    )

    def by_field(rows: Floats) -> dict[str, list[float | None]]:
        return {name: [*map(rounded, row)] for name, row in zip(fields, rows.tolist(), strict=True)}

    return Trend(
        times=[iso_time(time) for time in found.times.tolist()],
        values=by_field(found.means),
        lowest=by_field(found.lowest),
        highest=by_field(found.highest),
        step_seconds=found.step / 1000,
    )


class LineFigures(BaseModel):
    resistance_ratio: float | None = Field(description="The median of the measured loss over the design's")
    friction_minimum_ms: float | None = Field(description="The line's own V_L; null unless the data spans it")
    avoidable_kwh: float | None = Field(description="What running at V_L + 0.5 m/s would have saved")
    findings: list[str]


def line_study(monitor: Monitor, db: Database, index: int, period: Period) -> LineStudy:
    where = monitor.fleet.ids[index], period.at_most(LONGEST_TREND_DAYS).start, period.end
    return LineStudy(monitor.plant, stored_points(db, *where), rollups.read_steps(db, *where, MOST_STEPS))


@router.get("/line")
def line(monitor: CurrentMonitor, db: Store, index: PumpIndex, period: Range) -> LineFigures:
    """The pump's line against its design, over at most 3,660 days."""
    study = line_study(monitor, db, index, period)
    return LineFigures(**study.figures(), findings=study.findings(monitor.display))


@router.get("/samples.csv", response_class=StreamingResponse, responses={200: {"content": {"text/csv": {}}}})
def samples_as_csv(monitor: CurrentMonitor, index: PumpIndex, period: Range) -> StreamingResponse:
    """Every stored sample in at most 31 days, with the columns of samples.csv."""
    period.at_most(LONGEST_CSV_DAYS)
    plant, pump_id = monitor.plant, monitor.fleet.ids[index]

    def pieces() -> Iterator[bytes]:
        yield (rows := SamplesCsv(plant.only([pump_id]))).header
        with Database(plant.store.path) as db:
            for part in samples.read_parts(db, pump_id, period.start, period.end):
                rows.write(buffer := BytesIO(), part)
                yield buffer.getvalue()

    name = f"attachment; filename*=UTF-8''{quote(pump_id, safe='')}.csv"
    return StreamingResponse(pieces(), media_type="text/csv", headers={"Content-Disposition": name})
