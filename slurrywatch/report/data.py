"""What a report is made from: hourly sums, a spread of samples, and the alarms."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from analytics.wear.hour import HOUR_MS
from slurrywatch.duty.accuracy import Accuracy, accuracy_of
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.events import LoggedEvent
from slurrywatch.model.samples import Samples, State, joined, no_samples
from slurrywatch.pipeline.pipeline import Outcome
from slurrywatch.pipeline.rollups import RollUp, merged
from slurrywatch.plant.model import Plant
from slurrywatch.report.line import MOST_STEPS, LineStudy
from slurrywatch.wear.assessment import WearAssessment

MOST_POINTS = 1200


@dataclass(frozen=True)
class PumpReportData:
    id: str
    hours: Samples  # roll-ups, by the hour or in MOST_STEPS steps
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


def _stride(seen: int) -> int:
    """The least power of two that leaves at most MOST_POINTS of so many."""
    return 1 << (max(seen - 1, 0) // MOST_POINTS).bit_length()


def _thinned(samples: Samples, seen: int) -> tuple[Samples, int]:
    """One pump's running samples that are worth keeping after `seen` others, and how many it has then had."""
    running = np.flatnonzero(samples["state"][:, 0] == State.RUNNING)
    stride = _stride(seen + len(running))
    return samples.rows(running[-seen % stride :: stride]), seen + len(running)


class ThinnedSamples:
    """Keeps every nth running sample of one pump, doubling n as they come."""

    def __init__(self, pump_id: str) -> None:
        self.points = no_samples(pump_id)
        self._seen = 0

    def add(self, samples: Samples) -> None:
        self.add_thinned(*_thinned(samples, self._seen))

    def add_thinned(self, kept: Samples, seen: int) -> None:
        earlier = self.points.rows(slice(None, None, _stride(seen) // _stride(self._seen)))
        self.points, self._seen = joined([earlier, kept]), seen


class Digest(NamedTuple):
    """What a report needs of one outcome."""

    steps: Samples  # roll-ups
    thinned: list[tuple[Samples, int]]  # for each pump
    alarms: list[Alarm]


class Digester:
    """Sums the hours into the steps that the plots have for a period from `start` to `end`."""

    def __init__(self, plant: Plant, start: int, end: int) -> None:
        self._roll_up, self._seen = RollUp(plant), [0] * len(plant.pumps)
        self._first = start // HOUR_MS * HOUR_MS
        self._step = HOUR_MS * ((end - self._first) // HOUR_MS // MOST_STEPS + 1)

    def __call__(self, outcome: Outcome) -> Digest:
        hours = self._roll_up(outcome.samples)
        thinned = [_thinned(outcome.samples.of_pump(index), seen) for index, seen in enumerate(self._seen)]
        self._seen = [seen for _, seen in thinned]
        return Digest(
            merged(hours, hours.times - (hours.times - self._first) % self._step), thinned, outcome.alarms
        )


class ReportDataCollector:
    """Gathers the digests of any number of pipelines. Only the alarms grow with the period, which ends at `end`."""

    def __init__(self, end: int) -> None:
        self._last_hour = end // HOUR_MS * HOUR_MS
        self._steps: dict[tuple[str, ...], list[Samples]] = {}  # the last entry is the step under way
        self._steps_of: dict[str, list[Samples]] = {}
        self._spreads: dict[str, ThinnedSamples] = {}
        self._alarms: dict[str, Alarm] = {}

    def add(self, digest: Digest) -> None:
        steps = self._steps.setdefault(digest.steps.pumps, [])
        both = joined([*steps[-1:], digest.steps])
        both = merged(both, both.times)
        steps[-1:] = [part for part in (both.rows(slice(-1)), both.rows(slice(-1, None))) if len(part.times)]
        self._alarms.update((alarm.id, alarm) for alarm in digest.alarms)
        for pump_id, thinned in zip(digest.steps.pumps, digest.thinned, strict=True):
            if pump_id not in self._spreads:
                self._spreads[pump_id], self._steps_of[pump_id] = ThinnedSamples(pump_id), steps
            self._spreads[pump_id].add_thinned(*thinned)

    def of_pump(self, pump_id: str) -> tuple[Samples, Samples]:
        """Its roll-ups and its points."""
        index = (parts := self._steps_of[pump_id])[0].pumps.index(pump_id)
        steps = joined([part.of_pump(index) for part in parts])
        steps.times[-1] = self._last_hour  # the span decides a plot's step, so it must stay as it was
        return steps, self._spreads[pump_id].points

    def alarms(self, pump_ids: list[str]) -> list[Alarm]:
        """As they were raised, and for one time in the order of these pumps."""
        place = {pump_id: index for index, pump_id in enumerate(pump_ids)}
        return sorted(self._alarms.values(), key=lambda alarm: (alarm.raised, place[str(alarm.pump)]))
