"""Fits the model to a life so far."""

from collections import defaultdict
from functools import cached_property
from itertools import product

import numpy as np
from scipy.special import ndtr

from analytics.arrays import Floats, floats
from analytics.wear.calibrations import INSTRUMENTS
from analytics.wear.learning import LINE_STEP, Learned, learned_from
from analytics.wear.life import LASTING_HOURS
from analytics.wear.model import CHANNELS, FAULTS, Model
from analytics.wear.posterior import Account, Posterior
from analytics.wear.steps import Counted, Step, counted

MOST_GAIN = 0.015  # from running in
_PUMP_STEPS = ("pump", "head", "efficiency")
_TRUST_IN_LINE = 0.6


class Fit:
    """`columns` are the causes' as [row, weight], and `names` say whose each is.

    A fit with inspections takes what the readings teach from the `blind` one, which was made without them.
    """

    def __init__(self, model: Model, blind: "Fit | None" = None) -> None:
        self.model, known = model, model.is_known
        values, self.white = (model.values - model.expected)[known], model.white_noise()
        self.names, self.columns, wanders = model.names, model.columns.copy(), model.wanders()
        self.learned: Learned = blind.learned if blind else learned_from(model, wanders)
        accounts = self._scale(self.learned.sizes)
        self._first_feature = len(self.names)
        self._add("feature", self.learned.columns)
        if blind:
            self._add("inspected steps", self._inspected_steps(blind.counted))
        wandering = {name: scale * wanders[name].covariance for name, scale in self.learned.wanders.items()}
        self.noise, self._ore = np.diag(self.white[known]) + sum(wandering.values()), wandering["ore"]
        self.posterior = posterior = Posterior(
            values,
            self.columns[known],
            self.noise,
            [self.names == name for name in FAULTS],
            floats([*FAULTS.values()]),
            [Account(~np.isin(self.names, unused), chance) for unused, chance in accounts],
        )
        for name in ("head", "efficiency"):  # a pump does not heal, so a gain speaks for an instrument
            means, spreads = posterior.by_case(self.columns[self.last(f"{name} loss")])
            posterior.weigh(ndtr((means + MOST_GAIN / 2) / np.hypot(spreads, MOST_GAIN / 3)) + 1e-4)
        self.fitted = model.expected + self.columns @ posterior.mean
        self.residuals = model.values - self.fitted
        self.counted: dict[str, Counted] = (
            blind.counted if blind else {channel: self._counted_steps(channel) for channel in CHANNELS[:2]}
        )

    def _inspected_steps(self, steps: dict[str, Counted]) -> Floats:
        """A column for the doubt about the steps that came before an inspection, since that one settles it."""
        belief, (head, efficiency) = self.model.belief, (each.doubts for each in steps.values())
        assert belief
        most = belief.step_doubts[belief.trust > 0].max(initial=0.0)
        share = np.minimum(most / np.maximum(head, 1e-9), 1)
        head, efficiency = (np.append(share * each, share[-1] * each[-1]) for each in (head, efficiency))
        inspection = np.append(belief.step_doubts, head[-1])
        column = self.model.spread(head_loss=head, efficiency_loss=efficiency, inspection=inspection)
        return column[:, np.newaxis]

    def _scale(self, scales: dict[str, float]) -> list[tuple[list[str], float]]:
        """Gives the causes their sizes, and adds what the calibrations' jumps call for. Returns their accounts."""
        steps = self.model.calibrations.steps
        explained = self.model.calibrations.explain(floats([scales[name] for name in steps]))
        self.jumps = self.model.calibrations.logged[explained.scales > 0]  # their ages
        for name, scale in (scales | dict(zip(steps, explained.scales, strict=True))).items():
            self.columns[:, self.names == name] *= np.sqrt(scale)
        matters = self.columns.any(axis=0) | ~np.isin(self.names, steps)
        self.columns, self.names = self.columns[:, matters], self.names[matters]
        for (name, courses), (instrument, size) in product(explained.errors.items(), INSTRUMENTS.items()):
            self._add(name, size * self.model.direction(instrument)[:, np.newaxis] * courses)
        return explained.accounts

    def _add(self, name: str, columns: Floats) -> None:
        self.columns = np.hstack([self.columns, columns])
        self.names = np.append(self.names, [name] * columns.shape[1])

    def last(self, rows: str) -> int:
        return int(self.model.rows[rows].stop) - 1

    def blocks(self, channel: str) -> slice:
        start = self.model.rows[channel].start
        return slice(start, start + self.model.blocks)

    def effect(self, rows: slice | int, *names: str) -> Floats:
        chosen = sum(self.names == name for name in names)
        return floats(self.columns[rows] @ (self.posterior.mean * chosen))

    @cached_property
    def ore(self) -> Floats:
        """What its wander adds to each row."""
        known, added = self.model.is_known, np.zeros(len(self.residuals))
        added[known] = self._ore @ np.linalg.solve(self.noise, self.residuals[known])
        return added

    def drift(self, row: int, instrument: str) -> float:
        """As far as no calibration has undone it."""
        drift, steps = (
            float(self.effect(row, *names)) for names in ([instrument], self.model.calibrations.steps)
        )
        return float(np.clip(drift + steps, min(drift, 0), max(drift, 0)))

    def smooth(self, channel: str) -> Floats:
        """The loss in each block and now, without what is `counted` of the steps that nobody logged."""
        return self.fitted[self.model.rows[f"{channel} loss"]]

    def _lasting(self, *causes: str) -> dict[int, float]:
        """The column and the age of each such step. One in the first three days only shows that those were odd."""
        first, last = self.model.edges[0] + LASTING_HOURS, self.model.age - LASTING_HOURS / 2
        return {
            index: feature.age
            for index, feature in enumerate(self.learned.features, self._first_feature)
            if feature.shape == "step" and feature.cause in causes and first < feature.age <= last
        }

    def step_losses(self, channel: str, *causes: str) -> dict[float, float]:
        """The loss that the lasting steps of these causes have brought, by their ages."""
        losses = defaultdict[float, float](float)
        for index, age in self._lasting(*causes).items():
            effect = self.columns[self.blocks(channel), index] * self.posterior.mean[index]
            losses[age] -= float(effect[np.argmax(np.abs(effect))])
        return losses

    def _counted_steps(self, channel: str) -> Counted:
        heads, odds = self.step_losses("head", *_PUMP_STEPS), {}
        for index, age in self._lasting("line beside").items():
            weight, variance = self.posterior.mean[index], self.posterior.covariance[index, index]
            by_gauge = -heads[age] / LINE_STEP  # the weight that a gauge's step would have
            odds[age] = _TRUST_IN_LINE * by_gauge * (weight / variance - by_gauge * (1 / variance - 1) / 2)
        starts = self.model.edges[:-1]
        steps = (
            Step(min(int(np.searchsorted(starts, age - 1e-9)), len(starts) - 1), loss, odds.get(age, 0.0))
            for age, loss in sorted(self.step_losses(channel, *_PUMP_STEPS).items())
        )
        return counted(steps, self.smooth(channel)[:-1])

    def step_doubt(self, channel: str) -> float:
        """As far as no inspection has settled it."""
        inspected = self.columns[self.last(f"{channel} loss"), self.names == "inspected steps"]
        return float(self.counted[channel].doubts[-1] - inspected.sum())
