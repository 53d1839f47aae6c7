"""The service under injected faults, all on loopback: python -m benchmarks.faults [FAULTS [SEED]]

Pumps on Modbus TCP, three kinds of serial gateway and OPC UA each take faults of their own, sometimes two at
once, while the service and InfluxDB take theirs. Any value but a pump's own constants is a wrong one. Every
other pump cavitates throughout; the rest start to again and again, just as a fault begins.
"""

import random
import sys
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import psutil

from benchmarks.fault_rig import ON_DELAY, Rig
from slurrywatch.model.samples import State
from slurrywatch.store import alarms, outbox, samples
from slurrywatch.store.database import Database
from tests.support.basics import wait_for

FIELDS = (
    "suction_pressure_kpa",
    "discharge_pressure_kpa",
    "flow_m3h",
    "density_kgm3",
    "motor_power_kw",
    "speed_rpm",
)
LONGEST_SILENCE = ON_DELAY + 30


@dataclass
class Result:
    recoveries: dict = field(default_factory=lambda: defaultdict(list))  # seconds, by kind of fault
    memory: list = field(default_factory=list)  # MB, every few seconds since the last kill
    values_checked: int = 0
    wrong_values: int = 0
    lost_samples: int = 0
    duplicate_alarms: int = 0
    silences: list = field(default_factory=list)  # of each spell of cavitation: its longest without any alarm
    waits: list = field(default_factory=list)  # and its longest without the cavitation alarm itself

    @property
    def faults(self):
        return sum(map(len, self.recoveries.values()))

    @property
    def missed_alarms(self):
        return sum(silence > LONGEST_SILENCE for silence in self.silences)


class Campaign:
    def __init__(self, rig, count, seed, longest):
        self._rig, self._count, self._seed, self._longest = rig, count, seed, longest
        self.result, self._is_over = Result(), threading.Event()
        self._pumps, self._alarms = {}, []

    def run(self):
        rig = self._rig
        with ThreadPoolExecutor(2 + len(rig.lanes)) as pool:
            watching = pool.submit(self._watch)
            try:
                jobs = [
                    pool.submit(self._trouble_lane, number, lane) for number, lane in enumerate(rig.lanes)
                ]
                for job in (*jobs, pool.submit(self._trouble_service)):
                    job.result()
            finally:
                self._is_over.set()
            watching.result()
        wait_for(lambda: rig.service.metric("slurrywatch_influx_backlog") < 3, 120)
        assert rig.service.stop() == 0
        assert "Traceback" not in rig.service.log, rig.service.log[-4000:]

    def _watch(self):
        while not self._is_over.wait(0.2):
            with suppress(httpx.TransportError):
                self._pumps = {pump["id"]: pump for pump in self._rig.service.get("pumps")}
                self._alarms = self._rig.service.alarms("cavitation")

    def _goes_on(self):
        return self.result.faults < self._count and not self._is_over.is_set()

    def _note_recovery(self, kinds, has_recovered):
        ended = time.time()
        wait_for(lambda: has_recovered(ended), 120)
        for kind in kinds:
            self.result.recoveries[kind].append(time.time() - ended)

    def _trouble_lane(self, number, lane):
        chance, faults, waiting = random.Random(f"{self._seed} {number}"), lane.faults(), []

        def is_whole(since):
            pump = self._pumps.get(lane.name)
            return pump and not pump["quality"] and datetime.fromisoformat(pump["time"]).timestamp() > since

        def is_alarmed():
            return any(alarm["pump"] == lane.name for alarm in self._alarms)

        while self._goes_on():
            waiting = waiting or chance.sample(list(faults), len(faults))
            if number % 2 and is_alarmed() and chance.random() < 0.3:
                lane.cavitate(is_on=False)
                wait_for(lambda: not is_alarmed(), 120)
                lane.cavitate(is_on=True)
            names = [waiting.pop() for _ in range(min(chance.choice([1, 1, 2]), len(waiting)))]
            with ThreadPoolExecutor(2) as pool:
                for job in [pool.submit(faults[name], chance.uniform(0.5, self._longest)) for name in names]:
                    job.result()
            self._note_recovery(
                [f"{type(lane).__name__.removesuffix('Lane')}: {name}" for name in names], is_whole
            )

    def _trouble_service(self):
        """The kills all come in the first half, which leaves one process to show whether memory grows."""
        rig, chance, waiting = self._rig, random.Random(self._seed), []

        def has_fresh_values(since):
            return rig.influxd.query(
                rig.database, f"SELECT last(head_m) FROM pump WHERE time > {round(since * 1000)}ms"
            )

        while self._goes_on():
            waiting = waiting or chance.sample(list(rig.faults()), len(rig.faults()))
            if (name := waiting.pop()) == "SIGKILL":
                if self.result.faults > self._count / 2:
                    continue
                self.result.memory.clear()
            rig.faults()[name](chance.uniform(0.5, self._longest))
            self._note_recovery([name], has_fresh_values)
            self.result.memory.append(psutil.Process(rig.service.process.pid).memory_info().rss / 1e6)
            time.sleep(chance.uniform(0, self._longest))


