"""How much of a loss a drifting pressure gauge would explain just as well.

A gauge that drifts moves the head, the efficiency and the pressure on its own side of the pump alike. So does wear
while the line or the sump happens to change. That is far more common, so the fit gives the gauge little of it.
But nothing in the data tells the two apart, and so the range and the alarms allow for both.
"""

import math
from functools import cached_property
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
    most_above: float = 0.0  # even if the pressure rose by more than a gauge would make it
    unhinted: float = 0.0  # either way, where nothing would hint at a drift
    is_ending: bool = False  # by a calibration that does not count yet


class _Move(NamedTuple):
    """Of the pressure on one side of the pump, as the loss that its gauge would have added."""

    size: float
    spread: float

    @property
    def clear(self) -> float:
        """As far as it stands out from the scatter."""
        return self.size**3 / (self.size**2 + self.spread**2 + 1e-12)


class _Course(NamedTuple):
    """Of the pressure on one side, fitted: `drifts` are as [age, weight]."""

    ages: Floats
    drifts: Floats
    weights: Floats
    covariance: Floats

    def move(self, since: float, until: float) -> _Move:
        change = floats([np.diff(np.interp([since, until], self.ages, each))[0] for each in self.drifts.T])
        return _Move(float(change @ self.weights), float(np.sqrt(change @ self.covariance @ change)))


class Gauges:
    """The two pressure gauges of a fitted life."""

    def __init__(self, fit: Fit) -> None:
        self._fit, self._model = fit, fit.model
        logged = floats([mark.age for mark in fit.model.life.checks("pressure_calibration")])
        self._calibrated = logged[logged + _SHOWN_AFTER <= fit.model.edges[-1]]
        self._is_ending = len(self._calibrated) < len(logged)
        # A data sheet's accuracy does not cover a silted tapping or a worn seal.
        self._large = _LARGE * max(fit.model.setup.pressure_drift, Setup().pressure_drift)

    def doubt(self, lost: float) -> GaugeDoubt:
        """`lost` is the most that head and efficiency have both lost since the first data."""
        model, lost = self._model, max(lost, 0.0)
        if not model.setup.is_gauged:
            return GaugeDoubt()
        since = float(self._calibrated.max(initial=max(model.last_made("inspection"), 0.0)))
        largest = self._largest(since, model.age)
        unhinted = min(largest, self._large)
        if not (moves := self._moves(since, model.age)):
            return GaugeDoubt(most_below=min(unhinted, lost), unhinted=unhinted, is_ending=self._is_ending)
        most_hidden = max(largest, self._large)
        error = sum(
            _plausible(move.clear, lost + _SLACK) if move.size > 0 else -_plausible(-move.clear, most_hidden)
            for move in moves
        )
        error = float(np.clip(error, -largest, largest))
        # A clear move the other way on one side does not clear the gauge on the other.
        most = sum(max(_plausible(move.size, lost + _SLACK), -move.spread) for move in moves)
        most += math.hypot(*(move.spread for move in moves))
        below, most = np.clip([error, most], 0, lost).tolist()
        above, risen = max(-error, 0.0), min(-sum(move.clear for move in moves), unhinted / _LARGE)
        return GaugeDoubt(below, above, most, max(above, risen), is_ending=self._is_ending)

    def hint(self, sign: float, since: float, until: float) -> float:
        """The drift that the line and the sump show between those ages, of the kind that adds a loss of this sign.

        Up to a calibration there is none to add, since the fit has what that showed.
        """
        since = float(self._calibrated.max(initial=since))
        if not self._model.setup.is_gauged or until <= since:
            return 0.0
        shown = sum(max(sign * move.clear, 0.0) for move in self._moves(since, until))
        return min(shown, self._largest(since, until))

    def _largest(self, since: float, until: float) -> float:
        return self._large * self._model.drift_since(self._model.age - until + since)

    def _moves(self, since: float, until: float) -> list[_Move]:
        """On the discharge side and on the suction side.

        None on a line that other pumps share or that gives the flow, nor in hours that were stored without it.
        """
        model = self._model
        is_later = model.edges[1:] >= min(since, model.edges[-1])
        if model.setup.is_in_series or not model.is_known[self._fit.blocks("line")][is_later].all():
            return []
        discharge, suction = self._courses
        stood = float(np.clip(model.last_made("standstill"), since, until))
        return [discharge.move(since, until), suction.move(stood, until)]

    @cached_property
    def _courses(self) -> tuple[_Course, _Course]:
        model, (line, answers) = self._model, _line(self._fit)
        steps = model.after(np.append(self._fit.jumps, model.marked(*NEW_BASES)[0]))[: model.blocks]
        drift = self._large * model.drift_since(0.0)
        return (
            _course(model, line, np.hstack([steps, answers]), drift),
            _course(model, _suction(model), steps, drift),
        )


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


def _course(model: Model, values: Floats, others: Floats, drift: float) -> _Course:
    """Their slow course, if a drift is of that size. The more they scatter, the less of it is believed.

    `others` are the courses of what else may have moved them.
    """
    known = np.flatnonzero(np.isfinite(values))
    ages, hours = model.points.age[known], model.hours[known]
    shares = ages[:, np.newaxis] / (model.age + 1e-3)
    spells = np.clip(_SPELLS * shares - np.arange(_SPELLS), 0, 1) / _SPELLS**0.5
    drifts = drift * np.hstack([shares, spells / 2])
    columns, values = (
        each - np.average(each, axis=0, weights=hours)
        for each in (np.hstack([drifts, others[known]]), values[known])
    )
    weighted, weights = columns.T * hours, np.zeros(columns.shape[1])
    for _ in range(3):
        noise = np.average(hours * (values - columns @ weights) ** 2, weights=hours) + 1e-9
        covariance = np.linalg.inv(weighted @ columns / noise + np.eye(len(weights)))
        weights = covariance @ weighted @ values / noise
    own = slice(drifts.shape[1])
    return _Course(ages, drifts, weights[own], floats(covariance[own, own]))
