"""Sums the steady samples of each clock hour."""

import zlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import GRAVITY, Flags, Floats, Indexes, floats, known_or, positive
from analytics.wear.hour import Hour, Steady
from slurrywatch.duty.frame import Frame
from slurrywatch.duty.quantities import EFFICIENCY_RATIO
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory
from slurrywatch.model.timing import HeldFor, Previous
from slurrywatch.plant.instruments import SOLIDS_SHARES
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.wear.selection import WearUse

_STEADY_USES = (WearUse.CLEAR, WearUse.MARGINAL, WearUse.FLUSH)
#: Checkpoints hold the sums, so those added since format 1 come after all the others, each with a count.
_TERMS, _LATER_TERMS = Steady._fields[:20], Steady._fields[20:]
#: These may be absent from a steady sample, so each has a count of its own.
_OPTIONAL = [
    _TERMS.index(n) for n in ("efficiency", "density_noise", "flow_noise", "head_noise", "power", "load")
]
_WIDTH = len(_TERMS) + len(_OPTIONAL)
_NUDGE = 0.005
_SETTLED_AFTER = 120.0  # seconds from a stop
_NO_FLOW = 0.03  # of the good region's middle

_RUNNING, _CAVITATING, _STANDSTILL, _STANDSTILLS, _LATER = range(
    len(_STEADY_USES) * _WIDTH, len(_STEADY_USES) * _WIDTH + 5
)
_WATCHED = _LATER + 2 * len(_STEADY_USES) * len(_LATER_TERMS)
SUMS = _WATCHED + 1


