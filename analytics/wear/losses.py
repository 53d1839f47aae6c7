"""The loss of head or efficiency that a fit shows, and its course."""

from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, floats
from analytics.wear.fit import MOST_GAIN, Fit
from analytics.wear.forecast import Course, unseen_loss
from analytics.wear.life import LONGEST_GAP
from analytics.wear.model import CHANNELS
from analytics.wear.response import TERMS

_MOST_UNSEEN, _MOST_UNSEEN_SPREAD = 0.06, 0.022
_CLEAR, _LEAST_DOUBT = 2.0, 0.004  # a loss of so many spreads is as likely wear as not
_LINE_SHARE, _LINE_DOUBT, _LINE_HOURS = 0.6, 0.035, 1800.0
_MOST_SURGE = 0.045
_MISFIT = 0.0008  # for what the model leaves out
_PLAUSIBLE, _Z95 = 0.1, 1.645
_PERSISTENCE_HOURS, _SURGE_HOURS = 12.0, 130.0


class Loss(NamedTuple):
    """Of head or efficiency, with the pump's own offset from its curve and its own solids effect."""

    value: float
    spread: float  # the standard deviation
    unseen: float  # the part from before the first data
    seen_spread: float  # that of the rest
    rate: float  # for each running hour
    least: float  # what is left without the last hours, this week's steps, and what instruments may plausibly explain
    surge: float  # what the last days have added beyond the pace before them
    offset: float
    offset_spread: float
    solids: Floats  # the coefficients of `solids_terms`
    response: Floats  # those of all the terms, as fitted
    level: float  # what the latest hours leave unexplained by that response
    noise: float  # the standard deviation of an hour about it

    @property
    def seen(self) -> "Loss":
        """Since the first data."""
        return self._replace(value=self.value - self.unseen, spread=self.seen_spread, unseen=0.0)


def _unseen(fit: Fit, channel: str, seen: float, seen_spread: float) -> tuple[float, float]:
    """The wear before the first data, and its spread. It counts only as far as the pump clearly wears since."""
    life = fit.model.life
    if not life.unwatched or fit.model.last_made("inspection") > 0:
        return 0.0, 0.0
    hours = life.usage * life.unwatched
    lost, spread = unseen_loss(*_seen_course(fit, channel), max(life.unseen, hours), hours)
    lost, clearness = min(lost, _MOST_UNSEEN), max(seen, 0.0) / max(seen_spread, _LEAST_DOUBT)
    counted = 0.0 if life.in_gap else lost * clearness**4 / (clearness**4 + _CLEAR**4)
    return counted, min(
        float(np.linalg.norm([spread, lost - counted, counted / max(clearness, 1)])), _MOST_UNSEEN_SPREAD
    )


def _is_shown(fit: Fit, channel: str) -> bool:
    ends = fit.model.edges[1:][fit.model.is_known[fit.blocks(channel)]]
    return bool(len(ends)) and bool(fit.model.edges[-1] - ends[-1] <= LONGEST_GAP)


def followed_channel(fit: Fit) -> str:
    return "head" if _is_shown(fit, "head") else "efficiency"


def loss_of(fit: Fit, channel: str) -> Loss | None:
    if not _is_shown(fit, channel):
        return None
    model, posterior, index = fit.model, fit.posterior, CHANNELS.index(channel)
    blocks, smooth = fit.blocks(channel), fit.smooth(channel)
    known = model.is_known[blocks]
    terms, steps = fit.columns[fit.last(f"{channel} loss")], fit.counted[channel].losses
    value, doubt = smooth[-1] + steps[-1], fit.step_doubt(channel)
    if model.setup.estimates == "flow by line" and not model.is_known[fit.blocks("efficiency")].any():
        # Without a power, nothing tells a change in the line from one in the pump.
        doubt = np.hypot(
            doubt, max(_LINE_SHARE * value, _LINE_DOUBT * min(model.age / _LINE_HOURS, 1) ** 0.5)
        )
    seen_spread = float(np.sqrt(posterior.of(terms)[1] ** 2 + doubt**2 + _MISFIT**2))
    unseen, unseen_spread = _unseen(fit, channel, value, seen_spread)
    value, spread = value + unseen, float(np.hypot(seen_spread, unseen_spread))
    fresh = max(steps[-1] - np.interp(model.age - LONGEST_GAP, model.edges[:-1], steps), 0)
    ages, rows = model.ages[model.rows[f"{channel} loss"]], model.rows[f"{channel} loss"]
    growth = fit.effect(rows, "wear", "bursts", "run-in")
    rate = float(growth[-1] - np.interp(model.age - _PERSISTENCE_HOURS, ages, growth)) / _PERSISTENCE_HOURS
    # A plugging tapping looks like wear that has lately sped up.
    now, lately, before = np.interp(model.age - _SURGE_HOURS * floats([0, 1, 3]), ages, growth)
    surge = min(max(now - lately - (lately - before) / 2, 0.0), _MOST_SURGE)
    by_case = posterior.by_case(terms)[0] - terms @ posterior.mean
    order = np.argsort(by_case)
    least = min(
        by_case[order][np.searchsorted(np.cumsum(posterior.chances[order]), _PLAUSIBLE)], -_Z95 * spread
    )

    found, fields = model.responses[index], model.explaining(model.points)[TERMS[index], : model.blocks]
    response = found.mean + found.root @ posterior.mean[fit.names == f"{channel} response"]
    scale = float(model.direction(channel)[blocks].mean())  # the duty is itself worked out from the head
    at_duty = np.where(fit.names == f"{channel} offset", fit.columns[blocks.start], 0.0)
    offset, offset_spread = posterior.of(at_duty)
    left, latest = (
        (model.values[blocks] - response @ fields)[known],
        model.hours[: model.blocks][known][-4:],
    )
    return Loss(
        max(float(value), -MOST_GAIN),
        spread,
        unseen,
        seen_spread,
        max(rate, 0.0),
        float(value + least - fresh - _PERSISTENCE_HOURS * max(rate, 0)),
        float(surge),
        offset / scale,
        offset_spread / scale,
        -response[2:] / scale,
        response,
        float(left[-4:] @ latest / latest.sum()),
        float(np.sqrt(found.noise)),
    )


def course_of(fit: Fit, channel: str, unseen: float) -> tuple[Course, Floats]:
    seen, noise = _seen_course(fit, channel)
    return seen._replace(
        losses=seen.losses + unseen, smooth=seen.smooth + unseen, steps=seen.steps + unseen
    ), noise


def _seen_course(fit: Fit, channel: str) -> tuple[Course, Floats]:
    model, blocks = fit.model, fit.blocks(channel)
    known, rows = model.is_known[blocks], model.rows[f"{channel} loss"]
    counted, scale = fit.counted[channel].losses, model.direction(channel)[blocks]
    losses = fit.smooth(channel)[:-1] + counted
    steps = (
        counted
        + fit.effect(rows, "adjustment", "gap", "calibrated gap", "earlier wear", "inspected steps")[:-1]
    )
    ages, places = model.ages[rows][:-1], np.cumsum(model.is_known)[blocks][known] - 1
    course = Course(
        ages,
        model.age * model.dose(ages),
        losses - fit.residuals[blocks] / scale,
        losses,
        steps,
        np.diff(model.edges),
    )
    return Course(*(each[known] for each in course)), fit.noise[np.ix_(places, places)]
