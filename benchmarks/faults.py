"""The service under injected faults, all on loopback: python -m benchmarks.faults [FAULTS [SEED]]

Three pumps are read over Modbus TCP, RTU over TCP and OPC UA, and written to a real InfluxDB. Each signal
is a constant of its own, so any other value in the store or in InfluxDB is a wrong one.
"""

import random
import sys
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from slurrywatch.store import alarms, samples
from slurrywatch.store.database import Database
from tests.support.basics import wait_for
from tests.support.faulty import Cable, FaultyPlc
from tests.support.peers import Influxd, NodeOpcUaServer, float_words
from tests.support.plants import DUTY, RunningService, changed, modbus_only, warman_data, write_plant

FIELDS = (
    "suction_pressure_kpa",
    "discharge_pressure_kpa",
    "flow_m3h",
    "density_kgm3",
    "motor_power_kw",
    "speed_rpm",
)
UNITS = dict(zip(DUTY, ("kPa", "kPa", "m3/h", "kg/m3", "kW", "rpm"), strict=True))
TRUTH = {
    name: [value * (1 + index / 500) for value in (DUTY | {"density": 1452}).values()]
    for index, name in enumerate(("tcp", "rtu", "opcua"))
}
TIMEOUT = 0.3


class Rig:
    def __init__(self, folder, stack):
        def own(thing):
            return stack.enter_context(closing(thing))

        # Blocks of equal length, so that a reply taken for the next one's would pass every check.
        registers = {
            name: {
                20 * i + w: word for i, v in enumerate(TRUTH[name]) for w, word in enumerate(float_words(v))
            }
            for name in TRUTH
        }
        self.tcp, self.rtu = (
            own(FaultyPlc({1: registers["tcp"]})),
            own(FaultyPlc({1: registers["rtu"]}, rtu=True)),
        )
        self.tcp.delay = self.rtu.delay = 1.5 * TIMEOUT
        self.opcua = own(NodeOpcUaServer(folder / "ua", dict(zip(UNITS, TRUTH["opcua"], strict=True))))
        self.influxd = own(Influxd(folder))
        self.database = self.influxd.new_database()
        self.cables = {name: own(Cable(getattr(self, name).port)) for name in (*TRUTH, "influxd")}
        self.service = own(RunningService(self._plant_file(folder)))
        self.folder = folder / "data"
        self.committed = set()

    def _plant_file(self, folder):
        data = changed(warman_data(), modbus_only(0))
        pump, modbus = data["pumps"]["P-101"], {"host": "127.0.0.1", "timeout": f"{TIMEOUT} s"}
        data["sources"] = {
            "tcp": {"protocol": "modbus-tcp", "port": self.cables["tcp"].port, **modbus},
            "rtu": {"protocol": "modbus-rtu-over-tcp", "port": self.cables["rtu"].port, **modbus},
            "opcua": {
                "protocol": "opcua",
                "url": f"opc.tcp://127.0.0.1:{self.cables['opcua'].port}",
                "mode": "subscribe",
                "timeout": "1 s",
            },
        }
        data["influxdb"] = {
            "url": f"http://127.0.0.1:{self.cables['influxd'].port}",
            "database": self.database,
            "timeout": "1 s",
        }

        def address(name, index, signal):
            return (
                {"node": self.opcua.NAMESPACE + signal}
                if name == "opcua"
                else {"holding": 20 * index, "type": "float32"}
            )

        data["pumps"] = {
            name: pump
            | {
                "signals": {
                    s: {"source": name, "unit": unit, **address(name, i, s)}
                    for i, (s, unit) in enumerate(UNITS.items())
                }
            }
            for name in TRUTH
        }
        return write_plant(folder, data=data)

    def stored(self):
        with Database(self.folder) as db:
            return {name: samples.read(db, name) for name in TRUTH}

    def has_recovered(self, since):
        """Every pump has every value again, in the API and in InfluxDB."""
        pumps = self.service.get("pumps")
        if any(pump["quality"] or datetime.fromisoformat(pump["time"]).timestamp() < since for pump in pumps):
            return False
        query = f"SELECT last(efficiency_pct) FROM pump WHERE time > {round(since * 1000)}ms GROUP BY pump"
        return len(self.influxd.query(self.database, query)) == len(TRUTH)

    def kill(self, seconds):
        time.sleep(seconds % 0.2)  # anywhere in a scan
        self.committed |= set(self.stored()["tcp"].times.tolist())
        self.service.close()
        ended = time.time()
        self.service.start()
        return ended

    def reply(self, plc, fault):
        plc = getattr(self, plc)
        plc.faults.append(fault)
        wait_for(lambda: not plc.faults)
        time.sleep(2 * TIMEOUT)

    def pull(self, cable, seconds):
        self.cables[cable].pull()
        time.sleep(seconds)
        self.cables[cable].plug()

    def restart(self, server, seconds):
        getattr(self, server).close()
        time.sleep(seconds)
        getattr(self, server).start()


