"""A service with real servers on loopback, and the faults that can be done to each part of it."""

import itertools
import signal
import threading
import time
from contextlib import closing

import httpx

from slurrywatch.store import samples
from slurrywatch.store.database import Database
from tests.support.basics import wait_for
from tests.support.faulty import Cable, FaultyPlc, HttpServer
from tests.support.peers import Influxd, NodeOpcUaServer, float_words
from tests.support.plants import DUTY, HEALTHY, RunningService, changed, modbus_only, warman_data, write_plant

UNITS = dict(zip(DUTY, ("kPa", "kPa", "m3/h", "kg/m3", "kW", "rpm"), strict=True))
TIMEOUT = 0.3
ON_DELAY = 1.0
FRAMINGS = {"tcp": {}, "rtu": {"rtu": True}, "id-0": {"ids": b"\0\0"}, "newest-id": {"ids": "newest"}}
_HEARTBEAT = 200


class Lane:
    """One pump on a source and a cable of its own. Each of its signals is a constant that no other pump has."""

    def __init__(self, name, number):
        self.name, self._factor = name, 1 + number / 5000
        self.truths = [self._values(duty) for duty in (DUTY, HEALTHY)]
        self.episodes = [[time.time(), None]]  # when it cavitated
        self._failed = {}

    def _values(self, duty):
        return {name: value * self._factor for name, value in (duty | {"density": 1452}).items()}

    @property
    def values(self):
        return self.truths[self.episodes[-1][1] is not None] | self._failed

    def cavitate(self, is_on):
        if is_on:
            self.episodes.append([time.time(), None])
        else:
            self.episodes[-1][1] = time.time()
        self.show()

    def fail_to_zero(self, name, seconds):
        self._failed = {name: 0.0}
        self.show()
        time.sleep(seconds)
        self._failed = {}
        self.show()

    def pull(self, seconds):
        self.cable.pull()
        time.sleep(seconds)
        self.cable.plug()

    def restart(self, seconds):
        self.server.close()
        time.sleep(seconds)
        self.server.start()
        self.show()

    def faults(self):
        return {
            "cut": lambda seconds: self.cable.cut(),
            "half open": self.pull,
            "restart": self.restart,
            "speed fails to 0": lambda seconds: self.fail_to_zero("speed", seconds),
            "power fails to 0": lambda seconds: self.fail_to_zero("motor_power", seconds),
        }


class ModbusLane(Lane):
    def __init__(self, framing, number, own):
        super().__init__(f"{framing}-{number}", number)
        self.kind, self._is_running, self._beats = framing, True, itertools.count()
        self.server = own(FaultyPlc({1: {_HEARTBEAT: 0}}, **FRAMINGS[framing]))
        self.server.delay, self.server.always, self._lasting = 1.5 * TIMEOUT, self._on_request, {}
        self.cable = own(Cable(self.server.port))
        self.show()

    def _on_request(self, unit, start, count):
        if self._is_running:
            self.server.units[1][_HEARTBEAT] = next(self._beats) % 30_000
        return next((fault for each in list(self._lasting.values()) if (fault := each(start))), None)

    def show(self):
        # Blocks of equal length, so that a reply taken for the next one's would pass every check.
        words = {
            20 * i + w: word
            for i, v in enumerate(self.values.values())
            for w, word in enumerate(float_words(v))
        }
        self.server.units[1].update(words)

    def source(self):
        return {
            "protocol": "modbus-rtu-over-tcp" if self.kind == "rtu" else "modbus-tcp",
            "host": "127.0.0.1",
            "port": self.cable.port,
            "timeout": f"{TIMEOUT} s",
            "heartbeat": {"holding": _HEARTBEAT, "type": "uint16", "timeout": "2 s"},
        }

    def address(self, index, name):
        return {"holding": 20 * index, "type": "float32"}

    def once(self, fault):
        self.server.faults.append(fault)
        wait_for(lambda: not self.server.faults, 120)
        time.sleep(2 * TIMEOUT)

    def lasting(self, fault_for, seconds):
        self._lasting[fault_for] = fault_for
        time.sleep(seconds)
        del self._lasting[fault_for]

    def stop_program(self, seconds):
        self._is_running = False
        time.sleep(2 + seconds)
        self._is_running = True

    def faults(self):
        replies = ["late", "short", "other unit", "garbage", "silent", "hang up", "twice"]
        replies += {"rtu": ["bad crc"], "tcp": ["other transaction"]}.get(self.kind, [])
        lasting = {
            "busy at one request in ten": lambda start: 6 if len(self.server.requests) % 10 == 0 else None,
            "late at one request in twenty": lambda start: (
                "late" if len(self.server.requests) % 20 == 0 else None
            ),
            "device failure for one block": lambda start: 4 if start == 40 else None,
            "unit lost behind its gateway": lambda start: 11,
            "hangs up after each reply": lambda start: "last reply",
        }
        return {
            **super().faults(),
            **{f"reply: {fault}": lambda seconds, fault=fault: self.once(fault) for fault in replies},
            **{
                name: lambda seconds, each=each: self.lasting(each, seconds) for name, each in lasting.items()
            },
            "PLC in STOP": self.stop_program,
        }


