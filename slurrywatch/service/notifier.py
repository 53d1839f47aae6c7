"""Decides who is told of what: each recipient once of a raising, and of a clearing only after its raising."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from slurrywatch.alarms.causes import causes_of
from slurrywatch.model.alarm import Alarm
from slurrywatch.plant.model import Plant
from slurrywatch.service.operator_actions import OperatorActions
from slurrywatch.service.recipient_sender import RecipientSender
from slurrywatch.service.scan_processor import LatestResults
from slurrywatch.service.store_writer import StoreEntry, StoreWriter
from slurrywatch.store import facts, notices
from slurrywatch.store.database import Database
from slurrywatch.store.notices import Notice

if TYPE_CHECKING:
    from slurrywatch.notifications.recipients import Recipient

_log = logging.getLogger(__name__)

_OUTLASTING_MS = 5 * 60_000


def recipients_by_route(plant: Plant) -> dict[str, list["Recipient"]]:
    if not plant.notifications:
        return {}
    from slurrywatch.notifications.recipients import recipients_of  # Apprise is slow to import

    return {name: recipients_of(name, route) for name, route in plant.notifications.items()}


class Notifier:
    def __init__(
        self,
        plant: Plant,
        recipients: Mapping[str, Sequence["Recipient"]],
        actions: OperatorActions,
        store_writer: StoreWriter,
    ) -> None:
        self.senders = [
            RecipientSender(plant, name, recipient, store_writer)
            for name, each in recipients.items()
            for recipient in each
        ]
        self._actions, self._store_writer = actions, store_writer
        self._told: dict[str, dict[str, RecipientSender]] = defaultdict(dict)  # by alarm, then by recipient
        self._untold: dict[str, Alarm] = {}  # active, but shelved or from before this start
        self._cleared_meanwhile: list[Alarm] = []
        self._causes: dict[str, Alarm] | None = None  # until an alarm changes
        # When each last had a cause, and who was told of that.
        self._explained: dict[str, tuple[int, set[str]]] = {}

    def resume(self, db: Database, active: Sequence[Alarm]) -> None:
        known = set(facts.read(db, "recipients", []))
        kept: dict[tuple[str, str, bool], tuple[RecipientSender, Notice]] = {}
        for notice in notices.read(db):
            heirs = self._heirs(notice, known)
            if not heirs and not notice.is_sent:
                _log.warning(
                    "a notification is dropped, as its recipient in %s has left the plant file", notice.route
                )
            for heir in heirs:
                own = notice._replace(route=heir.route_name, recipient=heir.key)
                kept.setdefault((heir.key, own.alarm.id, own.is_clearing), (heir, own))
        self._untold = {alarm.id: alarm for alarm in active}
        for heir, notice in sorted(kept.values(), key=lambda pair: pair[1].is_clearing):
            is_open = (heir.key, notice.alarm.id, True) not in kept
            if not notice.is_sent:  # the clearing of an open one is told by itself
                heir.take([notice._replace(alarm=replace(notice.alarm, cleared=None)) if is_open else notice])
            if is_open:
                self._told[notice.alarm.id][heir.key] = heir
                if notice.alarm.id not in self._untold:  # an import has cleared it
                    self._cleared_meanwhile.append(notice.alarm)
        writes = [
            partial(notices.replace_all, notices=[notice for _, notice in kept.values()]),
            partial(facts.write, key="recipients", value=[sender.key for sender in self.senders] or None),
        ]
        self._store_writer.add(StoreEntry(writes=list(writes)))

    def _heirs(self, notice: Notice, known: set[str]) -> list[RecipientSender]:
        """Whom a stored notice is for, although its route may have a new name, password or address."""
        of_route = [sender for sender in self.senders if notice.route in ("", sender.route_name)]
        if not notice.recipient:
            was_due = not (notice.is_sent and self._actions.shelf(notice.alarm))
            return [sender for sender in of_route if was_due and sender.wants(notice.alarm)]
        address, new = notice.recipient.partition("/")[0], [s for s in of_route if s.key not in known]
        return (
            [sender for sender in (*of_route, *self.senders) if sender.key == notice.recipient][:1]
            or [sender for sender in new if sender.key.startswith(address)][:1]
            or (new if not notice.is_sent else [])
        )

    @property
    def failing(self) -> dict[str, str]:
        """The routes that do not deliver, each with the numbers of those recipients if it has several."""
        found = {}
        for name in {sender.route_name for sender in self.senders if sender.fault}:
            faults = [sender.fault for sender in self.senders if sender.route_name == name]
            places = ", ".join(str(place) for place, fault in enumerate(faults, 1) if fault)
            found[name] = f"({places}/{len(faults)})" if len(faults) > 1 else ""
        return found

    def __call__(self, latest: LatestResults, changes: Sequence[Alarm], entry: StoreEntry) -> None:
        due: list[tuple[RecipientSender, Notice]] = []
        self._untold |= {alarm.id: alarm for alarm in changes if alarm.cleared is None}
        untold = [alarm for alarm in self._untold.values() if not self._actions.shelf(alarm)]
        if changes:
            self._causes = None
        if self._causes is None and untold and self.senders:
            self._causes = causes_of(latest.alarms.values())
        causes = self._causes or {}
        for alarm in sorted(untold, key=lambda alarm: alarm.id in causes):
            spared = self._spared(alarm, causes.get(alarm.id), latest)
            if not spared:
                del self._untold[alarm.id]
            for sender in self.senders if alarm.id in latest.alarms else ():
                if sender.wants(alarm) and sender.key not in {*self._told[alarm.id], *spared}:
                    self._told[alarm.id][sender.key] = sender
                    due.append((sender, Notice(sender.route_name, sender.key, alarm, is_clearing=False)))
        cleared = [*self._cleared_meanwhile, *(alarm for alarm in changes if alarm.cleared is not None)]
        successors = {a.condition: a.id for a in latest.alarms.values()} if cleared else {}
        for alarm in cleared:
            self._untold.pop(alarm.id, None)
            self._explained.pop(alarm.id, None)
            for key, sender in self._told.pop(alarm.id, {}).items():
                # An alarm that gave way to another severity has not gone, so "cleared" would mislead.
                is_followed = key in self._told.get(successors.get(alarm.condition, ""), ())
                is_moot = is_followed or not sender.route.send_cleared
                due.append((sender, Notice(sender.route_name, key, alarm, is_clearing=True, is_sent=is_moot)))
        self._cleared_meanwhile = []
        if due:
            entry.writes.append(partial(notices.save, notices=[notice for _, notice in due]))
            for each in self.senders:
                if own := [notice for sender, notice in due if sender is each]:
                    entry.afterwards.append(partial(each.take, own))

    def _spared(self, alarm: Alarm, cause: Alarm | None, latest: LatestResults) -> set[str]:
        """The recipients who know of its cause, and so hear of it only if it outlasts that."""
        now = int(latest.samples.times[0]) if latest.samples else 0
        if cause and not cause.away and cause.rank >= alarm.rank and cause.id in self._told:
            self._explained[alarm.id] = now, set(self._told[cause.id])
        time, recipients = self._explained.get(alarm.id, (0, set()))
        return recipients if now - time < _OUTLASTING_MS else set()

    def pause(self) -> None:
        """Start no further delivery. What falls due meanwhile waits in the store."""
        for sender in self.senders:
            sender.is_paused = True

    @property
    def is_sending(self) -> bool:
        return any(sender.is_sending for sender in self.senders)
