"""The alarms of a rough month: python -m benchmarks.alarms [PUMPS [FIRST_SEED]]

Seeds below 1,000 were used for tuning.
"""

import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.lives import PLANT, START
from benchmarks.rough_month import DAY, MINUTE, STEP, RoughMonth
from slurrywatch import load_plant
from slurrywatch.model.alarm import SEVERITIES
from slurrywatch.pipeline.pipeline import Pipeline


class Score(NamedTuple):
    alarms: list
    thirds: list  # for each alarm, the minutes since the last but one of its kind and severity
    delays: list  # each planted upset, with the seconds until it had its alarm
    false_losses: list
    surges_named: list  # for each surge in which an alarm came five times or more
    false_surges: list


def _row(time):
    return np.inf if time is None else (time - START) // (1000 * STEP)


def _is_within(alarm, spells, after):
    return any(rows.start <= _row(alarm.raised) <= rows.stop + after for rows in spells)


def score(seed, days=30):
    month, pipeline, found = RoughMonth(seed, days), Pipeline(load_plant(PLANT)), {}
    readings = month.readings(pipeline.channels)
    for start in range(0, days * DAY, DAY):
        outcome = pipeline.process(readings.rows(slice(start, start + DAY)), live=False)
        found |= {alarm.id: alarm for alarm in outcome.alarms}
    alarms, alike = list(found.values()), defaultdict(list)
    for alarm in alarms:
        alike[alarm.kind, alarm.subject, alarm.severity].append(alarm)

    def delay(upset):
        rows = [
            max(_row(alarm.raised) - upset.due, 0)
            for alarm in alarms
            if alarm.kind == upset.kind
            and alarm.rank > SEVERITIES.index(upset.severity)
            and _row(alarm.cleared) > upset.due + MINUTE
        ]
        return STEP * min(rows, default=np.inf)

    def during(rows):
        return [
            a for a in alarms if _row(a.raised) < rows.stop + 10 * MINUTE and _row(a.cleared) > rows.start
        ]

    named = [alarm for alarm in alarms if alarm.surged]
    return Score(
        alarms,
        [
            (_row(third.raised) - _row(first.raised)) / MINUTE
            for own in alike.values()
            for first, third in zip(own, own[2:], strict=False)
        ],
        [(upset, delay(upset)) for upset in month.upsets],
        [a for a in alarms if a.subject == "sudden" and not _is_within(a, month.losses, 0)],
        [
            any(alarm in named for alarm in during(rows))
            for rows in month.surges
            if any(_is_within(a, [rows], 0) and a.count >= 5 for a in alarms)
        ],
        [alarm for alarm in named if not any(alarm in during(rows) for rows in month.surges)],
    )


def report(scores):
    def joined(name):
        return [each for score in scores for each in getattr(score, name)]

    rates, delays = [len(score.alarms) / 30 for score in scores], joined("delays")
    print(f"alarms a pump-day: {np.mean(rates):.2f}; {max(rates):.2f} for the worst pump")
    for (kind, severity), count in Counter((a.kind, a.severity) for a in joined("alarms")).most_common():
        print(f"  {kind}, {severity}: {count}")
    for minutes in (10, 60):
        print(
            f"the third alike within {minutes} minutes: {sum(each <= minutes for each in joined('thirds'))}"
        )
    print(f"upsets without their alarm after two minutes: {sum(s > 120 for _, s in delays)} of {len(delays)}")
    for name in sorted({upset.name for upset, _ in delays}):
        own = [seconds for upset, seconds in delays if upset.name == name]
        print(f"  {name}: {len(own)}, with an alarm after {max(own):.0f} s at most")
    print(f"sudden losses where there was none: {len(joined('false_losses'))}")
    print(f"surges named: {sum(joined('surges_named'))} of {len(joined('surges_named'))}", end="")
    print(f"; named where there was none: {len(joined('false_surges'))}")


def main(pumps=40, first_seed=1000):
    with ProcessPoolExecutor() as pool:
        report(list(pool.map(score, range(first_seed, first_seed + pumps))))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
