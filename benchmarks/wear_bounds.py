"""What the data holds at best: python -m benchmarks.wear_bounds [PUMPS [FIRST_SEED]]

A batch fit of one row a day, free of noise, is given the truth's form: the pump's own solids effect, the exact course
of its wear up to a factor, and how the ore wanders. It has to find only that factor and the pump's offset.
"""

import sys

import numpy as np

from benchmarks import rough_plant
from benchmarks.lives import LIMIT

ROWS_A_DAY = 96


def fitted_factor(times, course, measured, ore_hours=96):
    """Generalised least squares of measured = offset + factor × course, for noise that forgets as the ore does."""
    hours = (times - times[0]) / 3_600_000
    noise = np.exp(-np.abs(hours[:, np.newaxis] - hours) / ore_hours) + 0.01 * np.eye(len(hours))
    design = np.column_stack([np.ones(len(course)), course])
    weighted = np.linalg.solve(noise, design).T
    return np.linalg.solve(weighted @ design, weighted @ measured)[1]


def life_errors(pump):
    """For each day from half the limit on."""
    rows = np.flatnonzero(pump.truth["speed"] > 0)[ROWS_A_DAY // 2 :: ROWS_A_DAY]
    course = -np.log1p(-pump.head_loss[rows])
    ahead = -np.log1p(-np.maximum.accumulate(pump.future_loss))
    for day, row in enumerate(rows, 1):
        if pump.head_loss[row] >= LIMIT / 2 and pump.remaining[row] > 0:
            factor = fitted_factor(pump.times[rows[:day]], course[:day], (course + pump.ore_drop[rows])[:day])
            true_end, end = (
                np.interp(-np.log1p(-LIMIT) / each, ahead, pump.future_ages)
                for each in (1, max(factor, 1e-3))
            )
            yield abs(max(pump.remaining[row] + end - true_end, 0) / pump.remaining[row] - 1)


def main(count=120, first_seed=5000):
    for scenario in ("d50 wanders by 25 %", "that, and the line's loss moves by half", "a dredge"):
        pumps = [rough_plant.simulate(seed, scenario) for seed in range(first_seed, first_seed + count)]
        errors = [error for pump in pumps for error in life_errors(pump)]
        print(f"{scenario}: median error of remaining life {np.median(errors):.0%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
