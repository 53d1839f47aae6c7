"""Simulated set-ups of one pump, half of them with one mistake. They share no formula with the product.

The seven kinds of mistake are equally likely.
"""

import struct
from dataclasses import dataclass

import numpy as np

G, AIR = 9.80665, 101_325.0
UNITS = {
    "pressure": {"kPa": 1e3, "bar": 1e5, "psi": 6894.76, "MPa": 1e6, "mca": 9806.65},
    "flow": {"m3/h": 1 / 3600, "l/s": 1e-3, "gpm": 6.309e-5, "m3/s": 1.0},
    "density": {"kg/m3": 1.0, "t/m3": 1e3},
    "motor_power": {"kW": 1e3, "hp": 745.7, "W": 1.0},
    "suction_level": {"m": 1.0},
    "head": {"m": 1.0, "ft": 0.3048},
}
KINDS = ("unit", "word_order", "address", "absolute", "motor_speed", "swapped", "curve_units")
_ORDERS = {"ABCD": (0, 1, 2, 3), "CDAB": (2, 3, 0, 1), "BADC": (1, 0, 3, 2), "DCBA": (3, 2, 1, 0)}
_GAUGES = ("suction_pressure", "discharge_pressure")


@dataclass
class Mistake:
    """What a correction has to say. `value` is None where any will do."""

    kind: str
    signals: tuple = ()
    value: object = None


