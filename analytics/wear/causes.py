"""What a fit puts down to each instrument and to the ore, and how much each check would tell."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from analytics.wear.fit import Fit
from analytics.wear.model import CHANNELS, CHECKS, FAULTS
from analytics.wear.steps import Step

_INSTRUMENT_OF = {
    "discharge": "pressure_gauge",
    "density": "density_gauge",
    "flow": "flow_meter",
    "efficiency": "power_meter",
}


class Share(NamedTuple):
    """How much of the seeming loss of head and of efficiency a cause explains, and the chance that it is at work."""

    head: float
    efficiency: float
    chance: float


def shares(fit: Fit) -> dict[str, Share]:
    model, posterior = fit.model, fit.posterior
    chances = dict(zip(FAULTS, (posterior.chances @ posterior.cases).tolist(), strict=True))
    ends = [fit.blocks(channel).stop - 1 for channel in CHANNELS[:2]]
    # Belts nearly always slip a little, so they are named only for a slip that the data shows.
    slip, spread = posterior.of(fit.columns[ends[0]] * (fit.names == "speed"))
    chances["speed"] = float(2 * ndtr(abs(slip) / spread) - 1)
    found = {}
    for name in (*FAULTS, "power_meter"):
        causes = [cause for cause, instrument in _INSTRUMENT_OF.items() if instrument == name]
        steps = [sum(fit.step_losses(channel, *causes).values()) for channel in CHANNELS[:2]]
        drifts = [-fit.drift(end, name) for end in ends]
        chance = 1.0 if max(map(abs, steps)) > 0.01 else chances.get(name, 0.0)
        found[name] = Share(drifts[0] + steps[0], drifts[1] + steps[1], chance)
    gauge, tapping = found["pressure_gauge"], found.pop("tapping")
    if tapping.chance > gauge.chance:
        found["pressure_gauge"] = Share(
            gauge.head + tapping.head, gauge.efficiency + tapping.efficiency, tapping.chance
        )
    if model.setup.estimates != "flow by line":
        del found["line"]
    if model.setup.estimates:  # there is no such instrument to blame
        del found["density_gauge" if model.setup.estimates == "density" else "flow_meter"]
    drops = {name: [step for step in each.standing if step.loss > 0] for name, each in fit.counted.items()}
    doubts = [_uncounted(fit, channel, own) for channel, own in drops.items()]
    if doubts[0] > 0.01:
        gauge = found["pressure_gauge"]
        chance = max(drops["head"], key=lambda drop: drop.loss * drop.chance).chance
        found["pressure_gauge"] = Share(
            gauge.head + doubts[0], gauge.efficiency + doubts[1], max(gauge.chance, chance)
        )
    head, efficiency = (float(fit.ore[end + 1 - model.blocks] - fit.ore[end]) for end in ends)
    found["ore"] = Share(head, efficiency, float(model.usual.cw[0] > 0))
    return found


def _uncounted(fit: Fit, channel: str, drops: list[Step]) -> float:
    inspected = float(fit.effect(fit.last(f"{channel} loss"), "inspected steps"))
    return sum(drop.loss * drop.chance for drop in drops) - inspected if drops else 0.0


def narrowed(fit: Fit, channel: str) -> dict[str, float]:
    loss, covariance = fit.columns[fit.last(f"{channel} loss")], fit.posterior.covariance
    variance, found = float(loss @ covariance @ loss), {}
    for kind in (*CHECKS, "inspection"):
        rows = [
            fit.last(kind),
            *[fit.last(channel)] * (kind == "flush" and not fit.model.is_slurry.all()),
        ]
        terms = fit.columns[rows]
        link = terms @ covariance @ loss
        explained = link @ np.linalg.solve(terms @ covariance @ terms.T + np.diag(fit.white[rows]), link)
        found[kind] = float(np.sqrt(max(1 - explained / max(variance, 1e-12), 0)))
    return found


def density_error(fit: Fit) -> float:
    """A lab shows all of it. A flush shows only its drift, since the water may be dirty.

    Neither counts once a calibration has moved the readings.
    """
    model, lab, flush = fit.model, fit.last("density"), fit.last("flush")
    moved = fit.jumps.max(initial=-np.inf)
    if model.last_made("density") > moved:
        causes = "density_gauge", "density offset", "basis", "returning", "left"
        return float(fit.effect(lab, *causes, *model.calibrations.steps))
    if model.last_made("flush") > moved:
        return fit.drift(flush, "density_gauge") + float(fit.effect(flush, "returning"))
    return 0.0


def confirmed(fit: Fit) -> float:
    """The loss of head that instruments hid at the last inspection, which found it all the same."""
    model = fit.model
    if (age := model.last_made("inspection")) <= 0:
        return 0.0
    row = fit.blocks("head").start + min(int(np.searchsorted(model.edges[1:], age)), model.blocks - 1)
    return max(sum(fit.drift(row, name) for name in FAULTS), 0.0)
