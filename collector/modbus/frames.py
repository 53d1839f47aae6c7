"""Read requests and their replies as bytes, with TCP's header or RTU's checksum."""

import struct
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pymodbus.framer import FramerRTU

from collector.modbus.points import BIT_TABLES, Table

_FUNCTIONS: dict[Table, int] = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_EXCEPTION_FLAG = 0x80
_LONGEST_TCP_BODY = 260


class FramingError(Exception):
    """The bytes that arrived are no Modbus frame."""


@dataclass(frozen=True)
class Request:
    unit: int
    table: Table
    start: int
    length: int  # in registers or bits

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The function and the number of data bytes: all that a reply says about its request."""
        return _FUNCTIONS[self.table], -(-self.length // 8) if self.table in BIT_TABLES else 2 * self.length

    def tcp_frame(self, transaction: int) -> bytes:
        return struct.pack(">HHH", transaction, 0, 6) + self._body

    def rtu_frame(self) -> bytes:
        return self._body + _checksum(self._body)

    @cached_property
    def _body(self) -> bytes:
        return struct.pack(">BBHH", self.unit, _FUNCTIONS[self.table], self.start, self.length)


class Reply(NamedTuple):
    unit: int
    function: int
    data: bytes
    exception: int | None
    transaction: int | None

    def misfit(self, request: Request) -> str | None:
        """Why this cannot be the reply to that request."""
        function, size = request.shape
        if (self.unit, self.function) != (request.unit, function):
            return f"a reply from unit {self.unit} with function {self.function}, which was not asked for"
        if self.exception is None and len(self.data) != size:
            return f"a reply with {len(self.data)} bytes of data, where {size} were asked for"
        return None


def _checksum(body: bytes | bytearray) -> bytes:
    return FramerRTU.compute_CRC(bytes(body)).to_bytes(2, "big")


def _reply(body: bytes, transaction: int | None) -> Reply:
    if body[1] & _EXCEPTION_FLAG:
        return Reply(body[0], body[1] ^ _EXCEPTION_FLAG, b"", body[2], transaction)
    return Reply(body[0], body[1], body[3:], None, transaction)


def shown(received: bytes | bytearray) -> str:
    return received[:12].hex(" ") + " …" * (len(received) > 12)


def take_tcp_reply(received: bytearray) -> Reply | None:
    """Removes the first frame from the buffer, once it is whole."""
    if len(received) < 6:
        return None
    transaction, protocol, length = struct.unpack_from(">HHH", received)
    if protocol or not 3 <= length <= _LONGEST_TCP_BODY:
        raise FramingError(f"bytes that are not Modbus TCP: {shown(received)}")
    if len(received) < 6 + length:
        return None
    body = bytes(received[6 : 6 + length])
    del received[: 6 + length]
    if not body[1] & _EXCEPTION_FLAG and body[2] != length - 3:
        raise FramingError(f"a reply that announces {body[2]} bytes of data and has {length - 3}")
    return _reply(body, transaction)


def take_rtu_reply(received: bytearray, request: Request) -> Reply | None:
    """Removes the first frame with a good checksum, with any noise or echo of the request before it."""
    sent = request.rtu_frame()
    for start in range(len(received) - 4):
        # A two-wire adapter hears its own request, and some requests would pass for a reply.
        if received.startswith(sent, start):
            del received[: start + len(sent)]
            return take_rtu_reply(received, request)
        if sent.startswith(received[start:]):
            return None
        if received[start + 1] & ~_EXCEPTION_FLAG not in _FUNCTIONS.values():
            continue
        end = start + 5 + (0 if received[start + 1] & _EXCEPTION_FLAG else received[start + 2])
        if end <= len(received) and _checksum(received[start : end - 2]) == received[end - 2 : end]:
            body = bytes(received[start : end - 2])
            del received[:end]
            return _reply(body, None)
        if start == 0 and received[:3] == bytes([request.unit, *request.shape]):
            if end > len(received):
                return None
            raise FramingError(f"a reply with a bad CRC: {shown(received)}")
    return None
