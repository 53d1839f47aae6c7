"""One route's messages. Its URL holds secrets, so neither it nor Apprise's own log is ever shown."""

from collections.abc import Sequence

from apprise import Apprise, NotifyFormat, NotifyType

from slurrywatch.display import Display
from slurrywatch.errors import InputError
from slurrywatch.model.alarm import Alarm
from slurrywatch.plant.notifications import Route

_MOST_LISTED = 20
_TYPES = {0: NotifyType.SUCCESS, 1: NotifyType.INFO, 2: NotifyType.WARNING, 3: NotifyType.FAILURE}


class Sender:
    def __init__(self, name: str, route: Route, display: Display) -> None:
        self._display = display
        self._apprise = Apprise()
        if not self._apprise.add(route.url.get_secret_value()):
            raise InputError(
                f"notifications.{name}.url is no URL that Apprise knows, such as mailtos://… or json://…"
            )

    def send(self, title: str, body: str, rank: int = 1) -> bool:
        title = f"{self._display.site.name}: {title}"
        return bool(self._apprise.notify(body, title, _TYPES[rank], body_format=NotifyFormat.TEXT))

    def send_alarms(self, changes: Sequence[Alarm]) -> bool:
        """One message, however many there are. An alarm that has cleared meanwhile is told once."""
        say = self._display.say
        alarms = sorted(
            {alarm.id: alarm for alarm in changes}.values(), key=lambda a: (a.cleared is not None, -a.rank)
        )
        raised = [alarm for alarm in alarms if alarm.cleared is None]
        title = self._heading(alarms[0])
        if len(alarms) > 1:
            title = say(
                "{raised} alarms raised, {cleared} cleared",
                raised=len(raised),
                cleared=len(alarms) - len(raised),
            )
        paragraphs = [
            f"{self._display.time(a.raised)} {self._heading(a)}\n{a.message}" for a in alarms[:_MOST_LISTED]
        ]
        if len(alarms) > _MOST_LISTED:
            paragraphs.append(say("And {count} more; see the alarms page.", count=len(alarms) - _MOST_LISTED))
        return self.send(title, "\n\n".join(paragraphs), raised[0].rank if raised else 0)

    def _heading(self, alarm: Alarm) -> str:
        say = self._display.say
        heading = f"{alarm.pump or alarm.subject} {say(alarm.kind)}, {say(alarm.severity)}".strip()
        return (
            f"{heading} ({say('cleared at {time}', time=self._display.time(alarm.cleared))})"
            if alarm.cleared
            else heading
        )
