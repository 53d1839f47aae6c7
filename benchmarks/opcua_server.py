"""What the OPC UA server costs the service, with an encrypting client in another process, all on loopback.

python -m benchmarks.opcua_server [PUMPS [SECONDS]]
"""

import asyncio
import gc
import json
import multiprocessing
import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from benchmarks.live import modbus_plant
from benchmarks.plcs import Plcs
from slurrywatch import load_plant
from slurrywatch.daemon import Service
from slurrywatch.duty.fields import FIELDS
from tests.support.basics import free_port

PASSWORD = "benchmark-word"
USUAL = [
    *("state", "flow_m3h", "head_m", "efficiency_pct", "velocity_ratio", "npsh_margin_m", "head_loss_pct"),
    *("alarms.severity", "alarms.message", "wear.remaining_hours_p50"),
]
LOADS = {
    "10 variables of each pump": (USUAL, True),
    "every field of each pump": (list(FIELDS), True),
    "every field, read without pause": (list(FIELDS), False),
}


class Ignoring:
    def datachange_notification(self, node, value, data):
        pass


async def dcs(listen, folder, paths, subscribes, ready):
    from asyncua import Client
    from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256

    from collector.opcua.certificates import client_identity

    client, identity = Client(f"opc.tcp://dcs:{PASSWORD}@{listen}", timeout=30), client_identity(folder)
    client.application_uri, client.session_timeout = identity.application_uri, 60_000
    await client.set_security(SecurityPolicyBasic256Sha256, identity.certificate, identity.key)
    async with client:
        nodes = [client.get_node(f"ns=2;s=Pumps.{path}") for path in paths]
        batches = [nodes[start : start + 1000] for start in range(0, len(nodes), 1000)]
        subscription = await client.create_subscription(1000, Ignoring(), queue_maxsize=0)
        for batch in batches:
            await (subscription.subscribe_data_change(batch) if subscribes else client.read_attributes(batch))
        ready.set()
        while True:
            for batch in batches:
                await (asyncio.sleep(1) if subscribes else client.read_attributes(batch))
                await client.check_connection()


def run_dcs(*arguments):
    asyncio.run(dcs(*arguments))


async def measure(service, label, seconds, plain=None):
    """CPU for a scan, and how long after a scan's time its results are there."""
    delays, monitor = [], service.monitor
    await asyncio.sleep(2)
    monitor.processor.listeners.append(
        lambda latest, *_: delays.append(1000 * time.time() - latest.samples.times[0])
    )
    started, missed = time.process_time(), monitor.counters()["scans_missed"]
    await asyncio.sleep(seconds)
    cpu = 1000 * (time.process_time() - started) / seconds
    monitor.processor.listeners.pop()
    print(
        f"{label:32} {cpu:4.0f} ms of CPU a scan, {cpu / (plain or cpu):4.1f} times; results after"
        f" {np.median(delays):.0f} ms, at most {max(delays):.0f}; {monitor.counters()['scans_missed'] - missed} missed;"
        f" {psutil.Process().memory_info().rss / 1e6:.0f} MB"
    )
    return cpu


async def main(folder, plcs, seconds):
    path, data = modbus_plant(folder, plcs, None)
    service, started = Service(lambda: load_plant(path)), time.monotonic()
    async with service.running():
        print(f"started in {time.monotonic() - started:.1f} s")
        plain = await measure(service, "without the server", seconds)
    listen, spawn = f"127.0.0.1:{free_port()}", multiprocessing.get_context("spawn")
    section = {"listen": listen, "security": "sign-and-encrypt", "username": "dcs", "password": PASSWORD}
    path.write_text(json.dumps(data | {"opcua_server": section}))
    service, started = Service(lambda: load_plant(path)), time.monotonic()
    async with service.running():
        print(f"started in {time.monotonic() - started:.1f} s")
        await measure(service, "no client", seconds, plain)
        for label, (names, subscribes) in LOADS.items():
            paths, ready = [f"{pump}.{name}" for pump in data["pumps"] for name in names], spawn.Event()
            client = spawn.Process(
                target=run_dcs, args=(listen, folder, paths, subscribes, ready), daemon=True
            )
            client.start()
            assert await asyncio.to_thread(ready.wait, 120)
            await measure(service, label, seconds, plain)
            assert client.is_alive(), "the client lost its connection"
            client.kill()


if __name__ == "__main__":
    gc.set_threshold(50_000)  # as the command line does
    given = [int(each) for each in sys.argv[1:]]
    pumps, duration = given + [200, 15][len(given) :]
    with TemporaryDirectory() as scratch, closing(Plcs(pumps)) as servers:
        asyncio.run(main(Path(scratch), servers, duration))
