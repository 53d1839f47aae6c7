"""Writes the alarm messages for faults of the links and of the service itself."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from slurrywatch.alarms.health import Fault
from slurrywatch.display import Display
from slurrywatch.plant.alarms import alarm_setting
from slurrywatch.plant.model import Plant
from slurrywatch.service.wiring import WiredSource

_PUMPS_NAMED = 8
_CLOCK_TOLERANCE = 5.0


class FaultDescriber:
    def __init__(self, plant: Plant, sources: Sequence[WiredSource]) -> None:
        self._plant = plant
        self._say = Display(plant.site).say
        self.on_delay, self.off_delay = (
            alarm_setting(plant.alarms, plant.alarms, "communication", key)
            for key in ("on_delay", "off_delay")
        )
        self._links: dict[str, list[WiredSource]] = defaultdict(list)
        for wired in sources:
            self._links[wired.source.endpoint].append(wired)

    def of_links(self) -> list[Fault]:
        """One fault for a lost link, however many units and signals it carries; else one for each lost unit."""
        faults = []
        for sources in self._links.values() if self._plant.alarms.communication.enabled else ():
            lost = [wired for wired in sources if not wired.source.answering]
            faults += [
                self._lost(group) for group in ([lost] if lost == sources else [[wired] for wired in lost])
            ]
        return faults

    def _lost(self, sources: Sequence[WiredSource]) -> Fault:
        names = ", ".join(wired.source.name for wired in sources)
        pumps = list(dict.fromkeys(pump_id for wired in sources for pump_id, _ in wired.channels))
        more = f" (+{len(pumps) - _PUMPS_NAMED})" if len(pumps) > _PUMPS_NAMED else ""
        message = self._say(
            "No readings from {source} at {endpoint}: {cause}. Results that need them are withheld for {pumps}."
            " Check the device's power, the cable and the network.",
            source=names,
            endpoint=sources[0].source.endpoint,
            cause=sources[0].source.fault or self._say("no answer yet"),
            pumps=", ".join(pumps[:_PUMPS_NAMED]) + more,
        )
        return Fault(
            "communication", names, "warning", message, pumps[0] if len(pumps) == 1 else None, self.on_delay
        )

    def of_store(
        self, unwritable: str | None, damaged: Sequence[Path], is_losing_backlog: bool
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
                "The store was damaged, and is kept in {folder}. A new one is in use, with the events, alarms and wear"
                " history that could be read. Check the disk, restore a backup if need be, then move that folder away.",
                folder=damaged[-1],
            )
            yield Fault("storage", "damage", "critical", message)
        if is_losing_backlog:
            message = say(
                "The store is at its size limit, and its oldest samples are being deleted before InfluxDB has them."
                " Bring InfluxDB back, or raise store.max_size."
            )
            yield Fault("storage", "size", "warning", message)

    def of_outputs(self, influxdb: str | None, routes: Sequence[str]) -> Iterator[Fault]:
        if influxdb:
            message = self._say(
                "InfluxDB is not taking data: {cause}. Its dashboards are out of date."
                " The data is kept, and is sent when it is back.",
                cause=influxdb,
            )
            yield Fault("influxdb", "write", "warning", message, on_delay=self.on_delay)
        for route in routes:
            message = self._say(
                "Notifications to {route} are not being delivered. They are kept and tried again."
                " Check the server, and the route with slurrywatch notify.",
                route=route,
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
                " Sample times advance at half pace until it catches up. Check the time synchronisation.",
                seconds=clock_ahead,
            )
            yield Fault("clock", "", "advisory", message)
