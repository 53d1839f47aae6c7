"""Simulated bearings on pumps whose duty keeps changing.

Speed and flow go in campaigns of days to weeks, and the speed creeps up with wear. There are stops, gaps, and spells
of a low sump or a short feed. Vibration has its own power of the speed, a resonance for some, wander, glitches and
shifts at restarts. The temperature lags the load, and follows the day, the weather and the season, unmeasured.
On every fifth pump the speed does nothing but creep up, in just the days in which a fault would grow.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from benchmarks.lives import START, WATER, G, spells, wander

STEP, DAYS = 0.25, 120
CONDITIONS = {"vibration": "mm/s", "bearing": "degC"}


@dataclass
class Machine:
    signals: dict  # in the units of the Warman plant file; NaN in a gap
    limits: dict  # the warning and the critical one
    faulty: str | None
    onset: float  # in hours
    growth: np.ndarray  # of the fault: 1 where the usual level would reach the warning
    running: np.ndarray
    hydraulic: np.ndarray  # the factor by which cavitation and recirculation raise the vibration


HOURS = np.arange(0, 24 * DAYS, STEP)
TIMES = START + np.round(HOURS * 3_600_000).astype(np.int64)


def only_creeps(seed):
    return seed % 5 == 0


def simulate(seed):
    random, count = np.random.default_rng([seed, 15]), len(HOURS)

    def moving(hours):
        return wander(random, count, STEP, hours)

    def campaigns(days):
        changes = np.cumsum(random.random(count) < STEP / 24 / days)
        return random.uniform(-1, 1, count)[changes]

    running = ~spells(random, HOURS, 250, (1, 24))
    if random.random() < 0.2:
        running &= (HOURS // random.uniform(48, 168)) % 2 == 0
    onset, days = 24 * random.uniform(25, 70), np.exp(random.uniform(np.log(6), np.log(45)))
    age = np.cumsum(running & (onset < HOURS)) * STEP / 24 / days
    flow = 0.6 * (1 + random.uniform(0.04, 0.15) * campaigns(random.uniform(2, 20)) + 0.025 * moving(8))
    density = 1400 + 60 * moving(10) + 60 * campaigns(15)
    ratio = (1 - 0.3 * (1 - WATER / density) / 0.625) * (1 - random.uniform(0, 0.1) * HOURS / HOURS[-1])
    line = 6 + 60 * (1 + 0.15 * campaigns(25) + 0.02 * moving(6)) * flow**2
    speed = np.sqrt((line / ratio + 13.09 * flow**2) / 44) if random.random() < 0.8 else np.ones(count)
    if np.ptp(speed) == 0:
        flow = flow * 0.95
    if only_creeps(seed):
        speed = 0.97 + random.uniform(0.04, 0.11) * np.minimum(age, 1)
        flow = 0.57 * speed * (1 + 0.01 * moving(8))
    flow = flow * (1 - random.uniform(0.25, 0.5) * spells(random, HOURS, 400, (1, 36)))
    level = (
        random.uniform(1.5, 5) + 0.3 * moving(3) - random.uniform(2, 5) * spells(random, HOURS, 300, (1, 48))
    )
    head = (44 * speed**2 - 13.09 * flow**2) * ratio
    duty, weight = flow / speed / 0.75, density * G / 1000
    power = weight * flow * head / (0.8125 * (1 - (duty - 1) ** 2) * ratio) / 0.93
    npsh_ratio = (90 / weight + level) / (3 * speed**2 + 8.33 * flow**2)

    cavitation = random.uniform(0.3, 2) * np.clip(random.uniform(1.2, 1.6) - npsh_ratio, 0, 0.6) / 0.4
    recirculation = random.uniform(0.5, 5) * np.maximum(random.uniform(0.6, 0.75) - duty, 0)
    hydraulic = 1 + (cavitation + recirculation) * np.exp(0.3 * moving(4))
    resonance = random.choice([0, random.uniform(0.15, 0.6)])
    resonance /= 1 + ((speed - random.uniform(0.85, 1.1)) / random.uniform(0.02, 0.05)) ** 2
    restarts = np.cumsum(np.diff(running.astype(int), prepend=1) > 0)
    sound = (
        speed ** random.uniform(0.8, 3) * (1 + random.uniform(0, 3) * (duty - 0.95) ** 2) * (1 + resonance)
    )
    sound *= (density / 1400) ** random.uniform(0, 1) * random.uniform(1.5, 4)
    sound *= np.exp(random.uniform(0.02, 0.07) * moving(100) + random.normal(0, 0.03, count)[restarts])
    sound *= 1 + random.uniform(0, 0.15) * HOURS / HOURS[-1]  # the impeller wears out of balance

    air = random.uniform(2, 7) * np.sin(2 * np.pi * HOURS / 24) + random.uniform(1, 3) * moving(90)
    air += random.uniform(2, 8) * np.sin(2 * np.pi * HOURS / 8766 + random.uniform(0, 7)) + random.uniform(
        12, 28
    )
    heat = (
        random.uniform(20, 40)
        * speed ** random.uniform(1, 2)
        * (power / np.median(power)) ** random.uniform(0, 0.4)
    )
    heat += 5 * spells(random, HOURS, 300, (1, 6))  # after greasing

    usual = {"vibration": np.median(sound[running]), "bearing": np.median((air + heat)[running])}
    warning = {
        "vibration": usual["vibration"] * random.uniform(1.8, 4),
        "bearing": usual["bearing"] + random.uniform(22, 40),
    }
    faulty = (None, "vibration", None, "bearing")[seed % 4]
    bend = random.uniform(0.1, 4)
    growth = np.minimum(np.expm1(bend * np.minimum(age, 3)) / np.expm1(bend), 2) * bool(faulty)
    added = {name: growth * (warning[name] - usual[name]) * (name == faulty) for name in usual}

    vibration = (sound * hydraulic + added["vibration"] * speed) * np.exp(
        random.normal(0, random.uniform(0.03, 0.15), count)
    )
    vibration *= 1 + 4 * (random.random(count) < 0.001)
    kept = np.exp(-STEP / random.uniform(0.3, 1.5))
    wanted = air + (heat + added["bearing"]) * running
    bearing = lfilter([1 - kept], [1, -kept], wanted, zi=[kept * wanted[0]])[0] + random.normal(0, 0.3, count)

    def noisy(values, share):
        return values * running * (1 + share * random.standard_normal(count))

    inlet, outlet = ((flow / (np.pi / 4 * bore**2)) ** 2 / (2 * G) for bore in (0.4, 0.35))
    signals = {
        "suction_pressure": weight * (level - inlet * running) + random.normal(0, 0.5, count),
        "discharge_pressure": noisy(weight * (level + head - outlet - 1.2), 0.005),
        "flow": noisy(3600 * flow, 0.01),
        "density": density / 1000 * (1 + random.normal(0, 0.005, count)),
        "motor_power": noisy(power, 0.007),
        "speed": noisy(450 * speed, 0.001),
        "vibration": np.where(running, vibration, 0.1),
        "bearing": bearing.round(random.choice([0, 1])),
    }
    for name in ("speed", "flow"):  # a signal is lost by itself
        signals[name] = np.where(spells(random, HOURS, 2000, (6, 96)), np.nan, signals[name])
    gaps = spells(random, HOURS, 600, (1, 24))
    limits = {
        name: (value, value * (1.5 if name == "vibration" else 1.15)) for name, value in warning.items()
    }
    return Machine(
        {n: np.where(gaps, np.nan, v) for n, v in signals.items()},
        limits,
        faulty,
        onset,
        growth,
        running,
        hydraulic,
    )
