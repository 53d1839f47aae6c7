"""The pipeline's stage for conditions: checks their readings, and sums each hour for the learner."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from analytics.arrays import Flags, Floats, floats, positive
from analytics.normal_level import Duty
from analytics.wear.hour import HOUR_MS
from collector.readings import Readings
from slurrywatch.conditions.inputs import ConditionChecks
from slurrywatch.conditions.learner import Learner
from slurrywatch.conditions.table import ConditionTable, normal_column
from slurrywatch.duty.condition_results import ConditionResults, Outlook
from slurrywatch.duty.frame import Frame
from slurrywatch.duty.inputs import Inputs
from slurrywatch.duty.quantities import NPSHA, NPSHR
from slurrywatch.model.events import LoggedEvent
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory
from slurrywatch.model.timing import HeldFor

_WARM_AFTER = 1800.0  # seconds from a start, before a temperature has settled
_CALM_NPSH_RATIO = 1.6  # bubbles form well before the head falls at NPSHr
_DUTIES = len(Duty._fields)


class ConditionStage:
    """`outlook` is replaced whole, so any thread may read it."""

    def __init__(self, fleet: Fleet, memory: Memory) -> None:
        self.table = table = ConditionTable(fleet)
        self._fleet, self._check, self._learner = (
            fleet,
            ConditionChecks(table, memory),
            Learner(table, memory),
        )
        self._open_hour = memory.keep("condition hour")
        self._sums = memory.keep_blocks("condition sums", _DUTIES + 3, table.names)
        self._run_for = HeldFor(memory.keep("condition run ms"))
        (self._basis_of_sums,) = memory.keep_blocks("condition basis", 1, table.names)
        self._is_temperature = table.of_family("temperature")
        self._ambient = table.each(lambda c: table.names.index(c.ambient) if c.ambient else None)
        self._baselines: list[tuple[int, int, Flags]] = []
        self._void_before = np.zeros(table.exists.shape)
        self._outlook: Outlook | None = None
        self.columns = (
            *(column for own in table.columns for column in (own, normal_column(own))),
            *(f"{prefix}:{name}" for prefix in ("raw", "quality") for name in table.names),
        )

    @property
    def outlook(self) -> Outlook:
        return self._outlook or self._learner.outlook()

    def set_events(self, events: Mapping[str, Sequence[LoggedEvent]]) -> None:
        names = self.table.names
        self._void_before[:] = 0
        self._baselines = sorted(
            (
                (event.time, index, np.array([event.condition in (None, name) for name in names]))
                for index, pump_id in enumerate(self._fleet.ids)
                for event in events[pump_id]
                if event.kind == "baseline"
            ),
            key=lambda each: each[0],
        )

    def __call__(self, raw: Readings, frame: Frame) -> ConditionResults:
        inputs, times = self._check(raw, frame), frame.times
        duty = self._duty(frame.completed(), inputs)
        is_running = frame.motion.running[:, np.newaxis]
        run_for = self._run_for(frame.seconds, frame.motion.turning, ~frame.motion.unknown)
        is_settled = is_running & (~self._is_temperature | (run_for >= _WARM_AFTER)[:, np.newaxis])
        linear = self._learner.linear(inputs.values)
        # A dead sensor reads exactly 0, as a running pump's bearing never does for long.
        counts = is_settled & ~np.isnan(linear) & ~(self._is_temperature & (linear == 0))
        hours = np.broadcast_to(frame.seconds[:, np.newaxis] / 3600, linear.shape)
        terms = np.concatenate([[np.ones(linear.shape), hours, linear], duty])

        clock = times // HOUR_MS * HOUR_MS
        event_rows = np.searchsorted(times, [time for time, _, _ in self._baselines if time <= times[-1]])
        edges = sorted(
            {*np.flatnonzero(np.diff(clock, prepend=-1)).tolist(), *event_rows.tolist(), len(times)}
        )
        levels, is_advised = np.empty((3, *linear.shape)), np.empty(linear.shape, dtype=bool)
        outlooks: dict[int, Outlook] = {}
        for start, end in pairwise(edges):
            has_changed = self._begin(int(times[start]))
            if has_changed or not self._outlook:
                self._outlook = self._learner.outlook()
            outlooks[start] = self._outlook
            rows = slice(start, end)
            lacks_duty = self._learner.lacks(duty[:, rows])
            self._sums += np.where(counts[rows] & ~lacks_duty, terms[:, rows], 0.0).sum(axis=1)
            levels[:, rows], is_advised[rows] = self._learner.at(duty[:, rows]), self._outlook.is_advised
            levels[0, rows][lacks_duty | ~is_settled[rows]] = np.nan
        normal, cavitates, recirculates = levels
        return ConditionResults(inputs, normal, cavitates, recirculates, is_advised, outlooks)

    def _begin(self, now: int) -> bool:
        """Ends the hours that are over, and takes the events that are due. Returns whether anything was learned."""
        hour = now // HOUR_MS * HOUR_MS
        ending = ~(self._open_hour >= hour)
        if (is_new := self._basis_of_sums != self.table.bases).any():
            self._sums[:, is_new], self._basis_of_sums[:] = 0.0, self.table.bases
        if ending.any():
            count, hours, *sums = np.where(ending, self._sums, np.nan)
            means = floats(sums) / positive(count)
            self._learner.forget(self._void_before)
            self._learner.add(self._open_hour + HOUR_MS, means[0], means[1:], hours)
            self._sums[:, :, ending], self._open_hour[:] = 0.0, hour
        while self._baselines and self._baselines[0][0] <= now:
            time, index, names = self._baselines.pop(0)
            self._void_before[names, index] = time
            self._sums[:, names & (time >= hour), index] = 0.0
        return self._learner.forget(self._void_before) | bool(ending.any())

    def _duty(self, frame: Frame, inputs: Inputs) -> Floats:
        """As [quantity, time, name, pump]."""
        fleet, duty, shape = self._fleet, frame.duty, inputs.values.shape
        speed, npsha, npshr = positive(duty.speed), NPSHA.of(frame), NPSHR.of(frame)
        rows = np.nan_to_num(self._ambient).astype(np.intp)[np.newaxis]
        kelvins = np.take_along_axis(inputs.values * self.table.size, rows, axis=1)
        kelvins = np.where(np.isnan(self._ambient), np.nan, kelvins)
        of_pump = np.log(floats([speed, positive(duty.flow) / speed, positive(frame.fluid.density)]))
        short = np.nan_to_num(1 - duty.water.curve_flow / fleet.curves.good_region[0])
        hydraulic = floats(
            [
                np.nan_to_num(
                    np.clip((_CALM_NPSH_RATIO - npsha / positive(npshr)) / (_CALM_NPSH_RATIO - 1), 0, 1.3)
                ),
                npsha - npshr < fleet.alarm_limits.wanted_npsh_margin(npshr),
                np.maximum(short, 0),
                short > 0,
            ]
        )
        own, shared = (
            np.broadcast_to(each[:, :, np.newaxis], (len(each), *shape)) for each in (of_pump, hydraulic)
        )
        return np.concatenate([own, [kelvins], shared])

    def columns_of(self, results: ConditionResults) -> list[Floats]:
        """In the order of `columns`."""
        inputs = results.inputs
        return [
            *(
                np.where(pumps, values[:, row], np.nan)
                for row, pumps in self.table.columns.values()
                for values in (inputs.values, results.normal)
            ),
            *inputs.raw.swapaxes(0, 1),
            *floats(inputs.quality).swapaxes(0, 1),
        ]
