"""Whether the chances of lasting to a shutdown come true, on simulated pumps in a rough plant.

    python -m benchmarks.shutdowns [PUMPS [FIRST_SEED]]

Seeds below 7,000 were used for tuning. Each pump is asked on up to eight days of its history, about shutdowns 2 to
12 weeks ahead. A pump lasts if its true loss has not reached the limit by then, and it has not been rebuilt.
"""

import sys
from collections import Counter, deque
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from analytics.wear.hour import HOUR_MS
from benchmarks import rough_plant
from benchmarks.lives import LIMIT, START
from benchmarks.wear import readings_of
from slurrywatch import load_plant
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.planning.calendar import Stop
from slurrywatch.planning.outlook import LATELY_MS, outlook_of
from slurrywatch.wear.assessment import WearAssessment

SCENARIOS = (
    *("nothing", "duty and standby", "weekly adjustments", "d50 wanders by 25 %"),
    *("lives of 500 to 1,000 h", "the history starts 4 points into a life", *["mild mixtures"] * 4),
)
DAYS = (5, 10, 17, 25, 33, 42, 52, 65)
WEEKS = (2, 4, 6, 8, 10, 12)
BINS = (0, 5, 20, 35, 50, 65, 80, 95, 100)
DAY_MS = 24 * HOUR_MS
NEVER = 1 << 62


class Case(NamedTuple):
    seed: int
    scenario: str
    day: int
    weeks: int
    basis: str
    chance: int | None
    has_lasted: bool


def follow(seed):
    scenario = SCENARIOS[seed % len(SCENARIOS)]
    pump = rough_plant.simulate(seed, scenario)
    with TemporaryDirectory() as folder:
        plant = load_plant(pump.write_plant(Path(folder)))
    pipeline = Pipeline(plant)
    tracked = pipeline.wear.trackers[0]
    pipeline.wear.replace(0, None)  # fed by hand, it is fitted only when asked
    outcome = pipeline.process(readings_of(pump, pipeline), live=False)
    sums, hours = RollUp(plant)(outcome.samples), deque(hour for _, hour in outcome.hours)
    rebuilds = [event.time for event in pipeline.events["P-101"] if event.kind == "rebuild"]
    worn_out = START + round(rough_plant.STEP * HOUR_MS) * np.flatnonzero(pump.future_loss >= LIMIT)
    cases = []
    for day in (day for day in DAYS if START + day * DAY_MS <= pump.times[-1]):
        now = START + day * DAY_MS
        while hours and hours[0].start < now:
            tracked.add(hours.popleft())
        tracked.apply_events(now)
        assessment = WearAssessment(plant, plant.pumps["P-101"], tracked.tracker)
        outlook = outlook_of(assessment, sums.rows((sums.times >= now - LATELY_MS) & (sums.times < now)), now)
        began = max((time for time in rebuilds if time <= now), default=0)
        end = min(
            [*worn_out[worn_out > began + HOUR_MS][:1], *(time for time in rebuilds if time > now), NEVER]
        )
        for weeks in WEEKS:
            date = now + 7 * weeks * DAY_MS
            chances = outlook.chances([Stop(date, date, None, [], 0.8)]) or [None]
            cases.append(Case(seed, scenario, day, weeks, outlook.basis, chances[0], bool(end > date)))
    return cases


def _row(*cells):
    print(f"| {' | '.join(map(str, cells))} |")


def _means(cases):
    return np.mean([case.chance for case in cases]), 100 * np.mean([case.has_lasted for case in cases])


def binned(cases):
    bins = {
        (low, high): [case for case in cases if low <= case.chance < high] for low, high in pairwise(BINS)
    }
    return {edges: own for edges, own in bins.items() if own}


def _doubt(cases):
    """Half the 90 % interval of the gap. One pump's cases go together, so whole pumps are drawn."""
    _, pumps = np.unique([case.seed for case in cases], return_inverse=True)
    gaps, counts = (
        np.bincount(pumps, [100 * case.has_lasted - case.chance for case in cases]),
        np.bincount(pumps),
    )
    drawn = np.random.default_rng(0).integers(len(counts), size=(1000, len(counts)))
    return np.ptp(np.percentile(gaps[drawn].sum(axis=1) / counts[drawn].sum(axis=1), [5, 95])) / 2


def report(cases):
    stated = [case for case in cases if case.chance]
    print(
        f"{len({case.seed for case in cases})} pumps, of which {len({case.seed for case in stated})} get a chance.\n"
    )
    _row("Chance stated", "Cases", "Pumps", "Mean stated", "Lasted", "Gap")
    _row(*["---"] * 6)
    for (low, high), own in binned(stated).items():
        said, lasted = _means(own)
        pumps, gap = len({case.seed for case in own}), f"{lasted - said:+.1f} ± {_doubt(own):.0f}"
        _row(f"{max(low, 1)} to {high - 1} %", len(own), pumps, f"{said:.0f} %", f"{lasted:.0f} %", gap)

    print()
    _row(
        "Among",
        "Cases",
        "With a chance",
        "Mean stated",
        "Lasted",
        "Mean gap of the bins",
        "Lasted if 80 % or more",
    )
    _row(*["---"] * 7)
    groups = {name: [case for case in cases if case.scenario == name] for name in SCENARIOS}
    groups |= {
        f"days {a} to {b}": [c for c in cases if a <= c.day <= b] for a, b in ((5, 17), (25, 33), (42, 65))
    }
    groups |= {f"{a} to {a + 2} weeks ahead": [c for c in cases if a <= c.weeks <= a + 2] for a in WEEKS[::2]}
    for name, group in (groups | {"all": cases}).items():
        if own := [case for case in group if case.chance]:
            gap = sum(len(each) * abs(np.subtract(*_means(each))) for each in binned(own).values()) / len(own)
            kept = [case.has_lasted for case in own if case.chance >= 80]
            means = (f"{mean:.0f} %" for mean in _means(own))
            _row(
                name,
                len(group),
                f"{len(own) / len(group):.0%}",
                *means,
                f"{gap:.1f}",
                f"{sum(kept)} of {len(kept)}",
            )

    print()
    _row("No chance, because", "Days asked", *(f"Lasted {weeks} weeks" for weeks in WEEKS))
    _row(*["---"] * (2 + len(WEEKS)))
    for basis, count in Counter(case.basis for case in cases if not case.chance).most_common():
        shares = (np.mean([c.has_lasted for c in cases if (c.basis, c.weeks) == (basis, w)]) for w in WEEKS)
        _row(basis, count // len(WEEKS), *(f"{share:.0%}" for share in shares))


def main(count="300", first_seed="7000"):
    with ProcessPoolExecutor() as pool:
        seeds = range(int(first_seed), int(first_seed) + int(count))
        report([case for cases in pool.map(follow, seeds, chunksize=5) for case in cases])


if __name__ == "__main__":
    main(*sys.argv[1:])
