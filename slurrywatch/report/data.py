"""What a report is made from: hourly sums, a spread of samples, and the alarms."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from slurrywatch.conditions.summary import condition_summary
from slurrywatch.display import Display
from slurrywatch.duty.accuracy import Accuracy, accuracy_of
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.events import LoggedEvent
from slurrywatch.model.samples import Samples, State, joined, no_samples
from slurrywatch.pipeline.pipeline import Outcome, Pipeline
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.plant.model import Plant
from slurrywatch.report.line import LineStudy
from slurrywatch.wear.assessment import WearAssessment

MOST_POINTS = 1200


@dataclass(frozen=True)
class PumpReportData:
    id: str
    hours: Samples  # roll-ups
    points: Samples  # running samples, spread evenly over the period
    assessment: WearAssessment
    events: list[LoggedEvent]
    conditions: dict[str, dict[str, Any]]  # as of the period's end

    def total(self, column: str) -> float:
        return float(np.nansum(self.hours[column], dtype=np.float64))

    @property
    def running_hours(self) -> float:
        return self.total("hours:running") + self.total("hours:starting")

    @cached_property
    def line(self) -> LineStudy:
        return LineStudy(self.assessment.plant, self.points, self.hours)

    @property
    def accuracy(self) -> Accuracy:
        """At the sample of median head."""
        heads = self.points["head_m"][:, 0]
        if not (known := int(np.count_nonzero(~np.isnan(heads)))):
            return Accuracy({}, [])
        return accuracy_of(self.assessment.plant, self.points.rows(np.argsort(heads)[known // 2 :][:1]))


@dataclass(frozen=True)
class ReportData:
    plant: Plant
    start: int
    end: int
    pumps: list[PumpReportData]
    alarms: list[Alarm]
    notes: list[str]


class ThinnedSamples:
    """Keeps every nth running sample of one pump, doubling n as they come."""

    def __init__(self, pump_id: str) -> None:
        self.points = no_samples(pump_id)
        self._stride = 1
        self._seen = 0

    def add(self, samples: Samples) -> None:
        running = np.flatnonzero(samples["state"][:, 0] == State.RUNNING)
        kept = samples.rows(running[-self._seen % self._stride :: self._stride])
        self._seen += len(running)
        self.points = joined([self.points, kept])
        while len(self.points.times) > MOST_POINTS:
            self.points = self.points.rows(np.arange(0, len(self.points.times), 2))
            self._stride *= 2


class ReportDataCollector:
    """Gathers a report's data from the pipeline's outcomes as they pass."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._roll_up = RollUp(pipeline.fleet.plant)
        self._hours: list[Samples] = []
        self._spreads = [ThinnedSamples(pump_id) for pump_id in pipeline.fleet.ids]
        self._alarms: dict[str, Alarm] = {}
        self._times: list[int] = []

    def add(self, outcome: Outcome) -> None:
        samples = outcome.samples
        self._times += samples.times[[0, -1]].tolist()
        self._hours.append(self._roll_up(samples))
        self._alarms.update((alarm.id, alarm) for alarm in outcome.alarms)
        for index, spread in enumerate(self._spreads):
            spread.add(samples.of_pump(index))

    def finish(self, notes: list[str]) -> ReportData:
        fleet, hours = self._pipeline.fleet, joined(self._hours)
        pumps = [
            PumpReportData(
                pump_id,
                hours.of_pump(index),
                self._spreads[index].points,
                assessment,
                self._pipeline.events[pump_id],
                condition_summary(self._pipeline.conditions, index, Display(fleet.plant.site)),
            )
            for index, pump_id in enumerate(fleet.ids)
            if (assessment := self._pipeline.wear.assessment(index))
        ]
        return ReportData(
            fleet.plant, self._times[0], self._times[-1], pumps, list(self._alarms.values()), notes
        )
