"""Passes a history through the pipeline part by part, into the file of samples and a report's data."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pyarrow

from analytics.wear.tracker import Tracker
from collector.readings import Readings
from slurrywatch.conditions.summary import condition_summary
from slurrywatch.display import Display
from slurrywatch.history.absences import Absences, shared_notes
from slurrywatch.history.files import PlantHistory
from slurrywatch.history.parts import columns_among, parts_of, picked
from slurrywatch.history.sample_files import Pieces, Write, interleaved
from slurrywatch.history.workers import Held, Task, Workers
from slurrywatch.model.events import LoggedEvent
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.plant.model import Plant
from slurrywatch.report.data import Digest, Digester, PumpReportData, ReportData, ReportDataCollector
from slurrywatch.wear.assessment import WearAssessment


class _Ending(NamedTuple):
    """Of one pump, after the last row."""

    tracker: Tracker
    events: list[LoggedEvent]
    conditions: dict[str, dict[str, Any]]
    absences: list[str]


class _Part:
    """What a worker needs and remembers."""

    def __init__(self, plant: Plant, pieces: Pieces, start: int, end: int) -> None:
        self.pipeline, self._pieces = Pipeline(plant), pieces
        self._digest, self._absences = Digester(plant, start, end), Absences(plant)

    def process(self, block: Readings) -> tuple[pyarrow.Table, Digest]:
        outcome = self.pipeline.process(block, live=False)
        self._absences.add(outcome.samples)
        return self._pieces.piece(outcome.samples), self._digest(outcome)

    def finish(self) -> dict[str, _Ending]:
        pipeline, reasons = self.pipeline, self._absences.reasons()
        display = Display(pipeline.fleet.plant.site)
        return {
            pump_id: _Ending(
                tracked.tracker,
                pipeline.events[pump_id],
                condition_summary(pipeline.conditions, index, display),
                reasons[pump_id],
            )
            for index, pump_id in enumerate(pipeline.fleet.ids)
            if (tracked := pipeline.wear.trackers[index])
        }


def work_through(files: PlantHistory, pieces: Pieces, write: Write, workers: Workers) -> ReportData:
    """At most two blocks are in hand: one is written while the workers have the next."""
    plant, start, end = files.plant, files.first_time, files.last_time
    parts, collector = parts_of(plant), ReportDataCollector(end)
    states = [_Part(plant.only(part).for_a_worker(), pieces, start, end) for part in parts]
    channels = [(pump_id, name) for pump_id, pump in plant.pumps.items() for name in pump.channels]
    column_of = {channel: column for column, channel in enumerate(channels)}
    columns = [columns_among(state.pipeline.channels, column_of) for state in states]
    held = [Held(states.pop(0)) for _ in parts]
    results: dict[int, Callable[[], Any]] = {}

    def hand_out(block: Readings | None) -> None:
        done = []
        for index, state in enumerate(held):
            if index in results:
                piece, digest = results.pop(index)()
                collector.add(digest)
                done.append(piece)
            results[index] = workers.start(
                Task(state, _Part.process, (picked(block, columns[index]),))
                if block
                else Task(state, _Part.finish, ())
            )
        for table in interleaved(done, parts, list(plant.pumps)) if done else ():
            write(table)

    for block in files.blocks(channels):
        hand_out(block)
    hand_out(None)
    endings: dict[str, _Ending] = {key: each for result in results.values() for key, each in result().items()}
    pumps = [
        PumpReportData(
            pump_id,
            *collector.of_pump(pump_id),
            WearAssessment(plant, pump, endings[pump_id].tracker),
            endings[pump_id].events,
            endings[pump_id].conditions,
        )
        for pump_id, pump in plant.pumps.items()
    ]
    absences = shared_notes({pump_id: endings[pump_id].absences for pump_id in plant.pumps})
    return ReportData(plant, start, end, pumps, collector.alarms(list(plant.pumps)), files.notes + absences)
