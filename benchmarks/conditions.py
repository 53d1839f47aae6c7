"""Advice on simulated bearings: python -m benchmarks.conditions [PUMPS [FIRST_SEED]]

Seeds below 30,000 were used for tuning.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks import bearings
from benchmarks.bearings import CONDITIONS, HOURS, TIMES
from collector.readings import Quality, Readings
from slurrywatch import load_plant
from slurrywatch.pipeline.pipeline import Pipeline
from tests.support.plants import warman_data, write_plant

_ROWS_AT_ONCE, _PUMPS_AT_ONCE = 960, 50


class Score(NamedTuple):
    seed: int
    faulty: str | None
    lead: float  # hours from the advice to the limit; NaN if the fault never got there, and 0 if it came unadvised
    falsely_advised: list
    forecasts: list  # the true running hours to the limit, then P10, P50 and P90
    causes: list  # for each alarm of vibration: whether the hydraulics brought it, and whether it says so


def pipeline_for(machines):
    data = warman_data()
    pump = data["pumps"].pop("P-101")
    for index, machine in enumerate(machines):
        conditions = {
            name: {"column": name, "unit": unit, "warning": f"{w:.2f} {unit}", "critical": f"{c:.2f} {unit}"}
            for name, unit in CONDITIONS.items()
            for w, c in [machine.limits[name]]
        }
        data["pumps"][f"P-{index}"] = pump | {"conditions": conditions}
    with TemporaryDirectory() as folder:
        pipeline = Pipeline(load_plant(write_plant(Path(folder), data=data)))
    for index in range(len(machines)):
        pipeline.wear.replace(index, None)  # it has a benchmark of its own, and takes long
    return pipeline


def readings_of(machines, pipeline):
    values = np.column_stack([machines[int(pump[2:])].signals[name] for pump, name in pipeline.channels])
    return Readings(TIMES, values, (np.isnan(values) * Quality.MISSING).astype(np.uint8))


def scores(seeds):
    machines = [bearings.simulate(seed) for seed in seeds]
    pipeline, alarms, outlooks = pipeline_for(machines), {}, {}
    readings = readings_of(machines, pipeline)
    for start in range(0, len(TIMES), _ROWS_AT_ONCE):
        frame = pipeline.frame(readings.rows(slice(start, start + _ROWS_AT_ONCE)), live=False)
        alarms |= {alarm.id: alarm for alarm in pipeline.alarms.process(frame) if alarm.kind == "condition"}
        outlooks |= {start + row: frame.conditions.outlook(row) for row in range(0, _ROWS_AT_ONCE, 96)}
    return [
        _score(seed, machine, index, [a for a in alarms.values() if a.pump == f"P-{index}"], outlooks)
        for index, (seed, machine) in enumerate(zip(seeds, machines, strict=True))
    ]


def _score(seed, machine, index, alarms, outlooks):
    def row(alarm):
        return np.searchsorted(TIMES, alarm.raised)

    def is_of_fault(alarm):
        return alarm.subject == machine.faulty and machine.growth[row(alarm)] > 0

    advice = [alarm for alarm in alarms if alarm.severity == "advisory"]
    limits = [alarm for alarm in alarms if alarm.severity != "advisory"]
    # A limit that cavitation or a glitch trips is not the fault's: the fault must be halfway there, in calm running.
    reached = [
        row(a)
        for a in limits
        if is_of_fault(a) and machine.growth[row(a)] > 0.5 and machine.hydraulic[row(a)] < 1.1
    ]
    reached = min([*reached, *np.flatnonzero(machine.growth >= 1)[:1]], default=None)
    lead, forecasts = np.nan, []
    if reached is not None:
        standing = [a for a in advice if is_of_fault(a) and (a.cleared or np.inf) > TIMES[reached]]
        lead = max([0, *(HOURS[reached] - HOURS[row(alarm)] for alarm in standing)])
    if len(due := np.flatnonzero(machine.growth >= 1)):
        cell, run = (
            (list(CONDITIONS).index(machine.faulty), index),
            np.cumsum(machine.running) / 4,
        )
        forecasts = [
            (run[due[0]] - run[at], *outlook.hours_left[:, *cell])
            for at, outlook in outlooks.items()
            if run[at] < run[due[0]] - 24
            and outlook.is_advised[cell]
            and outlook.limit[cell] < machine.limits[machine.faulty][0] + 0.01
        ]
    causes = [
        (machine.hydraulic[at] > 1.5, "It comes with a low" in alarm.message)
        for alarm in limits
        for at in [row(alarm)]
        if alarm.subject == "vibration"
        and (machine.hydraulic[at] > 1.5 or (machine.hydraulic[at] < 1.1 and is_of_fault(alarm)))
    ]
    return Score(
        seed, machine.faulty, lead, [a.subject for a in advice if not is_of_fault(a)], forecasts, causes
    )


def report(found):
    for name in (*CONDITIONS, None):
        leads = np.array([s.lead for s in found if name in (None, s.faulty) and not np.isnan(s.lead)])
        false = sum(any(name in (None, each) for each in s.falsely_advised) for s in found)
        print(
            f"{name or 'both'}: {np.mean(leads > 0):.1%} of {len(leads)} faults advised before the limit,"
            f" by a median of {np.median(leads) / 24:.1f} days; false advice on {false} of {len(found)} pumps"
        )
    creeping = [s for s in found if bearings.only_creeps(s.seed)]
    leads = np.array([s.lead for s in creeping if not np.isnan(s.lead)])
    print(
        f"where the speed only creeps: {np.sum(leads > 0)} of {len(leads)} advised;"
        f" false advice on {sum(bool(s.falsely_advised) for s in creeping)} of {len(creeping)} pumps"
    )
    true, low, middle, high = np.array([each for s in found for each in s.forecasts]).T
    given = ~np.isnan(middle)
    print(
        f"forecasts on {given.mean():.0%} of {len(true)} advised days: median error"
        f" {np.median(np.abs(middle / true - 1)[given]):.0%};"
        f" inside P10-P90 {np.mean(((low <= true) & (true <= high))[given]):.0%};"
        f" sooner than P10 {np.mean((true < low)[given]):.0%}"
    )
    brought, said = np.array([each for s in found for each in s.causes]).T
    print(
        f"vibration alarms that name the hydraulics: {said[brought].mean():.0%} of {brought.sum()} that they brought,"
        f" and {said[~brought].mean():.0%} of {(~brought).sum()} that a fault brought"
    )


def main(count=400, first_seed=30_000):
    seeds = range(first_seed, first_seed + count)
    with ProcessPoolExecutor() as pool:
        parts = pool.map(scores, [seeds[at : at + _PUMPS_AT_ONCE] for at in range(0, count, _PUMPS_AT_ONCE)])
        found = [score for part in parts for score in part]
    report(found)
    print("missed:", *(s.seed for s in found if s.lead == 0))
    print("falsely advised:", *(s.seed for s in found if s.falsely_advised))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
