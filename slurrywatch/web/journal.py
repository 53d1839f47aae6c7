"""The journal of who did what."""

from typing import Annotated, Self

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from slurrywatch.model.samples import iso_time
from slurrywatch.store import journal
from slurrywatch.store.journal import Entry
from slurrywatch.web.context import Range, Store

router = APIRouter(prefix="/api/v1/journal", tags=["journal"])


class JournalRecord(BaseModel):
    time: str
    user: str | None = Field(description="null where no login is set")
    action: str = Field(
        description="acknowledged, shelved, unshelved, noted, logged, removed, signed in, signed out or locked out"
    )
    pump: str | None
    alarm: str | None = Field(description="The alarm's id")
    about: str = Field(description="The kind of alarm or event, or the address that a login came from")
    text: str

    @classmethod
    def of(cls, entry: Entry) -> Self:
        return cls(**entry._asdict() | {"time": iso_time(entry.time), "user": entry.user or None})


@router.get("")
def list_journal(
    db: Store, period: Range, pump: str | None = None, limit: Annotated[int, Query(ge=1, le=10_000)] = 1000
) -> list[JournalRecord]:
    """Who did what in a range, newest first."""
    return [JournalRecord.of(entry) for entry in journal.between(db, period.start, period.end, pump, limit)]
