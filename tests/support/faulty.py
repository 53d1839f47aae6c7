"""Servers and links on loopback that misbehave on request."""

import select
import socket
import struct
import threading
import time
from collections import deque
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

from tests.support.basics import free_port


class Listener:
    """Calls `serve` in a thread for each connection."""

    def __init__(self, port=None):
        self.port = port or free_port()
        self.accepted = 0
        self.connections = []
        self.start()

    def start(self):
        self._listener = socket.create_server(("127.0.0.1", self.port))
        threading.Thread(target=self._accept, args=[self._listener], daemon=True).start()

    def _accept(self, listener):
        with suppress(OSError):
            while True:
                connection = listener.accept()[0]
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.accepted += 1
                self.connections.append(connection)
                threading.Thread(target=self._serve_quietly, args=[connection], daemon=True).start()

    def _serve_quietly(self, connection):
        with connection, suppress(OSError, ValueError):
            self.serve(connection)
        self.connections.remove(connection)

    def cut(self):
        for connection in list(self.connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()


def crc(frame):
    value = 0xFFFF
    for byte in frame:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 * (value & 1)
    return struct.pack("<H", value)


class FaultyPlc(Listener):
    """A Modbus device written from the specification. Each request takes the next of `faults`, if any.

    With RTU framing it acts as a serial gateway does: one request at a time, and a late reply goes
    to whichever connection is the newest.
    """

    def __init__(self, units, *, rtu=False, port=None):
        self.units = units  # for each unit, its registers by address
        self.faults = deque()
        self.requests = []
        self.delay = 0.0
        self.most_registers = 125
        self._rtu = rtu
        self._line = threading.Lock()
        super().__init__(port)

    def serve(self, connection):
        opened = time.monotonic()
        while len(request := connection.recv(8 if self._rtu else 12, socket.MSG_WAITALL)) >= 8:
            unit, function, start, count = struct.unpack_from(">BBHH", request, 0 if self._rtu else 6)
            now = time.monotonic()
            self.requests.append(
                {
                    "unit": unit,
                    "function": function,
                    "start": start,
                    "count": count,
                    "at": now,
                    "opened": opened,
                }
            )
            fault = self.faults.popleft() if self.faults else None
            if unit not in self.units or fault == "silent":
                continue
            reply = self._reply(unit, function, start, count, fault)
            with self._line:
                time.sleep(self.delay if fault == "late" else 0)
                if self._rtu:
                    self.connections[-1:] and self.connections[-1].sendall(reply + crc(reply))
                else:
                    transaction = b"\xee\xee" if fault == "other transaction" else request[:2]
                    connection.sendall(transaction + struct.pack(">HH", 0, len(reply)) + reply)

    def _reply(self, unit, function, start, count, fault):
        registers = self.units[unit]
        if fault == "busy":
            return bytes([unit, function | 0x80, 6])
        if count > self.most_registers:
            return bytes([unit, function | 0x80, 3])
        if any(address not in registers for address in range(start, start + count)):
            return bytes([unit, function | 0x80, 2])
        words = [registers[address] for address in range(start, start + count)]
        if fault not in (None, "late"):  # plausible numbers that must never be believed
            words = [word ^ 0x0020 for word in words]
        words = {"short": words[1:], "long": [0x4400, *words]}.get(fault, words)
        if fault == "garbage":
            return bytes([unit, function, 250, 1, 2])
        unit += 7 * (fault == "other unit")
        function = 7 - function if fault == "other function" else function
        return struct.pack(f">BBB{len(words)}H", unit, function, 2 * len(words), *words)


class Cable(Listener):
    """A TCP link to a loopback port. `pull` leaves its connections half open, as a pulled cable does."""

    def __init__(self, target_port):
        self._target_port = target_port
        self._pulled = False
        self._dead = set()
        super().__init__()

    def pull(self):
        self._pulled = True
        self._dead.update(self.connections)

    def plug(self):
        self._pulled = False

    def serve(self, near):
        if self._pulled:
            self._dead.add(near)
        with socket.create_connection(("127.0.0.1", self._target_port)) as far:
            while True:
                for ready in select.select([near, far], [], [])[0]:
                    if not (data := ready.recv(65536)):
                        self._dead.discard(near)
                        return
                    if near not in self._dead:
                        (far if ready is near else near).sendall(data)


class HttpServer:
    """Records each request, and answers with `respond(request)`: a status, a body and headers."""

    def __init__(self, respond):
        self.respond = respond
        self.requests = []
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def handle_any(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                request = httpx.Request(
                    self.command, outer.url + self.path, headers=dict(self.headers), content=body
                )
                outer.requests.append(request)
                status, text, headers = outer.respond(request)
                with suppress(OSError):
                    self.send_response(status)
                    for name, value in {**headers, "Content-Length": str(len(text.encode()))}.items():
                        self.send_header(name, value)
                    self.end_headers()
                    self.wfile.write(text.encode())

            do_GET = do_POST = do_PUT = do_DELETE = handle_any

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()
