"""How head, efficiency and the line follow the duty and the solids, as their changes from hour to hour show.

A density that reads high by chance also lowers the measured head. Left in, that passes for a steeper solids
effect, and a later drift in density then passes for wear. So the instruments' noise is taken out of the sums first.
"""

from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, floats, known_or, positive
from analytics.wear.hour import Setup
from analytics.wear.life import CHANGING, CW_SPAN, MID_CW, Changes, Points

HEAD, EFFICIENCY, LINE, DUTY, DUTY_SQUARED = range(5)
SOLIDS, DELIVERED, SPEED = slice(5, 9), 9, 10
#: For each of head, efficiency and line: the fields of Points that explain it.
TERMS = ([3, 4, 5, 6, 7, 8], [3, 4, 5, 6, 7, 8], [9, 5, 6])

_SOLIDS_SPREADS = (0.35, 0.2, 0.08, 0.03)  # the correlations miss by up to a factor of two
_LINE_SLOPE = 1.5  # d ln H / d ln Q, between a static lift's 0 and plain friction's 2
_OVERLAP = 3.0  # the changes are not independent of each other
_NOISE_DOUBT = 0.5
_HEAD_NOISE_PER_DENSITY_NOISE = 0.3  # at the least: density noise cannot hide from the head


class Response(NamedTuple):
    """Of one channel: its coefficients, a root of their covariance, and the variance of an hour about them."""

    mean: Floats
    root: Floats
    noise: float


def moved_by(at: Points, cause: str, centre: float) -> Floats:
    """How each of the changing fields moves, as [field, point], when a reading is high or a pump better by 1."""
    moves = np.zeros((CHANGING, len(at.age)))
    by_pressure, flow = -at.head_by_density, 0.0
    if cause == "density":
        size, shape = at.solids_0, (at.cw - MID_CW) / CW_SPAN
        size_slope = np.nan_to_num(size * at.cw_by_density / positive(at.cw))
        moves[:3] = (
            at.drop_by_density - by_pressure,
            1 + at.drop_by_density - by_pressure,
            -np.ones(len(size)),
        )
        moves[SOLIDS] = [
            size_slope * shape**power + power * size * shape ** max(power - 1, 0) * at.cw_by_density / CW_SPAN
            for power in range(4)
        ]
    elif cause == "flow":
        moves[:2], moves[DELIVERED], flow = (at.head_by_flow, at.efficiency_by_flow), 1.0, 1.0
    elif cause == "speed":
        moves[:2], flow = (
            (at.curve_slope - 2, 1 + at.head_by_flow + at.curve_slope - at.efficiency_by_flow),
            -1.0,
        )
    elif cause in ("discharge", "suction"):
        moves[:2], moves[LINE] = by_pressure, known_or(at.line_by_pressure, 1.0) * (cause == "discharge")
    else:
        moves[("head", "efficiency", "line").index(cause)] = 1.0
    moves[DUTY] = flow - moves[HEAD] / (2 - at.curve_slope)
    moves[DUTY_SQUARED] = 2 * (at.duty - centre) * moves[DUTY]
    return moves


def responses(changes: Changes, usual: Points, setup: Setup) -> list[Response]:
    """`usual` is one point, the life's mean, and the duty is counted from its own."""
    centre = float(usual.duty[0])
    centring = np.eye(CHANGING)
    centring[DUTY_SQUARED, DUTY] = -2 * centre
    moves = floats([moved_by(usual, cause, centre)[:, 0] for cause in ("density", "flow", "discharge")])
    if setup.estimates == "density":  # its noise is the power's
        moves[0, EFFICIENCY] = moves[0, HEAD]
    density, flow, head = (
        max(float(noise[0]), 0.0) for noise in (usual.density_noise, usual.flow_noise, usual.head_noise)
    )
    density = min(density, head / _HEAD_NOISE_PER_DENSITY_NOISE)
    noises = floats(
        [density, flow, max(head - density * moves[0, HEAD] ** 2 - flow * moves[1, HEAD] ** 2, 0.0)]
    )
    found = []
    for channel in (HEAD, EFFICIENCY, LINE):
        products, count = centring @ changes.products[channel] @ centring.T, changes.counts[channel]
        if channel == LINE:
            mean, spreads = floats([_LINE_SLOPE, 0, 0]), floats([0.45, 1.0, 0.3])
            # At a fixed speed the flow moves along the pump's curve, which says nothing of the line's.
            is_telling = products[SPEED, SPEED] > 0.1 * products[DELIVERED, DELIVERED] > 0
            is_telling &= products[SPEED, DELIVERED] > 0.5 * np.sqrt(
                products[SPEED, SPEED] * products[DELIVERED, DELIVERED]
            )
            floors = floats([0.12 if is_telling else 0.45, 0.2 if is_telling else 0.6, 0.1])
        else:
            duty = (0.08, 0.15) if setup.has_curve else (0.5, 0.8)
            mean, spreads = np.zeros(6), floats([*duty, *_SOLIDS_SPREADS])
            # Slow changes need not act just as quick ones do.
            floors = floats([0.01, 0.02, 0.015, 0.01, 0, 0])
        prior = Response(mean, np.diag(spreads), 0.006**2)
        learned = _learned(prior, products, count, 2 * count * noises, moves, channel) if count > 5 else prior
        if channel == LINE and not is_telling:
            learned = learned._replace(
                mean=mean, noise=learned.noise + 1.5 * products[DELIVERED, DELIVERED] / (count + 1)
            )
        root = np.linalg.cholesky(learned.root @ learned.root.T + np.diag(floors**2))
        found.append(learned._replace(root=floats(root)))
    return found


def _learned(
    prior: Response, products: Floats, count: float, noises: Floats, moves: Floats, channel: int
) -> Response:
    """By the method of moments, with the noise's own sums taken out and doubted."""
    terms, size = TERMS[channel], len(prior.mean)
    true = products - moves.T * noises @ moves
    own, slopes = products[np.ix_(terms, terms)], true[np.ix_(terms, terms)] @ prior.root
    mean, covariance = prior.mean, floats(np.eye(size))
    for _ in range(2):
        residual = np.zeros(CHANGING)
        residual[channel], residual[terms] = 1, -mean
        variance = float(residual @ products @ residual + 4 * prior.noise / 10) / (count + 4)
        doubts = moves[:, terms].T * (_NOISE_DOUBT * noises * (moves @ residual))
        spread = _OVERLAP * variance * own + doubts @ doubts.T + 1e-16 * np.eye(size)
        weighted = np.linalg.solve(spread, slopes).T
        covariance = floats(np.linalg.inv(weighted @ slopes + np.eye(size)))
        mean = prior.mean + prior.root @ covariance @ weighted @ (
            true[terms, channel] - true[np.ix_(terms, terms)] @ prior.mean
        )
    values, vectors = np.linalg.eigh(covariance)
    return Response(mean, prior.root @ vectors * np.sqrt(np.maximum(values, 1e-10)), variance / 2)
