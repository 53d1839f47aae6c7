"""A simulated pump in a rough plant: a line, a level loop, and ordinary trouble.

It shares no formula with the estimator.
Each trouble has a random size of 0.6 to 1.2 times the one named, and a random sign and timing.
"""

import zlib
from dataclasses import dataclass, field

import numpy as np
import yaml
from scipy.signal import lfilter

from benchmarks.lives import LIMIT, PLANT, SHAPES, START, WATER, G, spells, wander

STEP = 0.25  # hours
#: What a mixture draws from.
MILD = ("gauge high", "tapping", "gauge zero", "density", "flow meter", "belts", "ore", "season", "air")
MILD += ("swinging door", "surge", "adjustments")
#: For each scenario: its troubles, and its class.
SCENARIOS = {
    "nothing": ((), "tidy"),
    "duty and standby": (("standby",), "tidy"),
    "fixed speed": (("fixed speed",), "tidy"),
    "a curve 8 % off": (("curve off",), "tidy"),
    "air for hours": (("air",), "tidy"),
    "discharge gauge 5 % high for a shift": (("gauge high",), "shown"),
    "a tapping grows sluggish, then is rodded": (("tapping",), "shown"),
    "a gauge's zero drifts by 12 kPa": (("gauge zero",), "shown"),
    "that, until it is set to zero again": (("gauge zero", "zeroed"), "shown"),
    "that, among calibrations that move nothing": (("gauge zero", "zeroed", "routine"), "shown"),
    "an instrument drifts by 3 % between calibrations": (("calibrations",), "shown"),
    "density gauge drifts by 3 %, with flushes": (("density", "flushes"), "shown"),
    "flow meter drifts by 5 %": (("flow meter",), "shown"),
    "density gauge drifts by 3 %": (("density",), "hidden"),
    "belts slip 2 % more": (("belts",), "hidden"),
    "the discharge gauge's span drifts by 3 %": (("gauge span",), "hidden"),
    "a zero drifts by 12 kPa, and the pump is drained at stops": (("gauge zero", "drained"), "hidden"),
    "d50 wanders by 25 %": (("ore",), "process"),
    "that, and the line's loss moves by half": (("ore", "season"), "process"),
    "a dredge": (("ore", "season", "dredge"), "hidden"),
    "a historian's swinging door": (("swinging door",), "process"),
    "a sump that surges": (("surge",), "process"),
    "lives of 500 to 1,000 h": (("short lives",), "process"),
    "weekly adjustments": (("adjustments",), "process"),
    "the history starts 4 points into a life": (("mid-life",), "process"),
    "that, with the rebuild's date": (("mid-life", "dated"), "process"),
    "that, with an inspection": (("mid-life", "inspected"), "process"),
    "no flow meter": (("no flow",), "sparse"),
    "no density gauge (efficiency)": (("no density",), "sparse"),
    "no maker's curve": (("no curve",), "sparse"),
    "mild mixtures": ((), "mixture"),
}


@dataclass
class RoughPump:
    """`head_loss` is since the last rebuild; `hidden` is what came before the first data, untold."""

    troubles: tuple
    wears: bool
    plant: dict = field(default_factory=dict)
    times: np.ndarray = None
    signals: dict = None  # in the units of the Warman plant file
    truth: dict = None  # the same, without any instrument's error
    head_loss: np.ndarray = None
    efficiency_loss: np.ndarray = None
    remaining: np.ndarray = None  # running hours until the limit
    hidden: float = 0.0
    ore_drop: np.ndarray = None  # what the wandering d50 takes off ln(head)
    future_loss: np.ndarray = None  # at each of future_ages, far beyond the data
    future_ages: np.ndarray = None

    def write_plant(self, folder):
        (folder / "plant.yaml").write_text(yaml.safe_dump(self.plant))
        return folder / "plant.yaml"


def simulate(seed, scenario, *, wears=None, troubles=None):
    random = np.random.default_rng([seed, zlib.crc32(scenario.encode())])
    named, kind = SCENARIOS[scenario]
    if kind == "mixture":
        named = tuple(random.choice(MILD, random.integers(2, 6), replace=False).tolist())
        named += tuple(name for name in ("flushes", "standby", "fixed speed") if random.random() < 0.25)
    named = named if troubles is None else troubles
    must_wear = {"short lives", "mid-life"} & set(named) or scenario == "weekly adjustments"
    pump = RoughPump(named, bool(must_wear or seed % 3) if wears is None else wears)
    _Simulation(random, pump, 0.6 if kind == "mixture" else 1.0).run()
    return pump


