"""Wear in a rough plant, beside the textbook method and an earlier release.

    python -m benchmarks.wear [PUMPS_A_SCENARIO [FIRST_SEED [COMMIT]]]

Seeds below 7,000 were used for tuning. The mixtures, and the two with wandering d50, whose forecasts scatter widely,
get six times as many pumps as each other scenario.
"""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple, get_args

import numpy as np

from benchmarks import rough_plant
from benchmarks.lives import LIMIT
from benchmarks.rough_plant import SCENARIOS
from collector.readings import Readings
from slurrywatch import load_plant
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.plant.events import Kind

ROOT = Path(__file__).parents[1]
ROWS_A_DAY = 96
_WITH_MORE_PUMPS = ("mild mixtures", "d50 wanders by 25 %", "that, and the line's loss moves by half")
_INSTRUMENTS = {
    "pressure_gauge": {"gauge high", "tapping", "gauge zero", "gauge span", "calibrations"},
    "density_gauge": {"density", "dredge", "calibrations"},
    "flow_meter": {"flow meter", "calibrations"},
    "speed": {"belts"},
    "power_meter": set(),
}


class Score(NamedTuple):
    """Of one pump at the end of its history, in points. `lives` has a row for each day from half the limit on."""

    scenario: str
    wears: bool
    error: float
    half_interval: float
    is_inside: bool
    textbook_error: float
    worst_alarm: str
    has_false_alarm: bool
    was_unwarned: bool
    names_sound_instrument: bool
    lives: list  # the true remaining hours, then P10, P50 and P90
    critical_at: float = np.nan  # the true share of the limit at its first critical alarm

    @property
    def is_confidently_wrong(self):
        is_off = abs(self.error) > max(1, 2 * self.half_interval)
        return is_off or self.has_false_alarm or self.was_unwarned


def readings_of(pump, pipeline):
    values = np.column_stack([pump.signals[name] for _, name in pipeline.channels])
    return Readings(pump.times, values, np.zeros(values.shape, dtype=np.uint8))


def textbook(samples):
    """1 − HR over Cave's HR, as a mean."""
    cave = 1 - 0.0385 * 1.666 * (1 + 4 / 2.666) * samples["cw_pct"] / 100 * np.log(150 / 22.7)
    loss = 1 - samples["head_ratio"] / cave
    return np.nanmean(loss) if np.isfinite(loss).any() else np.nan


def follow(case):
    return score_of(rough_plant.simulate(*case), case[1])


def score_of(pump, scenario):
    events = pump.plant["pumps"]["P-101"]["events"]
    events[:] = [
        event for event in events if event["kind"] in get_args(Kind)
    ]  # an earlier release knows fewer
    with TemporaryDirectory() as folder:
        pipeline = Pipeline(load_plant(pump.write_plant(Path(folder))))
    readings, alarms, lives, plain = readings_of(pump, pipeline), [], [], np.nan
    assess = (
        getattr(pipeline.wear, "assessment", None) or pipeline.wear.outlook
    )  # as release 53eb99c calls it
    for start in range(0, len(pump.times), ROWS_A_DAY):
        outcome = pipeline.process(readings.rows(slice(start, start + ROWS_A_DAY)), live=False)
        alarms += [alarm for alarm in outcome.alarms if alarm.kind == "wear"]
        plain, row = (
            np.where(np.isnan(today := textbook(outcome.samples)), plain, today),
            start + len(outcome.samples.times) - 1,
        )
        if pump.head_loss[row] >= LIMIT / 2 and pump.remaining[row] > 0 and "no density" not in pump.troubles:
            lives.append((pump.remaining[row], *(assess(0).remaining or [np.inf] * 3)))
    assessment, by_efficiency = assess(0), "no density" in pump.troubles
    followed = pump.efficiency_loss if by_efficiency else 1 - (1 - pump.head_loss) / (1 - pump.hidden)
    found = assessment.efficiency_loss if by_efficiency else assessment.head_loss
    value, low, high = 100 * (np.array(found or [np.nan] * 3) - followed[-1])
    alarms = list({alarm.id: alarm for alarm in alarms}.values())

    def lost_at(alarm):
        row = min(np.searchsorted(pump.times, alarm.raised), len(followed) - 1)
        return max(pump.head_loss[row], followed[row]) / LIMIT

    crossings = pump.times[1:][(followed[1:] >= 0.85 * LIMIT) & (followed[:-1] < 0.85 * LIMIT)]
    return Score(
        scenario,
        pump.wears,
        value,
        (high - low) / 2,
        bool(low <= 0 <= high),
        100 * (plain - pump.head_loss[-1]),
        min((alarm.severity for alarm in alarms), default=""),
        any(lost_at(alarm) < (0.7 if alarm.severity == "critical" else 0.15) for alarm in alarms),
        any(not any(a.raised <= time <= (a.cleared or time) for a in alarms) for time in crossings),
        any(
            name in _INSTRUMENTS and not _INSTRUMENTS[name] & set(pump.troubles)
            for name in assessment.slow_causes
        ),
        lives,
        min((lost_at(alarm) for alarm in alarms if alarm.severity == "critical"), default=np.nan),
    )


