"""The plant that the live benchmarks watch."""

import json
import os
import time
from datetime import UTC, datetime, timedelta

import numpy as np

from benchmarks import lives
from benchmarks.plcs import CONDITION, PUMPS_A_PLC, UNITS
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.plant.passwords import hash_password
from slurrywatch.store import replay, wear
from slurrywatch.store.database import Database
from tests.support.basics import free_port
from tests.support.plants import HEALTHY, warman_data

ON_DELAY = 3
TOKEN = "for-the-benchmark"


def extras(notified_at):
    """Users, a route for notifications, shutdown dates and the OPC UA server."""
    users = {role: {"role": role, "password_hash": hash_password(TOKEN)} for role in ("view", "operate")}
    return {
        "web": {"listen": f"127.0.0.1:{free_port()}", "token": TOKEN, "users": users},
        "notifications": {"shift": {"url": notified_at.replace("http", "json")}},
        "shutdowns": [
            {"start": f"{datetime.now(UTC) + timedelta(days):%F} 06:00"} for days in (20, 60, 100, 140)
        ],
        "opcua_server": {"listen": f"127.0.0.1:{free_port()}"},
    }


def plant_file(folder, sources, address, pumps, names, sections):
    """`names` are each pump's readings, and `address(pump, place among them, name)` says where one is."""
    data = warman_data() | {
        "sources": sources,
        "web": {"listen": f"127.0.0.1:{free_port()}"},
        "alarms": {"on_delay": f"{ON_DELAY} s", "off_delay": "1 s"},
    }
    warman = data["pumps"]["P-101"] | {"line": data["pumps"]["P-101"]["line"] | {"durand_fl": 1.1}}

    def pump(number):
        own = {name: {"unit": UNITS[name], **address(number, at, name)} for at, name in enumerate(names)}
        made = warman | {"signals": {name: own[name] for name in HEALTHY}}
        if CONDITION in own:
            made["conditions"] = {CONDITION: own[CONDITION] | {"warning": "80 degC", "critical": "95 degC"}}
        return made

    data |= {"pumps": {f"P-{number}": pump(number) for number in range(pumps)}} | (sections or {})
    (folder / "plant.yaml").write_text(json.dumps(data))
    return folder / "plant.yaml", data


def modbus_plant(folder, plcs, sections):
    sources = {
        f"plc{n}": {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": port}
        for n, port in enumerate(plcs.ports)
    }

    def address(number, index, name):
        return {
            "source": f"plc{number // PUMPS_A_PLC}",
            "holding": 2 * (len(plcs.names) * (number % PUMPS_A_PLC) + index),
            "type": "float32",
        }

    return plant_file(folder, sources, address, PUMPS_A_PLC * len(plcs.ports), plcs.names, sections)


def half_worn(folder, pump_ids):
    """Gives each pump a half-worn life, which ends a few hours ago."""
    life, pipeline = lives.simulate(4, life=800), Pipeline(lives.plant())
    pipeline.process(
        life.readings(pipeline.channels).rows(slice(np.argmax(life.head_loss > 0.03))), live=False
    )
    tracked = pipeline.wear.trackers[0]
    tracked.tracker.until, tracked.tracker.basis = (int(time.time()) // 3600 - 3) * 3_600_000, None
    with Database(folder / "data", create=True) as db, db.transaction():
        wear.cache(db, dict.fromkeys(pump_ids, replay.to_cache(tracked, [])))


def with_an_hour_ending(folder, at):
    """An environment for the service, by whose clock an hour ends at this time of ours."""
    (folder / "sitecustomize.py").write_text(
        f"import time\ntime.time = lambda real=time.time: real() - {at % 3600}\n"
    )
    return os.environ | {"PYTHONPATH": str(folder)}
