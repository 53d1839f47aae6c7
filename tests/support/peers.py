"""Other makers' servers, each started on loopback by whoever needs it."""

import json
import os
import socket
import struct
import subprocess
import tty
from pathlib import Path

import httpx

from tests.support.basics import end, free_port, missing, program, wait_for

HERE = Path(__file__).parent


def float_words(*values):
    return list(struct.unpack(f">{2 * len(values)}H", struct.pack(f">{len(values)}f", *values)))


def build_libmodbus_server(folder):
    binary = folder / "libmodbus-server"
    command = [program("cc"), "-o", binary, HERE / "libmodbus_server.c", "-lmodbus"]
    if subprocess.run(command, capture_output=True).returncode:
        missing("libmodbus-dev")
    return binary


class LibmodbusServer:
    def __init__(self, binary, framing="tcp", port=None):
        if framing == "rtu":
            own_end, self._far_end = os.openpty()
            tty.setraw(self._far_end)
            self.device = os.ttyname(self._far_end)
        else:
            self.port, self._far_end = port or free_port(), None
            own_end = socket.create_server(("127.0.0.1", self.port)).detach()
        self._process = subprocess.Popen(
            [binary, framing, str(own_end)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=[own_end],
            bufsize=0,
        )
        os.close(own_end)

    def set(self, table, address, words):
        for offset, word in enumerate(words):
            self._process.stdin.write(f"{table[0]} {address + offset} {word}\n".encode())
            self._process.stdout.readline()

    def close(self):
        end(self._process)
        if self._far_end:
            os.close(self._far_end)
            self._far_end = None


class NodeOpcUaServer:
    NAMESPACE = "nsu=urn:test:plc;s="

    def __init__(self, folder, values, port=None, **options):
        if not (HERE / "opcua_server" / "node_modules").exists():
            missing("node-opcua (make node-opcua)")
        self.port = port or free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self._options = {"folder": str(folder), "port": self.port, "values": values, **options}
        self.start()

    def start(self, **changes):
        self._options |= changes
        self._process = subprocess.Popen(
            [program("node"), HERE / "opcua_server" / "server.js", json.dumps(self._options)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"XDG_CONFIG_HOME": self._options["folder"]},
        )
        self._answer()

    def call(self, *command):
        print(json.dumps(command), file=self._process.stdin, flush=True)
        return self._answer()

    def _answer(self):
        for line in self._process.stdout:
            if line.startswith("answer "):
                return json.loads(line.removeprefix("answer "))
        raise RuntimeError("the OPC UA server ended")

    def close(self):
        end(self._process)


def answers(url):
    try:
        return httpx.get(url, trust_env=False).is_success
    except httpx.TransportError:
        return False


class Influxd:
    def __init__(self, folder, *, with_login=False):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._login = ("admin", "admin-word") if with_login else None
        self._config = folder / "influxdb.conf"
        self._config.write_text(f"""
reporting-disabled = true
reporting-enabled = false
bind-address = "127.0.0.1:{free_port()}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{self.port}"
log-enabled = false
auth-enabled = {json.dumps(with_login)}
""")
        self.start()
        if with_login:
            self.query(None, "CREATE USER admin WITH PASSWORD 'admin-word' WITH ALL PRIVILEGES")

    def start(self):
        command = [program("influxd"), "-config", self._config]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_for(lambda: answers(f"{self.url}/ping"))

    def new_database(self):
        name = f"db{os.urandom(4).hex()}"
        self.query(None, f"CREATE DATABASE {name}")
        return name

    def query(self, database, text):
        """The rows as dictionaries, with their tags, and times in milliseconds."""
        form = {"db": database or "", "q": text, "epoch": "ms"}
        reply = httpx.post(
            f"{self.url}/query", data=form, auth=self._login, timeout=120, trust_env=False
        ).json()
        assert "error" not in reply, (reply, text)
        rows = []
        for result in reply["results"]:
            assert "error" not in result, (result, text)
            for series in result.get("series", []):
                rows += [
                    dict(zip(series["columns"], row, strict=True)) | series.get("tags", {})
                    for row in series.get("values", [])
                ]
        return rows

    def close(self):
        end(self.process)


class VictoriaMetrics:
    def __init__(self, folder):
        self.url = f"http://127.0.0.1:{free_port()}"
        flags = [
            f"-httpListenAddr={self.url.removeprefix('http://')}",
            f"-storageDataPath={folder}",
            "-retentionPeriod=100y",
        ]
        self._process = subprocess.Popen([program("victoria-metrics"), *flags], stderr=subprocess.DEVNULL)
        wait_for(lambda: answers(f"{self.url}/health"))

    def export(self, metric):
        httpx.get(f"{self.url}/internal/force_flush", trust_env=False)
        reply = httpx.get(f"{self.url}/api/v1/export", params={"match[]": metric}, trust_env=False)
        return [json.loads(line) for line in reply.text.splitlines()]

    def close(self):
        end(self._process)
