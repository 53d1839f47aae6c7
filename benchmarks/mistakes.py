"""How well mistakes in a set-up are found: python -m benchmarks.mistakes [SET_UPS [FIRST_SEED]]

Each set-up is probed over Modbus on loopback, and then watched for twelve scans as the service would.
Seeds below 10,000 were used for tuning.
"""

import asyncio
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.setups import KINDS, Setup
from collector.scanner import Scanner
from slurrywatch import load_plant
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.service.probe import probe
from slurrywatch.service.wiring import ChannelSorter, wire_sources
from tests.support.faulty import FaultyPlc
from tests.support.plants import START, write_plant

#: Each with the least that a change is held against.
_RESULTS = {
    "flow_m3h": 0,
    "head_m": 0,
    "efficiency_pct": 0,
    "head_ratio": 0,
    "npsh_margin_m": 1,
    "velocity_ratio": 0,
}
_SCANS = 12


class Score(NamedTuple):
    kind: str | None
    matters: bool  # it moves a result by over 20 %, or takes it away
    is_flagged: bool
    is_asked_about: bool
    is_named: bool
    is_named_first: bool
    has_alarm: bool
    has_other_alarms: bool  # beside that one, which the right set-up does not have


def _is_right(correction, mistake):
    return (
        correction.kind == mistake.kind
        and set(mistake.signals) in (set(), set(correction.signals))
        and mistake.value in (None, correction.value)
    )


async def _alarms(plant, setup, device):
    sources, pipeline, standing = wire_sources(plant), Pipeline(plant), {}
    scanner, sort = (
        Scanner([wired.source for wired in sources], 60),
        ChannelSorter(sources, pipeline.channels),
    )
    for scan in range(_SCANS):
        device.units[1] = setup.registers()
        await sources[0].source.poll()
        outcome = pipeline.process(sort(scanner.latest(START + 10_000 * scan)), live=True)
        standing |= {alarm.id: alarm for alarm in outcome.alarms}
    await scanner.close()
    return list(standing.values())


def score(seed):
    setup = Setup(seed)
    with TemporaryDirectory() as folder, closing(FaultyPlc({1: setup.registers()})) as device:
        right, written = (
            load_plant(write_plant(Path(folder), {"sources/plc/port": device.port, "scan": "10 s"}, data))
            for data in (setup.right, setup.written)
        )
        truth, found = asyncio.run(probe(right)), asyncio.run(probe(written))
        alarms = asyncio.run(_alarms(written, setup, device))
        has_alarm = any(alarm.subject == "consistency" for alarm in alarms)
        others = {(alarm.kind, alarm.subject) for alarm in alarms if alarm.subject != "consistency"}
        if has_alarm and others:
            others -= {(alarm.kind, alarm.subject) for alarm in asyncio.run(_alarms(right, setup, device))}
    true, read = (np.array([each.samples[field][0, 0] for field in _RESULTS]) for each in (truth, found))
    is_near = np.abs(read - true) <= 0.2 * np.maximum(np.abs(true), list(_RESULTS.values()))
    verdict = found.verdicts["P"]
    named = [_is_right(each, setup.mistake) for each in verdict.corrections] if setup.mistake else []
    return Score(
        setup.kind,
        bool((~np.isnan(true) & ~is_near).any()),
        verdict.is_flagged,
        bool(verdict.question),
        verdict.is_flagged and any(named),
        verdict.is_flagged and any(named[:1]),
        has_alarm,
        has_alarm and bool(others),
    )


def report(scores):
    print(
        "| Set-ups | Count | Flagged by `probe` | Or asked about | Right correction | It comes first | Alarm in `run` |"
    )
    print("| --- " * 7 + "|")
    matter = [each for each in scores if each.kind and each.matters]
    rows = {kind.replace("_", " "): [each for each in matter if each.kind == kind] for kind in KINDS}
    for name, own in (
        rows | {"all those": matter, "sound": [each for each in scores if not each.kind]}
    ).items():
        columns = np.array(
            [
                (s.is_flagged, s.is_flagged or s.is_asked_about, s.is_named, s.is_named_first, s.has_alarm)
                for s in own
            ]
        )
        print(
            f"| {name} | {len(own)} | {' | '.join(f'{100 * share:.1f} %' for share in columns.mean(axis=0))} |"
        )
    print(
        f"{sum(s.has_other_alarms for s in scores)} of {sum(s.has_alarm for s in scores)} alarms came with a false one"
    )


def main(count=1400, first_seed=10_000):
    with ProcessPoolExecutor() as pool:
        report(list(pool.map(score, range(first_seed, first_seed + count), chunksize=10)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