def scores_of(count, first_seed):
    cases = [
        (seed, scenario)
        for scenario in SCENARIOS
        for seed in range(first_seed, first_seed + count * (6 if scenario in _WITH_MORE_PUMPS else 1))
    ]
    with ProcessPoolExecutor() as pool:
        return list(pool.map(follow, cases, chunksize=4))


def scores_of_release(commit, count, first_seed):
    """The same pumps, through that commit's code."""
    with TemporaryDirectory() as folder:
        packed = subprocess.check_output(
            ["git", "archive", commit, "analytics", "collector", "slurrywatch"], cwd=ROOT
        )
        subprocess.run(["tar", "x"], input=packed, cwd=folder, check=True)
        script = f"from benchmarks.wear import *; scores = scores_of({count}, {first_seed})"
        script += "; sys.stdout.buffer.write(pickle.dumps([*map(tuple, scores)]))"
        paths = {"PYTHONPATH": os.pathsep.join([folder, str(ROOT)])}
        found = subprocess.check_output([sys.executable, "-c", script], cwd=folder, env=os.environ | paths)
    return [Score(*each) for each in pickle.loads(found)]


def _mean_error(errors):
    return f"{np.nanmean(np.abs(errors)):.2f}" if np.isfinite(errors).any() else "none"


def _life_error(scores):
    """A day without a forecast counts as a miss."""
    days = np.array([day for score in scores for day in score.lives]).reshape(-1, 4)
    error = np.median(np.abs(days[:, 2] / days[:, 0] - 1)) if len(days) else np.inf
    return f"{100 * error:.0f} %" if np.isfinite(error) else "none"


def _row(name, ours, theirs):
    cells = [
        name,
        len(ours),
        _mean_error([score.error for score in ours]),
        f"{np.nanmedian([score.half_interval for score in ours]):.2f}",
        f"{100 * np.mean([score.is_inside for score in ours]):.0f} %",
        sum(score.is_confidently_wrong for score in ours),
        _life_error(ours),
        _mean_error([score.error for score in theirs]),
        sum(score.is_confidently_wrong for score in theirs),
        _life_error(theirs),
        _mean_error([score.textbook_error for score in ours]),
    ]
    return f"| {' | '.join(map(str, cells))} |"


def report(ours, theirs):
    print(
        "| Scenario | Pumps | Error | ± | Inside | Wrong | Life | Earlier: error | Wrong | Life | Textbook: error |"
    )
    print("| --- " * 11 + "|")
    groups = {name: [name] for name in SCENARIOS}
    for kind in ("tidy", "shown"):
        groups[f"all {kind}"] = [name for name, (_, own) in SCENARIOS.items() if own == kind]
    for name, members in (groups | {"all": list(SCENARIOS)}).items():
        print(
            _row(name, *([score for score in each if score.scenario in members] for each in (ours, theirs)))
        )
    for name, scores in (("now", ours), ("earlier", theirs))[: 1 + bool(theirs)]:
        sound = [score.worst_alarm for score in scores if not score.wears]
        full = [score.error for score in scores if SCENARIOS[score.scenario][1] != "sparse"]
        days = np.array([day for score in scores for day in score.lives])
        is_inside = (days[:, 1] <= days[:, 0]) & (days[:, 0] <= days[:, 3])
        criticals = np.array([score.critical_at for score in scores if score.worst_alarm == "critical"])
        print(
            f"{name}: of {len(sound)} sound pumps, {sound.count('critical')} critical"
            f" and {sound.count('warning')} warned;"
            f" {sum(score.has_false_alarm for score in scores)} false alarms in all;"
            f" {np.sum(criticals < 0.85)} of {len(criticals)} critical alarms came before 85 % of the limit;"
            f" {sum(score.was_unwarned for score in scores)} unwarned at 85 % of the limit;"
            f" {np.isfinite(full).sum()} of {len(full)} fully instrumented pumps have an estimate;"
            f" {sum(score.names_sound_instrument for score in scores)} name a sound instrument;"
            f" remaining life inside P10-P90 on {np.mean(is_inside):.0%} of days"
        )


def main(count="20", first_seed="7000", commit=None):
    theirs = scores_of_release(commit, int(count), int(first_seed)) if commit else []
    report(scores_of(int(count), int(first_seed)), theirs)


if __name__ == "__main__":
    main(*sys.argv[1:])
