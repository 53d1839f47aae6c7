"""The alarms."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from slurrywatch.web.context import CurrentWatch

router = APIRouter(prefix="/api/v1", tags=["alarms"])


class AlarmRecord(BaseModel):
    id: str
    pump: str | None = Field(description="null if it concerns several pumps or the service")
    kind: str
    subject: str | None = Field(description="The signal, source or part of the service")
    severity: str = Field(description="advisory, warning or critical")
    raised: str
    cleared: str | None
    message: str


@router.get("/alarms")
def list_alarms(watch: CurrentWatch) -> list[AlarmRecord]:
    """The active alarms, the most severe first."""
    active = sorted(watch.analyst.view.alarms.values(), key=lambda alarm: (-alarm.rank, -alarm.raised))
    return [AlarmRecord(**alarm.as_json()) for alarm in active]