class _Simulation:
    def __init__(self, random, pump, strength):
        self.random, self.pump, self.strength = random, pump, strength
        self.end = 24 * random.uniform(60, 90)
        self.hours = np.arange(0, 3 * self.end, STEP)  # beyond the data, to find when the limit comes
        self.events = []

    def has(self, trouble):
        return trouble in self.pump.troubles

    def size(self, trouble, usual, signed=True):
        amount = self.strength * usual * self.random.uniform(0.6, 1.2) * self.has(trouble)
        return amount * (self.random.choice([-1, 1]) if signed else 1)

    def wander(self, hours):
        return wander(self.random, len(self.hours), STEP, hours)

    def drift(self):
        """From 0 to 1 at the end of the data, starting at any time in the first half."""
        start = self.random.uniform(0, 0.5) * self.end * (self.random.random() < 0.6)
        return np.clip((self.hours - start) / (self.end - start), 0, None) ** self.random.uniform(0.8, 1.5)

    def log(self, hour, kind, **values):
        time = np.datetime64(START + round(hour * 3600) * 1000, "ms")
        self.events.append({"time": f"{time}Z", "kind": kind, **values})

    def run(self):
        random, hours, pump = self.random, self.hours, self.pump
        self.running = ~spells(random, hours, 250, (1, 24))
        if self.has("standby"):
            self.running &= (hours // random.uniform(48, 168)) % 2 == 0
        self.feed = 0.6 * (1 + random.uniform(0.02, 0.05) * self.wander(8) + 0.02 * self.wander(200))
        self.cw = self.concentration()
        self.wear()
        truth = self.hydraulics()
        signals = self.instruments(truth)
        kept = ~spells(random, hours, 600, (1, 24)) & (hours < self.end)
        if not self.has("short lives"):  # the history ends soon after the limit
            kept &= ~(pump.remaining < -48)
        pump.times = START + np.round(hours[kept] * 3_600_000).astype(np.int64)
        pump.signals, pump.truth = ({name: v[kept] for name, v in each.items()} for each in (signals, truth))
        pump.head_loss, pump.efficiency_loss = pump.head_loss[kept], pump.efficiency_loss[kept]
        pump.ore_drop = pump.ore_drop[kept]
        pump.remaining, pump.plant = pump.remaining[kept], self.plant_file()

    def concentration(self):
        random, hours = self.random, self.hours
        cw = random.uniform(0.33, 0.46) + random.choice([0, random.uniform(-0.06, 0.1)]) * np.minimum(
            hours / self.end, 1
        )
        cw += random.uniform(0.012, 0.04) * self.wander(random.uniform(2, 12)) + 0.01 * np.sin(
            2 * np.pi * hours / 24
        )
        cw = np.clip(cw + self.size("dredge", 0.07) * self.wander(0.15), 0.08, 0.62)
        if self.has("flushes"):
            every = random.uniform(72, 200)
            cw[(hours + random.uniform(0, every)) % every < random.uniform(0.75, 2)] = 0
        return cw

    def wear(self):
        """It follows the tonnage and a hardness that wanders. `dose` is in hours at the usual tonnage."""
        random, pump, hours = self.random, self.pump, self.hours
        age = np.cumsum(self.running) * STEP
        pace = (self.feed / 0.6) ** random.uniform(1, 3) * (self.cw / 0.4) ** random.uniform(0.3, 1)
        dose = np.cumsum(pace * np.exp(random.uniform(0, 0.2) * self.wander(150)) * self.running) * STEP
        life = dose[hours < self.end][-1] * random.uniform(0.85, 1.5)
        grid = np.linspace(0, 12, 2401)
        shape = LIMIT * SHAPES[random.choice(list(SHAPES))](grid, random) * pump.wears
        shape = np.minimum(shape, 0.3)
        starts = [0]
        if self.has("short lives"):
            life = random.uniform(500, 1000)
            while (start := np.searchsorted(dose, dose[starts[-1]] + life * random.uniform(1.0, 1.1))) < (
                self.end - 200
            ) / STEP:
                starts.append(start)
                self.running[start - 16 : start] = False
        before = np.interp(0.04 * random.uniform(0.6, 1.2), shape, grid) if self.has("mid-life") else 0
        worn, since = np.zeros(len(hours)), np.zeros(len(hours))
        for start in starts:
            own_life = life * random.uniform(0.9, 1.1)
            worn[start:] = np.interp(before + (dose[start:] - dose[start]) / own_life, grid, shape)
            since[start:] = age[start:] - age[start]
            if not before:
                self.log(hours[start] - 0.1, "rebuild")
        if self.has("adjustments") and pump.wears:
            won_back, worn_then = random.uniform(0.2, 0.45), np.zeros(len(hours))
            worn /= 1 - won_back
            for hour in np.arange(168, hours[-1] - 24, 168):
                row = int((hour + random.uniform(-12, 12)) / STEP)
                worn_then[row:] = worn[row]
                if hour < self.end - 12 and random.random() < 0.85:  # some are never logged
                    self.log(hours[row], "adjustment")
            worn = np.minimum(worn - won_back * worn_then, 0.3)
        run_in = random.choice([0, random.uniform(0.003, 0.015)]) * np.tanh(since / random.uniform(30, 200))
        run_in *= not before
        pump.head_loss = 1 - (1 - worn) * (1 + run_in)
        pump.efficiency_loss = 1 - (1 - random.uniform(0.2, 1.3) * worn) * (1 + run_in)
        if self.has("dated"):
            self.log(-before * life / pace.mean() * random.uniform(1, 1.3), "rebuild")
        elif self.has("inspected"):
            self.log(0, "inspection", head_loss=f"{max(100 * worn[0] + random.normal(0, 0.4), 0):.1f} %")
        else:
            pump.hidden = float(worn[0])
        pump.future_loss, pump.future_ages = pump.head_loss, age
        pump.remaining = np.full(len(hours), np.nan)
        for start, end in zip(starts, [*starts[1:], None], strict=True):
            if len(reached := np.flatnonzero(pump.head_loss[start:end] >= LIMIT)):
                pump.remaining[start:end] = age[start + reached[0]] - age[start:end]

    def hydraulics(self):
        random, hours, cw, pump = self.random, self.hours, self.cw, self.pump
        density = 1 / (cw / 2650 + (1 - cw) / WATER)
        coarser = self.size("ore", 0.125) * (1 + self.has("dredge")) * self.wander(96)
        cave = 0.0385 * 1.666 * (1 + 4 / 2.666) * (np.log(150 / 22.7) + coarser)
        solids = random.uniform(0.7, 1.4) * cave * 0.45 * (cw / 0.45) ** random.uniform(0.75, 1.5)
        pump.ore_drop = solids * coarser / (np.log(150 / 22.7) + coarser) / (1 - solids)
        air = 1 - random.uniform(0.05, 0.15) * spells(random, hours, 300, (1, 8)) * self.has("air")
        offset = self.size("curve off", 0.08) or random.uniform(-0.03, 0.03)
        tilt = random.uniform(-0.03, 0.03) + self.size("curve off", 0.08)
        ratio = (1 + offset) * (1 - solids) * (1 - pump.head_loss) * (1 + 0.001 * self.wander(10)) * air

        # The water curve is H = 44·n² − 13.09·Q². The line lifts 4.5 m, and its solids cost more as it slows.
        friction = random.uniform(62, 74) * (1 + random.uniform(0.005, 0.02) * self.wander(6))
        friction *= (
            1 + random.uniform(0, 0.01) * self.wander(100) + random.normal(0, 0.012) * hours / self.end
        )
        season = np.sin(2 * np.pi * hours / random.uniform(3000, 8760) + random.uniform(0, 7))
        friction *= 1 + self.size("season", 0.25) * season
        friction *= 1 + self.size("dredge", 0.04) * self.wander(300)[(hours // 72 * 72 / STEP).astype(int)]
        settling = random.uniform(0, 2.5) * cw / 0.4 * (1 + coarser) * (not self.has("no flow"))
        surge = self.size("surge", 0.07) * np.exp(2j * np.pi * hours * 60 / random.uniform(3.6, 4.4))
        level = 4 + 0.3 * self.wander(3) + 6 * surge.real

        def line(flow):
            return 4.5 - level + friction * flow**2 + settling * 0.6 / flow

        def lift(flow, speed):
            return (44 * speed**2 - 13.09 * flow**2) * ratio * (1 + tilt * (flow / speed / 0.6 - 1))

        flow, speed = self.feed.copy(), np.ones(len(hours))
        for _ in range(30 * (not self.has("fixed speed"))):  # the level loop, up to the drive's top speed
            speed = np.minimum(speed * (line(flow) / lift(flow, speed)) ** 0.4, 520 / 450)
        for _ in range(40):
            flow = flow * (lift(flow, speed) / line(flow)) ** 0.25
        self.damped_flow = 3600 * flow * (1 + (surge / (1 + 0.4j)).real)
        flow = flow * (1 + surge.real)
        head = lift(flow, speed)
        efficiency = 0.8125 * (1 - (flow / speed / 0.75 - 1) ** 2) * (1 + random.uniform(-0.03, 0.03))
        efficiency *= (1 - random.uniform(0.9, 1.2) * solids) * (1 - pump.efficiency_loss) * air
        weight, on = density * G / 1000, self.running
        inlet, outlet = ((flow / (np.pi / 4 * bore**2)) ** 2 / (2 * G) for bore in (0.4, 0.35))
        self.flooded = (random.random() < 0.7 or self.has("gauge zero")) and not self.has("drained")
        return {
            "suction_pressure": weight * (level - inlet * on) * (on | self.flooded),
            "discharge_pressure": weight * (level + (head - outlet) * on - 1.2) * (on | self.flooded),
            "flow": 3600 * flow * on,
            "density": density / 1000,
            "motor_power": weight * flow * head / efficiency / (0.95 * 0.98) * on,
            "speed": 450 * speed * on,
        }

    def instruments(self, truth):
        random, hours, read = self.random, self.hours, dict(truth)
        shift = random.uniform(24, self.end)
        read["discharge_pressure"] = read["discharge_pressure"] * (
            1 + self.size("gauge high", 0.05) * ((hours > shift) & (hours < shift + 8))
        )
        rodded = random.uniform(200, self.end + 24)
        plugged = np.clip((hours - rodded + 120) / 120, 0, 1) * (hours < rodded) * self.has("tapping")
        gauge = read["discharge_pressure"]
        lagging = lfilter([0.3], [1, -0.7], gauge)
        read["discharge_pressure"] = (gauge + plugged * (lagging - gauge) / 2) * (
            1 - self.size("tapping", 0.06, signed=False) * plugged
        )
        drifting = random.choice(["suction_pressure", "discharge_pressure"], p=[0.3, 0.7])
        zero = self.size("gauge zero", 12) * self.drift()
        if self.has("zeroed"):
            zeroed = random.uniform(0.3, 0.7) * self.end
            zero = np.interp(hours * self.end / zeroed, hours, zero) * (hours < zeroed)
            self.log(zeroed + random.uniform(0, 1), "calibration")
        for hour in np.arange(336, self.end, 336) if self.has("routine") else ():
            self.log(hour, "calibration")
        read[drifting] = read[drifting] + zero
        read["flow"] = self.damped_flow * self.running * (1 + self.size("flow meter", 0.05) * self.drift())
        late = 0.3 * self.has("dredge")  # the gauge is some way down the line
        read["density"] = (1 - late) * read["density"] + late * np.roll(read["density"], 1)
        read["density"] *= 1 + self.size("density", 0.03) * self.drift()
        read["speed"] = read["speed"] * (1 + self.size("belts", 0.02, signed=False) * self.drift())
        if self.has("calibrations"):
            every, name = random.uniform(168, 720), random.choice(["discharge_pressure", "density", "flow"])
            read[name] = read[name] * (1 + self.size("calibrations", 0.03) * (hours % every) / every)
            for hour in np.arange(every, self.end, every):
                self.log(hour + random.uniform(0, 1), "calibration")
        if self.has("gauge span"):
            read["discharge_pressure"] *= 1 + self.size("gauge span", 0.03) * self.drift()
        noise = {
            "discharge_pressure": 0.005,
            "flow": 0.01,
            "motor_power": 0.007,
            "speed": 0.001,
            "density": 0.005,
        }
        for name, share in noise.items():
            calibration = 1 + random.normal(0, share * (name != "speed"))
            read[name] = read[name] * calibration * (1 + share * random.standard_normal(len(hours)))
        for name, error in (("suction_pressure", 0.5), ("discharge_pressure", 1.0)):
            read[name] = read[name] + random.normal(0, error) + error * random.standard_normal(len(hours))
        if self.has("swinging door"):
            door = self.size("swinging door", 0.012, signed=False)
            read = {
                name: _compressed(values, door * np.median(values[self.running]))
                for name, values in read.items()
            }
        return read

    def plant_file(self):
        data = yaml.safe_load(PLANT.read_text())
        data["curves"]["16/14-AH"]["file"] = str(PLANT.with_name("curve.csv"))
        pump = data["pumps"]["P-101"]
        pump["events"] = self.events
        if self.has("belts") or (self.strength < 1 and self.random.random() < 0.2):
            pump["drive"]["speed_ratio"] = 3.3
            self.pump.signals["speed"] = 3.3 * self.pump.signals["speed"]
        if self.has("no flow"):
            pump["line"]["settling"] = False
        for signal in ("flow", "density"):
            if self.has(f"no {signal}"):
                del pump["signals"][signal]
        if self.has("no curve"):
            del pump["curve"]
        return data


def _compressed(values, door):
    """As a historian gives them back: straight lines between the points that its swinging door has kept."""
    kept, low, high, given = [0], -np.inf, np.inf, values.tolist()
    for row in range(1, len(given)):
        rise, run = given[row] - given[kept[-1]], row - kept[-1]
        if not low <= rise / run <= high:
            kept.append(row - 1)
            low, high, rise, run = -np.inf, np.inf, given[row] - given[row - 1], 1
        low, high = max(low, (rise - door) / run), min(high, (rise + door) / run)
    return np.interp(np.arange(len(given)), kept, values[kept])
