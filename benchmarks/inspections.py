"""Wear with right and mistyped inspections: python -m benchmarks.inspections [PUMPS [FIRST_SEED]]

Each pump is from one of the rough plant's scenarios, and is followed once for each way of keeping the log.
Seeds below 7,000 were used for tuning.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks import rough_plant
from benchmarks.wear import score_of
from slurrywatch.model.samples import iso_time

SCENARIOS = (
    "nothing",
    "the discharge gauge's span drifts by 3 %",
    "belts slip 2 % more",
    "that, and the line's loss moves by half",
    "weekly adjustments",
    "the history starts 4 points into a life",
    "that, with the rebuild's date",
    "no flow meter",
    "no density gauge (efficiency)",
    "mild mixtures",
)
#: Which of a pump's three inspections is mistyped.
LOGS = {
    "all are right": None,
    "the first is mistyped": 0,
    "the second is mistyped": 1,
    "the last is mistyped": 2,
}


def mistyped(loss, random):
    """By a slipped decimal point, or a wrong digit."""
    return random.choice(
        [loss / 10, min(10 * loss, 45), loss + random.uniform(3, 10), max(loss - random.uniform(3, 6), 0)]
    )


def inspected(seed, log):
    pump, random = rough_plant.simulate(seed, SCENARIOS[seed % len(SCENARIOS)]), np.random.default_rng(seed)
    rows = (len(pump.times) * random.uniform([0.1, 0.4, 0.7], [0.3, 0.6, 0.95])).astype(int)
    losses = np.maximum(100 * pump.head_loss[rows] + random.normal(0, 0.4, 3), 0)
    for place, (time, loss) in enumerate(zip(pump.times[rows].tolist(), losses, strict=True)):
        typed = mistyped(loss, random) if place == LOGS[log] else loss
        entry = {"kind": "inspection", "head_loss": f"{typed:.1f} %"}
        for again in range(1 + (place == LOGS[log] and random.random() < 0.3)):
            pump.plant["pumps"]["P-101"]["events"].append(entry | {"time": iso_time(time + 60_000 * again)})
    pump.hidden = 0.0  # they show the wear from before the data too
    return pump


def follow(case):
    return score_of(inspected(*case), case[1])


def main(count=60, first_seed=7000):
    print("| Of three inspections | Pumps | Error | ± | Inside | Off | False alarm | Unwarned |")
    print("| --- " * 8 + "|")
    for log in LOGS:
        with ProcessPoolExecutor() as pool:
            scores = list(pool.map(follow, [(seed, log) for seed in range(first_seed, first_seed + count)]))
        errors, halves = np.abs([(score.error, score.half_interval) for score in scores]).T
        cells = (
            log,
            count,
            f"{errors.mean():.2f}",
            f"{np.median(halves):.2f}",
            f"{100 * np.mean([score.is_inside for score in scores]):.0f} %",
            np.sum(errors > np.maximum(1, 2 * halves)),
            sum(score.has_false_alarm for score in scores),
            sum(score.was_unwarned for score in scores),
        )
        print(f"| {' | '.join(map(str, cells))} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
