"""Delivers to one recipient. Each has a thread, so that one that is slow or refuses holds up no other."""

import logging
import threading
import time
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from slurrywatch.display import Display
from slurrywatch.model.alarm import SEVERITIES, Alarm
from slurrywatch.notifications.messages import next_message
from slurrywatch.plant.model import Plant
from slurrywatch.service.store_writer import StoreWriter
from slurrywatch.service.worker import Worker
from slurrywatch.store import notices
from slurrywatch.store.notices import Notice

if TYPE_CHECKING:
    from slurrywatch.notifications.recipients import Recipient

_log = logging.getLogger(__name__)

_FIRST_RETRY = 2.0
_LONGEST_RETRY = 120.0
_BETWEEN_PARTS = 3.0  # chat services take about twenty messages a minute


class RecipientSender(Worker):
    """The first alarm goes at once. Those within the route's interval after it wait, and go together."""

    def __init__(
        self, plant: Plant, route_name: str, recipient: "Recipient", store_writer: StoreWriter
    ) -> None:
        super().__init__(f"notifications to {route_name}")
        self.route_name, self.route, self.key = route_name, plant.notifications[route_name], recipient.key
        self._plant, self._recipient, self._store_writer = plant, recipient, store_writer
        self._waiting: list[Notice] = []
        self._changing, self._sending = threading.Lock(), threading.Lock()
        self.is_paused = False
        self._next_at, self._retry_delay = 0.0, _FIRST_RETRY

    def wants(self, alarm: Alarm) -> bool:
        route, pumps = self.route, self._plant.pumps
        area = pumps[alarm.pump].area if alarm.pump in pumps else self._plant.area
        return (
            alarm.rank > SEVERITIES.index(route.severity)
            and (not route.kinds or alarm.kind in route.kinds)
            and (not route.areas or area in route.areas or (area is None and alarm.pump is None))
            and (alarm.kind, alarm.subject) != ("notification", self.route_name)
        )

    def take(self, new: Sequence[Notice]) -> None:
        """A raising that still waits is told as cleared, even where its clearing need not be told."""
        cleared = {notice.alarm.id: notice.alarm for notice in new if notice.is_clearing}
        with self._changing:
            self._waiting[:] = [n._replace(alarm=cleared.get(n.alarm.id, n.alarm)) for n in self._waiting]
            self._waiting += [notice for notice in new if not notice.is_sent]
        self.wake()

    @property
    def is_sending(self) -> bool:
        return self._sending.locked()

    def step(self) -> float:
        with self._sending:
            batch, wait = self._waiting.copy(), self._next_at - time.monotonic()
            if self.is_paused or not batch or wait > 0:
                return max(wait, 0.0) or 5.0
            rest = self._send(batch)
        self._next_at = time.monotonic() + rest
        return rest

    def _send(self, batch: list[Notice]) -> float:
        display, told = Display(self._plant.site), [notice.alarm for notice in batch]
        message, ids = next_message(display, told, self._recipient.most_bytes)
        if not self._recipient.send(message):
            if self.fault is None:
                _log.warning(
                    "notifications to %s are not delivered; they are kept for later", self.route_name
                )
            self.fault, rest = "not delivered", self._retry_delay
            self._retry_delay = min(2 * rest, _LONGEST_RETRY)
            return rest
        sent = [notice._replace(is_sent=True) for notice in batch if notice.alarm.id in ids]
        self._store_writer.write(partial(notices.save, notices=sent))
        with self._changing:
            self._waiting[: len(batch)] = [n for n in self._waiting[: len(batch)] if n.alarm.id not in ids]
        self.fault, self._retry_delay = None, _FIRST_RETRY
        return self.route.interval if len(sent) == len(batch) else min(self.route.interval, _BETWEEN_PARTS)
