"""The normal level of a machine's signal against its duty, and how far the signal has departed from it.

    level = drift + coefficients · duty + noise

A Kalman filter follows the drift as a random walk. So the coefficients are learned from changes of duty, and a fault
that grows for weeks is not taken for a part of them. "Normal" is the level of the first running hours, brought to the
present duty. Levels are in steps, each of which is about what a sound machine varies by. Every array ends in the axes
of the machines.
"""

from typing import NamedTuple

import numpy as np

from analytics.arrays import Flags, Floats, floats, positive

BASELINE_HOURS = 240.0
_LEAST_BASELINE_MEANS = 10
_DRIFT = 0.15**2  # the variance that an hour adds
_NOISE_MEANS = 100
_OUTLIER = 3.0
_ROUGH = 0.4
_ROUGHER = 25.0  # the variance of an hour of cavitation or recirculation, over that of a calm one

#: Bumps along ln(speed), for a resonance or whatever else no power of the speed describes.
_BUMPS, _BUMP_WIDTH = np.linspace(-0.24, 0.24, 9), 0.045


class Duty(NamedTuple):
    """The first COUNTED count from any fixed value, and the others are 0 where the pump runs well."""

    speed: Floats  # ln n
    flow: Floats  # ln(Q/n)
    density: Floats  # ln ρ
    ambient: Floats  # in steps
    near_npshr: Floats
    low_margin: Floats  # the share of the time
    far_from_bep: Floats
    low_flow: Floats  # likewise


COUNTED = 4
#: Of the terms: the drift, the duty's, the square of its flow, and the bumps.
_SPREADS = floats([100, 12, 10, 8, 0.3, 20, 4, 8, 4, 30, *[1.5] * len(_BUMPS)])
#: Tighter, or a fault that grows while the speed creeps would be put down to it.
_BY_SPEED_LAW = floats([100, 8, *_SPREADS[2 : -len(_BUMPS)], *[0.7] * len(_BUMPS)])
_SPEED, _AMBIENT = 1, 4
_HYDRAULIC = slice(1 + COUNTED, 1 + len(Duty._fields))
_TERMS = len(_SPREADS)
STATE_SIZE = _TERMS * (_TERMS + 2) + 4


def terms_of(duty: Duty) -> Floats:
    speed = duty.speed
    bumps = np.exp(-(((speed - _BUMPS.reshape(-1, *[1] * speed.ndim)) / _BUMP_WIDTH) ** 2) / 2)
    return np.concatenate([floats([np.ones(speed.shape), *duty, duty.flow**2]), bumps])


class NormalLevel:
    """Works in place on `state`, which has STATE_SIZE rows."""

    def __init__(self, state: Floats) -> None:
        self._state = state
        self._coefficients, self._usual_terms = state[:_TERMS], state[_TERMS : 2 * _TERMS]
        self.usual, self.hours, self._count, self._noise = state[2 * _TERMS : 2 * _TERMS + 4]
        self._covariance = state[2 * _TERMS + 4 :].reshape(_TERMS, _TERMS, *state.shape[1:])

    def start(self, where: Flags, level: Floats, speed_slope: Floats) -> None:
        """`speed_slope` is the first guess of the steps for each unit of ln(speed), or 0 if no law is known."""
        self._state[:, where] = 0.0
        self._coefficients[0, where], self._coefficients[_SPEED, where] = level[where], speed_slope[where]
        self._coefficients[_AMBIENT, where], self._noise[where] = 0.8, 1.0
        self._covariance[:, :, where] = np.diag(_SPREADS**2)[..., np.newaxis]
        self._covariance[:, :, where & (speed_slope != 0)] = np.diag(_BY_SPEED_LAW**2)[..., np.newaxis]

    def add(self, level: Floats, duty: Duty, hours: Floats) -> None:
        """Means over so many running hours. Where the level is NaN, nothing changes."""
        known, terms = ~np.isnan(level), terms_of(duty)
        hours, was_learned = hours * known, self.is_learned
        self._covariance[0, 0] += _DRIFT * hours
        link = (self._covariance * terms).sum(axis=1)
        surprise = np.where(known, level - (self._coefficients * terms).sum(axis=0), 0.0)
        noise = self._noise * (1 + _ROUGHER * np.maximum(*self.roughness(duty)))
        variance = (link * terms).sum(axis=0) + noise
        size = surprise**2 / variance
        weight = known / (variance * np.maximum(np.sqrt(size) / _OUTLIER, 1))
        self._coefficients += link * surprise * weight
        self._covariance -= link * link[:, np.newaxis] * weight
        self._count += known
        pace = known * noise / variance / np.minimum(self._count + 3, _NOISE_MEANS)
        self._noise[:] = np.maximum(self._noise * (1 + pace * (np.minimum(size, _OUTLIER**2) - 1)), 0.01)
        self.hours += hours
        share = np.where(was_learned, 0.0, hours / np.maximum(self.hours, 1e-9))
        self.usual += share * ((self._coefficients * terms).sum(axis=0) - self.usual)
        self._usual_terms += share * (terms - self._usual_terms)

    def roughness(self, duty: Duty) -> tuple[Floats, Floats]:
        """From 0 to 1: how much more the pump cavitates than it usually does, and how much more it recirculates."""
        usual = np.where(self.is_learned, self._usual_terms[_HYDRAULIC], 0.0)
        powers = 2, 1, 1, 1  # a mild cavitation is learned like any other duty
        near_npshr, low_margin, far_from_bep, low_flow = (
            np.clip((now**power - then**power) / _ROUGH, 0, 1)
            for now, then, power in zip(duty[COUNTED:], usual, powers, strict=True)
        )
        return np.maximum(near_npshr, low_margin), np.maximum(far_from_bep, low_flow)

    @property
    def is_learned(self) -> Flags:
        return np.asarray((self.hours >= BASELINE_HOURS) & (self._count >= _LEAST_BASELINE_MEANS))

    @property
    def scatter(self) -> Floats:
        """The standard deviation of a calm hour's mean."""
        return np.sqrt(positive(self._noise))

    def excess(self) -> tuple[Floats, Floats]:
        """How far it now lies above normal at any duty, and the standard deviation of that."""
        terms = self._usual_terms
        excess = (self._coefficients * terms).sum(axis=0) - self.usual
        variance = ((self._covariance * terms).sum(axis=1) * terms).sum(axis=0)
        return np.where(self.is_learned, excess, np.nan), np.sqrt(np.maximum(variance, 0))

    def normal(self, terms: Floats) -> Floats:
        """At that duty, but with the usual cavitation and recirculation. `terms` may have an axis of times second."""
        further = (slice(None), *[np.newaxis] * (terms.ndim - self._coefficients.ndim))
        effects = self._coefficients[further] * (terms - self._usual_terms[further])
        effects[_HYDRAULIC] = 0.0
        return np.where(self.is_learned, self.usual + effects.sum(axis=0), np.nan)
