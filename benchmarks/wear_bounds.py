"""What the data holds at best: python -m benchmarks.wear_bounds [PUMPS [FIRST_SEED]]

A batch fit of one row a day, free of noise, is given the truth's form: the pump's own solids effect, the exact course
of its wear up to a factor, and how the ore wanders. It has to find only that factor and the pump's offset.

A second fit is told all that too, except the course of the wear. For that it has hundreds of the simulator's own,
each at forty paces, and weighs each by how well it fits the past.

A third is told that the discharge gauge drifts, and has only the line to go by. It is off by the line's own change.
"""

import sys

import numpy as np

from benchmarks import rough_plant
from benchmarks.lives import LIMIT, G

ROWS_A_DAY = 96


def ore_noise(times, ore_hours=96):
    hours = (times - times[0]) / 3_600_000
    return np.exp(-np.abs(hours[:, np.newaxis] - hours) / ore_hours) + 0.01 * np.eye(len(hours))


def daily_rows(pump):
    return np.flatnonzero(pump.truth["speed"] > 0)[ROWS_A_DAY // 2 :: ROWS_A_DAY]


def before_85_percent(pump, rows):
    """None of them if the life never gets so far."""
    return rows[: np.argmax(pump.head_loss[rows] >= 0.85 * LIMIT)]


def fitted_factor(times, course, measured):
    """Generalised least squares of measured = offset + factor × course, for noise that forgets as the ore does."""
    design = np.column_stack([np.ones(len(course)), course])
    weighted = np.linalg.solve(ore_noise(times), design).T
    return np.linalg.solve(weighted @ design, weighted @ measured)[1]


def life_errors(pump):
    """For each day from half the limit on."""
    rows = daily_rows(pump)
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


def shown_at_85_percent(pump):
    """The share of the limit that the first fit shows on the last day before the truth passes 85 % of it."""
    rows = before_85_percent(pump, daily_rows(pump))
    if not len(rows):
        return np.nan
    course = -np.log1p(-pump.head_loss[rows])
    return (
        -np.expm1(-fitted_factor(pump.times[rows], course, course + pump.ore_drop[rows]) * course[-1]) / LIMIT
    )


def shown_by_the_line(pump):
    """The share of the limit that the third fit shows when the truth passes 85 % of it."""
    truth = pump.truth
    rows = before_85_percent(pump, np.flatnonzero(truth["speed"] > 0))
    if not len(rows):
        return np.nan
    discharge, suction = (
        truth[name][rows] / (G * truth["density"][rows])
        for name in ("discharge_pressure", "suction_pressure")
    )
    flow, density, times = truth["flow"][rows], truth["density"][rows], pump.times[rows] - pump.times[0]
    design = np.column_stack([times / times[-1], flow**0, flow, flow**2, density, density / flow])
    return 0.85 + np.linalg.lstsq(design, discharge, rcond=None)[0][0] / np.mean(discharge - suction) / LIMIT


class Courses:
    """Losses over the share of each life that has passed, and the lives in running hours that they are tried at."""

    shares, lives = np.linspace(0, 1, 101), np.geomspace(500, 6000, 40)

    def __init__(self, count=400):
        pumps = (rough_plant.simulate(seed, "nothing", wears=True) for seed in range(count))
        self.losses = -np.log1p(
            -np.array(
                [
                    np.interp(self.shares * life_of(p), p.future_ages, p.future_loss)
                    for p in pumps
                    if life_of(p)
                ]
            )
        )

    def life_errors(self, pump):
        if not life_of(pump):
            return
        rows = daily_rows(pump)
        ages = life_of(pump) - pump.remaining[rows]
        measured, spread = pump.ore_drop[rows] - np.log1p(-pump.head_loss[rows]), pump.ore_drop.std()
        places = np.minimum(100 * ages / self.lives[:, np.newaxis], 99.99)
        before, part = places.astype(int), places % 1
        misses = measured - (1 - part) * self.losses[:, before] - part * self.losses[:, before + 1]
        # Whitened, with the offset in the noise. The first days of the result are those of the first days alone.
        white = (
            misses @ np.linalg.inv(np.linalg.cholesky(spread**2 * ore_noise(pump.times[rows]) + 0.03**2)).T
        )
        misfits = np.cumsum(white**2, axis=-1)
        for day, row in enumerate(rows):
            if pump.head_loss[row] >= LIMIT / 2 and pump.remaining[row] > 0:
                chances = np.exp((misfits[..., day].min() - misfits[..., day]) / 2).sum(axis=0) * (
                    self.lives > ages[day]
                )
                life = np.interp(0.5, (np.cumsum(chances) - chances / 2) / chances.sum(), self.lives)
                yield abs(max(life - ages[day], 0) / pump.remaining[row] - 1)


def life_of(pump):
    """In running hours; 0 if it never reaches the limit."""
    return pump.future_ages[np.argmax(pump.future_loss >= LIMIT)] * (pump.future_loss.max() >= LIMIT)


def main(count=120, first_seed=7000):
    courses = Courses()
    for scenario in ("d50 wanders by 25 %", "that, and the line's loss moves by half", "a dredge"):
        pumps = [rough_plant.simulate(seed, scenario) for seed in range(first_seed, first_seed + count)]
        known, unknown = (
            np.median([error for pump in pumps for error in errors(pump)])
            for errors in (life_errors, courses.life_errors)
        )
        print(
            f"{scenario}: median error of remaining life {known:.0%} with its course, {unknown:.0%} without"
        )
        shown = [shown_at_85_percent(pump) for pump in pumps]
        seed = first_seed + np.nanargmin(shown)
        print(f"  at 85 % of the limit it shows {np.nanmin(shown):.0%} at worst, for seed {seed}")
    scenario = "the discharge gauge's span drifts by 3 %"
    shown = np.array(
        [
            shown_by_the_line(rough_plant.simulate(seed, scenario))
            for seed in range(first_seed, first_seed + count)
        ]
    )
    print(
        f"{scenario}: at 85 % of the limit, {np.sum(shown < 0.65)} of {np.isfinite(shown).sum()} lives show under 65 %;"
        f" {np.nanmin(shown):.0%} at worst, for seed {first_seed + np.nanargmin(shown)}"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
