"""Servers and links on loopback that misbehave on request."""

import gzip
import os
import select
import socket
import struct
import threading
import time
import tty
from collections import deque
from concurrent.futures import ThreadPoolExecutor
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


class Device:
    """Modbus units written from the specification. Each request takes the next of `faults`, if any.

    `always` may name a fault for a request, given its unit, start and count.
    """

    def __init__(self, units):
        self.units = units  # for each unit, its registers by address
        self.faults = deque()
        self.always = lambda unit, start, count: None
        self.requests = []
        self.delay = 0.0
        self.most_registers = 125

    def answer(self, body):
        """The fault for this request, and the reply without its framing; None for no reply."""
        unit, function, start, count = struct.unpack_from(">BBHH", body)
        self.requests.append(
            {"unit": unit, "function": function, "start": start, "count": count, "at": time.monotonic()}
        )
        fault = self.faults.popleft() if self.faults else self.always(unit, start, count)
        if isinstance(fault, int):
            return fault, bytes([unit, function | 0x80, fault])
        if unit not in self.units or fault in ("silent", "hang up"):
            return fault, None
        return fault, self._reply(unit, function, start, count, fault)

    def _reply(self, unit, function, start, count, fault):
        registers = self.units[unit]
        if count > self.most_registers:
            return bytes([unit, function | 0x80, 3])
        if any(address not in registers for address in range(start, start + count)):
            return bytes([unit, function | 0x80, 2])
        words = [registers[address] for address in range(start, start + count)]
        if fault not in (
            None,
            "late",
            "twice",
            "last reply",
        ):  # plausible numbers that must never be believed
            words = [word ^ 0x0020 for word in words]
        words = {"short": words[1:], "long": [0x4400, *words]}.get(fault, words)
        if fault == "garbage":
            return bytes([unit, function, 250, 1, 2])
        unit += 7 * (fault == "other unit")
        function = 7 - function if fault == "other function" else function
        return struct.pack(f">BBB{len(words)}H", unit, function, 2 * len(words), *words)


def rtu_frame(reply, fault):
    return reply + (b"\0\0" if fault == "bad crc" else crc(reply))


class FaultyPlc(Device, Listener):
    """With RTU framing, or with `ids` other than `echo`, it acts as a serial gateway does: one request at a
    time, and a late reply goes to whichever connection is the newest. `ids` is then a fixed transaction id,
    or `newest` for that of the newest request.
    """

    def __init__(self, units, *, rtu=False, port=None, ids="echo"):
        Device.__init__(self, units)
        self._rtu, self._ids, self._newest = rtu, ids, b""
        self._line = threading.Lock()
        Listener.__init__(self, port)

    def serve(self, connection):
        with ThreadPoolExecutor(1) as in_order:
            while len(request := connection.recv(8 if self._rtu else 12, socket.MSG_WAITALL)) >= 8:
                self._newest = request[:2]
                fault, reply = self.answer(request[0 if self._rtu else 6 :])
                if reply:
                    in_order.submit(self._send, connection, request, fault, reply)
                if fault in ("hang up", "last reply"):
                    return

    def _send(self, connection, request, fault, reply):
        with self._line, suppress(OSError, IndexError):
            time.sleep(self.delay if fault == "late" else 0)
            for copy in range(2 if fault == "twice" else 1):
                time.sleep(0.02 * copy)
                if self._rtu:
                    frame = rtu_frame(reply, fault)
                else:
                    transaction = {"echo": request[:2], "newest": self._newest}.get(self._ids, self._ids)
                    transaction = b"\xee\xee" if fault == "other transaction" else transaction
                    frame = transaction + struct.pack(">HH", 0, len(reply)) + reply
                is_gateway = self._rtu or self._ids != "echo"
                (self.connections[-1] if is_gateway else connection).sendall(frame)


class SerialPlc(Device):
    """On a pseudo-terminal. With `echo`, the master hears its own request first, as on a two-wire adapter."""

    def __init__(self, units, *, echo=False):
        super().__init__(units)
        self._own_end, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        self.device, self._echo, self._is_open = os.ttyname(self._far_end), echo, True
        self.silences = []  # from each reply to the next request
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        replied_at = None
        while self._is_open:
            if select.select([self._own_end], [], [], 0.05)[0]:
                request = os.read(self._own_end, 8)
                if replied_at:
                    self.silences.append(time.monotonic() - replied_at)
                if self._echo:
                    os.write(self._own_end, request)
                    time.sleep(0.005)
                fault, reply = self.answer(request)
                time.sleep(self.delay if fault == "late" else 0)
                replied_at = reply and time.monotonic()
                if reply:
                    os.write(self._own_end, rtu_frame(reply, fault))

    def close(self):
        self._is_open = False
        self._thread.join()
        os.close(self._own_end)
        os.close(self._far_end)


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
                if self.headers.get("Content-Encoding") == "gzip":
                    body = gzip.decompress(body)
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
