"""The half of a recording that a worker does: readings in, and rows out that are ready for the store."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from analytics.arrays import known_or
from analytics.wear.hour import Hour
from collector.readings import Readings, Times
from slurrywatch.influx.measurements import WearLines
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.memory import Saved
from slurrywatch.model.samples import Samples, joined
from slurrywatch.pipeline.pipeline import LAST_TIME, Pipeline
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.store import replay, samples, wear
from slurrywatch.wear.stage import TrackerWithEvents


class Run(NamedTuple):
    """What came of rows that were all live or all from files."""

    live: bool
    last: int
    hours: list[tuple[str, Hour]]
    lines: list[str]
    alarms: list[Alarm]


class Worked(NamedTuple):
    runs: list[Run]
    series: list[tuple[str, int, int, bytes]]
    columns: tuple[str, ...]
    sums: Samples
    summed_times: Times
    memory: Saved


class Ending(NamedTuple):
    """Of one pump."""

    open_hour: Hour | None
    cache: wear.Cached | None
    learned_until: int


class Recorder:
    """It records the pipeline's first `count` pumps. The others only share their line."""

    def __init__(self, pipeline: Pipeline, count: int) -> None:
        self._pipeline, self._pump_ids = pipeline, pipeline.fleet.ids[:count]
        self._roll_up, self._wear_lines = RollUp(pipeline.fleet.plant), WearLines(pipeline.fleet)
        pipeline.wear.observers.append(self._wear_lines)

    def work(
        self, readings: Sequence[tuple[Readings, bool]], rest: Samples | None, time_before: int | None
    ) -> Worked:
        """`rest` are other samples of the same hours. `time_before` stands in for a sample that has expired."""
        memory, count = self._pipeline.memory, len(self._pump_ids)
        if time_before is not None:
            memory.restore({LAST_TIME: known_or(memory.save()[LAST_TIME][:, :1], time_before)}, [0])
        runs, parts = [], []
        for rows, live in readings:
            outcome = self._pipeline.process(rows, live=live)
            hours = [pair for pair in outcome.hours if pair[0] in self._pump_ids]
            lines = [text for _, _, text in self._wear_lines.take()]
            runs.append(Run(live, int(rows.times[-1]), hours, lines, outcome.alarms))
            parts.append(
                replace(outcome.samples, pumps=self._pump_ids, values=outcome.samples.values[..., :count])
            )
        new = joined(parts) if len(parts) > 1 else parts[0]
        summed = joined([rest, new]) if rest else new
        return Worked(
            runs, samples.series_rows(new), new.columns, self._roll_up(summed), summed.times, memory.save()
        )

    def finish(self) -> list[Ending]:
        stage, endings = self._pipeline.wear, []
        for index, pump_id in enumerate(self._pump_ids):
            tracked, events = stage.trackers[index], self._pipeline.events[pump_id]
            assert tracked
            until, met = tracked.tracker.until, events[: len(events) - len(tracked.waiting)]
            # A cache stands for the end of its last hour, so it must not have met a later event.
            cache = replay.to_cache(tracked, events) if all(event.time < until for event in met) else None
            endings.append(Ending(stage.end_open_hour(index), cache, until))
        return endings


def learn(tracked: TrackerWithEvents, hours: Sequence[Hour]) -> int:
    """Returns the time up to which it has now learned."""
    for hour in hours:
        tracked.add(hour)
    return tracked.tracker.until