class HourSums:
    def __init__(self, fleet: Fleet, memory: Memory) -> None:
        self._fleet = fleet
        self._middle_flow, self._has_curve = fleet.curves.good_region.mean(axis=0), fleet.curves.speed > 0
        self._stopped_for = HeldFor(memory.keep("wear.stopped ms"))
        self._previous, self._previous_change = (
            Previous(memory.keep(f"wear.{n}", each=3)) for n in ("last", "change")
        )
        self._shares_line = np.array(
            [bool((g := fleet.plant.group_of(p)) and g.is_parallel) for p in fleet.ids]
        )
        self._bases = [_basis(fleet, index) for index in range(len(fleet))]

    def __call__(self, frame: Frame, use: NDArray[np.int64], drops: Floats, starts: Indexes) -> Floats:
        """The sums from each of the rows `starts` to the next, as [start, sum, pump]."""
        terms = self._terms(frame, use, drops)
        known, first = ~np.isnan(terms), len(_TERMS)
        terms = np.where(known, terms, 0.0)
        earlier = np.concatenate([terms[:, :first], known[:, _OPTIONAL]], axis=1)
        later = np.concatenate([terms[:, first:], known[:, first:]], axis=1)
        sums = np.zeros((len(starts), SUMS, len(self._fleet)))
        for each in _STEADY_USES:
            if (chosen := use == each).any():
                for place, values in ((0, earlier), (_LATER, later)):
                    width = values.shape[1]
                    sums[:, place + each * width :][:, :width] = _summed(
                        values * chosen[:, np.newaxis], starts
                    )
        sums[:, _RUNNING] = _summed(frame.motion.turning * frame.seconds / 3600, starts)
        sums[:, _CAVITATING] = _summed((use == WearUse.CAVITATING) * frame.seconds / 3600, starts)
        sums[:, _WATCHED] = _summed(floats(~frame.motion.unknown), starts)
        standstill = self._standstill(frame)
        sums[:, _STANDSTILL] = _summed(np.nan_to_num(standstill), starts)
        sums[:, _STANDSTILLS] = _summed(floats(~np.isnan(standstill)), starts)
        return sums

    def _standstill(self, frame: Frame) -> Floats:
        """The rise in Pa that the gauges show where there is none, since the pump stands and is flooded."""
        fleet, inputs, fluid = self._fleet, frame.inputs, frame.fluid
        is_still = self._stopped_for(frame.seconds, frame.motion.stopped) >= _SETTLED_AFTER
        is_still &= ~(np.abs(inputs["flow"]) > _NO_FLOW * self._middle_flow)
        between = fleet.discharge.gauge_height - fleet.suction.gauge_height
        column = known_or(fluid.density, fluid.carrier_density) * GRAVITY * between
        suction, discharge = inputs["suction_pressure"], inputs["discharge_pressure"]
        is_flooded = (between == 0) | (np.maximum(suction, discharge) > 1.3 * np.abs(column))
        return np.where(is_still & is_flooded, discharge - suction + column, np.nan)

    def _terms(self, frame: Frame, use: NDArray[np.int64], drops: Floats) -> Floats:
        duty, fluid = frame.duty, frame.fluid
        head = np.where(use < WearUse.IDLE, duty.head, np.nan)
        # Without a maker's curve, H/n² and Q/n stand for the ratios, and the model learns the curve.
        speed, density = positive(duty.speed), _log(fluid.density)
        head_ratio = _log(head / np.where(self._has_curve, positive(duty.water.head), speed**2))
        flow = _log(np.where(self._has_curve, duty.water.curve_flow / self._middle_flow, duty.flow / speed))
        at_gauge = np.where(self._shares_line, np.nan, duty.heads.at_gauge)
        # White noise makes successive changes cancel, whereas a real drift does not.
        noisy = np.stack([density, flow, head_ratio + drops[0]], axis=1)
        noisy = np.where(np.isnan(head)[:, np.newaxis], np.nan, noisy)  # steady samples only
        change = noisy - self._previous(noisy)
        noise = -change * self._previous_change(change)
        by_flow = 2 * duty.heads.of_flow / head
        values = {
            "samples": 1.0,
            "head": head_ratio,
            "efficiency": _log(efficiency_for_wear(frame)),
            "head_drop": drops[0],
            "efficiency_drop": drops[1],
            "cw": fluid.cw,
            "cw_by_density": 1
            / fluid.density
            / positive(1 / fluid.carrier_density - 1 / fluid.solids_density),
            "density": density,
            "carrier": _log(fluid.carrier_density),
            "flow": flow,
            "head_by_density": -duty.heads.of_pressure / head,
            "head_by_flow": by_flow,  # the curve's own part is added once the hour's flow is known
            "efficiency_by_flow": 1 + by_flow,
            "curve_slope": 0.0,
            "density_noise": noise[:, 0],
            "flow_noise": noise[:, 1],
            "head_noise": noise[:, 2],
            "speed": duty.speed,
            "power": known_or(duty.electrical_power, duty.shaft_power),
            "load": self._fleet.drives.motor_load(duty.shaft_power),
            "line": _log(at_gauge),
            "line_by_pressure": duty.heads.of_pressure / positive(at_gauge),
            "rise": duty.heads.of_pressure * fluid.density * GRAVITY,
        }
        terms = np.empty((len(head), len(Steady._fields), len(self._fleet)))
        for index, name in enumerate(Steady._fields):
            terms[:, index] = values[name]
        return terms

    def hours(self, starts: list[int], sums: Floats) -> Iterator[list[Hour]]:
        """For each of these whole hours, an Hour for each pump."""
        by_use = sums[:, :_RUNNING].reshape(len(sums), len(_STEADY_USES), _WIDTH, -1).transpose(2, 0, 1, 3)
        counts = by_use[0]
        means = by_use[: len(_TERMS)] / positive(counts)
        means[_OPTIONAL] = by_use[_OPTIONAL] / positive(by_use[len(_TERMS) :])
        mean = dict(zip(_TERMS, means, strict=True))
        mean["samples"][:] = counts
        mean["efficiency"][by_use[len(_TERMS)] < 0.7 * counts] = (
            np.nan
        )  # the other means would not be its own
        for name in ("density_noise", "flow_noise", "head_noise"):
            np.nan_to_num(mean[name], copy=False)
        flow, curves = np.exp(mean["flow"]) * self._middle_flow * self._fleet.curves.trims, self._fleet.curves
        below, above = (curves.at(flow * np.exp(nudge), curves.speed) for nudge in (-_NUDGE, _NUDGE))
        mean["curve_slope"][:] = np.nan_to_num(_log(above.head / positive(below.head))) / (2 * _NUDGE)
        mean["head_by_flow"] -= mean["curve_slope"]
        mean["efficiency_by_flow"] -= np.nan_to_num(_log(above.efficiency / positive(below.efficiency))) / (
            2 * _NUDGE
        )
        # As they will be stored, so that a tracker made again from the store is the same one.
        later = (
            sums[:, _LATER:_WATCHED]
            .reshape(len(sums), len(_STEADY_USES), 2, len(_LATER_TERMS), -1)
            .transpose(2, 3, 0, 1, 4)
        )
        means = np.concatenate([means, later[0] / np.where(later[1] > 0.7 * counts, later[1], np.nan)])
        totals = [
            sums[:, _RUNNING],
            sums[:, _CAVITATING],
            sums[:, _STANDSTILL] / positive(sums[:, _STANDSTILLS]),
        ]
        stored, totals = (
            means.astype(np.float32).transpose(1, 3, 2, 0),
            np.stack(totals, axis=2).astype(np.float32).tolist(),
        )
        for row, start in enumerate(starts):
            yield [
                Hour(
                    start,
                    running,
                    _steady(uses[0]),
                    _steady(uses[1]),
                    _steady(uses[2]),
                    cavitating,
                    basis,
                    stood,
                )
                for uses, (running, cavitating, stood), basis in zip(
                    stored[row].tolist(), totals[row], self._bases, strict=True
                )
            ]


