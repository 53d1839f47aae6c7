"""Alarms as messages that fit the service which carries them."""

from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

from slurrywatch.display import Display
from slurrywatch.model.alarm import Alarm

_MOST_IN_FULL = 20


class Message(NamedTuple):
    title: str
    body: str
    rank: int = 1  # the worst alarm's; 0 if all have cleared

    @property
    def size(self) -> int:
        return len(f"{self.title}\n{self.body}".encode())


def trial_message(display: Display, route: str) -> Message:
    body = display.say("This is a test of the route {route}. No action is needed.", route=route)
    return Message(f"{display.site.name}: {display.say('Test')}", body)


def next_message(display: Display, waiting: Sequence[Alarm], most_bytes: int) -> tuple[Message, set[str]]:
    """As many as fit, the worst first, and their ids. One that has cleared meanwhile is told once.

    In a flood, those after the first twenty get a line each; or all do, if that saves messages.
    """
    alarms = sorted(
        {alarm.id: alarm for alarm in waiting}.values(), key=lambda a: (a.cleared is not None, -a.rank)
    )
    message = _message(display, alarms, _MOST_IN_FULL)
    if message.size > most_bytes:
        in_full = _MOST_IN_FULL if len(alarms) <= _MOST_IN_FULL else 0
        sizes = range(2, len(alarms) + 1)
        alarms = alarms[
            : 1 + bisect(sizes, most_bytes, key=lambda count: _message(display, alarms[:count], in_full).size)
        ]
        message = _shortened(_message(display, alarms, in_full), most_bytes)
    return message, {alarm.id for alarm in alarms}


def _message(display: Display, alarms: Sequence[Alarm], in_full: int) -> Message:
    raised, title = [alarm for alarm in alarms if alarm.cleared is None], _heading(display, alarms[0])
    if len(alarms) > 1:
        title = display.say(
            "{raised} alarms raised, {cleared} cleared", raised=len(raised), cleared=len(alarms) - len(raised)
        )
    lines = [
        f"{display.time(alarm.raised)} {_heading(display, alarm)}"
        + f"\n{alarm.message}\n" * (place < in_full)
        for place, alarm in enumerate(alarms)
    ]
    return Message(f"{display.site.name}: {title}", "\n".join(lines).strip(), raised[0].rank if raised else 0)


def _heading(display: Display, alarm: Alarm) -> str:
    say = display.say
    heading = f"{alarm.pump or alarm.subject} {say(alarm.kind)}, {say(alarm.severity)}".strip()
    return (
        f"{heading} ({say('cleared at {time}', time=display.time(alarm.cleared))})"
        if alarm.cleared
        else heading
    )


def _shortened(message: Message, most_bytes: int) -> Message:
    """For one alarm that is too long by itself. Its title names it, so the body gives only its text."""
    if message.size <= most_bytes:
        return message
    title = _cut(message.title, 2 * most_bytes // 3)
    text = message.body.partition("\n")[2] or message.body
    return Message(title, _cut(text, most_bytes - len(title.encode()) - 1), message.rank)


def _cut(text: str, most_bytes: int) -> str:
    encoded = text.encode()
    return text if len(encoded) <= most_bytes else encoded[: most_bytes - 3].decode(errors="ignore") + "..."
