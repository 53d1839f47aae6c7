"""Writes the alarm messages for faults of the store, the outputs and the service itself."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from slurrywatch.alarms.health import Fault
from slurrywatch.display import Display
from slurrywatch.plant.alarms import alarm_setting
from slurrywatch.plant.model import Plant

_MOST_NAMED = 8
_CLOCK_TOLERANCE = 5.0


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + f" (+{len(names) - _MOST_NAMED})" * (len(names) > _MOST_NAMED)


class FaultDescriber:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._say = Display(plant.site).say
        self.on_delay, self.off_delay = (
            alarm_setting(plant.alarms, plant.alarms, "communication", key)
            for key in ("on_delay", "off_delay")
        )

    def of_store(
        self,
        unwritable: str | None,
        damaged: Sequence[Path],
        is_rescuing: bool,
        deleted_early: Collection[str],
    ) -> Iterator[Fault]:
        say = self._say
        if unwritable:
            message = say(
                "The store in {folder} cannot be written: {cause}. Alarms go on, but samples wait in memory"
                " and are dropped once that is full. Free some disk space, or check the disk.",
                folder=self._plant.store.path,
                cause=unwritable,
            )
            yield Fault("storage", "write", "critical", message)
        if damaged:
            message = say(
                "The store was damaged, and is kept in {folder}. A new one is in use.",
                folder=damaged[-1],
            )
            message += " " + (
                say(
                    "Its data is not all copied over yet, so leave that folder for now."
                    " Check the disk, and reload if it was full."
                )
                if is_rescuing
                else say("All that could be read is copied over. Check the disk, then move that folder away.")
            )
            yield Fault("storage", "damage", "critical", message)
        if "backlog" in deleted_early:
            message = say(
                "The store is at its size limit, and its oldest samples are being deleted before InfluxDB has them."
                " Bring InfluxDB back, or raise store.max_size."
            )
            yield Fault("storage", "size", "warning", message)
        if "history" in deleted_early:
            message = say(
                "The store is at its size limit, and its oldest roll-ups, cleared alarms or set-aside lines are being"
                " deleted before their time. Raise store.max_size."
            )
            yield Fault("storage", "history", "warning", message)
        if "samples" in deleted_early:
            message = say(
                "The store is at its size limit, so samples are deleted before store.raw_retention has passed."
                " Raise store.max_size, or lower store.raw_retention to what slurrywatch check says will fit."
            )
            yield Fault("storage", "retention", "advisory", message)

    def of_orphans(self, pump_ids: Sequence[str]) -> Iterator[Fault]:
        if pump_ids:
            message = self._say(
                "The store has data of {pumps}, which the plant file does not name. If a pump was renamed, give it"
                " renamed_from, and its wear and history are carried over. If it is gone, list it in retired_pumps.",
                pumps=listed(pump_ids),
            )
            yield Fault("service", "orphans", "advisory", message)

    def of_unfinished(self, pump_ids: Sequence[str]) -> Iterator[Fault]:
        if pump_ids:
            message = self._say(
                "Work on the history of {pumps} was cut short, so their wear is missing or lacks that history."
                " Run slurrywatch check, which says how to finish it.",
                pumps=listed(pump_ids),
            )
            yield Fault("service", "history", "advisory", message)

    def of_outputs(
        self, influxdb: str | None, set_aside: str | None, routes: Mapping[str, str]
    ) -> Iterator[Fault]:
        if influxdb:
            message = self._say(
                "InfluxDB is not taking data: {cause}. Its dashboards are out of date."
                " The data is kept, and is sent when it is back.",
                cause=influxdb,
            )
            yield Fault("influxdb", "write", "warning", message, on_delay=self.on_delay)
        if set_aside:
            message = self._say(
                "InfluxDB refused some lines: {cause}. They are set aside in the store."
                " Mend the cause, then run slurrywatch resend --set-aside.",
                cause=set_aside,
            )
            yield Fault("influxdb", "refused", "warning", message)
        for route, recipients in routes.items():
            message = self._say(
                "Notifications to {route} are not being delivered. They are kept and tried again."
                " Check the server, and the route with slurrywatch notify.",
                route=f"{route} {recipients}".strip(),
            )
            yield Fault("notification", route, "warning", message, on_delay=self.on_delay)

    def of_service(
        self, analysis: str | None, refused_reload: str | None, clock_ahead: float
    ) -> Iterator[Fault]:
        say = self._say
        if analysis:
            message = say(
                "Results are not being computed: {cause}. Restart the service, and report this.",
                cause=analysis,
            )
            yield Fault("service", "analysis", "critical", message)
        if refused_reload:
            message = say(
                "The changed plant file was refused, and the old one stays in use: {cause}",
                cause=refused_reload,
            )
            yield Fault("service", "reload", "advisory", message)
        if clock_ahead > max(_CLOCK_TOLERANCE, self._plant.scan):
            message = say(
                "The computer's clock is {seconds:.0f} s behind the newest sample, so it was put back."
                " Sample times advance at half pace until it catches up. Check the time synchronisation."
                " If the clock was far ahead, run slurrywatch rewind.",
                seconds=clock_ahead,
            )
            yield Fault("clock", "", "advisory", message)
