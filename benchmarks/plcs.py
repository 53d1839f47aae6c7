"""Many Modbus TCP PLCs in one process, with ten noisy pumps on each."""

import multiprocessing
import selectors
import socket
import struct
import time

import numpy as np

from tests.support.plants import HEALTHY

PUMPS_A_PLC = 10
CONDITION = "bearing"
VALUES = HEALTHY | {CONDITION: 62.0}
UNITS = dict(zip(VALUES, ("kPa", "kPa", "m3/h", "t/m3", "kW", "rpm", "degC"), strict=True))
NOISE = dict(zip(VALUES, (0.02, 0.003, 0.005, 0.002, 0.005, 0.0005, 0.003), strict=True))


class Plcs:
    """`starved` says of how many of the last PLC's pumps the suction is too low. `requests` counts what is asked."""

    def __init__(self, pumps, with_condition=False):
        self.names = list(VALUES if with_condition else HEALTHY)  # of each pump's floats, in order
        self._listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(pumps // PUMPS_A_PLC)]
        self.ports = [listener.getsockname()[1] for listener in self._listeners]
        self.starved, self.requests = multiprocessing.RawValue("b"), multiprocessing.RawValue("q")
        self._process = multiprocessing.get_context("fork").Process(target=self._serve, daemon=True)
        self._process.start()

    def _serve(self):
        selector, random, made_at = selectors.DefaultSelector(), np.random.default_rng(0), None
        usual, noise = ([each[name] for name in self.names] for each in (VALUES, NOISE))
        for index, listener in enumerate(self._listeners):
            selector.register(listener, selectors.EVENT_READ, (index, True))
        while True:
            for key, _ in selector.select():
                index, is_listener = key.data
                if is_listener:
                    selector.register(key.fileobj.accept()[0], selectors.EVENT_READ, (index, False))
                    continue
                if made_at != (made_at := (int(2 * time.time()), self.starved.value)):
                    values = usual * random.normal(1, noise, (len(self.ports), PUMPS_A_PLC, len(noise)))
                    values[-1, : self.starved.value, :2] -= 70
                    registers = values.astype(">f4")
                try:
                    self._answer(key.fileobj, registers[index].tobytes())
                except (OSError, struct.error):
                    selector.unregister(key.fileobj).fileobj.close()

    def _answer(self, connection, registers):
        transaction, _, _, unit, function, start, count = struct.unpack(">HHHBBHH", connection.recv(12))
        header = struct.pack(">HHHBBB", transaction, 0, 3 + 2 * count, unit, function, 2 * count)
        connection.sendall(header + registers[2 * start : 2 * (start + count)])
        self.requests.value += 1

    def close(self):
        self._process.kill()
        self._process.join()
        for listener in self._listeners:
            listener.close()
