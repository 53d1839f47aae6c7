"""Tells InfluxDB how things stand now, for the dashboards and alert rules. These lines are not kept for later."""

from collections.abc import Callable, Sequence

from slurrywatch.influx import measurements
from slurrywatch.influx.lines import line
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.fleet import Fleet
from slurrywatch.service.analyst import View
from slurrywatch.service.desk import Desk
from slurrywatch.service.feeder import Feeder
from slurrywatch.service.recorder import Entry
from slurrywatch.service.wiring import Feed

_EVERY_MS = 10_000
_CURVES_EVERY = 60  # beats


class Pulse:
    def __init__(
        self,
        fleet: Fleet,
        feeds: Sequence[Feed],
        desk: Desk,
        feeder: Feeder,
        counters: Callable[[], dict[str, float]],
    ) -> None:
        self._fleet, self._feeds, self._desk, self._feeder, self._counters = (
            fleet,
            feeds,
            desk,
            feeder,
            counters,
        )
        self._last_beat = self._beats = 0

    def __call__(self, view: View, changes: Sequence[Alarm], entry: Entry) -> None:
        if not view.samples:
            return
        plant, now = self._fleet.plant, int(view.samples.times[0])
        is_beat = now - self._last_beat >= _EVERY_MS
        lines = [
            measurements.alarm_state_line(
                plant, alarm, alarm.cleared is None and not self._desk.shelf(alarm), now
            )
            for alarm in (*changes, *(view.alarms.values() if is_beat else ()))
        ]
        if is_beat:
            tags = {"site": plant.site.name, "area": plant.area}
            lines.append(line("service", tags, self._counters(), now))
            for source in (feed.source for feed in self._feeds):
                lines.append(
                    line(
                        "source",
                        tags | {"source": source.name},
                        {"up": source.answering, "failures": source.failures},
                        now,
                    )
                )
            lines += measurements.status_lines(
                self._fleet, view.samples, (a for a in view.alarms.values() if not self._desk.shelf(a))
            )
            if (
                self._beats % _CURVES_EVERY == 1 or not self._beats
            ):  # the first scan may not know the density yet
                lines += measurements.curve_lines(self._fleet, view.samples)
            self._last_beat, self._beats = now, self._beats + 1
        if lines:
            self._feeder.offer(lines)
