"""Whether one pump's readings of one moment agree, and the smallest corrections that would make them."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from analytics.arrays import Flags, Floats, floats
from collector.readings import Quality
from slurrywatch.commissioning.agreement import IMPOSSIBLE, NO_SUMP, Agreement, Fit
from slurrywatch.commissioning.corrections import Candidate, Candidates, Correction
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


def is_garbled(frame: Frame, rows: slice = slice(None)) -> Flags:
    """Words in the wrong order or place give numbers that may look like a standstill, but that no gauges give."""
    size = np.abs(frame.inputs.raw[rows])
    is_huge = (size > _MOST_RAW) | (frame.inputs.quality[rows] == Quality.OUT_OF_RANGE)
    is_tiny = (size > 0) & (size < _LEAST_RAW)  # as a PLC's filter may also leave of a stopped pump's flow
    return np.asarray(
        ((is_huge | is_tiny).sum(axis=1) > 1) & (is_huge.any(axis=1) | (is_tiny.sum(axis=1) > 2))
    )


def unchecked(signals: tuple[str, ...], values: Floats) -> Inputs:
    return Inputs(signals, values, np.zeros(values.shape, dtype=np.uint8), values, values, {})


def verdict_at(
    frame: Frame, row: int, pump: int, registers: Registers | None = None, *, is_suspect: bool = False
) -> Verdict:
    """`registers` are those around the pump's own, if they were read. A suspect pump needs less evidence."""
    state, in_dispute = frame.motion.state[row, pump], frame.motion.in_dispute[row, pump]
    pump_id = frame.fleet.ids[pump]
    fleet = Fleet(frame.fleet.plant.only([pump_id]))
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
    fit, unknown = _fits(fleet, as_read, candidates, ore)
    garbled = bool(is_garbled(frame, slice(row, row + 1))[0, pump])
    verdict = _judged(
        fit, candidates, unknown, state, _BENEFIT * is_suspect, may_run=bool(in_dispute) or garbled
    )
    return Verdict("disagrees") if garbled and not verdict.corrections else verdict


def _fits(fleet: Fleet, as_read: Floats, candidates: list[Candidate], ore: Ore) -> tuple[Fit, Floats]:
    """As read, and then with each correction; and how many more signals each leaves unknown."""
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
    return Fit(*(np.broadcast_to(each, (len(values), 1))[:, 0] for each in fit)), np.maximum(
        unknown - unknown[0], 0
    )


def _judged(
    fit: Fit, candidates: list[Candidate], unknown: Floats, state: int, benefit: float, *, may_run: bool
) -> Verdict:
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
        best: dict[object, Correction] = {}
        for index in ranked:
            correction = candidates[index].correction
            if costs[index] < min(costs[ranked[0]] + _AS_GOOD, fit.cost[0]):
                best.setdefault(
                    correction.kind if correction.kind == "motor_speed" else correction, correction
                )
        return Verdict("mistake", tuple(best.values())[:_MOST_LISTED], *seen)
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
