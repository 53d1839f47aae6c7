"""Whether one pump's readings of one moment agree, and the smallest corrections that would make them."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from analytics.arrays import Flags, Floats, floats
from collector.readings import Quality
from slurrywatch.commissioning.agreement import IMPOSSIBLE, NO_SUMP, Agreement, Fit
from slurrywatch.commissioning.corrections import GAUGES, SUSPECTS, Candidate, Candidates, Correction
from slurrywatch.commissioning.registers import Registers, register_points, registers_behind
from slurrywatch.duty.conversion import Conversion
from slurrywatch.duty.frame import Frame
from slurrywatch.duty.inputs import Inputs
from slurrywatch.duty.ore import Ore
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.samples import State

#: `mistake` has corrections, and `disagrees` has none.
Finding: TypeAlias = Literal["agrees", "mistake", "disagrees", "stopped", "unchecked"]

PLAIN, MOST_MISFIT = 2.5, 8.0  # costs up to which readings plainly agree, and can be true at all
_FITS = 4.5  # the most misfit that a correction may leave
_AS_GOOD, _MOST_LISTED = 2.0, 3
_UNKNOWN_SIGNAL = 1.5  # the cost of each signal that a correction leaves unknown
_USUAL_SUCTION = {"suction_pressure": 20e3, "suction_level": 2.0}
_LEAST_RAW, _MOST_RAW = 1e-9, 1e10
_LARGE, _GROSS = 1.5, 7.0  # a correction's factor, and the cost of the readings without it
_BENEFIT = 2.0
_WORTH_ASKING = 1.2
_NOT_MEASURED = np.isin(np.arange(len(Quality)), (Quality.FROZEN, Quality.STANDSTILL))


@dataclass(frozen=True)
class Verdict:
    """The ratios are to what the curve and the solids give. The readings only hint at a `question`."""

    finding: Finding
    corrections: tuple[Correction, ...] = ()
    head_ratio: float = np.nan
    power_ratio: float = np.nan
    suction_head: float = np.nan
    question: Correction | None = None
    nonsense: tuple[
        str, ...
    ] = ()  # the signals, or the curve, that are so far off that no alarm should rest on them

    @property
    def is_flagged(self) -> bool:
        return self.finding in ("mistake", "disagrees")


def readings_of(frame: Frame, rows: slice = slice(None)) -> Floats:
    """In their own units, even if out of range; but no frozen one, and no flow of several pumps."""
    inputs = frame.inputs
    as_read = np.where(_NOT_MEASURED[inputs.quality[rows]], np.nan, inputs.as_read[rows])
    if "flow" in inputs.signals:
        as_read[:, inputs.signals.index("flow")][
            frame.fleet.shares_meter & frame.duty.flows.may_have_company[rows]
        ] = np.nan
    return as_read


def garbled_signals(frame: Frame, rows: slice = slice(None)) -> Flags:
    """Words in the wrong order or place give numbers that may look like a standstill, but that no gauges give."""
    size = np.abs(frame.inputs.raw[rows])
    is_huge, is_tiny = size > _MOST_RAW, (size > 0) & (size < _LEAST_RAW)
    is_wild = is_huge | is_tiny | (frame.inputs.quality[rows] == Quality.OUT_OF_RANGE)
    # A PLC's filter leaves tiny numbers of a stopped pump's flow or power too, but a gauge has its noise.
    is_gauge = np.isin(frame.inputs.signals, (*GAUGES, "suction_level", "density"))[:, np.newaxis]
    is_sure = (is_huge | (is_tiny & is_gauge)).any(axis=1) & (is_wild.sum(axis=1) > 1)
    return np.asarray(is_wild & is_sure[:, np.newaxis])


def unchecked(signals: tuple[str, ...], values: Floats) -> Inputs:
    return Inputs(signals, values, np.zeros(values.shape, dtype=np.uint8), values, values, {})


def verdict_at(
    frame: Frame, row: int, pump: int, registers: Registers | None = None, *, is_suspect: bool = False
) -> Verdict:
    """`registers` are those around the pump's own, if they were read. A suspect pump needs less evidence."""
    state, in_dispute = frame.motion.state[row, pump], frame.motion.in_dispute[row, pump]
    pump_id = frame.fleet.ids[pump]
    fleet = Fleet(frame.fleet.plant.only([pump_id]))
    if not fleet.signals:
        return Verdict("unchecked")
    own = [frame.inputs.signals.index(name) for name in fleet.signals]
    as_read = readings_of(frame, slice(row, row + 1))[0, own, pump]
    if frame.live:
        raw = dict(zip(fleet.signals, frame.inputs.raw[row, own, pump].tolist(), strict=True))
        registers = {**registers_behind(register_points(fleet.plant, pump_id), raw), **(registers or {})}
    candidates = list(
        Candidates(fleet, dict(zip(fleet.signals, as_read.tolist(), strict=True)), registers or {})
    )
    fluid = frame.fluid
    ore = Ore(
        *(
            np.broadcast_to(each, fluid.cv.shape)[row, [pump]]
            for each in (fluid.solids_density, fluid.d50, fluid.d95)
        )
    )
    wild = garbled_signals(frame, slice(row, row + 1))[0, own, pump]
    tried, garbled = _tried(fleet, as_read, candidates, ore), bool(wild.any())
    verdict = _judged(tried, candidates, state, _BENEFIT * is_suspect, may_run=bool(in_dispute) or garbled)
    if garbled and not verdict.corrections:
        return Verdict(
            "disagrees", nonsense=tuple(name for name in compress(fleet.signals, wild) if name in SUSPECTS)
        )
    is_apportioned = fleet.shares_meter[0] and frame.duty.flows.may_have_company[row, pump]
    return replace(verdict, nonsense=()) if is_apportioned else verdict


