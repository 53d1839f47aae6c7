"""What a life's readings teach before it is fitted: how large each variation is, and what happened unlogged."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, floats
from analytics.wear.model import Feature, Model
from analytics.wear.solver import Part, learn

LINE_STEP = 0.04


class Learned(NamedTuple):
    sizes: dict[str, float]  # the scales of the causes whose size is open
    wanders: dict[str, float]  # likewise
    features: list[Feature]
    columns: Floats  # the features', as [row, feature]


def learned_from(model: Model, wanders: dict[str, Part]) -> Learned:
    known = model.is_known
    values, (features, candidates) = (model.values - model.expected)[known], model.features()
    names, columns = model.names, model.columns[known]

    def covariance(*causes: str) -> Floats:
        own = columns[:, np.isin(names, causes)]
        return own @ own.T

    sizes = {
        "wear": Part(covariance("wear"), firmness=4.0, least=0.6, most=1000),
        "bursts": Part(covariance("bursts"), firmness=0.5, least=0.3, most=1e5),
    }
    for name in model.calibrations.steps:
        sizes[name] = Part(covariance(name), firmness=0.002, least=4e-4, most=25)
    # All of a calibration's jump is learned as its step. What else explains it is left open.
    fixed = covariance(*{*names} - {*sizes, "calibrated gap"}) + np.diag(model.white_noise()[known])
    if late := model.late_calibrations:  # only their sizes are learned without a tapping
        trial = {name: replace(part) for name, part in (sizes | wanders).items()}
        learn(values, fixed - covariance("tapping"), [*trial.values()], candidates)
        for name in late:
            sizes[name].scale = sizes[name].least = trial[name].scale
    chosen = learn(values, fixed, [*sizes.values(), *wanders.values()], candidates)
    found = np.zeros((len(known), len(chosen)))
    found[known] = candidates.columns[:, chosen]
    features = [features[index] for index in chosen]
    # Had a gauge made a step of the pump's, the line would step too.
    ages = [each.age for each in features if each.shape == "step" and each.cause in ("pump", "head")]
    beside = LINE_STEP * model.direction("line")[:, np.newaxis] * model.after(floats(ages))
    return Learned(
        {name: part.scale for name, part in sizes.items()},
        {name: part.scale for name, part in wanders.items()},
        features + [Feature("step", "line beside", age) for age in ages],
        np.hstack([found, beside]),
    )