FAULTS = {
    "SIGKILL": Rig.kill,
    **{f"{name} cut": lambda rig, seconds, name=name: rig.cables[name].cut() for name in TRUTH},
    **{
        f"{name} half open": lambda rig, seconds, name=name: rig.pull(name, seconds)
        for name in (*TRUTH, "influxd")
    },
    **{
        f"{name} restart": lambda rig, seconds, name=name: rig.restart(name, seconds)
        for name in ("tcp", "opcua", "influxd")
    },
    **{
        f"{name} reply: {fault}": lambda rig, seconds, name=name, fault=fault: rig.reply(name, fault)
        for name in ("tcp", "rtu")
        for fault in ("late", "short", "other unit")
    },
}


@dataclass
class Result:
    recoveries: dict = field(default_factory=lambda: defaultdict(list))
    memory: list = field(default_factory=list)  # MB after each fault since the last kill
    values_checked: int = 0
    wrong_values: int = 0
    lost_samples: int = 0
    duplicate_alarms: int = 0


def campaign(folder, count, seed, longest=1.5):
    """The kills all come in the first third, which leaves one process to show whether memory grows."""
    chance, result = random.Random(seed), Result()
    names = [list(FAULTS)[index % len(FAULTS)] for index in range(count)]
    places = [chance.uniform(0, 1 / 3 if name == "SIGKILL" else 1) for name in names]
    with ExitStack() as stack:
        rig = Rig(folder, stack)
        wait_for(lambda: rig.service.get("pumps")[0]["time"] and rig.has_recovered(0))
        for _, name in sorted(zip(places, names, strict=True)):
            ended = FAULTS[name](rig, chance.uniform(0.5, longest)) or time.time()
            wait_for(
                lambda since=ended: rig.service.get("pumps")[0]["time"] and rig.has_recovered(since + 0.2),
                120,
            )
            result.recoveries[name].append(time.time() - ended)
            if name == "SIGKILL":
                result.memory.clear()
            result.memory.append(psutil.Process(rig.service.process.pid).memory_info().rss / 1e6)
        wait_for(lambda: rig.service.metric("slurrywatch_influx_backlog") < 3)
        assert rig.service.stop() == 0
        assert "Traceback" not in rig.service.log, rig.service.log
        _audit(rig, result)
    return result


def _audit(rig, result):
    for name, stored in rig.stored().items():
        rows = rig.influxd.query(rig.database, f"SELECT {', '.join(FIELDS)} FROM pump WHERE pump = '{name}'")
        local = np.column_stack([stored[field] for field in FIELDS])
        values = np.vstack([local, np.array([[row[field] for field in FIELDS] for row in rows], dtype=float)])
        result.values_checked += int(np.isfinite(values).sum())
        result.wrong_values += int((np.abs(values / TRUTH[name] - 1) > 1e-5).sum())
        with_values = set(stored.times[np.isfinite(local).any(axis=1)].tolist())
        result.lost_samples += len(rig.committed - set(stored.times.tolist())) + len(
            with_values - {row["time"] for row in rows}
        )
    with Database(rig.folder) as db:
        # Each pump is short of NPSH margin throughout, whether or not its data arrives.
        raised = Counter(
            alarm.pump for alarm in alarms.between(db, 0, samples.FOREVER) if alarm.kind == "cavitation"
        )
    result.duplicate_alarms = sum(abs(raised[name] - 1) for name in TRUTH)


def main(count=216, seed=1):
    with TemporaryDirectory() as folder:
        result = campaign(Path(folder), count, seed, longest=5)
    for name, seconds in sorted(result.recoveries.items()):
        print(f"{name:26} {len(seconds):3} times, recovery in at most {max(seconds):4.1f} s")
    print(f"faults {count}; wrong values {result.wrong_values} of {result.values_checked:,}")
    print(f"committed samples lost {result.lost_samples}; duplicate alarms {result.duplicate_alarms}")
    quarters = ", ".join(f"{np.median(part):.0f}" for part in np.array_split(result.memory, 4))
    print(f"memory over the last {len(result.memory)} faults, by quarter: {quarters} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