def _longest_without(found, start, end):
    longest, covered_until = 0.0, start
    for alarm in sorted(found, key=lambda alarm: alarm.raised):
        longest = max(longest, min(alarm.raised / 1000, end) - covered_until)
        covered_until = max(covered_until, (alarm.cleared or samples.FOREVER) / 1000)
    return max(longest, end - covered_until)


def _audit(rig, result):
    with Database(rig.folder) as db:
        raised, end = alarms.between(db, 0, samples.FOREVER), samples.last_time(db) / 1000
        result.lost_samples += outbox.rejected_count(db)
    cavitations = Counter(alarm.pump for alarm in raised if alarm.kind == "cavitation")
    for lane in rig.lanes:
        stored = rig.stored(lane)
        rows = rig.influxd.query(
            rig.database, f"SELECT {', '.join(FIELDS)} FROM pump WHERE pump = '{lane.name}'"
        )
        local = np.column_stack([stored[name] for name in FIELDS])
        values = np.vstack([local, np.array([[row[name] for name in FIELDS] for row in rows], dtype=float)])
        is_right = np.any([np.abs(values / list(truth.values()) - 1) < 1e-5 for truth in lane.truths], axis=0)
        # A reading of 0 is what the PLC holds. It may pass while no other signal arrives to contradict it.
        unsure = stored.times[stored["state"][:, 0] == State.UNKNOWN]
        is_right |= (values == 0) & np.isin([*stored.times, *(row["time"] for row in rows)], unsure)[
            :, np.newaxis
        ]
        result.values_checked += int(np.isfinite(values).sum())
        result.wrong_values += int(
            (np.isfinite(values) & ~is_right).sum() + (stored["state"] == State.STOPPED).sum()
        )
        with_values = set(stored.times[np.isfinite(local).any(axis=1)].tolist())
        result.lost_samples += len(rig.committed - set(stored.times.tolist()))
        result.lost_samples += len(with_values - {row["time"] for row in rows})
        result.duplicate_alarms += max(cavitations[lane.name] - len(lane.episodes), 0)
        own = [alarm for alarm in raised if alarm.pump == lane.name]
        for start, until in lane.episodes:
            result.silences.append(_longest_without(own, start, until or end))
            result.waits.append(
                _longest_without([a for a in own if a.kind == "cavitation"], start, until or end)
            )


def campaign(folder, count, seed, longest=1.5, copies=1):
    with ExitStack() as stack:
        rig = Rig(folder, stack, copies)
        running = Campaign(rig, count, seed, longest)
        running.run()
        _audit(rig, running.result)
    return running.result


def main(count=1000, seed=1):
    with TemporaryDirectory() as folder:
        result = campaign(Path(folder), count, seed, longest=4, copies=4)
    for name, seconds in sorted(result.recoveries.items()):
        print(f"{name:40} {len(seconds):3} times, recovery in at most {max(seconds):4.1f} s")
    print(f"faults {result.faults} of {len(result.recoveries)} kinds")
    print(f"wrong values {result.wrong_values} of {result.values_checked:,}")
    print(f"samples lost {result.lost_samples}; duplicate alarms {result.duplicate_alarms}")
    print(f"missed alarms {result.missed_alarms} in {len(result.silences)} spells of cavitation")
    print(
        f"longest without any alarm {max(result.silences):.1f} s; without its own {max(result.waits):.1f} s"
    )
    recoveries = np.concatenate(list(result.recoveries.values()))
    print(f"recovery: median {np.median(recoveries):.1f} s, most {recoveries.max():.1f} s")
    quarters = ", ".join(f"{np.median(part):.0f}" for part in np.array_split(result.memory, 4))
    print(f"memory since the last kill, by quarter: {quarters} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
