"""A TCP connection or a serial port, as bytes in and bytes out."""

import asyncio
import errno
import os
import termios
import time
from collections.abc import Callable
from contextlib import suppress
from typing import cast

import serial

from collector.modbus.deadlines import deadlines_of
from collector.source import SourceError, system_error

_MOST_BYTES = 4096
_BITS_A_CHARACTER = 11
_LEAST_SILENCE = 0.00175  # the specification's fixed gap above 19,200 baud


class Wire(asyncio.Protocol):
    """`received` gathers what arrives. `ended` says why nothing more will."""

    def __init__(self, silence: float = 0.0) -> None:
        self.received = bytearray()
        self.ended: str | None = None
        self.heard_at = -float("inf")
        self._silence = silence
        self._loop = asyncio.get_running_loop()
        self._deadlines = deadlines_of(self._loop)
        self._news: asyncio.Future[bool] | None = None
        self._write: Callable[[bytes], object]
        self._close: Callable[[], object]

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._write, self._close = cast(asyncio.Transport, transport).write, transport.close

    def data_received(self, data: bytes) -> None:
        self.received += data
        del self.received[:-_MOST_BYTES]
        self.heard_at = time.monotonic()
        self._wake()

    def connection_lost(self, exc: Exception | None) -> None:
        self.ended = self.ended or (system_error(exc) if exc else "the device closed the connection")
        self._wake()

    async def await_silence(self, deadline: float) -> None:
        """RTU frames are told apart by 3.5 characters of silence."""
        while (wait := self.heard_at + self._silence - time.monotonic()) > 0:
            if time.monotonic() > deadline:
                raise TimeoutError
            await asyncio.sleep(wait)

    def send(self, frame: bytes) -> None:
        try:
            self._write(frame)
        except OSError as error:
            self.connection_lost(error)
        except RuntimeError:  # uvloop's answer once the device has hung up
            self.connection_lost(None)

    async def news(self, deadline: float) -> None:
        """Wait for more bytes, or for the end. Raises TimeoutError at that time of the monotonic clock."""
        self._news = news = self._loop.create_future()
        self._deadlines.add(news, deadline)
        try:
            if time.monotonic() > deadline or not await news:
                raise TimeoutError
        finally:
            del self._deadlines.waiting[news]

    def _wake(self) -> None:
        if self._news and not self._news.done():
            self._news.set_result(True)

    def close(self) -> None:
        self._close()


async def connect(host: str, port: int, timeout: float) -> Wire:
    try:
        async with asyncio.timeout(timeout):
            return (await asyncio.get_running_loop().create_connection(Wire, host, port))[1]
    except TimeoutError as error:
        raise SourceError(f"cannot connect in {timeout:g} s", "link") from error
    except (OSError, UnicodeError) as error:
        raise SourceError(f"cannot connect: {system_error(error)}", "link") from error


class SerialWire(Wire):
    def __init__(self, device: str, baudrate: int, parity: str, stop_bits: int) -> None:
        super().__init__(max(3.5 * _BITS_A_CHARACTER / baudrate, _LEAST_SILENCE))
        try:
            self._port = serial.Serial(
                device, baudrate, parity=parity, stopbits=stop_bits, timeout=0, exclusive=True
            )
        except (OSError, ValueError, termios.error) as error:
            is_taken = getattr(error, "errno", None) in (errno.EAGAIN, errno.EBUSY)
            cause = "another program is using it" if is_taken else system_error(error)
            raise SourceError(f"cannot open the serial port: {cause}") from error
        self._descriptor = self._port.fileno()
        self._write = lambda frame: os.write(self._descriptor, frame)
        self._loop.add_reader(self._descriptor, self._read)

    def _read(self) -> None:
        try:
            self.data_received(self._port.read(_MOST_BYTES))
        except OSError:
            self.ended = "the serial port has gone"
            self.connection_lost(None)
            self.close()

    def close(self) -> None:
        if self._port.is_open:
            self._loop.remove_reader(self._descriptor)
            with suppress(OSError):
                self._port.close()
