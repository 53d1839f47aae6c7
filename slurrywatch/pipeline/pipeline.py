"""The chain of stages. Time is data here: nothing reads the clock."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from collector.readings import Readings
from slurrywatch.alarms.alarm import Alarm
from slurrywatch.alarms.engine import AlarmEngine
from slurrywatch.fields import FIELDS
from slurrywatch.pipeline.checks import InstrumentChecks
from slurrywatch.pipeline.duty import cave_ratio, fluid_of, performance_of
from slurrywatch.pipeline.fleet import Fleet
from slurrywatch.pipeline.frame import Frame
from slurrywatch.pipeline.inputs import Converter
from slurrywatch.pipeline.results import duty_fields
from slurrywatch.pipeline.state import StateDetector
from slurrywatch.pipeline.timing import Intervals
from slurrywatch.plant.model import Plant
from slurrywatch.samples import Samples, State


@dataclass(frozen=True)
class Outcome:
    samples: Samples
    alarms: list[Alarm]  # those raised or cleared, in order


class Pipeline:
    """Takes readings in time order, with a column for each of `channels`."""

    def __init__(self, plant: Plant, active_alarms: Iterable[Alarm] = ()) -> None:
        self.fleet = fleet = Fleet(plant)
        self.channels = [(pump_id, signal) for signal in fleet.signals for pump_id in fleet.ids]
        self.alarms = AlarmEngine(fleet, active_alarms)
        self._convert = Converter(fleet)
        self._intervals = Intervals()
        self._motion = StateDetector(fleet)
        self._checks = InstrumentChecks(fleet)
        self._columns = (
            *FIELDS,
            *("state", "seconds", "live"),
            *(f"{prefix}:{signal}" for prefix in ("raw", "quality") for signal in fleet.signals),
        )

    def process(self, raw: Readings, *, live: bool) -> Outcome:
        fleet, times = self.fleet, raw.times
        seconds = self._intervals(times)
        inputs = self._convert(raw, live)
        motion = self._motion(times, inputs)
        self._checks.apply(times, seconds, inputs, motion.state == State.RUNNING)
        stopped = motion.state == State.STOPPED
        fluid = fluid_of(fleet, inputs, fleet.solids_density, fleet.d50)
        duty = performance_of(fleet, inputs, fluid, stopped)
        fields = duty_fields(fleet, inputs, fluid, duty, stopped)
        frame = Frame(times, seconds, inputs, motion, fluid, duty, fields)
        expected = np.where(stopped, np.nan, cave_ratio(fluid))
        fields["head_ratio_expected"] = fields["efficiency_ratio_expected"] = expected
        fields["head_loss_pct"] = 1 - duty.head_ratio / expected
        fields["efficiency_loss_pct"] = 1 - duty.efficiency_ratio / expected
        return Outcome(self._samples(frame, live), self.alarms.process(frame))

    def _samples(self, frame: Frame, live: bool) -> Samples:
        columns = [
            *(frame.fields[name] / field.in_si for name, field in FIELDS.items()),
            *(frame.motion.state, frame.seconds[:, np.newaxis], live),
            *frame.inputs.raw.swapaxes(0, 1),
            *frame.inputs.quality.swapaxes(0, 1),
        ]
        values = np.empty((len(columns), len(frame.times), len(self.fleet)), dtype=np.float32)
        with np.errstate(over="ignore"):
            for index, column in enumerate(columns):
                values[index] = column
        values[np.isinf(values)] = np.nan
        return Samples(frame.times, self.fleet.ids, self._columns, values)
