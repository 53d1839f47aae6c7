"""What operators have done about the alarms: acknowledged them, or shelved them for a time."""

from collections.abc import Callable
from functools import partial

from slurrywatch.model.alarm import Alarm
from slurrywatch.service.store_writer import Write
from slurrywatch.store import alarms
from slurrywatch.store.alarms import Shelf, ShelfKey
from slurrywatch.store.database import Database
from slurrywatch.wall_clock import now_ms


def _key(alarm: Alarm) -> ShelfKey:
    # A shelved warning must not hide the critical alarm that follows it.
    kind = f"critical {alarm.kind}" if alarm.severity == "critical" else alarm.kind
    return alarm.pump or "", kind, alarm.subject


class OperatorActions:
    """A shelf holds every alarm of the same pump, kind and subject, so that one which comes and goes stays quiet."""

    def __init__(self, db: Database, write: Callable[[Write], None]) -> None:
        self._write = write
        self.acknowledged = alarms.acknowledged(db)
        self._shelves = alarms.shelves(db)

    def acknowledge(self, alarm: Alarm) -> None:
        first_time = self.acknowledged.setdefault(alarm.id, now_ms())
        self._write(partial(alarms.acknowledge, alarm_id=alarm.id, time=first_time))

    def forget(self, cleared: Alarm) -> None:
        self.acknowledged.pop(cleared.id, None)

    def shelve(self, alarm: Alarm, seconds: float, reason: str) -> None:
        """`seconds=0` removes the shelf."""
        self._shelves[_key(alarm)] = shelf = Shelf(now_ms() + round(1000 * seconds), reason)
        self._write(partial(alarms.shelve, key=_key(alarm), shelf=shelf if seconds else None))

    def shelf(self, alarm: Alarm) -> Shelf | None:
        shelf = self._shelves.get(_key(alarm))
        return shelf if shelf and shelf.until > now_ms() else None
