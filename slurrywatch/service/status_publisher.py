"""Tells InfluxDB how things stand now, for the dashboards and alert rules. Only clearings outlast an outage."""

from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter

from slurrywatch.influx import measurements, status
from slurrywatch.influx.lines import line
from slurrywatch.model.alarm import Alarm
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.service.influx_sender import InfluxSender
from slurrywatch.service.operator_actions import OperatorActions
from slurrywatch.service.scan_processor import LatestResults
from slurrywatch.service.store_writer import StoreEntry
from slurrywatch.service.wiring import ServedPumps, WiredSource

_CURVES_EVERY_MS = 600_000


def _one_of_each_series(
    changes: Sequence[Alarm], active: Iterable[Alarm], with_unchanged: bool
) -> Iterable[Alarm]:
    """An alarm that follows a cleared one in the same scan wins: of two points, InfluxDB 3 may keep either."""
    series = attrgetter("pump", "kind", "severity", "subject")
    chosen = {series(alarm): alarm for alarm in changes}
    if with_unchanged or chosen:
        chosen |= {series(alarm): alarm for alarm in active if with_unchanged or series(alarm) in chosen}
    return chosen.values()


class StatusPublisher:
    def __init__(
        self,
        pipeline: Pipeline,
        sources: Sequence[WiredSource],
        actions: OperatorActions,
        influx_sender: InfluxSender,
        counters: Callable[[], dict[str, float]],
    ) -> None:
        self._fleet, self._sources = pipeline.fleet, sources
        self._actions, self._influx_sender, self._counters = actions, influx_sender, counters
        self._status_lines = status.StatusLines(pipeline.fleet)
        self._curve_lines = status.CurveLines(pipeline.fleet)
        self._condition_lines = status.ConditionLines(pipeline.conditions) if pipeline.conditions else None
        self._served = ServedPumps(sources)
        self._published_at = self._curves_at = self._rounds = 0

    def __call__(self, latest: LatestResults, changes: Sequence[Alarm], entry: StoreEntry) -> None:
        if not latest.samples:
            return
        plant, now = self._fleet.plant, int(latest.samples.times[0])
        is_due = now - self._published_at >= status.STATUS_EVERY_MS
        lines: list[str] = []
        for alarm in _one_of_each_series(changes, latest.alarms.values(), is_due):
            is_on = alarm.cleared is None and not self._actions.shelf(alarm)
            text = measurements.alarm_state_line(plant, alarm, is_on, now, self._served(alarm))
            (lines if alarm.cleared is None else entry.lines).append(text)  # a clearing is never repeated
        if is_due:
            tags = {"site": plant.site.name, "area": plant.area}
            lines.append(line("service", tags, self._counters(), now))
            for wired in self._sources:
                lines.append(
                    line(
                        "source",
                        tags | {"source": wired.source.name},
                        {"up": wired.answering, "failures": wired.source.failures},
                        now,
                    )
                )
            lines += self._status_lines(
                latest.samples, (a for a in latest.alarms.values() if not self._actions.shelf(a))
            )
            if self._condition_lines:
                lines += self._condition_lines(latest.samples)
            # Twice at the start, since the first scan may not know the density yet.
            if self._rounds < 2 or now - self._curves_at >= _CURVES_EVERY_MS:
                lines += self._curve_lines(latest.samples)
                self._curves_at = now
            self._published_at, self._rounds = now, self._rounds + 1
        if lines:
            self._influx_sender.offer(lines)
