"""What the demo's four pumps do. It shares no formula with the analytics that watch it."""

import numpy as np

from analytics.arrays import GRAVITY, Floats, floats

PUMPS = ("P-101", "P-102", "P-201", "P-202")
SIGNALS = ("suction_pressure", "discharge_pressure", "flow", "density", "motor_power", "speed")
CONDITIONS = ("vibration", "bearing")
HISTORY_DAYS = 42
REBUILT_DAYS_AGO = (20, 10)  # the last pump

_DAY = 86_400.0
_CYCLE = 300.0  # the sump and the line go wrong and recover once in this many seconds
_PHASE = floats([0.0, 1.7, 3.1, 4.6])
_CURVE_OFFSET = floats([1.015, 0.985, 1.0, 0.99])
_SOLIDS_FACTOR = floats([1.15, 0.9, 1.0, 1.1])
_WEAR_NOW = floats([0.018, 0.078, 0.045, 0.0])
_WEAR_EXPONENT = floats([1.0, 2.0, 1.3, 1.0])
_NOISE = floats([[0.004], [0.002], [0.006], [0.002], [0.004], [0.0004], [0.04], [0.003]])
_FAULT_SIZE = floats([1.0, 0.0, 0.0, 0.0])  # a bearing has been going bad for some weeks


def simulate(seconds: Floats, random: np.random.Generator) -> Floats:
    """Readings as [time, signal or condition, pump] in the plant file's units. Negative seconds are the history."""
    t = seconds[:, np.newaxis]
    into_cycle = np.where(seconds > 0, seconds % _CYCLE, 0)
    level = 3 + 0.3 * np.sin(t / 5000 + _PHASE)
    level[:, 2] -= np.interp(into_cycle, (2, 25, 150, 190), (0, 4.4, 4.4, 0))
    bed = np.zeros(level.shape)
    bed[:, 3] = np.interp(into_cycle, (15, 45, 130, 220, 270), (0, 0.9, 3.0, 3.0, 0))
    density = (
        1420
        + 55 * np.sin(t / 4100 + _PHASE)
        + 25 * np.sin(t / 23_000 + 2 * _PHASE)
        + 8 * np.sin(t / 14 + _PHASE)
    )
    solids = 0.30 * _SOLIDS_FACTOR * (1 - 997 / density) / (1 - 997 / 2650)
    wear = _WEAR_NOW * np.maximum(1 + t / (HISTORY_DAYS * _DAY), 0) ** _WEAR_EXPONENT
    days, (tried, rebuilt) = seconds / _DAY, REBUILT_DAYS_AGO
    wear[:, 3] = np.select(
        [days < -tried, days < -rebuilt],
        [0.002 * (days + HISTORY_DAYS), 0.006 * (days + tried)],
        0.0006 * (days + rebuilt),
    )
    head_ratio = _CURVE_OFFSET * (1 - solids) * (1 - np.minimum(wear, 0.3))

    # The drive holds the flow for a clean line and a full sump.
    resistance, droop = 54.0, 13.09
    wanted = 0.62 + 0.025 * np.sin(t / 9000 + 3 * _PHASE)
    speed = np.sqrt(((11 + resistance * wanted**2) / head_ratio + droop * wanted**2) / 44)
    suction_head = level - 0.1
    npsh_ratio = (98_150 / (density * GRAVITY) + suction_head) / (3 * speed**2 + 8.33 * wanted**2)
    cavitation = 1 - np.minimum(0.03 * np.exp(-8 * (npsh_ratio - 1)), 0.05)
    head_ratio *= cavitation
    flow = np.sqrt((44 * speed**2 * head_ratio - 14 + level) / (resistance * (1 + bed) + droop * head_ratio))
    flow[:, 2] = np.maximum(flow[:, 2], wanted[:, 2])
    head = (44 * speed**2 - droop * flow**2) * head_ratio
    efficiency = 0.8125 * (1 - (flow / speed / 0.75 - 1) ** 2) * (1 - solids) * (1 - 0.7 * wear) * cavitation

    fault = _FAULT_SIZE * np.exp(np.minimum(t, 5 * _DAY) / (9 * _DAY)) * np.clip(1 + t / (24 * _DAY), 0, 1)
    rough = 1 + 4 * np.clip(1.25 - npsh_ratio, 0, 0.5) + 2 * np.maximum(0.6 - flow / speed / 0.75, 0)
    vibration = (2.4 * rough + 2.8 * fault) * speed**2
    bearing = 24 + 3 * np.sin(2 * np.pi * t / _DAY) + 31 * speed**1.5 + 7 * fault

    weight = density * GRAVITY / 1000
    readings = np.stack(
        [
            weight * (suction_head - _velocity_head(flow, 0.4)),
            weight * (suction_head + head - _velocity_head(flow, 0.35) - 1.2),
            flow * 3600,
            density,
            weight * flow * head / efficiency / (0.95 * 0.98),
            speed * 450,
            vibration,
            bearing,
        ],
        axis=1,
    )
    return floats(readings * (1 + _NOISE * random.standard_normal(readings.shape)))


def _velocity_head(flow: Floats, bore: float) -> Floats:
    return (flow / (np.pi / 4 * bore**2)) ** 2 / (2 * GRAVITY)
