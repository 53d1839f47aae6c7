"""The service under load, beside a plain poller and collectd, all on loopback.

python -m benchmarks.live [modbus|opcua|most] [PUMPS [SECONDS]]
"""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from benchmarks import lives
from benchmarks.plcs import NOISE, PUMPS_A_PLC, UNITS, Plcs
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.store import replay, wear
from slurrywatch.store.database import Database
from slurrywatch.store.limits import used_bytes
from slurrywatch.store.samples import read as stored_samples
from tests.support.basics import end, free_port, program, wait_for
from tests.support.peers import Influxd, NodeOpcUaServer
from tests.support.plants import HEALTHY, RunningService, warman_data

ON_DELAY = 3
YARDSTICK_SECONDS = 30


def cpu_for_each(pid, count, seconds):
    """Microseconds of CPU for each thing counted, over so many seconds."""
    process = psutil.Process(pid)
    before = count(), sum(process.cpu_times()[:2])
    time.sleep(seconds)
    counted = count() - before[0]
    return 1e6 * (sum(process.cpu_times()[:2]) - before[1]) / counted, counted / seconds


def plant_file(folder, sources, address, pumps, influx):
    data = warman_data() | {
        "sources": sources,
        "web": {"listen": f"127.0.0.1:{free_port()}"},
        "alarms": {"on_delay": f"{ON_DELAY} s", "off_delay": "1 s"},
    }
    pump = data["pumps"]["P-101"] | {"line": data["pumps"]["P-101"]["line"] | {"durand_fl": 1.1}}
    data["pumps"] = {
        f"P-{number}": pump
        | {
            "signals": {
                name: {"unit": unit, **address(number, index, name)}
                for index, (name, unit) in enumerate(UNITS.items())
            }
        }
        for number in range(pumps)
    }
    if influx:
        data["influxdb"] = {"url": influx.url, "database": influx.new_database()}
    (folder / "plant.yaml").write_text(json.dumps(data))
    return folder / "plant.yaml", data


