"""A simulated pump at 10 s rows, with surges, starts, flushes, dropouts, and upsets that deserve an alarm.

It shares no formula with the product. Every size and time is random.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from benchmarks.lives import START, WATER, G, wander
from collector.readings import Quality, Readings

STEP = 10  # seconds
MINUTE, HOUR, DAY = 6, 360, 8640  # in rows
UPSETS = ("low sump", "short feed", "heavy slurry", "air", "blockage", "broken impeller", "failed gauge")
_DEPOSITION_FLOW = 0.4633  # m³/s, by Durand with F_L = 1.02 in a bore of 400 mm


class Upset(NamedTuple):
    """`due` is the row in which the truth passes the limit of this kind and severity."""

    name: str
    kind: str
    severity: str
    due: int


def _lagging(values, seconds):
    kept = np.exp(-STEP / seconds)
    return lfilter([1 - kept], [1, -kept], values, zi=[kept * values[0]])[0]


class RoughMonth:
    def __init__(self, seed, days=30, upsets=None):
        self.random, self.rows = np.random.default_rng(seed), np.arange(days * DAY)
        self._is_taken = self.rows < 3 * HOUR
        self.upsets, self.surges, self.losses = [], [], []
        self._planted = {name: [] for name in UPSETS}
        for name in self.random.choice(UPSETS, upsets or days // 6, replace=False):
            self._planted[name].append(self._place(10 * MINUTE, 2 * HOUR))
        self._operate(days)
        self._measure(self._hydraulics(), days)

    def _place(self, shortest, longest):
        """Rows that lie an hour or more from those placed before."""
        while True:
            start, length = self.random.integers(len(self.rows)), self.random.integers(shortest, longest)
            if start + length < len(self.rows) and not self._is_taken[start : start + length].any():
                self._is_taken[max(start - HOUR, 0) : start + length + HOUR] = True
                return slice(int(start), int(start + length))

    def _bump(self, rows, rise, fall):
        """From 0 to 1 and back, over random times of up to so many rows."""
        up, down = self.random.uniform(1, rise), self.random.uniform(1, fall)
        return np.clip(
            np.minimum((self.rows - rows.start + 1) / up, 1 - (self.rows - rows.stop) / down), 0, 1
        )

    def _of(self, name, least, most, rise, fall):
        return sum(
            self.random.uniform(least, most) * self._bump(rows, rise, fall) for rows in self._planted[name]
        )

    def _wander(self, hours):
        return wander(self.random, len(self.rows), STEP / 3600, hours)

    def _operate(self, days):
        random = self.random
        self.turning, self.water = np.ones(len(self.rows)), np.zeros(len(self.rows))
        self.surge = np.zeros(len(self.rows), complex)
        for _ in range(max(random.poisson(days / 10), 1)):
            self.surges.append(rows := self._place(HOUR, 8 * HOUR))
            pace = 1 / random.uniform(2 * MINUTE, 10 * MINUTE) * (1 + 0.1 * self._wander(0.5))
            size = random.uniform(0.5, 1) * (1 + 0.15 * self._wander(0.3)) * self._bump(rows, 60, 60)
            self.surge += size * np.exp(2j * np.pi * np.cumsum(pace))
        for _ in range(random.poisson(days / 3)):
            rows = self._place(20 * MINUTE, 8 * HOUR)
            self.turning -= self._bump(rows, 9, 12)
            if random.random() < 0.5:  # flushed before the stop, and started on water
                self.water += self._bump(slice(rows.start - 15 * MINUTE, rows.stop + 5 * MINUTE), 18, 60)
        for _ in range(random.poisson(days / 5)):
            self.water += self._bump(self._place(10 * MINUTE, 40 * MINUTE), 18, 30)

    def _hydraulics(self):
        random = self.random
        feed = random.uniform(0.545, 0.585) * (1 + 0.018 * self._wander(8) + 0.005 * self._wander(0.1))
        feed *= 1 - self._of("short feed", 0.25, 0.55, 10 * MINUTE, 8 * MINUTE)
        cw = random.uniform(0.36, 0.46) + 0.02 * self._wander(5) + 0.004 * self._wander(0.05)
        heavy = self._of("heavy slurry", 1, 1, 15 * MINUTE, 8 * MINUTE)
        feed *= 1 + 0.08 * heavy
        cw = (cw + heavy * (random.uniform(0.68, 0.73) - cw)) * (1 - np.minimum(self.water, 1))
        density = 1 / (cw / 2650 + (1 - cw) / WATER)
        solids = 1 - random.uniform(0.7, 1.4) * 0.136 * (cw / 0.45) ** random.uniform(0.75, 1.5)
        sound = (
            (1 + random.uniform(-0.04, 0.03))
            * solids
            * (1 - random.uniform(0, 0.04) * self.rows / (30 * DAY))
        )
        air = self._of("air", 0.17, 0.35, 3, 3 * MINUTE) * (1 + 0.1 * self._wander(0.005))
        damage = (
            1 - air - self._of("blockage", 0.15, 0.4, 3, 3) - self._of("broken impeller", 0.2, 0.55, 1, 1)
        )
        usual_level = random.uniform(1.8, 3.5) + 0.25 * self._wander(3) + 0.05 * self._wander(0.05)
        level = usual_level + random.uniform(1, 3) * self.surge.imag
        level -= self._of("low sump", 1, 1, 10 * MINUTE, 8 * MINUTE) * (usual_level + random.uniform(5, 6))
        friction = random.uniform(62, 74) * (1 + 0.01 * self._wander(6))

        # The water curve is H = 44·n² − 13.09·Q². A level loop sets the speed, and is slow to make up for damage.
        wanted = feed * (1 + random.uniform(0.08, 0.2) * self.surge.real)
        needed = (8.5 - level + friction * wanted**2) / (sound * _lagging(damage, 600))
        speed = np.minimum(np.sqrt((needed + 13.09 * wanted**2) / 44), 520 / 450) * self.turning
        ratio = sound * damage
        steady = np.sqrt(np.maximum(44 * speed**2 * ratio - 8.5 + level, 0) / (friction + 13.09 * ratio))
        flow = _lagging(steady, random.uniform(5, 40))  # a long line takes time to get going
        head = np.maximum(44 * speed**2 - 13.09 * flow**2, 0) * ratio
        weight, share = density * G / 1000, np.minimum(flow / np.maximum(speed, 0.01) / 0.75, 1.6)
        # ρ·g·Q·H/η on the water curve, whose η is 0.8125·share·(2 − share). Solids cost head, and no more power.
        power = weight * 0.75 * speed * head / ratio / (0.8125 * (2 - share)) * (1 - air / 2) / 0.98
        margin = 95.7 / weight + level - 3 * speed**2 - 8.33 * flow**2
        for name, kind, checks in (
            ("low sump", "cavitation", {"warning": margin < 0.6, "critical": margin < -0.1}),
            (
                "short feed",
                "deposition",
                {"warning": flow < 0.97 * _DEPOSITION_FLOW, "critical": flow < 0.67 * _DEPOSITION_FLOW},
            ),
            ("heavy slurry", "overload", {"warning": power > 1.03 * 550, "critical": power > 1.13 * 550}),
            *((name, "performance", {"warning": damage < 0.87}) for name in UPSETS[3:6]),
        ):
            for rows in self._planted[name]:
                self.losses += [rows] * (kind == "performance")
                for severity, is_past in checks.items():
                    if is_past[rows][-MINUTE:].all():
                        self.upsets.append(
                            Upset(name, kind, severity, rows.start + int(is_past[rows].argmax()))
                        )
        inlet, outlet = ((flow / (np.pi / 4 * bore**2)) ** 2 / (2 * G) for bore in (0.4, 0.35))
        return {
            "suction_pressure": weight * (level - inlet),
            "discharge_pressure": weight * (level + head - outlet - 1.2),
            "flow": 3600 * flow,
            "density": density / 1000,
            "motor_power": power / 0.95,
            "speed": 450 * speed,
        }

    def _measure(self, truth, days):
        random, read = self.random, dict(truth)
        read["flow"] = _lagging(truth["flow"], random.uniform(2, 15))
        late = np.maximum(self.rows - random.integers(0, 4), 0)  # the density gauge is further down the line
        read["density"] = _lagging(truth["density"], random.uniform(5, 40))[late]
        noise = {
            "discharge_pressure": 0.006,
            "flow": 0.01,
            "density": 0.003,
            "motor_power": 0.008,
            "speed": 0.0005,
        }
        for name, share in noise.items():
            read[name] = read[name] * (1 + share * random.standard_normal(len(self.rows)))
        read["suction_pressure"] = read["suction_pressure"] + random.normal(0, 0.8, len(self.rows))
        quality = {name: np.zeros(len(self.rows), np.uint8) for name in read}
        for rows in self._planted["failed gauge"]:
            quality["discharge_pressure"][rows] = Quality.BAD
            self.upsets.append(Upset("failed gauge", "instrument", "warning", rows.start))
        for _ in range(random.poisson(days / 15)):  # a loose wire drops one signal again and again
            name, row = random.choice(list(read)), random.integers(len(self.rows))
            for _ in range(random.integers(1, 30)):
                quality[name][row : (row := row + random.integers(1, 12))] = Quality.BAD
                row += int(random.exponential(5 * MINUTE)) + 1
        for _ in range(random.poisson(days / 3)):  # a lost link drops them all
            rows = self._place(1, 20 * MINUTE)
            for each in quality.values():
                each[rows] = Quality.NO_ANSWER
        self.signals, self.quality = read, quality

    def readings(self, channels):
        values, quality = (
            np.column_stack([each[name] for _, name in channels]) for each in (self.signals, self.quality)
        )
        return Readings(START + 1000 * STEP * self.rows, np.where(quality == 0, values, np.nan), quality)
