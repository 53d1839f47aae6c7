"""What a life's readings teach before it is fitted: how large each variation is, and what happened unlogged."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, floats
from analytics.wear.model import CHANNELS, TAPPING_HOURS, Model
from analytics.wear.solver import Features, Part, learn

LINE_STEP = 0.04
_MOST_SUDDEN = 40


class Feature(NamedTuple):
    shape: str  # spike, step or ramp
    cause: str
    age: float


class Learned(NamedTuple):
    sizes: dict[str, float]  # the scales of the causes whose size is open
    wanders: dict[str, float]  # likewise
    features: list[Feature]
    columns: Floats  # the features', as [row, feature]


def learned_from(model: Model, wanders: dict[str, Part]) -> Learned:
    known = model.is_known
    values, (features, candidates) = (model.values - model.expected)[known], _candidates(model)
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
    ages = sorted({each.age for each in features if each.shape == "step" and each.cause in ("pump", "head")})
    beside = LINE_STEP * model.direction("line")[:, np.newaxis] * model.after(floats(ages))
    return Learned(
        {name: part.scale for name, part in sizes.items()},
        {name: part.scale for name, part in wanders.items()},
        features + [Feature("step", "line beside", age) for age in ages],
        np.hstack([found, beside]),
    )


def _candidates(model: Model) -> tuple[list[Feature], Features]:
    """What nobody logged: an odd block, a step, or a tapping that plugs for days until it is rodded."""
    edges, rows = model.edges, model.is_known
    is_block = model.spread(**dict.fromkeys(CHANNELS, floats(model.is_slurry)))[rows] > 0
    towards = {name: model.direction(name)[rows] for name in (*CHANNELS, "discharge", "density", "flow")}
    towards["pump"] = towards["head"] + towards["efficiency"]
    spikes = -np.diff(model.after(edges)[rows]) * is_block[:, np.newaxis]
    ends = np.append(edges[1:-1], [age for age in model.life.sudden[-_MOST_SUDDEN:] if age < edges[-1]])
    steps, is_seen = model.after(ends)[rows], np.isin(ends, model.life.sudden)
    step_cost = np.where(is_seen, 1.0, 6.0)  # that something happened then is known
    kinds: list[tuple[str, str, Floats, Floats, Floats | float]]
    kinds = [("spike", cause, edges[1:], 0.02 * spikes, 3.0) for cause in ("pump", *CHANNELS)]
    kinds += [("step", cause, ends, 0.04 * steps, step_cost) for cause in ("pump", "efficiency")]
    kinds += [("step", "head", ends, 0.04 * steps, step_cost + 1)]
    if rows[model.rows["line"]].any():
        kinds += [
            ("spike", "discharge", edges[1:], 0.02 * spikes, 3.0),
            ("step", "line", ends, 0.08 * steps, 5.0),
        ]
        kinds += [
            ("step", cause, ends, 0.04 * steps, step_cost + 1) for cause in ("discharge", "density", "flow")
        ]
    for hours in TAPPING_HOURS:
        ramps = model.ramps(ends, hours)[rows] * is_block[:, np.newaxis]
        kinds += [("ramp", "discharge", ends, 0.05 * ramps, np.where(is_seen, 0.5, 3.5))]
    names = [Feature(shape, cause, age) for shape, cause, ages, _, _ in kinds for age in ages.tolist()]
    columns = [towards[cause][:, np.newaxis] * courses for _, cause, _, courses, _ in kinds]
    costs = [np.full(len(ages), cost) for _, _, ages, _, cost in kinds]
    names += [Feature("spike", "check", age) for age in model.ages[rows][~is_block].tolist()]
    columns.append(0.03 * np.eye(len(is_block))[:, ~is_block])
    return names, Features(np.hstack(columns), np.concatenate([*costs, np.full((~is_block).sum(), 2.5)]))