def was_watched(sums: Floats) -> Flags:
    """For an hour's sums, as [sum, pump]. An hour in which a pump's state was never known is a gap, and no rest."""
    return np.asarray(sums[_WATCHED] + sums[_RUNNING] > 0)


def efficiency_for_wear(frame: Frame) -> Floats:
    """Over the curve's, if the pump has a curve."""
    return np.where(frame.fleet.curves.speed > 0, EFFICIENCY_RATIO.of(frame), frame.duty.efficiency)


def _basis(fleet: Fleet, index: int) -> int:
    """A checksum of what a pump's ratios rest on in the plant file. It is stored, so its recipe never changes."""
    pump = fleet.pumps[index]
    curve, numbers = fleet.plant.curve_of(pump), [fleet.curves.trims[index] * fleet.curves.speed[index]]
    for table in (curve.head, curve.efficiency) if curve else ():
        numbers += [table.high, *table.values[250:751:250]] if table else []
    for nozzle in (pump.suction, pump.discharge):
        numbers += [nozzle.bore or 0, nozzle.gauge_height, nozzle.loss, nozzle.fittings_k]
    drive = pump.drive
    numbers += [drive.motor_efficiency or 0, drive.drive_efficiency, drive.transmission_efficiency]
    numbers += [np.nan_to_num(fleet.solids_density[index]), np.nan_to_num(fleet.d50[index])]
    if "discharge_pressure" not in pump.signals:
        numbers += [pump.line.outlet_height or 0, pump.line.outlet_pressure]
        numbers += [
            size
            for pipe in pump.line.pipes()
            for size in (pipe.bore, pipe.length, pipe.fittings_k, pipe.roughness)
        ]
    for name in sorted(name for name in pump.signals if SIGNALS[name].affects_ratios):
        scaling, instrument = pump.signals[name].scaling(), fleet.instruments[index][name]
        numbers += [
            scaling.scale,
            scaling.offset,
            instrument.factor,
            instrument.offset,
            np.nan_to_num(instrument.fixed),
        ]
        if pump.signals[name].given("column_scale", "column_offset"):
            numbers += [pump.signals[name].column_scale, pump.signals[name].column_offset]
        if instrument.measures in (*SOLIDS_SHARES, "mass flow"):  # their factors are those of other units
            numbers.append(SIGNALS[name].also.index(instrument.measures))
    return zlib.crc32(" ".join(f"{number:.4g}" for number in numbers).encode())


def _steady(means: list[float]) -> Steady | None:
    return Steady(*means) if means[0] else None


def _summed(values: Floats, starts: Indexes) -> Floats:
    return values if len(values) == 1 else floats(np.add.reduceat(values, starts, axis=0))


def _log(values: Floats) -> Floats:
    return floats(np.log(positive(values)))
