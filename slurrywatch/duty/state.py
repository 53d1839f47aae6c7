"""Whether each pump is stopped, starting or running, by a vote of all the signals that can tell."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Flags, Floats, known_or
from collector.readings import Quality, Times
from slurrywatch.duty.inputs import Inputs, electrical_power
from slurrywatch.duty.thresholds import Least
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory
from slurrywatch.model.samples import State
from slurrywatch.model.timing import HeldFor, LastKnown, RunningTotal, stacked
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.plant.units import RPM

_LOOK_BACK = 10.0
_SLOWING = 0.95
_BEYOND_DOUBT = 5  # times the least speed, power or flow
_NO_POWER = 20.0  # W, for a motor of unknown size
_CLEAR_RISE, _LEAST_RISE = 50e3, 5e3  # Pa
_FALLEN, _HELD = 0.8, 0.9  # of the usual rise in pressure
_POWER_SIGNALS = tuple(name for name, kind in SIGNALS.items() if kind.shows_running and name != "running")


@dataclass(frozen=True)
class Motion:
    state: NDArray[np.int64]
    slowing: Flags  # perhaps coasting to a stop, so no alarm is raised
    in_dispute: Flags  # some signals say that it runs, but too few for it to count as running
    starts: Flags | bool = False  # it turns, and stood when its state was last known

    @cached_property
    def turning(self) -> Flags:
        return self.state >= State.STARTING

    @cached_property
    def stopped(self) -> Flags:
        return np.equal(self.state, State.STOPPED)

    @cached_property
    def running(self) -> Flags:
        return np.equal(self.state, State.RUNNING)

    @cached_property
    def unknown(self) -> Flags:
        return np.equal(self.state, State.UNKNOWN)


class _Vote(NamedTuple):
    turning: Floats  # 1, 0, or NaN for a tie or no witness
    in_dispute: Flags
    is_lone_stop: Flags  # one signal alone says stopped


class StateDetector:
    def __init__(self, fleet: Fleet, memory: Memory) -> None:
        self._start_delay = fleet.alarm_limits(None, "start_delay")
        self._measures_speed = np.isnan(fleet.fixed_speed)
        groups = [fleet.plant.group_of(pump_id) for pump_id in fleet.ids]
        self._shares_meter = fleet.shares_meter
        self._in_series = np.array([bool(group and not group.is_parallel) for group in groups])
        self._in_parallel = np.array([bool(group and group.is_parallel) for group in groups])
        self._has_gauge, self._has_suction_gauge = (
            fleet.has("discharge_pressure"),
            fleet.has("suction_pressure"),
        )
        witnesses = (
            fleet.has("running"),
            fleet.has("speed") & self._measures_speed,
            np.any([fleet.has(name) for name in _POWER_SIGNALS], axis=0),
            fleet.has("flow") & ~self._shares_meter,
        )
        self._has_several = np.sum(witnesses, axis=0) > 1
        self._fluctuates = np.array([[SIGNALS[name].fluctuates] for name in fleet.signals]) & np.isnan(
            [fleet.of_instruments(name, "fixed") for name in fleet.signals]
        )
        self._least_speed = known_or(0.1 * fleet.full_speed, 30 * RPM)
        self._no_power = known_or(0.02 * fleet.drives.rated_power, _NO_POWER)
        self._last_known, self._last_firm = (
            LastKnown(memory.keep(f"state.{n}")) for n in ("last", "last firm")
        )
        self._has_stopped = LastKnown(memory.keep("state.has stopped", 0.0))
        self._turning_for = HeldFor(memory.keep("state.turning ms"))
        self._earlier = memory.lagged("state.speeds and flows", 2, _LOOK_BACK)
        self._rises, self._rise_count = (
            RunningTotal(memory.keep(f"state.{n}", 0.0)) for n in ("rises", "rise count")
        )

    def may_be_running(self, inputs: Inputs, least: Least) -> Flags:
        """By the readings as they are, before the frozen ones are taken out."""
        vote = self._vote(inputs, least, self._drive_witnesses(inputs, least), np.nan, False)
        return np.where(np.isnan(vote.turning), vote.in_dispute, vote.turning == 1)

    def __call__(self, times: Times, seconds: Floats, inputs: Inputs, least: Least) -> Motion:
        """Also rejects the signals that say stopped of a running pump."""
        speed = np.where(self._measures_speed, inputs["speed"], np.nan)
        now = stacked([speed, inputs["flow"]])
        slowing, flow_falls = (now < _SLOWING * self._earlier(times, now)[1]).swapaxes(0, 1)
        drive = self._drive_witnesses(inputs, least)
        vote = self._vote(inputs, least, drive, self._usual_rise(inputs, least, drive), flow_falls)
        was_turning = self._last_firm(np.where(vote.is_lone_stop, np.nan, vote.turning)) == 1
        # A set-point that stands says nothing once every measurement is frozen.
        is_blind = ((inputs.quality == Quality.FROZEN) & self._fluctuates).any(axis=1) & ~(
            (inputs.quality == Quality.GOOD) & self._fluctuates
        ).any(axis=1)
        turning = np.where(
            (vote.is_lone_stop & was_turning) | (is_blind & (vote.turning == 1)), np.nan, vote.turning
        )
        if (outvoted := (drive == 0) & (turning == 1)).any():
            for names, where in zip((("running",), ("speed",), _POWER_SIGNALS), outvoted, strict=True):
                inputs.reject(
                    where[:, np.newaxis] & np.isin(inputs.signals, names)[:, np.newaxis], Quality.CONTRADICTED
                )

        # A pump that was running when first seen, or when its signals returned, is not starting.
        has_stopped = self._has_stopped(np.where(turning == 0, 1.0, np.nan)) == 1
        before = self._last_known.before(turning)
        starting = has_stopped & (
            self._turning_for(seconds, known_or(turning, before) == 1) < self._start_delay
        )
        state = np.select(
            [np.isnan(turning), turning == 0, starting],
            [State.UNKNOWN, State.STOPPED, State.STARTING],
            State.RUNNING,
        )
        return Motion(state, slowing, vote.in_dispute, (turning == 1) & (before == 0))

    def _sure_rise(self, inputs: Inputs) -> Floats:
        return inputs["discharge_pressure"] - np.where(
            self._has_suction_gauge, inputs["suction_pressure"], 0.0
        )

    def _usual_rise(self, inputs: Inputs, least: Least, drive: Floats) -> Floats:
        """The mean so far, over the rows in which every witness has said that the pump runs."""
        rise, flow = self._sure_rise(inputs), inputs["flow"]
        runs = ((drive == 1).any(axis=0) | (flow > least.flow)) & ~(drive == 0).any(axis=0)
        runs &= ~(flow <= least.flow) & (rise > _LEAST_RISE)
        count = self._rise_count(runs)
        return self._rises(np.where(runs, np.rint(rise), 0.0)) / np.where(count > 0, count, np.nan)

    def _vote(
        self,
        inputs: Inputs,
        least: Least,
        drive: Floats,
        usual_rise: Floats | float,
        flow_falls: Flags | bool,
    ) -> _Vote:
        drive_for, drive_against = ((drive == says).sum(axis=0, dtype=np.int8) for says in (1, 0))
        flow = np.where(self._shares_meter, np.nan, inputs["flow"])
        rise = inputs["discharge_pressure"] - known_or(inputs["suction_pressure"], 0.0)
        sure_rise = self._sure_rise(inputs)
        no_flow, is_slack = flow <= least.flow, rise < _CLEAR_RISE
        has_fallen = (rise < _FALLEN * usual_rise) | (np.isnan(usual_rise) & is_slack)
        # Gravity or another stage can drive a flow through a stopped pump, but not against a rise in pressure.
        delivers = (flow > _BEYOND_DOUBT * least.flow) & np.where(
            np.isnan(sure_rise), ~self._in_series, sure_rise > _LEAST_RISE
        )
        delivers &= ~(flow_falls & has_fallen)  # a long line coasts, and a damped meter lags
        does_work = delivers & (sure_rise > _CLEAR_RISE)
        votes_for, votes_against = drive_for + delivers + does_work, drive_against + no_flow

        # No flow under pressure is a plugged line, or a stopped pump under its header: unknown.
        by_flow = np.where(no_flow & self._has_gauge & ~is_slack, np.nan, _above(flow, least.flow))
        turning = np.select(
            [
                drive_for + drive_against == 0,
                (drive_against == 0) | (votes_for > votes_against),
                (votes_against > votes_for) & ~does_work,
            ],
            [by_flow, 1.0, 0.0],
            np.nan,
        )
        # Where one witness is all there is, the gauges may still show a pump at work.
        is_held = (
            (sure_rise > _HELD * usual_rise) & ~self._in_parallel & ~self._has_several & (votes_against == 1)
        )
        turning[is_held] = np.nan
        # A drive's speed reference often stands while the run signal is off.
        is_explained = (turning == 0) & (drive_for == ((drive[0] == 0) & (drive[1] == 1)))
        is_alone = votes_against + (has_fallen & ~delivers) == 1
        return _Vote(
            turning,
            ((turning != 1) & (drive_against > 0) & ~is_explained) | is_held,
            (turning == 0) & is_alone & self._has_several,
        )

    def _drive_witnesses(self, inputs: Inputs, least: Least) -> Floats:
        """What the run signal, the speed and the power each say."""
        speed = np.where(self._measures_speed, inputs["speed"], np.nan)
        told, spinning = _above(inputs["running"], 0.5), _above(speed, self._least_speed)
        power = known_or(electrical_power(inputs), inputs["shaft_power"])
        drawn = known_or(_above(power, least.power), _above(inputs["torque"], 1.0))
        # A small or slow pump draws next to nothing, and an idle drive draws a little.
        is_small = (power > self._no_power) | (speed < _BEYOND_DOUBT * self._least_speed)
        is_idling = ~(power > _BEYOND_DOUBT * least.power)
        drawn[(drawn == 0) & is_small & (np.fmin(told, spinning) == 1)] = np.nan
        drawn[(drawn == 1) & is_idling & (np.fmax(told, spinning) == 0)] = np.nan
        return np.stack([told, spinning, drawn])


def _above(values: Floats, threshold: Floats | float) -> Floats:
    return np.where(np.isnan(values), np.nan, values > threshold)
