"""Simulated pump lives. They share no formula with the estimator, and break its assumptions on purpose."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from collector.readings import Readings
from slurrywatch import load_plant

PLANT = Path(__file__).parents[1] / "config" / "warman" / "plant.yaml"
START = 1_767_225_600_000  # 2026-01-01
LIMIT = 0.10
G = 9.80665
WATER = 994.0

#: The share of the limit that is lost by a share of the life.
SHAPES = {
    "linear": lambda x, random: x,
    "power": lambda x, random: x ** random.uniform(1.3, 4.5),
    "exponential": lambda x, random: np.expm1((k := random.uniform(1, 5)) * x) / np.expm1(k),
    "knee": lambda x, random: _knee(x, random.uniform(0.3, 0.7), random.uniform(2, 5)),
}


def _knee(x, at, steeper):
    def lost(x):
        return x + (steeper - 1) * 0.05 * np.logaddexp(0, (x - at) / 0.05)

    return (lost(x) - lost(0)) / (lost(1) - lost(0))


def wander(random, count, step, hours):
    """Unit noise that forgets in so many hours."""
    kept = np.exp(-step / hours)
    return lfilter(
        [np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(count), zi=[kept * random.normal()]
    )[0]


def spells(random, hours, every, lasting):
    chosen = np.zeros(len(hours), dtype=bool)
    for start in random.uniform(24, hours[-1], random.poisson(hours[-1] / every)):
        chosen |= (hours >= start) & (hours < start + random.uniform(*lasting))
    return chosen


@dataclass
class Life:
    shape: str
    times: np.ndarray
    signals: dict  # in the units of the Warman plant file
    running: np.ndarray
    head_loss: np.ndarray
    efficiency_loss: np.ndarray
    remaining: np.ndarray  # running hours until the loss first reaches the limit
    offset: float

    def readings(self, channels):
        values = np.column_stack([self.signals[name] for _, name in channels])
        return Readings(self.times, values, np.zeros(values.shape, dtype=np.uint8))


def simulate(seed, *, wears=True, minutes=15.0, life=None, climb=None, flushes=None, shape=None, swing=1.0):
    random = np.random.default_rng(seed)
    life = life or random.uniform(800, 3000)
    step = minutes / 60
    hours = np.arange(0, 1.2 * life, step)
    count = len(hours)
    running = ~spells(random, hours, 250, (1, 24))
    age = np.cumsum(running) * step

    shape = shape or (list(SHAPES)[seed % len(SHAPES)] if wears else "none")
    worn = np.zeros(count)
    if wears:
        # The ore is harder in some weeks than in others.
        pace = np.exp(random.uniform(0, 0.2) * wander(random, count, step, 150))
        worn = LIMIT * np.cumsum(np.diff(SHAPES[shape](age / life, random), prepend=0) * pace)
    run_in = random.choice([0, random.uniform(0.003, 0.015)]) * np.tanh(age / random.uniform(30, 200))
    head_loss = 1 - (1 - np.minimum(worn, 0.3)) * (1 + run_in)
    efficiency_loss = 1 - (1 - random.uniform(0.2, 1.3) * np.minimum(worn, 0.3)) * (1 + run_in)

    climb = random.choice([0, random.uniform(-0.08, 0.14)]) if climb is None else climb
    cw = random.uniform(0.33, 0.46) + climb * hours / life
    cw += swing * random.uniform(0.012, 0.04) * wander(random, count, step, random.uniform(2, 12))
    cw += swing * 0.01 * np.sin(2 * np.pi * hours / 24 + seed)
    cw = np.clip(cw, 0.05, 0.68)
    if random.random() < 0.3 if flushes is None else flushes:
        cw[hours % 168 > 166.5] = 0
    density = 1 / (cw / 2650 + (1 - cw) / WATER)
    cave = 0.0385 * 1.666 * (1 + 4 / 2.666) * np.log(150 / 22.7)
    solids = random.uniform(0.7, 1.4) * cave * 0.45 * (cw / 0.45) ** random.uniform(0.75, 1.5)
    offset, tilt = random.uniform(-0.03, 0.03), random.uniform(-0.03, 0.03)
    unexplained = 0.001 * wander(random, count, step, 10)
    ratio = (1 + offset) * (1 - solids) * (1 - head_loss) * (1 + unexplained)

    # The water curve is H = 44·n² − 13.09·Q², and the line takes 9 m and 58·Q².
    resistance = 58 * (1 + 0.04 * wander(random, count, step, 6))
    if random.random() < 0.6:
        flow = 0.6 * (1 + random.uniform(0, 0.05) * wander(random, count, step, 8))
        speed = np.sqrt(((9 + resistance * flow**2) / ratio + 13.09 * flow**2) / 44)
    else:
        speed = np.ones(count)
        flow = np.sqrt((44 * ratio - 9) / (resistance + 13.09 * ratio))
    head = (44 * speed**2 - 13.09 * flow**2) * ratio * (1 + tilt * (flow / speed / 0.6 - 1))
    efficiency = 0.8125 * (1 - (flow / speed / 0.75 - 1) ** 2) * (1 + random.uniform(-0.03, 0.03))
    efficiency *= (1 - random.uniform(0.9, 1.2) * solids) * (1 - efficiency_loss)

    def noisy(values, share):
        return values * (1 + share * random.standard_normal(count))

    weight = density * G / 1000
    suction = 4 + 0.5 * wander(random, count, step, 3)
    inlet, outlet = ((flow / (np.pi / 4 * bore**2)) ** 2 / (2 * G) for bore in (0.4, 0.35))
    signals = {
        "suction_pressure": weight * (suction - inlet) + 0.5 * random.standard_normal(count),
        "discharge_pressure": noisy(weight * (suction + head - outlet - 1.2), 0.005),
        "flow": noisy(3600 * flow, 0.01),
        "motor_power": noisy(weight * flow * head / efficiency / (0.95 * 0.98), 0.007),
        "speed": noisy(450 * speed, 0.001),
    }
    signals = {name: values * running for name, values in signals.items()}
    signals["density"] = noisy(density / 1000, 0.005)

    reached = np.flatnonzero(head_loss >= LIMIT)
    remaining = age[reached[0]] - age if len(reached) else np.full(count, np.nan)
    kept = ~spells(random, hours, 500, (1, 36)) & ~(remaining < -24)
    return Life(
        shape,
        START + np.round(hours[kept] * 3_600_000).astype(np.int64),
        {name: values[kept] for name, values in signals.items()},
        *(values[kept] for values in (running, head_loss, efficiency_loss, remaining)),
        offset,
    )


def plant():
    return load_plant(PLANT)
