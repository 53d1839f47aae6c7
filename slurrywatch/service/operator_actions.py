"""What operators have done about the alarms, and which alarms cleared before anyone acknowledged them."""

from collections.abc import Callable, Sequence
from functools import partial
from threading import Lock

from slurrywatch.model.alarm import Alarm
from slurrywatch.service.store_writer import Write
from slurrywatch.store import alarms, journal
from slurrywatch.store.alarms import Shelf, ShelfKey
from slurrywatch.store.database import Database
from slurrywatch.store.journal import Action, Entry
from slurrywatch.wall_clock import now_ms


def _key(alarm: Alarm) -> ShelfKey:
    # A shelved warning must not hide the critical alarm that follows it, nor shelved advice a condition's limit.
    is_apart = alarm.severity == "critical" or (alarm.kind, alarm.severity) == ("condition", "advisory")
    kind = f"{alarm.severity} {alarm.kind}" if is_apart else alarm.kind
    return alarm.pump or "", kind, alarm.subject


class OperatorActions:
    """A shelf holds every alarm of the same pump, kind and subject, so that one which comes and goes stays quiet."""

    def __init__(self, db: Database, write: Callable[[Write], None]) -> None:
        self._write, self._lock = write, Lock()
        self.acknowledged = alarms.acknowledged(db)
        self._shelves = alarms.shelves(db)
        self._returned = {_key(alarm): alarm for alarm in alarms.returned(db)}

    @property
    def returned(self) -> list[Alarm]:
        """Those that cleared unacknowledged: of each condition the last, and the last critical one."""
        with self._lock:
            return list(self._returned.values())

    def acknowledge(self, alarm: Alarm, user: str = "") -> None:
        with self._lock:
            if alarm.id in self.acknowledged:
                return
            time = now_ms()
            if (returned := self._returned.get(_key(alarm))) and returned.id == alarm.id:
                del self._returned[_key(alarm)]
            elif alarm.cleared is None:
                self.acknowledged[alarm.id] = time
            else:
                return
        self._write(partial(alarms.acknowledge, alarm_id=alarm.id, time=time))
        self._record(user, "acknowledged", alarm)

    def follow(self, changes: Sequence[Alarm]) -> list[Write]:
        """Takes one scan's changes, and returns what to store after them."""
        writes: list[Write] = []
        with self._lock:
            seen = {
                a.condition: a.rank for a in changes if a.cleared is not None and a.id in self.acknowledged
            }
            for alarm in changes:
                for key in {
                    _key(alarm),
                    (alarm.pump or "", alarm.kind, alarm.subject),
                } & self._returned.keys():
                    if self._returned[key].rank <= alarm.rank:
                        gone = self._returned.pop(key)
                        writes.append(partial(alarms.mark_returned, alarm_id=gone.id, is_returned=False))
                if alarm.cleared is None:
                    if seen.get(alarm.condition, 0) > alarm.rank:  # an improvement is no news
                        self.acknowledged[alarm.id] = alarm.raised
                        writes.append(partial(alarms.acknowledge, alarm_id=alarm.id, time=alarm.raised))
                elif not self.acknowledged.pop(alarm.id, None) and not self.shelf(alarm):
                    is_returned = self._returned.setdefault(_key(alarm), alarm) is alarm
                    writes.append(partial(alarms.mark_returned, alarm_id=alarm.id, is_returned=is_returned))
        return writes

    def shelve(self, alarm: Alarm, seconds: float, reason: str, user: str = "") -> None:
        """`seconds=0` removes the shelf."""
        self._shelves[_key(alarm)] = shelf = Shelf(now_ms() + round(1000 * seconds), reason)
        self._write(partial(alarms.shelve, key=_key(alarm), shelf=shelf if seconds else None))
        text = f"{seconds / 3600:g} h: {reason}".removesuffix(": ") if seconds else reason
        self._record(user, "shelved" if seconds else "unshelved", alarm, text)

    def shelf(self, alarm: Alarm) -> Shelf | None:
        shelf = self._shelves.get(_key(alarm))
        return shelf if shelf and shelf.until > now_ms() else None

    def note(self, alarm: Alarm, text: str, user: str) -> Entry:
        return self._record(user, "noted", alarm, text)

    def _record(self, user: str, action: Action, alarm: Alarm, text: str = "") -> Entry:
        entry = Entry(user, action, now_ms(), alarm.pump, alarm.id, alarm.kind, text)
        self._write(partial(journal.add, entry=entry))
        return entry
