"""How much of a loss a drifting pressure gauge would explain just as well.

A gauge that drifts moves the head, the efficiency and the pressure on its own side of the pump alike. So does wear
while the line or the sump happens to change. That is far more common, so the fit gives the gauge little of it.
But nothing in the data tells the two apart, and so the range and the alarms allow for both.
"""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, floats
from analytics.wear.calibrations import coincide
from analytics.wear.fit import Fit
from analytics.wear.hour import Setup
from analytics.wear.model import NEW_BASES, Model

_LARGE = 2.0  # times the usual drift
_SLACK = 0.02  # by which a move may exceed the loss, and still be the gauge's
_SHOWN_AFTER = 24.0  # fitted hours; before those, the fit does not know what a calibration has corrected
_UNDERSTATED = 2.5  # times; the line shows only a part of a drift that is so rare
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
    calibrated = _calibrations(model)
    since = max([0.0, model.last_made("inspection"), *calibrated])
    is_ending = len(calibrated) < len(model.life.checks("pressure_calibration"))
    large, growth = _large_drift(model), model.drift_since(since)
    disputed = _disputed(fit, since)
    if not (moves := _moves(fit, since, model.age)):
        return GaugeDoubt(most_below=min(max(large * min(growth, 1), disputed), lost), is_ending=is_ending)
    most_hidden = large * max(growth, 1)
    error = sum(
        _plausible(move.clear, lost + _SLACK) if move.size > 0 else -_plausible(-move.clear, most_hidden)
        for move in moves
    )
    error = float(np.clip(error, -large * growth, large * growth))
    # A clear move the other way on one side does not clear the gauge on the other.
    most = sum(max(_plausible(move.size, lost + _SLACK), -move.spread) for move in moves)
    most += math.hypot(*(move.spread for move in moves))
    below, most = np.clip([error, max(most, disputed)], 0, lost).tolist()
    return GaugeDoubt(below, max(-error, 0.0), most, is_ending)


def put_down_to_gauges(fit: Fit, excess: float, since: float, until: float) -> float:
    """How much a gauge may have made of an `excess` of the fitted loss over the true one, between those ages."""
    model = fit.model
    calibrated = floats([age for age in _calibrations(model) if age <= until])
    since = float(calibrated[~coincide(calibrated, fit.jumps)].max(initial=since))  # they were found right
    if not model.setup.is_gauged or until <= since:
        return 0.0
    large, growth = _large_drift(model), model.drift_since(model.age - until + since)
    if not (moves := _moves(fit, since, until)):
        return min(large * min(growth, 1), abs(excess))
    shown = sum(max(math.copysign(1, excess) * move.clear, 0.0) for move in moves)
    return min(_UNDERSTATED * min(shown, large * growth), abs(excess))


def _disputed(fit: Fit, since: float) -> float:
    """By how much an inspection since then found less. It was not believed, but it may be right all the same."""
    found = zip(
        fit.model.life.checks("inspection"), fit.fitted[fit.model.rows["inspection"]].tolist(), strict=False
    )
    return float(max([0.0, *(loss - mark.value for mark, loss in found if mark.age > since)]))


def _calibrations(model: Model) -> list[float]:
    """The ages of those of the pressure gauges that count by now."""
    logged = model.life.checks("pressure_calibration")
    return [mark.age for mark in logged if mark.age + _SHOWN_AFTER <= model.edges[-1]]


def _large_drift(model: Model) -> float:
    """A data sheet's accuracy does not cover a silted tapping or a worn seal."""
    return _LARGE * max(model.setup.pressure_drift, Setup().pressure_drift)


def _moves(fit: Fit, since: float, until: float) -> list[_Move]:
    """On the discharge side and on the suction side.

    None on a line that other pumps share or that gives the flow, nor in hours that were stored without it.
    """
    model = fit.model
    is_later = model.edges[1:] >= min(since, model.edges[-1])
    if model.setup.is_in_series or not model.is_known[fit.blocks("line")][is_later].all():
        return []
    line, answers = _line(fit)
    steps = model.after(np.append(fit.jumps, model.marked(*NEW_BASES)[0]))[: model.blocks]
    stood = float(np.clip(model.last_made("standstill"), since, until))
    return [
        _move(model, line, np.hstack([steps, answers]), (since, until)),
        _move(model, _suction(model), steps, (stood, until)),
    ]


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


def _move(model: Model, values: Floats, others: Floats, between: tuple[float, float]) -> _Move:
    """Of their slow course, between two ages. The more they scatter, the less of it is believed.

    `others` are the courses of what else may have moved them.
    """
    known = np.flatnonzero(np.isfinite(values))
    ages, hours = model.points.age[known], model.hours[known]
    shares = ages[:, np.newaxis] / (model.age + 1e-3)
    spells = np.clip(_SPELLS * shares - np.arange(_SPELLS), 0, 1) / _SPELLS**0.5
    drifts = _large_drift(model) * model.drift_since(0.0) * np.hstack([shares, spells / 2])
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
        [np.diff(np.interp(between, ages, each)) for each in drifts.T], np.zeros(others.shape[1])
    )
    return _Move(float(change @ weights), float(np.sqrt(change @ covariance @ change)))
