"""A route's recipients, each reached by itself. A URL holds secrets, so neither it nor Apprise's log is shown."""

import hashlib
from collections.abc import Iterator
from copy import copy
from typing import Any

from apprise import Apprise, NotifyFormat, NotifyType

from slurrywatch.errors import InputError
from slurrywatch.notifications.messages import Message
from slurrywatch.plant.notifications import Route

_TYPES = {0: NotifyType.SUCCESS, 1: NotifyType.INFO, 2: NotifyType.WARNING, 3: NotifyType.FAILURE}
#: Where Apprise's services keep their lists of recipients.
_LISTS = (
    *(
        "targets",
        "topics",
        "channels",
        "channel_ids",
        "users",
        "dm_users",
        "rooms",
        "groups",
        "devices",
        "members",
    ),
    *("phone", "subreddits", "events", "target_phones", "target_groups", "target_contacts"),
)
_MARKUP_SHARE = 0.1  # of a message, for what a service adds to the text


def _digest(text: object) -> str:
    return hashlib.sha256(str(text).encode()).hexdigest()[:16]


class Recipient:
    """`key` differs for any other URL or address. Its part before the slash stands for the address alone."""

    def __init__(self, service: Any, address: object) -> None:
        self._service, self._apprise = service, Apprise(service)
        self.key = f"{_digest((type(service).__name__, address))}/{_digest(service.url())}"
        self.most_bytes = int((1 - _MARKUP_SHARE) * (service.body_maxlen or 32_768))

    def send(self, message: Message) -> bool:
        body = " ".join(message.body.split()) if self._service.body_max_line_count else message.body
        return bool(
            self._apprise.notify(body, message.title, _TYPES[message.rank], body_format=NotifyFormat.TEXT)
        )


def recipients_of(name: str, route: Route) -> list[Recipient]:
    services = Apprise()
    if not services.add(route.url.get_secret_value()):
        raise InputError(
            f"notifications.{name}.url is no URL that Apprise knows, such as mailtos://… or json://…"
        )
    return list({each.key: each for service in services for each in _one_by_one(service)}.values())


def _one_by_one(service: Any) -> Iterator[Recipient]:
    lists = {name: found for name in _LISTS if isinstance(found := vars(service).get(name), list | set)}
    addresses = [(name, address) for name, found in lists.items() for address in sorted(found, key=str)]
    emptied = {name: type(found)() for name, found in lists.items()}
    if hasattr(service, "prepare_emails"):  # a copy would otherwise go with each addressee's mail
        addresses += [("targets", (False, address)) for address in sorted({*service.cc, *service.bcc})]
        emptied |= {"cc": set(), "bcc": set()}
    if len(addresses) < 2:
        place = tuple(getattr(service, part, None) for part in ("host", "port", "fullpath"))
        yield Recipient(service, addresses[0][1] if addresses else place)
        return
    for name, address in addresses:
        alone = copy(service)
        vars(alone).update(emptied | {name: type(lists[name])([address])})
        yield Recipient(alone, address)
