"""Delivers one route's notifications. Each has a thread, so that a dead mail server holds up no other."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from slurrywatch.model.alarm import SEVERITIES, Alarm
from slurrywatch.plant.model import Plant
from slurrywatch.service.operator_actions import OperatorActions
from slurrywatch.service.scan_processor import LatestResults
from slurrywatch.service.store_writer import StoreEntry, StoreWriter
from slurrywatch.service.worker import Worker
from slurrywatch.store import notices
from slurrywatch.store.notices import Notice

_log = logging.getLogger(__name__)

_FIRST_RETRY = 2.0
_LONGEST_RETRY = 120.0


class Notifier(Worker):
    """The first alarm goes at once. Those within the route's interval after it wait, and go together."""

    def __init__(
        self,
        plant: Plant,
        name: str,
        send: Callable[[Sequence[Alarm]], bool],
        actions: OperatorActions,
        store_writer: StoreWriter,
        waiting: Iterable[Notice],
    ) -> None:
        super().__init__(f"notifications to {name}")
        self.route_name, self._plant, self._route = name, plant, plant.notifications[name]
        self._send, self._actions, self._store_writer = send, actions, store_writer
        self._waiting = deque(notice for notice in waiting if notice.route == name)
        self._next_at, self._retry_delay = 0.0, _FIRST_RETRY

    def _wants(self, alarm: Alarm) -> bool:
        route, pumps = self._route, self._plant.pumps
        area = pumps[alarm.pump].area if alarm.pump in pumps else self._plant.area
        return (
            alarm.rank > SEVERITIES.index(route.severity)
            and (not route.kinds or alarm.kind in route.kinds)
            and (not route.areas or area in route.areas or (area is None and alarm.pump is None))
            and (alarm.cleared is None or route.send_cleared)
            and (alarm.kind, alarm.subject) != ("notification", self.route_name)
            and not self._actions.shelf(alarm)
        )

    def __call__(self, latest: LatestResults, changes: Sequence[Alarm], entry: StoreEntry) -> None:
        # An alarm that gave way to another severity has not gone, so "cleared" would mislead.
        followed = {(a.pump, a.kind, a.subject) for a in changes if a.cleared is None and self._wants(a)}
        told = (a for a in changes if a.cleared is None or (a.pump, a.kind, a.subject) not in followed)
        if new := [Notice(self.route_name, alarm) for alarm in told if self._wants(alarm)]:
            entry.writes.append(partial(notices.add, notices=new))
            entry.afterwards.append(partial(self._take, new))

    def _take(self, new: list[Notice]) -> None:
        self._waiting.extend(new)
        self.wake()

    def step(self) -> float:
        batch, wait = self._waiting.copy(), self._next_at - time.monotonic()
        if not batch or wait > 0:
            return wait if batch else 5.0
        if self._send([notice.alarm for notice in batch]):
            self._store_writer.write(
                partial(notices.remove, notices=[self._waiting.popleft() for _ in batch])
            )
            self.fault, self._retry_delay, rest = None, _FIRST_RETRY, self._route.interval
        else:
            if self.fault is None:
                _log.warning(
                    "notifications to %s are not delivered; they are kept for later", self.route_name
                )
            self.fault, rest = "not delivered", self._retry_delay
            self._retry_delay = min(2 * rest, _LONGEST_RETRY)
        self._next_at = time.monotonic() + rest
        return rest
