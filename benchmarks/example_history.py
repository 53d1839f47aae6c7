"""The README's history, of a simulated pump that wears: python -m benchmarks.example_history"""

import numpy as np

from benchmarks import rough_plant
from benchmarks.lives import LIMIT

PACE = 0.88
COLUMNS = {
    "PT-101A": ("suction_pressure", 1),
    "PT-101B": ("discharge_pressure", 1),
    "FT-101": ("flow", 0),
    "DT-101": ("density", 3),
    "JT-101": ("motor_power", 1),
    "ST-101": ("speed", 1),
}


def main():
    pump = rough_plant.simulate(1, "nothing")
    signals = pump.signals  # a little slower, by the affinity laws, to keep clear of the high velocity alarm
    signals["discharge_pressure"] -= (1 - PACE**2) * (
        signals["discharge_pressure"] - signals["suction_pressure"]
    )
    for name, power in (("flow", 1), ("speed", 1), ("motor_power", 3)):
        signals[name] *= PACE**power
    print("time", *COLUMNS, sep=",")
    for row in range(0, np.argmax(pump.head_loss > 0.7 * LIMIT), 4):
        values = (f"{signals[name][row]:.{digits}f}" for name, digits in COLUMNS.values())
        print(f"{np.datetime64(int(pump.times[row]), 'ms').astype('datetime64[m]')}Z", *values, sep=",")


if __name__ == "__main__":
    main()
