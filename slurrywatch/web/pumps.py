"""The pumps' latest values."""

import math
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from collector.readings import Quality
from slurrywatch.conditions.summary import condition_summary
from slurrywatch.conditions.table import normal_column, value_column
from slurrywatch.duty.accuracy import Accuracy, accuracy_of
from slurrywatch.duty.fields import FIELDS, needs_of, why_absent
from slurrywatch.duty.needs import assumptions
from slurrywatch.model.samples import Samples, State, iso_time, rounded
from slurrywatch.service.monitor import Monitor
from slurrywatch.wear.summary import urgency, wear_summary
from slurrywatch.web.context import CurrentMonitor, PumpIndex

router = APIRouter(prefix="/api/v1", tags=["pumps"])


class ConditionValue(BaseModel):
    value: float | None
    unit: str
    normal: float | None = Field(description="At the present speed and duty; null until it is learned")


class PumpValues(BaseModel):
    id: str
    description: str | None
    area: str | None
    time: str | None = Field(description="ISO 8601; null before the first scan")
    state: str = Field(description="running, starting, stopped or unknown")
    values: dict[str, float | None] = Field(description="Every field; null where absent")
    quality: dict[str, str] = Field(description="The signals that are not good, and why")
    conditions: dict[str, ConditionValue]


class PumpDetail(PumpValues):
    absent: dict[str, str] = Field(description="Why each null field has no value")
    assumptions: list[str]
    accuracy: Accuracy | None = Field(description="The ± that the instruments' stated accuracy gives")
    wear: dict[str, Any] | None = Field(description="As in summary.json; null while it is being worked out")
    condition_outlooks: dict[str, dict[str, Any]] = Field(description="As `conditions` in summary.json")


def _qualities(monitor: Monitor, samples: Samples | None, index: int) -> dict[str, Quality]:
    return {
        signal: Quality(int(samples[f"quality:{signal}"][0, index])) if samples else Quality.NO_ANSWER
        for signal in monitor.fleet.pumps[index].channels
    }


def _values(monitor: Monitor, samples: Samples | None, index: int) -> PumpValues:
    column = dict(zip(samples.columns, samples.values[:, 0, index].tolist(), strict=True)) if samples else {}
    return PumpValues(
        id=monitor.fleet.ids[index],
        description=monitor.fleet.pumps[index].description,
        area=monitor.fleet.pumps[index].area,
        time=iso_time(int(samples.times[0])) if samples else None,
        state=State(int(column.get("state", State.UNKNOWN))).label,
        values={field: rounded(column[field]) if column else None for field in FIELDS},
        quality={
            name: q.label for name, q in _qualities(monitor, samples, index).items() if q != Quality.GOOD
        },
        conditions={
            name: ConditionValue(
                value=rounded(column.get(own, math.nan)),
                unit=condition.unit_name,
                normal=rounded(column.get(normal_column(own), math.nan)),
            )
            for name, condition in monitor.fleet.pumps[index].conditions.items()
            for own in [value_column(name, condition)]
        },
    )


@router.get("/pumps")
def list_pumps(monitor: CurrentMonitor) -> list[PumpValues]:
    """The latest values of every pump."""
    samples = monitor.processor.latest.samples
    return [_values(monitor, samples, index) for index in range(len(monitor.fleet))]


@router.get("/pump")
def show_pump(monitor: CurrentMonitor, index: PumpIndex) -> PumpDetail:
    """One pump's latest values, with the reason for each that is absent."""
    samples = monitor.processor.latest.samples
    latest, quality = _values(monitor, samples, index), _qualities(monitor, samples, index)
    needs = needs_of(monitor.plant, latest.id)
    return PumpDetail(
        **latest.model_dump(),
        absent={
            field: why_absent(needs[field], State[latest.state.upper()], quality, field)
            for field, value in latest.values.items()
            if value is None
        },
        assumptions=assumptions(needs),
        accuracy=accuracy_of(monitor.plant, samples.of_pump(index)) if samples else None,
        wear=wear_summary(assessment, monitor.display)
        if (assessment := monitor.processor.pipeline.wear.assessment(index))
        else None,
        condition_outlooks=condition_summary(monitor.processor.pipeline.conditions, index, monitor.display),
    )


@router.get("/wear")
def list_wear(monitor: CurrentMonitor) -> list[dict[str, Any]]:
    """Each pump's `id` and wear figures as in summary.json, the one with the least life left first."""
    known = zip(monitor.fleet.ids, monitor.processor.wear.figures, strict=True)
    return sorted(({"id": pump_id} | figures for pump_id, figures in known if figures), key=urgency)