class _Tried(NamedTuple):
    """As read, and then with each correction."""

    fit: Fit
    unknown: Floats  # how many more signals it leaves unknown
    is_large: Flags  # it changes a reading or the curve by more than a real upset would


def _tried(fleet: Fleet, as_read: Floats, candidates: list[Candidate], ore: Ore) -> _Tried:
    values = np.repeat(Conversion(fleet)(as_read[np.newaxis, :, np.newaxis]), len(candidates) + 1, axis=0)
    for row, candidate in enumerate(candidates, 1):
        for name, value in candidate.values.items():
            values[row, fleet.signals.index(name)] = value
    unknown = np.isnan(values).sum(axis=(1, 2))
    for name, usual in _USUAL_SUCTION.items():  # the first signal of a PLC is the one that a shift loses
        if name in fleet.signals:
            np.nan_to_num(values[1:, fleet.signals.index(name)], copy=False, nan=usual)
    curve = floats([(1, 1), *((each.curve_flow, each.curve_head) for each in candidates)]).T[..., np.newaxis]
    fit = Agreement(fleet)(unchecked(fleet.signals, values), ore, *curve)
    with np.errstate(all="ignore"):
        ratios = np.hstack([values[..., 0] / values[0, :, 0], curve[..., 0].T])
    is_large = ((ratios > _LARGE) | (ratios < 1 / _LARGE)).any(axis=1) | (unknown != unknown[0])
    each_fit = Fit._make(np.broadcast_to(each, (len(values), 1))[:, 0] for each in fit)
    return _Tried(each_fit, np.maximum(unknown - unknown[0], 0), is_large)


def _judged(
    tried: _Tried, candidates: list[Candidate], state: int, benefit: float, *, may_run: bool
) -> Verdict:
    fit, unknown, is_large = tried
    costs = (fit.cost + _UNKNOWN_SIGNAL * unknown + [0, *(each.cost for each in candidates)])[1:] - benefit
    is_usual = (fit.misfit < _FITS) & (fit.oddness <= NO_SUMP)
    fits = (is_usual & (fit.checks >= max(fit.checks[0] - (fit.misfit[0] >= IMPOSSIBLE), 1)))[1:]
    ranked = [int(index) for index in np.argsort(costs, kind="stable") if fits[index]]
    seen = float(fit.head_ratio[0]), float(fit.power_ratio[0]), float(fit.suction_head[0])
    is_running = state >= State.STARTING
    if (
        ranked
        and costs[ranked[0]] < fit.cost[0]
        and (is_running or may_run or fit.checks[ranked[0] + 1] == 2)
    ):
        best: dict[object, int] = {}
        for index in ranked:
            correction = candidates[index].correction
            if costs[index] < min(costs[ranked[0]] + _AS_GOOD, fit.cost[0]):
                best.setdefault(correction.kind if correction.kind == "motor_speed" else correction, index)
        listed = list(best.values())[:_MOST_LISTED]
        first = candidates[listed[0]].correction
        # An absolute gauge leaves the alarms true or too mild, and hard cavitation can look like a mistake.
        rivals = [index for index in listed if costs[index] < costs[listed[0]] + _AS_GOOD / 2]
        is_gross = fit.cost[0] > _GROSS and first.kind != "absolute" and is_large[1:][rivals].all()
        is_gross &= not fit.cavitates[0] or fit.misfit[0] >= IMPOSSIBLE
        nonsense = (first.signals or ("curve",)) if is_gross else ()
        return Verdict(
            "mistake", tuple(candidates[index].correction for index in listed), *seen, nonsense=nonsense
        )
    if not is_running:
        return Verdict("stopped" if state == State.STOPPED else "unchecked")
    if fit.misfit[0] > MOST_MISFIT:
        return Verdict("disagrees", (), *seen)
    hints = (
        i
        for i in ranked
        if candidates[i].correction.kind == "absolute" and fit.cost[i + 1] < fit.cost[0] - _WORTH_ASKING
    )
    question = next((candidates[index].correction for index in hints), None)
    return Verdict("agrees" if fit.checks[0] else "unchecked", (), *seen, question)
