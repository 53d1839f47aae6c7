"""The service under load, beside a plain poller and collectd, all on loopback.

python -m benchmarks.live [modbus|opcua|most] [PUMPS [SECONDS]] [--bare] [--interval "10 s"]

InfluxDB is written to, the pumps are half worn, and an hour ends meanwhile. Unless it is --bare, each pump also has a
condition with limits, and the plant has users, a route for notifications, shutdown dates and an OPC UA server.

The work at an hour's end counts in full, so a run of three minutes has it 20 times too often. With the defaults, 1,000
pumps for 240 s, a second figure gives it its true share. That run begins after the service's first minute, in which it
checks each pump's set-up. Each half then holds one regrouping of the store, and the second also all of the hourly work.
The mean over an hour is that of 29 first halves and one second half.
"""

import argparse
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from benchmarks.live_plant import (
    ON_DELAY,
    TOKEN,
    extras,
    half_worn,
    modbus_plant,
    plant_file,
    with_an_hour_ending,
)
from benchmarks.plcs import NOISE, PUMPS_A_PLC, VALUES, Plcs
from slurrywatch.store.database import Database
from slurrywatch.store.limits import used_bytes
from slurrywatch.store.samples import read as stored_samples
from tests.support.basics import end, wait_for
from tests.support.faulty import HttpServer
from tests.support.peers import Influxd, NodeOpcUaServer
from tests.support.plants import RunningService

YARDSTICK_SECONDS = 30
LOOKS = 10  # at the backlog
WEIGHABLE = (1000, 240)  # pumps and seconds
SETTLING = 75  # seconds


def cpu_seconds(pid):
    return sum(psutil.Process(pid).cpu_times()[:2])


def owed_samples(folder, pumps):
    """The pump-samples that InfluxDB has not confirmed, at a scan a second."""
    with Database(folder / "data") as db:
        return db.one(
            "SELECT total(iif(scan IS NULL, ifnull(length(times) / 8, (last - first) / 1000 + 1), ?))"
            " FROM outbox WHERE lines IS NULL",
            pumps,
        )


def watch(service, folder, pumps, seconds):
    """Prints what the service costs and how InfluxDB keeps up. Returns the µs for a pump-sample, by name."""

    def counters():
        lines = (line.split() for line in service.http.get("/metrics").text.splitlines())
        found = {words[0].removeprefix("slurrywatch_"): words[-1] for words in lines}
        lost = float(found["scans_missed_total"]) + float(found["scans_dropped_total"])
        return np.array([float(found["samples_total"]), lost, cpu_seconds(service.process.pid), time.time()])

    before, owed = counters(), [owed_samples(folder, pumps)]
    for look in range(1, LOOKS + 1):
        time.sleep(seconds / LOOKS)
        owed.append(owed_samples(folder, pumps))
        if look == LOOKS // 2:
            halfway = counters()
    after = counters()
    samples, missed, cpu, passed = after - before
    status = Path(f"/proc/{service.process.pid}/status").read_text()
    print(
        f"slurrywatch  {1e6 * cpu / samples:6.0f} µs a pump-sample, {samples / passed:.0f} a second,"
        f" {missed:.0f} scans missed ({before[1]:.0f} before),"
        f" peak {int(status.partition('VmHWM:')[2].split()[0]) / 1000:.0f} MB\n"
        f"  into InfluxDB: {(samples + owed[0] - owed[-1]) / passed:.0f} pump-samples a second;"
        f" scans waiting, every {seconds / LOOKS:g} s: {' '.join(f'{each / pumps:.0f}' for each in owed)}"
    )
    costs = {"with all of the hourly work": 1e6 * cpu / samples}
    if (pumps, seconds) == WEIGHABLE:
        usual, hourly = (1e6 * half[2] / half[0] for half in (halfway - before, after - halfway))
        costs["as the mean over an hour"] = mean = usual + (hourly - usual) * seconds / 2 / 3600
        print(
            f"  {usual:.1f} µs before the hour's end and {hourly:.1f} µs after it, so {mean:.1f} µs over an hour"
        )
    return costs


def print_ratios(costs, name, theirs):
    print(f"ours over {name}: " + "; ".join(f"{ours / theirs:.2f} {how}" for how, ours in costs.items()))


