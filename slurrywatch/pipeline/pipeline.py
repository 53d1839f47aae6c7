"""The chain of stages. Time is data here: nothing reads the clock."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from analytics.wear.hour import Hour
from collector.readings import Quality, Readings
from slurrywatch.alarms.engine import AlarmEngine
from slurrywatch.alarms.wear import WearAlarms
from slurrywatch.commissioning.watch import SetupWatch
from slurrywatch.conditions.stage import ConditionStage
from slurrywatch.duty.estimates import Estimator
from slurrywatch.duty.fields import FIELDS, WORKINGS, add_fields
from slurrywatch.duty.flows import HeaderFlows
from slurrywatch.duty.fluid import fluid_of
from slurrywatch.duty.frame import Frame
from slurrywatch.duty.frozen import FrozenCheck
from slurrywatch.duty.inputs import InputConverter
from slurrywatch.duty.ore import OreTimeline
from slurrywatch.duty.performance import performance_of
from slurrywatch.duty.spikes import SpikeCheck
from slurrywatch.duty.state import StateDetector
from slurrywatch.duty.thresholds import Thresholds
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.events import LoggedEvent, events_by_pump
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory
from slurrywatch.model.samples import Samples
from slurrywatch.model.timing import RECENT_INTERVALS, Intervals
from slurrywatch.plant.model import Plant
from slurrywatch.wear.stage import WearStage

LAST_TIME = "last time"


@dataclass(frozen=True)
class Outcome:
    samples: Samples
    alarms: list[Alarm]  # those raised, cleared or given a new message
    hours: list[tuple[str, Hour]]  # those that ended, with their pumps


class Pipeline:
    """Takes readings in time order, with a column for each of `channels`."""

    def __init__(
        self, plant: Plant, active_alarms: Sequence[Alarm] = (), stored_events: Iterable[LoggedEvent] = ()
    ) -> None:
        self.fleet = fleet = Fleet(plant)
        names = (*fleet.signals, *plant.condition_names)
        self.channels = [(pump_id, name) for name in names for pump_id in fleet.ids]
        self.memory = memory = Memory(len(fleet))
        self.conditions = ConditionStage(fleet, memory) if plant.condition_names else None
        self._wear_alarms = WearAlarms(fleet, active_alarms)
        claimed = set(self._wear_alarms.active.values())
        self.alarms = AlarmEngine(
            fleet,
            memory,
            [alarm for alarm in active_alarms if alarm not in claimed],
            self.conditions.table if self.conditions else None,
        )
        self.set_events(stored_events)
        self.wear = WearStage(fleet, self.events, memory)
        self.wear.observers.append(self._wear_alarms.review)
        self._convert = InputConverter(fleet)
        self._intervals = Intervals(memory.keep(LAST_TIME), memory.keep("intervals", each=RECENT_INTERVALS))
        self._least, self._motion = Thresholds(fleet, memory), StateDetector(fleet, memory)
        self._headers, self._estimate = HeaderFlows(fleet), Estimator(fleet)
        self._frozen, self._spikes = FrozenCheck(fleet, memory), SpikeCheck(fleet, memory)
        self._doubts = SetupWatch(fleet, memory)
        self.is_distrusted = np.zeros(len(fleet), dtype=bool)  # whose alarms are held back at the last row
        self._columns = (
            *FIELDS,
            *("state", "seconds", "live", "use"),
            *WORKINGS,
            *(f"{prefix}:{signal}" for prefix in ("raw", "quality") for signal in fleet.signals),
            *(self.conditions.columns if self.conditions else ()),
        )

    def set_events(self, stored: Iterable[LoggedEvent]) -> None:
        """For the samples to come. A tracker whose events changed has to be made again."""
        self.events = events_by_pump(self.fleet.plant, stored)
        self._ore = OreTimeline(self.fleet, self.events)
        self.alarms.set_events(self.events)
        if self.conditions:
            self.conditions.set_events(self.events)

    def catch_up(self, raw: Readings, *, live: bool) -> None:
        """Bring the memory up to date with rows whose results and alarms are stored already."""
        frame = self.frame(raw, live)
        self.wear.catch_up(frame)
        self.alarms.catch_up(frame)

    def frame(self, raw: Readings, live: bool) -> Frame:
        fleet, times, signals = self.fleet, raw.times, len(self.fleet.signals) * len(self.fleet)
        seconds, inputs = (
            self._intervals(times, fleet.plant.scan if live else np.inf),
            self._convert(raw.columns(0, signals), live),
        )
        least = self._least(inputs)
        may_be_frozen = self._frozen.apply(seconds, inputs, self._motion.may_be_running(inputs, least), live)
        motion = self._motion(times, seconds, inputs, least)
        inputs.reject(self._spikes(seconds, inputs, motion.running), Quality.SPIKE)
        fluid = fluid_of(fleet, inputs, self._ore(times))
        duty = performance_of(
            fleet, inputs, self._headers(inputs, motion, fluid.density), fluid, motion.stopped
        )
        estimates = self._estimate(inputs, fluid, duty, motion.turning)
        frame = Frame(fleet, times, seconds, live, inputs, may_be_frozen, motion, fluid, duty, estimates)
        add_fields(frame)
        return replace(
            frame,
            doubts=self._doubts(frame),
            basis=self._doubts.bases[int(live)],
            conditions=self.conditions(raw.columns(signals, len(self.channels)), frame)
            if self.conditions
            else None,
        )

    def process(self, raw: Readings, *, live: bool) -> Outcome:
        return self.outcome(self.frame(raw, live))

    def outcome(self, frame: Frame) -> Outcome:
        if frame.doubts:
            self.is_distrusted = frame.doubts.nonsense[-1] != 0
        wear = self.wear.process(frame)
        alarms = sorted(
            self.alarms.process(frame) + self._wear_alarms.take(),
            key=lambda alarm: alarm.cleared or alarm.raised,
        )
        return Outcome(self._samples(frame, wear.use), alarms, wear.hours)

    def _samples(self, frame: Frame, use: NDArray[np.int64]) -> Samples:
        columns = [
            *(field.from_si(frame.fields[name]) for name, field in FIELDS.items()),
            *(frame.motion.state, frame.seconds, frame.live, use),
            *(frame.fields[name] for name in WORKINGS),
            *frame.inputs.raw.swapaxes(0, 1),
            *frame.inputs.quality.swapaxes(0, 1),
            *(self.conditions.columns_of(frame.conditions) if self.conditions and frame.conditions else ()),
        ]
        values = np.empty((len(columns), len(frame.times), len(self.fleet)), dtype=np.float32)
        with np.errstate(over="ignore"):
            for index, column in enumerate(columns):
                values[index] = column
        values[np.isinf(values)] = np.nan
        return Samples(frame.times, self.fleet.ids, self._columns, values)