class Setup:
    """`right` and `written` are plant files without a port. `registers()` is the PLC at a new moment."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng([seed, 13])
        self.kind = KINDS[seed // 2 % len(KINDS)] if seed % 2 else None
        self._make_pump()
        self._make_duty()
        self._choose_instruments()
        self.mistake = None
        self.order = random.choice(list(_ORDERS), p=[0.45, 0.45, 0.05, 0.05]).item()
        self.right = self._plant_file()
        self.written = self._plant_file()
        if self.kind:
            self.mistake = getattr(self, f"_wrong_{self.kind}")(self.written["pumps"]["P"])

    def pick(self, options, weights=None):
        options = list(options)
        return options[self.random.choice(len(options), p=weights and np.divide(weights, sum(weights)))]

    def _make_pump(self):
        random = self.random
        self.best_flow = np.exp(random.uniform(np.log(20), np.log(5000))) / 3600
        self.best_head = np.exp(random.uniform(np.log(15), np.log(80)))
        self.speed = round(min(random.uniform(18, 40) * self.best_head**0.75 / self.best_flow**0.5, 2900))
        if self.kind == "motor_speed":
            self.speed = min(self.speed, int(random.uniform(700, 1150)))
        self.best_efficiency = np.clip(
            0.8 + 0.05 * np.log(self.best_flow / 0.5) + random.normal(0, 0.03), 0.45, 0.88
        )
        self.shut_off, self.best_npshr = random.uniform(1.1, 1.35), random.uniform(2, 6)
        self.bores = [
            (self.best_flow / random.uniform(*v) / (np.pi / 4)) ** 0.5 for v in ((2.5, 4.5), (3.5, 7))
        ]

    def water(self, share):
        head = self.best_head * (self.shut_off - (self.shut_off - 1) * share**2)
        return head, self.best_efficiency * (1 - (1 - share) ** 2), self.best_npshr * (0.55 + 0.45 * share**2)

    def _make_duty(self):
        random = self.random
        self.sg = self.pick([None, 2.65, random.uniform(1.5, 4.8)], [2, 4, 3])
        self.d50 = np.exp(random.uniform(np.log(40), np.log(1500)))
        cv = random.uniform(0.03, 0.36) if self.sg else 0.0
        self.density = 998.2 + cv * (1000 * (self.sg or 1) - 998.2)
        self.cw, sg = cv * 1000 * (self.sg or 0) / self.density, self.sg or 1
        drop = 0.0385 * (sg - 1) * (1 + 4 / sg) * self.cw * np.log(self.d50 / 22.7)
        while drop > 0.35:  # nobody pumps so much of so coarse an ore
            self.d50, drop = self.d50 / 1.2, drop * np.log(self.d50 / 1.2 / 22.7) / np.log(self.d50 / 22.7)
        drop *= random.uniform(0.6, 1.4)
        self.is_fixed = self.kind != "motor_speed" and random.random() < 0.25
        self.pace = 1.0 if self.is_fixed else random.uniform(0.7, 1.08)
        share, self.wear = random.uniform(0.5, 1.25), random.uniform(0, 0.15)
        head, efficiency, _ = self.water(share)
        self.flow = share * self.best_flow * self.pace
        self.head = head * self.pace**2 * (1 - drop) * (1 - self.wear) * (1 + random.uniform(-0.04, 0.04))
        efficiency *= (1 - drop * random.uniform(0.9, 1.3)) * (1 - self.wear * random.uniform(0.2, 1.3))
        self.power = self.density * G * self.flow * self.head / efficiency / random.uniform(0.88, 0.96)
        # Most stand at a sump; some lift, and some are fed by a tall tank or by another pump.
        self.level = random.uniform(*self.pick([(0.5, 5), (-2.5, 0.5), (5, 15), (15, 50)], [76, 12, 7, 5]))

    def _choose_instruments(self):
        random, kind = self.random, self.kind
        lacks = {
            name
            for name, chance in (("motor_power", 0.08), ("density", 0.1), ("flow", 0.04))
            if random.random() < chance
        }
        by_level = kind not in ("absolute", "swapped") and random.random() < 0.15
        self.has_curve = kind in ("curve_units", "motor_speed") or random.random() < 0.95
        pressure = self.pick(UNITS["pressure"], [5, 3, 2, 0.5, 0.5])
        self.units = {"suction_level": "m"} if by_level else {"suction_pressure": pressure}
        self.units |= {
            "discharge_pressure": pressure,
            "flow": self.pick(UNITS["flow"], [6, 2, 2, 0.3]),
            "density": self.pick([*UNITS["density"], "% w/w"], [2, 2, 1]),
            "motor_power": self.pick(UNITS["motor_power"], [8, 1.5, 0.5]),
            "speed": "rpm" if kind == "motor_speed" else self.pick(["rpm", "Hz", "%"], [5, 3, 2]),
        }
        for name in lacks | ({"density"} if not self.sg else set()) | ({"speed"} if self.is_fixed else set()):
            del self.units[name]
        self.absolute = (
            self.pick([_GAUGES[:1], _GAUGES[1:], _GAUGES], [6, 1, 1]) if kind == "absolute" else ()
        )
        self.ratio = self.pick([990, 1480, 1780]) / self.speed if kind == "motor_speed" else 1.0
        self.ratio = self.ratio if self.ratio == 1 or self.ratio > 1.3 else 1780 / self.speed
        self.curve_units = self.pick(list(UNITS["flow"])[:3], [5, 3, 2]), self.pick(UNITS["head"], [4, 1])
        self.errors = {name: random.normal(0, 0.003 if name == "speed" else 0.012) for name in self.units}
        self.scales = {}  # of 16-bit registers
        if kind != "word_order" and random.random() < 0.3:
            self.scales = {
                name: 10 ** np.ceil(np.log10(abs(v) / 9000 + 1e-9)).item()
                for name, v in self.readings().items()
            }

    def readings(self):
        flow, weight = self.flow, self.density * G
        inlet, outlet = ((flow / (np.pi / 4 * bore**2)) ** 2 / (2 * G) for bore in self.bores)
        true = {
            "suction_level": self.level,
            "suction_pressure": weight * (self.level - inlet),
            "discharge_pressure": weight * (self.level + self.head - outlet - 0.8),
            "flow": flow,
            "density": self.density,
            "motor_power": self.power,
        }
        read = {}
        for name, unit in self.units.items():
            if name == "speed":
                value = self.pace * {"rpm": self.speed * self.ratio, "Hz": 50, "%": 100}[unit]
            elif unit == "% w/w":
                value = 100 * self.cw
            else:
                value = (true[name] + AIR * (name in self.absolute)) / UNITS[
                    "pressure" if name in _GAUGES else name
                ][unit]
            read[name] = value * (
                1 + self.errors[name] + self.random.normal(0, 0.002 if name == "speed" else 0.012)
            )
        return read

    def registers(self):
        """The signals start at 10, between other values."""
        words = [0] * 6 + self._float(12.3) + self._float(55.5)
        for name, value in self.readings().items():
            words += self._integer(value / self.scales[name]) if self.scales else self._float(value)
        return dict(enumerate(words + self._float(40.1) + [0, 0]))

    def _integer(self, value):
        return list(
            struct.unpack(">H" if self.order in ("ABCD", "CDAB") else "<H", struct.pack(">h", round(value)))
        )

    def _float(self, value):
        packed = struct.pack(">f", value)
        return list(struct.unpack(">2H", bytes(packed[place] for place in _ORDERS[self.order])))

    def _curve(self, flow_unit, head_unit):
        """Its numbers are in the curve's true units, whatever they are called."""
        points, (flow_size, head_size) = (
            [],
            (UNITS["flow"][self.curve_units[0]], UNITS["head"][self.curve_units[1]]),
        )
        for share in np.linspace(0.3, 1.4, 8):
            head, efficiency, npshr = self.water(share)
            point = {
                "flow": f"{share * self.best_flow / flow_size:.5g} {flow_unit}",
                "efficiency": f"{100 * efficiency:.3g} %",
            }
            points.append(
                point
                | {
                    "head": f"{head / head_size:.4g} {head_unit}",
                    "npshr": f"{npshr / head_size:.3g} {head_unit}",
                }
            )
        return {"c": {"speed": f"{self.speed} rpm", "points": points}}

    def _plant_file(self):
        signals = {"speed": {"value": f"{self.speed} rpm"}}
        for place, (name, unit) in enumerate(self.units.items()):
            signals[name] = {"source": "plc", "unit": unit + " abs" * (name in self.absolute)}
            if self.scales:
                signals[name] |= {"holding": 10 + place, "type": "int16", "scale": self.scales[name]}
            else:
                signals[name] |= {"holding": 10 + 2 * place, "type": "float32"}
        rating = 1.25 * max(
            self.power, self.density * G * self.best_flow * self.best_head / self.best_efficiency
        )
        drive = {
            "rated_power": f"{rating:.0f} W",
            "rated_speed": f"{self.speed} rpm",
            "speed_ratio": float(self.ratio),
        }
        pump = {
            "suction": {"bore": f"{self.bores[0]:.4f} m"},
            "discharge": {"bore": f"{self.bores[1]:.4f} m", "gauge_height": "0.8 m"},
            "line": {"bore": f"{1.15 * self.bores[1]:.4f} m"},
            "drive": drive | ({"rated_frequency": "50 Hz"} if self.units.get("speed") == "Hz" else {}),
            "signals": signals,
        }
        return {
            "sources": {"plc": {"protocol": "modbus-tcp", "host": "127.0.0.1", "word_order": self.order}},
            "slurries": {"ore": {"solids_sg": float(self.sg), "d50": f"{self.d50:.0f} um"}}
            if self.sg
            else {},
            "curves": self._curve(*self.curve_units),
            "pumps": {
                "P": pump
                | ({"slurry": "ore"} if self.sg else {})
                | ({"curve": "c"} if self.has_curve else {})
            },
        }

    def _wrong_unit(self, pump):
        gauges = tuple(name for name in _GAUGES if name in self.units)
        weights = {gauges: 6, _GAUGES[1:]: 1, gauges[:1]: 1} if len(gauges) > 1 else {gauges: 8}
        weights |= {(name,): 3 for name in ("flow", "density", "motor_power", "speed") if name in self.units}
        names = self.pick(weights, list(weights.values()))
        true = self.units[names[0]]
        others = {"speed": ["rpm", "%"], "density": [*UNITS["density"], "% w/w"]}.get(names[0])
        others = others or list(UNITS["pressure" if names[0] in _GAUGES else names[0]])[:3]
        wrong = self.pick(unit for unit in others if unit != true)
        for name in names:
            pump["signals"][name]["unit"] = wrong
        return Mistake("unit", names, true)

    def _wrong_word_order(self, pump):
        others = [order for order in _ORDERS if order != self.order]
        self.written["sources"]["plc"]["word_order"] = self.pick(
            others, [9 if o in ("ABCD", "CDAB") else 1 for o in others]
        )
        return Mistake("word_order", (), self.order)

    def _wrong_address(self, pump):
        shift, names = (
            self.pick([1, -1], [4, 1]),
            self.pick([tuple(self.units), (self.pick(self.units),)], [3, 1]),
        )
        for name in names:
            pump["signals"][name]["holding"] += shift
        return Mistake("address", names, -shift)

    def _wrong_absolute(self, pump):
        for name in self.absolute:
            pump["signals"][name]["unit"] = self.units[name]
        return Mistake("absolute", self.absolute)

    def _wrong_motor_speed(self, pump):
        del pump["drive"]["speed_ratio"]
        return Mistake("motor_speed", ("speed",))

    def _wrong_swapped(self, pump):
        signals = pump["signals"]
        signals[_GAUGES[0]], signals[_GAUGES[1]] = signals[_GAUGES[1]], signals[_GAUGES[0]]
        return Mistake("swapped", _GAUGES)

    def _wrong_curve_units(self, pump):
        flow, head = self.curve_units
        wrong_flow, wrong_head = (
            self.pick(u for u in list(UNITS["flow"])[:3] if u != flow),
            "ft" if head == "m" else "m",
        )
        wrong = self.pick([(wrong_flow, head), (flow, wrong_head), (wrong_flow, wrong_head)], [3, 2, 1])
        self.written["curves"] = self._curve(*wrong)
        pairs = [
            f"{true}, not {written}"
            for true, written in zip(self.curve_units, wrong, strict=True)
            if true != written
        ]
        return Mistake("curve_units", (), "; ".join(pairs))