def modbus_plant(folder, plcs, influx):
    sources = {
        f"plc{n}": {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": port}
        for n, port in enumerate(plcs.ports)
    }

    def address(number, index, name):
        return {
            "source": f"plc{number // PUMPS_A_PLC}",
            "holding": 12 * (number % PUMPS_A_PLC) + 2 * index,
            "type": "float32",
        }

    return plant_file(folder, sources, address, PUMPS_A_PLC * len(plcs.ports), influx)


def worn_and_near_the_hour(folder, pump_ids, seconds):
    """Gives each pump a half-worn life, and the service a clock by which an hour ends while it is measured."""
    life, pipeline = lives.simulate(4, life=800), Pipeline(lives.plant())
    pipeline.process(
        life.readings(pipeline.channels).rows(slice(np.argmax(life.head_loss > 0.03))), live=False
    )
    tracked = pipeline.wear.trackers[0]
    behind = (time.time() + 0.8 * seconds + len(pump_ids) / 200) % 3600
    tracked.tracker.until, tracked.tracker.basis = (int(time.time()) // 3600 - 3) * 3_600_000, None
    with Database(folder / "data", create=True) as db, db.transaction():
        wear.cache(db, dict.fromkeys(pump_ids, replay.to_cache(tracked, [])))
    (folder / "sitecustomize.py").write_text(
        f"import time\ntime.time = lambda real=time.time: real() - {behind}\n"
    )
    return os.environ | {"PYTHONPATH": str(folder)}


def measure(path, data, seconds, influx, plcs=None):
    environment = worn_and_near_the_hour(path.parent, data["pumps"], seconds)
    with closing(RunningService(path, url=f"http://{data['web']['listen']}", env=environment)) as service:
        wait_for(
            lambda: service.get("pump", pump=f"P-{len(data['pumps']) - 1}")["values"]["head_loss_pct"], 600
        )
        time.sleep(5)
        missed = service.metric("slurrywatch_scans_missed_total")
        cpu, rate = cpu_for_each(
            service.process.pid, lambda: service.metric("slurrywatch_samples_total"), seconds
        )
        missed = (
            service.metric("slurrywatch_scans_missed_total")
            + service.metric("slurrywatch_scans_dropped_total")
            - missed
        )
        status = Path(f"/proc/{service.process.pid}/status").read_text()
        peak = int(status.partition("VmHWM:")[2].split()[0]) / 1000
        print(
            f"slurrywatch  {cpu:6.0f} µs a pump-sample, {rate:.0f} a second,"
            f" {missed:.0f} scans missed, peak {peak:.0f} MB",
            end="",
        )
        print(f", {service.metric('slurrywatch_influx_backlog'):.0f} batches waiting")
        if plcs:
            print(
                f"  from the PLC to the alarm in the API: at most {max(alarm_delay(service, plcs) for _ in range(8)):.2f} s,"
                f" with an on-delay of {ON_DELAY} s"
            )
            started = time.monotonic()
            service.http.get("/").raise_for_status()
            print(f"  the overview page: {time.monotonic() - started:.2f} s")
        service.stop()
    with Database(path.parent / "data") as db:
        samples = stored_samples(db, "P-0")
        assert db.one("SELECT count(*) FROM wear_hours") == len(data["pumps"]), "no hour ended"
        db.execute("DELETE FROM wear_cache")  # a fixed size for each pump, however long it runs
        db.execute("VACUUM")
        size, absent = used_bytes(db), np.isnan(samples["efficiency_pct"]).sum()
    print(
        f"  on disk: {size / len(samples.times) / len(data['pumps']):.0f} bytes a pump-sample;"
        f" scans of P-0 without values: {absent}"
    )
    if influx:
        count = influx.query(
            data["influxdb"]["database"], "SELECT count(head_m) FROM pump WHERE pump = 'P-0'"
        )[0]["count"]
        print(f"  in InfluxDB: {count} of P-0's {len(samples.times)} samples")
    return cpu


def alarm_delay(service, plcs):
    time.sleep(np.random.default_rng().uniform(0, 1))
    plcs.starved.value, started = 1, time.monotonic()
    wait_for(lambda: service.alarms("cavitation"))
    delay, plcs.starved.value = time.monotonic() - started, 0
    wait_for(lambda: not service.alarms("cavitation"))
    return delay


def yardstick(name, command, plcs, requests_a_pump):
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        time.sleep(5)
        cpu, rate = cpu_for_each(
            process.pid, lambda: plcs.requests.value / requests_a_pump, YARDSTICK_SECONDS
        )
        print(
            f"{name:12} {cpu:6.0f} µs a pump-sample, {rate:.0f} a second,"
            f" {psutil.Process(process.pid).memory_info().rss / 1e6:.0f} MB"
        )
        return cpu
    finally:
        end(process)


def plain_poller(plcs):
    return yardstick(
        "plain poller", [sys.executable, "-m", "benchmarks.plain_poller", *map(str, plcs.ports)], plcs, 1
    )


def collectd(folder, plcs):
    """It reads each value by itself, and here sends them to a socket that drops them."""
    names = [f"v{index}" for index in range(6 * PUMPS_A_PLC)]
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
        return yardstick("collectd", [program("collectd"), "-f", "-C", folder / "collectd.conf"], plcs, 6)


def over_modbus(folder, stack, pumps, seconds):
    plcs, influx = stack.enter_context(closing(Plcs(pumps))), stack.enter_context(closing(Influxd(folder)))
    ours = measure(*modbus_plant(folder, plcs, influx), seconds, influx, plcs)
    print(
        f"ours over the plain poller: {ours / plain_poller(plcs):.2f};"
        f" over collectd: {ours / collectd(folder, plcs):.2f}"
    )


def over_opcua(folder, stack, pumps, seconds):
    plcs, influx = stack.enter_context(closing(Plcs(pumps))), stack.enter_context(closing(Influxd(folder)))
    plain, noise = plain_poller(plcs), dict(zip(HEALTHY, NOISE, strict=True))
    server = stack.enter_context(closing(NodeOpcUaServer(folder / "ua", {})))
    server.call("add noisy", pumps, HEALTHY, noise)

    def address(number, index, name):
        return {"source": "ua", "node": f"{server.NAMESPACE}{number}.{name}"}

    for mode in ("poll", "subscribe"):
        print(f"OPC UA by {mode}:")
        (own := folder / mode).mkdir()
        ours = measure(
            *plant_file(
                own, {"ua": {"protocol": "opcua", "url": server.url, "mode": mode}}, address, pumps, influx
            ),
            seconds,
            influx,
        )
        print(f"  over the plain Modbus poller: {ours / plain:.2f}")


def most(folder, stack, pumps, seconds):
    plcs, influx = stack.enter_context(closing(Plcs(pumps))), stack.enter_context(closing(Influxd(folder)))
    measure(*modbus_plant(folder, plcs, influx), seconds, influx)


def main(load="modbus", pumps=1000, seconds=240):
    with TemporaryDirectory() as folder, ExitStack() as stack:
        {"modbus": over_modbus, "opcua": over_opcua, "most": most}[load](
            Path(folder), stack, int(pumps), int(seconds)
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
