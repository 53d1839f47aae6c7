"""How much of a loss a drifting pressure gauge would explain just as well.

A gauge that drifts moves the head, the efficiency and the pressure on its own side of the pump alike. So does wear
while the line or the sump happens to change. That is far more common, so the fit gives the gauge little of it.
But nothing in the data tells the two apart, and so the range and the alarms allow for both.
"""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, floats
from analytics.wear.fit import Fit
from analytics.wear.model import NEW_BASES, Model

_LARGE = 2.0  # times the usual drift
_SLACK = 0.02


class GaugeDoubt(NamedTuple):
    """What the gauges may have added to the loss, what they may have hidden, and what an alarm must allow for."""

    added: float = 0.0
    hidden: float = 0.0
    allowance: float = 0.0


class _Move(NamedTuple):
    """On one side of the pump, as the loss that its gauge would have added."""

    size: float
    variance: float

    @property
    def clear(self) -> float:
        """As far as it stands out from the scatter."""
        return self.size**3 / (self.size**2 + self.variance + 1e-12)


def gauge_doubt(fit: Fit, lost: float) -> GaugeDoubt:
    """`lost` is the most that head and efficiency have both lost since the first data."""
    model = fit.model
    if not model.setup.is_gauged:
        return GaugeDoubt()
    calibrated = [mark.age for mark in model.life.marks if mark.kind == "pressure_calibration"]
    since = max(0.0, model.last_made("inspection"), *calibrated)
    large, growth = _LARGE * model.setup.pressure_drift, model.drift_since(since)
    if not model.is_known[fit.blocks("line")][-1]:  # a shared line, or one that gives the flow, is no witness
        return GaugeDoubt(allowance=max(min(large * growth, lost), 0.0))
    moves = (
        _move(fit, -_line(fit), since),
        _move(fit, _suction(model), max(since, model.last_made("standstill"))),
    )
    error = sum(
        math.copysign(_plausible(abs(move.clear), large * max(growth, 1)), move.size) for move in moves
    )
    error = float(np.clip(error, -large * growth, large * growth))
    # An alarm allows even for a drift that is larger than any that is expected.
    allowance = sum(_plausible(move.size, lost + _SLACK) for move in moves)
    return GaugeDoubt(*(max(each, 0.0) for each in (min(error, lost), -error, min(allowance, lost))))


def _plausible(move: float, most: float) -> float:
    """A move far beyond what a gauge can have made is the line's or the sump's, and says nothing of the gauge."""
    return max(min(move, 3 * most - 2 * move), 0.0)


def _line(fit: Fit) -> Floats:
    """What the fit puts down to the line or the flow meter in each block, as the head that the gauge would add."""
    rows, moved = fit.blocks("line"), fit.model.direction("span")
    left = fit.residuals[rows] - fit.ore[rows] + fit.effect(rows, "line", "steady line", "flow_meter")
    return floats(left / np.nanmean(moved[rows]))


def _suction(model: Model) -> Floats:
    """The head at the suction gauge in each block, as a share of the pump's."""
    line, share = (
        each[: model.blocks] for each in (np.exp(model.points.line), model.points.line_by_pressure)
    )
    return floats(line * (1 - share) / np.nanmean(line * share))


def _move(fit: Fit, values: Floats, since: float) -> _Move:
    """Of their slow course, from that age to the last block. The more they scatter, the less of it is believed."""
    model, known = fit.model, np.flatnonzero(np.isfinite(values))
    ages, hours = model.points.age[known], model.hours[known]
    drifts = _LARGE * model.setup.pressure_drift * model.drift_since(0.0) * model.drift_courses[known]
    steps = model.after(np.append(fit.jumps, model.marked(*NEW_BASES)[0]))[known]
    columns, values = (
        each - np.average(each, axis=0, weights=hours) for each in (np.hstack([drifts, steps]), values[known])
    )
    weighted, weights = columns.T * hours, np.zeros(columns.shape[1])
    for _ in range(3):
        noise = np.average(hours * (values - columns @ weights) ** 2, weights=hours) + 1e-9
        covariance = np.linalg.inv(weighted @ columns / noise + np.eye(len(weights)))
        weights = covariance @ weighted @ values / noise
    change = np.append(
        [each[-1] - np.interp(since, ages, each) for each in drifts.T], np.zeros(steps.shape[1])
    )
    return _Move(float(change @ weights), float(change @ covariance @ change))