def measure(path, data, seconds, influx, plcs=None):
    folder, pumps = path.parent, len(data["pumps"])
    half_worn(folder, data["pumps"])
    launched = time.time()
    settling = SETTLING if (pumps, seconds) == WEIGHABLE else 0
    hour_ends = launched + 10 + pumps / 200 + settling + 0.5 * seconds
    with closing(
        RunningService(
            path,
            url=f"http://{data['web']['listen']}",
            client={"headers": {"Authorization": f"Bearer {TOKEN}"}},
            env=with_an_hour_ending(folder, hour_ends),
        )
    ) as service:
        answered = time.time()
        while not service.get("pump", pump=f"P-{pumps - 1}")["values"]["head_loss_pct"]:
            assert time.time() < launched + 900, "the last pump has no wear"
            time.sleep(1)
        print(
            f"  it answers after {answered - launched:.0f} s, and has all wear after {time.time() - launched:.0f} s"
        )
        time.sleep(max(hour_ends - 0.5 * seconds - 3 - time.time(), 5))  # the hour ends just after half-time
        if not time.time() < hour_ends < time.time() + seconds:
            print("  NO HOUR ENDS within the measurement; give it more seconds")
        theirs = cpu_seconds(influx.process.pid)
        costs = watch(service, folder, pumps, seconds)
        print(f"  InfluxDB itself took {(cpu_seconds(influx.process.pid) - theirs) / seconds:.2f} of a core")
        if plcs:
            delay = max(alarm_delay(service, plcs) for _ in range(min(seconds // 30 + 1, 8)))
            print(
                f"  from the PLC to the alarm in the API: at most {delay:.2f} s, with an on-delay of {ON_DELAY} s"
            )
            started = time.monotonic()
            service.http.get("/").raise_for_status()
            print(f"  the overview page: {time.monotonic() - started:.2f} s")
        service.stop()
    for text in [
        text
        for text in service.log.splitlines()
        if re.search("WARNING|ERROR", text) and "cavitation" not in text
    ][:3]:
        print(f"  it logged: {text[:160]}")
    report_stored(folder, data, influx)
    return costs


def report_stored(folder, data, influx):
    with Database(folder / "data") as db:
        samples = stored_samples(db, "P-0")
        assert db.one("SELECT count(*) FROM wear_hours") == len(data["pumps"]), "no hour ended"
        for table in ("wear_cache", "checkpoints"):  # a fixed size for each pump, however long it runs
            db.execute(f"DELETE FROM {table}")
        db.execute("VACUUM")
        size, absent = used_bytes(db), np.isnan(samples["efficiency_pct"]).sum()
    print(
        f"  on disk: {size / len(samples.times) / len(data['pumps']):.0f} bytes a pump-sample;"
        f" scans of P-0 without values: {absent}"
    )
    (row,) = influx.query(data["influxdb"]["database"], "SELECT count(head_m) FROM pump WHERE pump = 'P-0'")
    print(f"  in InfluxDB: {row['count']} points for P-0's {len(samples.times)} samples")


def alarm_delay(service, plcs):
    """Each time for another pump, since an alarm that comes back is held."""
    time.sleep(np.random.default_rng().uniform(0, 1))
    plcs.starved.value += 1
    started = time.monotonic()
    wait_for(lambda: len(service.alarms("cavitation")) == plcs.starved.value)
    return time.monotonic() - started


def yardstick(name, command, plcs, requests_a_pump, seconds):
    process, seconds = (
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL),
        min(seconds, YARDSTICK_SECONDS),
    )
    try:
        before = plcs.requests.value
        wait_for(lambda: plcs.requests.value > before + 2 * requests_a_pump * PUMPS_A_PLC * len(plcs.ports))
        requests, cpu = plcs.requests.value, cpu_seconds(process.pid)
        time.sleep(seconds)
        samples, cpu = (plcs.requests.value - requests) / requests_a_pump, cpu_seconds(process.pid) - cpu
        print(
            f"{name:12} {1e6 * cpu / samples:6.0f} µs a pump-sample, {samples / seconds:.0f} a second,"
            f" {psutil.Process(process.pid).memory_info().rss / 1e6:.0f} MB"
        )
        return 1e6 * cpu / samples
    finally:
        end(process)


def plain_poller(plcs, seconds):
    command = [sys.executable, "-m", "benchmarks.plain_poller", *map(str, [len(plcs.names), *plcs.ports])]
    return yardstick("plain poller", command, plcs, 1, seconds)


def collectd(folder, plcs, seconds):
    """It reads each value by itself, and here sends them to a socket that drops them."""
    names = [f"v{index}" for index in range(len(plcs.names) * PUMPS_A_PLC)]
    values = "".join(
        f'<Data "{n}">\nRegisterBase {2 * i}\nRegisterType Float\nType gauge\nInstance "{n}"\n</Data>\n'
        for i, n in enumerate(names)
    )
    wanted = "".join(f'Collect "{name}"\n' for name in names)
    hosts = "".join(
        f'<Host "plc{port}">\nAddress "127.0.0.1"\nPort "{port}"\n<Slave 1>\n{wanted}</Slave>\n</Host>\n'
        for port in plcs.ports
    )
    with socket.socket(type=socket.SOCK_DGRAM) as sink:
        sink.bind(("127.0.0.1", 0))
        (folder / "collectd.conf").write_text(
            f'Hostname "bench"\nFQDNLookup false\nBaseDir "{folder}"\nInterval 1\nLoadPlugin modbus\nLoadPlugin network\n'
            f'<Plugin network>\nServer "127.0.0.1" "{sink.getsockname()[1]}"\n</Plugin>\n<Plugin modbus>\n{values}{hosts}</Plugin>\n'
        )
        command = ["collectd", "-f", "-C", folder / "collectd.conf"]
        return yardstick("collectd", command, plcs, len(plcs.names), seconds)


class Run:
    """The servers that every load needs, and a method for each load."""

    def __init__(self, folder, stack, options):
        self.folder, self.options, self.seconds = folder, options, options.seconds
        self.own = lambda server: stack.enter_context(closing(server))
        self.plcs = self.own(Plcs(options.pumps, with_condition=not options.bare))
        self.influx = self.own(Influxd(folder))
        self.notified = self.own(HttpServer(lambda request: (200, "", {})))

    def sections(self):
        influxdb = {"url": self.influx.url, "database": self.influx.new_database()}
        influxdb |= {"interval": self.options.interval} if self.options.interval else {}
        return {"influxdb": influxdb} | ({} if self.options.bare else extras(self.notified.url))

    def most(self):
        measure(*modbus_plant(self.folder, self.plcs, self.sections()), self.seconds, self.influx)

    def modbus(self):
        ours = measure(
            *modbus_plant(self.folder, self.plcs, self.sections()), self.seconds, self.influx, self.plcs
        )
        print_ratios(ours, "the plain poller", plain_poller(self.plcs, self.seconds))
        if shutil.which("collectd"):
            print_ratios(ours, "collectd", collectd(self.folder, self.plcs, self.seconds))

    def opcua(self):
        plain, pumps, names = plain_poller(self.plcs, self.seconds), self.options.pumps, self.plcs.names
        server = self.own(NodeOpcUaServer(self.folder / "ua", {}))
        server.call("add noisy", pumps, {name: VALUES[name] for name in names}, NOISE)

        def address(number, index, name):
            return {"source": "ua", "node": f"{server.NAMESPACE}{number}.{name}"}

        for mode in self.options.modes:
            print(f"OPC UA by {mode}:")
            (own := self.folder / mode).mkdir()
            sources = {"ua": {"protocol": "opcua", "url": server.url, "mode": mode}}
            plant = plant_file(own, sources, address, pumps, names, self.sections())
            print_ratios(measure(*plant, self.seconds, self.influx), "the plain Modbus poller", plain)


def main():
    parser, modes = argparse.ArgumentParser(description=__doc__), ("subscribe", "poll")
    parser.add_argument("load", nargs="?", default="modbus", choices=("modbus", "opcua", "most"))
    parser.add_argument("pumps", nargs="?", default=1000, type=int)
    parser.add_argument("seconds", nargs="?", default=240, type=int)
    parser.add_argument("--bare", action="store_true", help="without the extras")
    parser.add_argument("--interval", help="for influxdb.interval")
    parser.add_argument("--modes", nargs="+", default=modes, choices=modes, help="of OPC UA")
    options = parser.parse_args()
    with TemporaryDirectory() as folder, ExitStack() as stack:
        getattr(Run(Path(folder), stack, options), options.load)()


if __name__ == "__main__":
    main()
