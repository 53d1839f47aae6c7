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
from analytics.wear.hour import Setup
from analytics.wear.model import NEW_BASES, Model

_LARGE = 2.0  # times the usual drift
_SLACK = 0.02  # by which a move may exceed the loss, and still be the gauge's
_SHOWN_AFTER = 24.0  # fitted hours; before those, the fit does not know what a calibration has corrected
_SPELLS = 5  # of a life, in each of which a drift may have its own pace


class GaugeDoubt(NamedTuple):
    """How far the true loss may lie `below` or `above` the fitted one, if a gauge has drifted."""

    below: float = 0.0
    above: float = 0.0
    most_below: float = 0.0  # even with a drift that is too rare for the range
    is_ending: bool = False  # by a calibration that does not count yet


class _Move(NamedTuple):
    """Of the pressure on one side of the pump, as the loss that its gauge would have added."""

    size: float
    spread: float

    @property
    def clear(self) -> float:
        """As far as it stands out from the scatter."""
        return self.size**3 / (self.size**2 + self.spread**2 + 1e-12)


def gauge_doubt(fit: Fit, lost: float) -> GaugeDoubt:
    """`lost` is the most that head and efficiency have both lost since the first data."""
    model, lost = fit.model, max(lost, 0.0)
    if not model.setup.is_gauged:
        return GaugeDoubt()
    calibrated = [mark.age for mark in model.life.marks if mark.kind == "pressure_calibration"]
    shown = [age for age in calibrated if age + _SHOWN_AFTER <= model.edges[-1]]
    since, is_ending = max([fit.inspected, *shown]), shown != calibrated
    # A data sheet's accuracy does not cover a silted tapping or a worn seal.
    large = _LARGE * max(model.setup.pressure_drift, Setup().pressure_drift)
    growth = model.drift_since(since)
    if not _has_witness(fit, since):
        return GaugeDoubt(most_below=min(large * min(growth, 1), lost), is_ending=is_ending)
    line, answers = _line(fit)
    steps = model.after(np.append(fit.jumps, model.marked(*NEW_BASES)[0]))[: model.blocks]
    moves = (
        _move(model, line, np.hstack([steps, answers]), since, large),
        _move(model, _suction(model), steps, max(since, model.last_made("standstill")), large),
    )
    error = sum(
        math.copysign(_plausible(abs(move.clear), large * max(growth, 1)), move.size) for move in moves
    )
    error = float(np.clip(error, -large * growth, large * growth))
    # A clear move the other way on one side does not clear the gauge on the other.
    most = sum(max(_plausible(move.size, lost + _SLACK), -move.spread) for move in moves)
    most += math.hypot(*(move.spread for move in moves))
    below, most = np.clip([error, most], 0, lost).tolist()
    return GaugeDoubt(below, max(-error, 0.0), most, is_ending)


def _has_witness(fit: Fit, since: float) -> bool:
    """Not on a line that other pumps share or that gives the flow, nor in hours that were stored without it."""
    model = fit.model
    is_later = model.edges[1:] >= min(since, model.edges[-1])
    return not model.setup.is_in_series and bool(model.is_known[fit.blocks("line")][is_later].all())


def _plausible(move: float, most: float) -> float:
    """A move far beyond what a gauge can have made is the line's or the sump's, and says nothing of the gauge."""
    return min(move, max(3 * most - 2 * move, 0.0))


def _line(fit: Fit) -> tuple[Floats, Floats]:
    """What the fit puts down to the line or the flow meter in each block, as the loss that the gauge would add.

    Also the ways in which the line may answer to flow and solids. As wear lowers the flow, they pass for a drift.
    """
    rows = fit.blocks("line")
    left = fit.residuals[rows] - fit.ore[rows]
    left += fit.effect(rows, "line", "steady line", "line response", "flow_meter")
    by_gauge = np.nanmean(fit.model.direction("span")[rows])
    return floats(-left / by_gauge), floats(fit.columns[rows][:, fit.names == "line response"] / by_gauge)


def _suction(model: Model) -> Floats:
    """The head at the suction gauge in each block, as a share of the pump's."""
    line, share = np.exp(model.points.line[: model.blocks]), model.points.line_by_pressure[: model.blocks]
    return floats(line * (1 - share) / np.nanmean(line * share))


def _move(model: Model, values: Floats, others: Floats, since: float, large: float) -> _Move:
    """Of their slow course, from that age to the last block. The more they scatter, the less of it is believed.

    `others` are the courses of what else may have moved them.
    """
    known = np.flatnonzero(np.isfinite(values))
    ages, hours = model.points.age[known], model.hours[known]
    shares = ages[:, np.newaxis] / (model.age + 1e-3)
    spells = np.clip(_SPELLS * shares - np.arange(_SPELLS), 0, 1) / _SPELLS**0.5
    drifts = large * model.drift_since(0.0) * np.hstack([shares, spells / 2])
    columns, values = (
        each - np.average(each, axis=0, weights=hours)
        for each in (np.hstack([drifts, others[known]]), values[known])
    )
    weighted, weights = columns.T * hours, np.zeros(columns.shape[1])
    for _ in range(3):
        noise = np.average(hours * (values - columns @ weights) ** 2, weights=hours) + 1e-9
        covariance = np.linalg.inv(weighted @ columns / noise + np.eye(len(weights)))
        weights = covariance @ weighted @ values / noise
    change = np.append(
        [each[-1] - np.interp(since, ages, each) for each in drifts.T], np.zeros(others.shape[1])
    )
    return _Move(float(change @ weights), float(np.sqrt(change @ covariance @ change)))
