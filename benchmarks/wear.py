"""Wear on simulated lives, beside the textbook method: python -m benchmarks.wear [LIVES [FIRST_SEED]]"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks import lives
from slurrywatch.pipeline.pipeline import Pipeline

ROWS_A_DAY = 96


def textbook(samples):
    """1 − HR over Cave's HR, as a mean over the last day."""
    cave = 1 - 0.0385 * 1.666 * (1 + 4 / 2.666) * samples["cw_pct"] / 100 * np.log(150 / 22.7)
    loss = 1 - samples["head_ratio"] / cave
    return np.nanmean(loss) if np.isfinite(loss).any() else np.nan


def straight_line(ages, losses):
    """The textbook forecast: a line through the last two weeks."""
    known = np.isfinite(losses[-14:])
    if known.sum() < 3:
        return np.inf
    slope, now = np.polyfit((ages[-14:] - ages[-1])[known], losses[-14:][known], 1)
    return max((lives.LIMIT - now) / slope, 0) if slope > 0 else np.inf


def follow(seed, wears):
    """One life, looked at once a day."""
    climb = None if wears or seed % 2 else 0.14
    life, pipeline = lives.simulate(seed, wears=wears, climb=climb), Pipeline(lives.plant())
    readings, ages = life.readings(pipeline.channels), np.cumsum(life.running) / 4
    days, alarms, plain = [], [], []
    for end in range(ROWS_A_DAY, len(life.times), ROWS_A_DAY):
        outcome = pipeline.process(readings.rows(slice(end - ROWS_A_DAY, end)), live=False)
        alarms += [a for a in outcome.alarms if a.kind in ("wear", "performance") or a.subject == "drift"]
        assessment, row = pipeline.wear.assessment(0), end - 1
        plain.append((ages[row], textbook(outcome.samples)))
        days.append(
            (
                life.head_loss[row],
                *assessment.head_loss,
                plain[-1][1],
                life.remaining[row],
                *(assessment.remaining or [np.inf] * 3),
                straight_line(*np.array(plain).T),
                life.efficiency_loss[row] - assessment.efficiency_loss.value,
            )
        )
    return life.shape, np.array(days).T, [alarm for alarm in alarms if alarm.cleared is None]


def forecast_scores(days):
    """From half the limit on. A day without a forecast counts as a miss."""
    truth, _, _, _, _, remaining, p10, p50, p90, line, _ = days
    late = (truth >= lives.LIMIT / 2) & (remaining > 0)
    errors = [np.median(np.abs(guess[late] / remaining[late] - 1)) for guess in (p50, line)]
    return *errors, np.mean((p10[late] <= remaining[late]) & (remaining[late] <= p90[late]))


def main(count=220, first_seed=10_000):
    seeds = range(first_seed, first_seed + count)
    with ProcessPoolExecutor() as pool:
        worn = list(pool.map(follow, seeds, [True] * count))
        sound = list(pool.map(follow, [seed + count for seed in seeds], [False] * count))
    days = np.hstack([life[1] for life in worn])
    truth, ours, low, high, plain = days[:5]
    print(f"Simulated: {count} pumps that wear and {count} that do not.   slurrywatch | textbook")
    errors = [np.abs(guess - truth) * 100 for guess in (ours, plain)]
    print("head loss, mean error in points    {:.2f} | {:.2f}".format(*map(np.nanmean, errors)))
    print(
        "head loss, 99th percentile         {:.2f} | {:.2f}".format(
            *(np.nanpercentile(e, 99) for e in errors)
        )
    )
    print(f"head loss, truth inside P10-P90    {np.mean((low <= truth) & (truth <= high)):.0%}")
    print(f"efficiency loss, mean error        {100 * np.mean(np.abs(days[-1])):.2f}")
    print(
        f"head loss without wear, mean error {100 * np.mean([np.abs(d[1] - d[0]).mean() for _, d, _ in sound]):.2f}"
    )
    false = sum(any(alarm.kind == "wear" for alarm in alarms) for _, _, alarms in sound)
    plainly_false = sum(np.nanmax(d[4]) >= 0.8 * lives.LIMIT for _, d, _ in sound)
    print(f"wear alarm without wear            {false} | {plainly_false} of {count}")
    print(
        f"any forecast without wear          {sum(np.isfinite(d[7]).any() for _, d, _ in sound)} of {count}"
    )
    others = sum(any(alarm.kind != "wear" for alarm in alarms) for _, _, alarms in worn + sound)
    print(f"false drop, recovery or drift      {others} of {2 * count}")
    warnings = [sum((a.kind, a.severity) == ("wear", "warning") for a in alarms) for _, _, alarms in worn]
    print(
        f"lives warned never, once, more     {warnings.count(0)}, {warnings.count(1)}, {sum(w > 1 for w in warnings)}"
    )
    for shape in (None, *lives.SHAPES):
        scores = forecast_scores(np.hstack([d for name, d, _ in worn if shape in (None, name)]))
        print(
            "remaining life, {:12} median error {:.0%} | {:.0%}; truth inside P10-P90 {:.0%}".format(
                shape or "all", *scores
            )
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
