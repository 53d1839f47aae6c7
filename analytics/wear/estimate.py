"""Fits the model to a life so far, and reads off the wear, its causes and what would narrow it."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from analytics.arrays import Flags, Floats, floats
from analytics.wear.calibrations import INSTRUMENTS
from analytics.wear.forecast import Course, unseen_loss
from analytics.wear.hour import Setup
from analytics.wear.life import Life, Points
from analytics.wear.model import CHANNELS, CHECKS, FAULTS, Model
from analytics.wear.posterior import Account, Posterior
from analytics.wear.response import TERMS
from analytics.wear.solver import Features, Part, learn

LASTING_HOURS = 72  # a blockage, air or a bad instrument is usually dealt with sooner
LONGEST_GAP = 168  # hours
_MOST_UNSEEN, _MOST_UNSEEN_SPREAD = 0.06, 0.022
_CLEAR, _LEAST_DOUBT = 2.0, 0.004  # a loss of so many spreads is as likely wear as not
_LINE_SHARE, _LINE_DOUBT, _LINE_HOURS = 0.6, 0.035, 1800.0
_MOST_SURGE = 0.045
_MOST_GAIN = 0.015  # from running in
_MISFIT = 0.0008  # for what the model leaves out
_PLAUSIBLE, _Z95 = 0.1, 1.645
_PERSISTENCE_HOURS, _SURGE_HOURS = 12.0, 130.0
_INSTRUMENT_OF = {
    "discharge": "pressure_gauge",
    "density": "density_gauge",
    "flow": "flow_meter",
    "efficiency": "power_meter",
}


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


class Share(NamedTuple):
    """How much of the seeming loss of head and of efficiency a cause explains, and the chance that it is at work."""

    head: float
    efficiency: float
    chance: float


@dataclass
class Estimate:
    """As of `age`. Without a density gauge, `head` is None."""

    age: float
    count: int
    head: Loss | None
    efficiency: Loss | None
    course: Course  # of the loss that is followed
    shares: dict[str, Share]
    narrowed: dict[str, float]  # for each check, the share of the followed loss's spread that it would leave
    density_error: float  # ln(reading / truth), where a check has shown it
    centre: float
    wasted_energy: float  # Wh

    @property
    def followed(self) -> Loss:
        found = self.head or self.efficiency
        assert found
        return found

    def surprises(self, at: Points) -> Floats:
        """The head and the efficiency that these hours have lost beyond the latest ones, as [2, hour]."""
        duty = at.duty - self.centre
        terms = floats([duty, duty**2, at.solids_0, at.solids_1, at.solids_2, at.solids_3])
        return floats(
            [
                loss.level + loss.response @ terms - values if loss else np.full(len(values), np.nan)
                for loss, values in ((self.head, at.head), (self.efficiency, at.efficiency))
            ]
        )


def estimate(life: Life, setup: Setup) -> tuple[Estimate, Floats] | None:
    """Also the covariance of the noise in its course. None without a usable hour."""
    if not life.slurry.count:
        return None
    fit = _Fit(Model(life, setup))
    head, efficiency = fit.loss("head"), fit.loss("efficiency")
    if not (loss := head or efficiency):
        return None
    followed, model = "head" if head else "efficiency", fit.model
    course, noise = fit.course(followed, loss.unseen)
    wasted = (
        -np.expm1(-np.maximum(fit.smooth("efficiency")[:-1], 0)) * np.diff(model.edges) * bool(efficiency)
    )
    found = Estimate(
        model.age,
        life.slurry.count,
        head,
        efficiency,
        course,
        fit.shares(),
        fit.narrowed(followed),
        fit.density_error(),
        model.centre,
        float(np.nansum(wasted * model.points.power[: model.blocks])),
    )
    return found, noise


def ended(life: Life, setup: Setup) -> tuple[float, float, float, Course | None]:
    """What is kept of a life: the head and the efficiency lost, the offset in head, and the course."""
    fit = _Fit(Model(life, setup))
    head, efficiency = fit.loss("head"), fit.loss("efficiency")
    loss = head or efficiency
    return (
        head.value if head else np.nan,
        efficiency.value if efficiency else np.nan,
        head.offset if head and setup.has_curve else np.nan,
        fit.course("head" if head else "efficiency", loss.unseen)[0] if loss else None,
    )


class _Fit:
    def __init__(self, model: Model) -> None:
        self.model, known = model, model.is_known
        values, self._white = (model.values - model.expected)[known], model.white_noise()
        self._names = np.array([cause.name for cause in model.causes for _ in range(cause.columns.shape[1])])
        self._columns = np.hstack([cause.columns for cause in model.causes])
        wanders, (features, candidates) = model.wanders(), model.features()
        scales, chosen = self._learn(values, [*wanders.values()], candidates)
        accounts = self._scale(scales)
        self._features, self._first_feature = [features[index] for index in chosen], len(self._names)
        extra = np.zeros((len(known), len(chosen)))
        extra[known] = candidates.columns[:, chosen]
        self._add("feature", extra)
        self._noise = np.diag(self._white[known]) + sum(
            part.scale * part.covariance for part in wanders.values()
        )
        self._ore = wanders["ore"].scale * wanders["ore"].covariance
        self._posterior = posterior = Posterior(
            values,
            self._columns[known],
            self._noise,
            [self._names == name for name in FAULTS],
            floats([*FAULTS.values()]),
            [Account(~np.isin(self._names, unused), chance) for unused, chance in accounts],
        )
        for name in ("head", "efficiency"):  # a pump does not heal, so a gain speaks for an instrument
            means, spreads = posterior.by_case(self._columns[self._last(f"{name} loss")])
            posterior.weigh(ndtr((means + _MOST_GAIN / 2) / np.hypot(spreads, _MOST_GAIN / 3)) + 1e-4)
        self._fitted = model.expected + self._columns @ posterior.mean
        self._residuals = model.values - self._fitted
        self._counted = {channel: self._counted_steps(channel) for channel in CHANNELS[:2]}

    def _learn(
        self, values: Floats, wanders: list[Part], candidates: Features
    ) -> tuple[dict[str, float], list[int]]:
        """Sets the wanders' scales. Returns those of the causes whose size is open, and the features chosen."""
        known = self.model.is_known
        columns = self._columns[known]

        def covariance(chosen: Flags) -> Floats:
            own = columns[:, chosen]
            return own @ own.T

        sizes = {
            "wear": Part(covariance(self._names == "wear"), firmness=4.0, least=0.6, most=1000),
            "bursts": Part(covariance(self._names == "bursts"), firmness=0.5, least=0.3, most=1e5),
        }
        for name in self.model.calibrations.steps:
            sizes[name] = Part(covariance(self._names == name), firmness=0.002, least=4e-4, most=25)
        # All of a calibration's jump is learned as its step. What else explains it is left open.
        fixed = covariance(~np.isin(self._names, [*sizes, "calibrated gap"])) + np.diag(self._white[known])
        chosen = learn(values, fixed, [*sizes.values(), *wanders], candidates)
        return {name: part.scale for name, part in sizes.items()}, chosen

    def _scale(self, scales: dict[str, float]) -> list[tuple[list[str], float]]:
        """Gives the causes their sizes, and adds what the calibrations' jumps call for. Returns their accounts."""
        steps = self.model.calibrations.steps
        explained = self.model.calibrations.explain(floats([scales[name] for name in steps]))
        for name, scale in (scales | dict(zip(steps, explained.scales, strict=True))).items():
            self._columns[:, self._names == name] *= np.sqrt(scale)
        matters = self._columns.any(axis=0) | ~np.isin(self._names, steps)
        self._columns, self._names = self._columns[:, matters], self._names[matters]
        for (name, courses), (instrument, size) in product(explained.errors.items(), INSTRUMENTS.items()):
            self._add(name, size * self.model.direction(instrument)[:, np.newaxis] * courses)
        return explained.accounts

    def _add(self, name: str, columns: Floats) -> None:
        self._columns = np.hstack([self._columns, columns])
        self._names = np.append(self._names, [name] * columns.shape[1])

    def _last(self, rows: str) -> int:
        return int(self.model.rows[rows].stop) - 1

    def _blocks(self, channel: str) -> slice:
        start = self.model.rows[channel].start
        return slice(start, start + self.model.blocks)

    def _effect(self, rows: slice | int, *names: str) -> Floats:
        chosen = sum(self._names == name for name in names)
        return floats(self._columns[rows] @ (self._posterior.mean * chosen))

    def _drift(self, row: int, instrument: str) -> float:
        """As far as no calibration has undone it."""
        drift, steps = (
            float(self._effect(row, *names)) for names in ([instrument], self.model.calibrations.steps)
        )
        return float(np.clip(drift + steps, min(drift, 0), max(drift, 0)))

    def smooth(self, channel: str) -> Floats:
        """The loss in each block and now, without the steps that nobody logged."""
        return self._fitted[self.model.rows[f"{channel} loss"]]

    def _steps(self, channel: str, *causes: str) -> Floats:
        """The loss that the lasting steps of these causes have brought by each block.

        One in the first three days only shows that the first hours were odd.
        """
        model, steps = self.model, np.zeros(self.model.blocks)
        for index, feature in enumerate(self._features, self._first_feature):
            is_lasting = model.edges[0] + LASTING_HOURS < feature.age <= model.age - LASTING_HOURS / 2
            if feature.shape == "step" and feature.cause in causes and is_lasting:
                effect = self._columns[self._blocks(channel), index] * self._posterior.mean[index]
                steps -= effect[np.argmax(np.abs(effect))] * (model.edges[:-1] >= feature.age - 1e-9)
        return steps

    def _counted_steps(self, channel: str) -> tuple[Floats, float]:
        """The part of the pump's own steps that is taken as wear, and the doubt about its last value.

        Opposite steps cancel. A drop may as well be a gauge's, unless the line shows that the gauge stood.
        """
        steps, smooth = self._steps(channel, "pump", "head", "efficiency"), self.smooth(channel)[:-1]
        line = self._residuals[self._blocks("line")]
        is_sure = np.isfinite(line[-1]) and np.sqrt(np.nanmean(line**2)) < steps[-1] / 3
        # A gain wins back no more than was lost by then, whatever is lost later.
        at_gain = np.maximum.accumulate(np.where(np.diff(steps, prepend=0) < 0, np.arange(len(steps)), 0))
        counted = np.where(
            steps > 0, steps * (0.85 if is_sure else 0.5), np.maximum(steps, -np.maximum(smooth[at_gain], 0))
        )
        return counted, float(max(steps[-1] - counted[-1], -counted[-1] / 4, 0))

    def _unseen(self, channel: str, seen: float, seen_spread: float) -> tuple[float, float]:
        """The wear before the first data, and its spread. It counts only as far as the pump clearly wears since."""
        life = self.model.life
        if not life.unwatched:
            return 0.0, 0.0
        hours = life.usage * life.unwatched
        lost, spread = unseen_loss(*self._seen_course(channel), max(life.unseen, hours), hours)
        lost, clearness = min(lost, _MOST_UNSEEN), max(seen, 0.0) / max(seen_spread, _LEAST_DOUBT)
        counted = 0.0 if life.may_have_stood else lost * clearness**4 / (clearness**4 + _CLEAR**4)
        return counted, min(
            float(np.linalg.norm([spread, lost - counted, counted / max(clearness, 1)])), _MOST_UNSEEN_SPREAD
        )

    def loss(self, channel: str) -> Loss | None:
        model, posterior, index = self.model, self._posterior, CHANNELS.index(channel)
        blocks, smooth = self._blocks(channel), self.smooth(channel)
        known = model.is_known[blocks]
        if not known.any() or model.edges[-1] - model.edges[1:][known][-1] > LONGEST_GAP:
            return None
        terms, (steps, doubt) = self._columns[self._last(f"{channel} loss")], self._counted[channel]
        value = smooth[-1] + steps[-1]
        if model.setup.estimates == "flow by line" and not model.is_known[self._blocks("efficiency")].any():
            # Without a power, nothing tells a change in the line from one in the pump.
            doubt = np.hypot(
                doubt, max(_LINE_SHARE * value, _LINE_DOUBT * min(model.age / _LINE_HOURS, 1) ** 0.5)
            )
        seen_spread = float(np.sqrt(posterior.of(terms)[1] ** 2 + doubt**2 + _MISFIT**2))
        unseen, unseen_spread = self._unseen(channel, value, seen_spread)
        value, spread = value + unseen, float(np.hypot(seen_spread, unseen_spread))
        fresh = max(steps[-1] - np.interp(model.age - LONGEST_GAP, model.edges[:-1], steps), 0)
        ages, rows = model.ages[model.rows[f"{channel} loss"]], model.rows[f"{channel} loss"]
        growth = self._effect(rows, "wear", "bursts", "run-in")
        rate = (
            float(growth[-1] - np.interp(model.age - _PERSISTENCE_HOURS, ages, growth)) / _PERSISTENCE_HOURS
        )
        # A plugging tapping looks like wear that has lately sped up.
        now, lately, before = np.interp(model.age - _SURGE_HOURS * floats([0, 1, 3]), ages, growth)
        surge = min(max(now - lately - (lately - before) / 2, 0.0), _MOST_SURGE)
        by_case = posterior.by_case(terms)[0] - terms @ posterior.mean
        order = np.argsort(by_case)
        least = min(
            by_case[order][np.searchsorted(np.cumsum(posterior.chances[order]), _PLAUSIBLE)], -_Z95 * spread
        )

        found, fields = model.responses[index], model.explaining(model.points)[TERMS[index], : model.blocks]
        response = found.mean + found.root @ posterior.mean[self._names == f"{channel} response"]
        scale = float(model.direction(channel)[blocks].mean())  # the duty is itself worked out from the head
        at_duty = np.where(self._names == f"{channel} offset", self._columns[blocks.start], 0.0)
        offset, offset_spread = posterior.of(at_duty)
        left, latest = (
            (model.values[blocks] - response @ fields)[known],
            model.hours[: model.blocks][known][-4:],
        )
        return Loss(
            max(float(value), -_MOST_GAIN),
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

    def course(self, channel: str, unseen: float) -> tuple[Course, Floats]:
        seen, noise = self._seen_course(channel)
        return seen._replace(
            losses=seen.losses + unseen, smooth=seen.smooth + unseen, steps=seen.steps + unseen
        ), noise

    def _seen_course(self, channel: str) -> tuple[Course, Floats]:
        model, blocks = self.model, self._blocks(channel)
        known, rows = model.is_known[blocks], model.rows[f"{channel} loss"]
        counted, scale = self._counted[channel][0], model.direction(channel)[blocks]
        losses = self.smooth(channel)[:-1] + counted
        steps = counted + self._effect(rows, "adjustment", "gap", "calibrated gap", "earlier wear")[:-1]
        ages, places = model.ages[rows][:-1], np.cumsum(model.is_known)[blocks][known] - 1
        course = Course(
            ages,
            model.age * model.dose(ages),
            losses - self._residuals[blocks] / scale,
            losses,
            steps,
            np.diff(model.edges),
        )
        return Course(*(each[known] for each in course)), self._noise[np.ix_(places, places)]

    def shares(self) -> dict[str, Share]:
        model, posterior = self.model, self._posterior
        chances = dict(zip(FAULTS, (posterior.chances @ posterior.cases).tolist(), strict=True))
        ends = [self._blocks(channel).stop - 1 for channel in CHANNELS[:2]]
        # Belts nearly always slip a little, so they are named only for a slip that the data shows.
        slip, spread = posterior.of(self._columns[ends[0]] * (self._names == "speed"))
        chances["speed"] = float(2 * ndtr(abs(slip) / spread) - 1)
        shares = {}
        for name in (*FAULTS, "power_meter"):
            causes = [cause for cause, instrument in _INSTRUMENT_OF.items() if instrument == name]
            steps = [float(self._steps(channel, *causes)[-1]) for channel in CHANNELS[:2]]
            drifts = [-self._drift(end, name) for end in ends]
            chance = 1.0 if max(map(abs, steps)) > 0.01 else chances.get(name, 0.0)
            shares[name] = Share(drifts[0] + steps[0], drifts[1] + steps[1], chance)
        gauge, tapping = shares["pressure_gauge"], shares.pop("tapping")
        if tapping.chance > gauge.chance:
            shares["pressure_gauge"] = Share(
                gauge.head + tapping.head, gauge.efficiency + tapping.efficiency, tapping.chance
            )
        if model.setup.estimates != "flow by line":
            del shares["line"]
        if model.setup.estimates:  # there is no such instrument to blame
            del shares["density_gauge" if model.setup.estimates == "density" else "flow_meter"]
        doubts = [self._counted[channel][1] * (self._counted[channel][0][-1] > 0) for channel in CHANNELS[:2]]
        if doubts[0] > 0.01:
            gauge = shares["pressure_gauge"]
            shares["pressure_gauge"] = Share(
                gauge.head + doubts[0], gauge.efficiency + doubts[1], max(gauge.chance, 0.5)
            )
        ore = np.zeros(len(model.values))
        ore[model.is_known] = self._ore @ np.linalg.solve(self._noise, self._residuals[model.is_known])
        head, efficiency = (float(ore[end + 1 - model.blocks] - ore[end]) for end in ends)
        shares["ore"] = Share(head, efficiency, float(model.usual.cw[0] > 0))
        return shares

    def narrowed(self, channel: str) -> dict[str, float]:
        loss, covariance = self._columns[self._last(f"{channel} loss")], self._posterior.covariance
        variance, found = float(loss @ covariance @ loss), {}
        for kind in (*CHECKS, "inspection"):
            rows = [
                self._last(kind),
                *[self._last(channel)] * (kind == "flush" and not self.model.is_slurry.all()),
            ]
            terms = self._columns[rows]
            link = terms @ covariance @ loss
            explained = link @ np.linalg.solve(
                terms @ covariance @ terms.T + np.diag(self._white[rows]), link
            )
            found[kind] = float(np.sqrt(max(1 - explained / max(variance, 1e-12), 0)))
        return found

    def density_error(self) -> float:
        """A lab shows all of it. A flush shows only its drift, since the water may be dirty."""
        model, lab, flush = self.model, self._last("density"), self._last("flush")
        if self._is_checked("density"):
            causes = "density_gauge", "density offset", "basis", "returning", "left"
            return float(self._effect(lab, *causes, *model.calibrations.steps))
        if self._is_checked("flush"):
            return self._drift(flush, "density_gauge") + float(self._effect(flush, "returning"))
        return 0.0

    def _is_checked(self, kind: str) -> bool:
        """By such a check, and no calibration has moved the readings since."""
        rows = self.model.rows[kind]
        made = self._columns[rows][self.model.is_known[rows]]
        is_step = np.isin(self._names, self.model.calibrations.steps)
        return bool(len(made) and np.allclose(made[-1, is_step], self._columns[self._last(kind), is_step]))