class OpcUaLane(Lane):
    def __init__(self, mode, number, own, folder):
        super().__init__(f"{mode}-{number}", number)
        self.kind, self._busy = mode, threading.RLock()
        self.server = own(NodeOpcUaServer(folder / self.name, self.values))
        self.cable = own(Cable(self.server.port))

    def show(self):
        with self._busy:
            for name, value in self.values.items():
                self.server.call("set", name, value)

    def restart(self, seconds):
        with self._busy:
            super().restart(seconds)

    def source(self):
        return {
            "protocol": "opcua",
            "url": f"opc.tcp://127.0.0.1:{self.cable.port}",
            "mode": self.kind,
            "timeout": "2 s",
        }

    def address(self, index, name):
        return {"node": self.server.NAMESPACE + name}

    def mark(self, status, seconds):
        with self._busy:
            self.server.call("set", "flow", 1234, status)
        time.sleep(seconds)
        self.show()

    def faults(self):
        statuses = ("GoodLocalOverride", "BadSensorFailure")
        return super().faults() | {
            each: lambda seconds, each=each: self.mark(each, seconds) for each in statuses
        }


class Rig:
    def __init__(self, folder, stack, copies):
        def own(thing):
            return stack.enter_context(closing(thing))

        self.lanes = [ModbusLane(framing, n, own) for n, framing in enumerate([*FRAMINGS] * copies)]
        self.lanes += [
            OpcUaLane(mode, len(self.lanes) + n, own, folder) for n, mode in enumerate(("subscribe", "poll"))
        ]
        self.influxd, self._instead = own(Influxd(folder)), None
        self.database, self._client = self.influxd.new_database(), own(httpx.Client(trust_env=False))
        self._cable = own(Cable(int(own(HttpServer(self._relay)).url.rpartition(":")[2])))
        self.folder, self.committed = folder / "data", set()
        self.service = own(RunningService(self._plant_file(folder)))
        for lane in self.lanes:
            lane.episodes = [[time.time(), None]]

    def _relay(self, request):
        try:
            url = f"{self.influxd.url}/write"
            reply = self._instead or self._client.post(
                url, params=request.url.params, content=request.content
            )
        except httpx.TransportError:
            return 502, "", {}
        return reply.status_code, reply.text, {}

    def _plant_file(self, folder):
        data = changed(warman_data(), modbus_only(0) | {"scan": "500 ms", "alarms/on_delay": f"{ON_DELAY} s"})
        data["alarms"]["repeat_window"] = (
            "0 s"  # an alarm that is held from the last spell would hide a missed one
        )
        data["sources"] = {lane.name: lane.source() for lane in self.lanes}
        data["influxdb"] = {
            "url": f"http://127.0.0.1:{self._cable.port}",
            "database": self.database,
            "timeout": "2 s",
        }
        pump, data["pumps"] = data["pumps"]["P-101"], {}
        for lane in self.lanes:
            signals = {
                name: {"source": lane.name, "unit": unit, **lane.address(index, name)}
                for index, (name, unit) in enumerate(UNITS.items())
            }
            data["pumps"][lane.name] = pump | {"signals": signals}
        return write_plant(folder, data=data)

    def stored(self, lane):
        with Database(self.folder) as db:
            return samples.read(db, lane.name)

    def kill(self, seconds):
        time.sleep(seconds % 0.5)  # anywhere in a scan
        self.committed |= set(self.stored(self.lanes[0]).times.tolist())
        self.service.close()
        self.service.start()

    def reload(self, seconds):
        count = self.service.log.count("reloaded")
        self.service.process.send_signal(signal.SIGHUP)
        wait_for(lambda: self.service.log.count("reloaded") > count)

    def answer_for_influxdb(self, status, text, seconds):
        self._instead = httpx.Response(status, text=text)
        time.sleep(seconds)
        self._instead = None

    def pull_influxdb(self, seconds):
        self._cable.pull()
        time.sleep(seconds)
        self._cable.plug()

    def restart_influxdb(self, seconds):
        self.influxd.close()
        time.sleep(seconds)
        self.influxd.start()

    def faults(self):
        return {
            "SIGKILL": self.kill,
            "SIGHUP": self.reload,
            "InfluxDB half open": self.pull_influxdb,
            "InfluxDB restart": self.restart_influxdb,
            "a login page for InfluxDB": lambda seconds: self.answer_for_influxdb(
                200, "<html>Log in</html>", seconds
            ),
            "a 400 about the request": lambda seconds: self.answer_for_influxdb(
                400, '{"error": "WAL full"}', seconds
            ),
        }
