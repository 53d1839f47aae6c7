"""One request at a time to a PLC, gateway or serial line, and the first reply that fits it."""

import asyncio
import time
from dataclasses import dataclass
from typing import Literal

from collector.modbus import frames, wire
from collector.modbus.frames import FramingError, Reply, Request
from collector.modbus.wire import SerialWire, Wire
from collector.source import SourceError

_ONE_REPLY_EACH_FOR = 600.0  # seconds, after which a connection is tried for longer again


class NoReplyError(SourceError):
    """The request was sent and nothing that fits it came, so its reply may still be on the way."""


class HungUpError(NoReplyError):
    pass


@dataclass(frozen=True)
class LinkSettings:
    protocol: Literal["modbus-tcp", "modbus-rtu-over-tcp", "modbus-rtu"]
    hosts: tuple[tuple[str, int], ...] = ()  # the main host and port, then any backup
    device: str = ""
    baudrate: int = 9600
    parity: str = "E"
    stop_bits: int = 1
    timeout: float = 1.0
    pause_after_connect: float = 0.0
    pause_between_requests: float = 0.0
    reconnect_each_poll: bool = False
    ignore_transaction_ids: bool = False

    @property
    def endpoint(self) -> str:
        return self.device or "{}:{}".format(*self.hosts[0])


class Connection:
    """It connects when it has to, and never retries."""

    def __init__(self, settings: LinkSettings) -> None:
        self._settings = settings
        self._wire: Wire | None = None
        self._host = self._transaction = 0
        self._replies = self._silences = 0  # on this wire: all replies, and silent requests in a row
        self._one_reply_each_until = 0.0

    @property
    def has_stray_bytes(self) -> bool:
        return bool(self._wire and self._wire.received)

    async def ask(self, request: Request) -> Reply:
        settings, opened = self._settings, self._usable_wire() or await self._new_wire()
        if settings.pause_between_requests:
            await asyncio.sleep(settings.pause_between_requests)
        self._transaction = self._transaction % 0xFFFF + 1
        is_tcp, heard_at = settings.protocol == "modbus-tcp", opened.heard_at
        received, deadline = opened.received, time.monotonic() + settings.timeout
        instead: SourceError | None = None
        try:
            if settings.device:
                await opened.await_silence(deadline)
            received.clear()
            opened.send(request.tcp_frame(self._transaction) if is_tcp else request.rtu_frame())
            while True:
                reply = (
                    frames.take_tcp_reply(received) if is_tcp else frames.take_rtu_reply(received, request)
                )
                if reply is None and opened.ended:
                    raise self._hang_up(opened)
                if reply is None:
                    await opened.news(deadline)
                elif misfit := self._wrong_transaction(reply) or reply.misfit(request):
                    instead = NoReplyError(f"unit {request.unit} was answered by {misfit}", "settings")
                else:
                    self._replies, self._silences = self._replies + 1, 0
                    return reply
        except FramingError as error:
            self._drop_torn_frame(is_tcp)
            raise NoReplyError(f"unit {request.unit} was answered by {error}", "settings") from None
        except TimeoutError:
            if opened.received:
                cause = f"bytes that are no whole frame: {frames.shown(opened.received)}"
                instead = NoReplyError(f"unit {request.unit} was answered by {cause}", "settings")
                self._drop_torn_frame(is_tcp)
            self._silences = self._silences + 1 if opened.heard_at == heard_at else 0
            if self._silences > 1:  # a pulled cable leaves a connection that looks open
                self.close()
            raise instead or NoReplyError(
                f"no reply from unit {request.unit} in {settings.timeout:g} s", "link"
            ) from None

    def _wrong_transaction(self, reply: Reply) -> str | None:
        # No request has id 0, which is what most gateways that do not echo ids send.
        if reply.transaction in (None, 0, self._transaction) or self._settings.ignore_transaction_ids:
            return None
        return "a reply with another transaction id, so a late one, or a gateway that needs ignore_transaction_ids"

    def _drop_torn_frame(self, is_tcp: bool) -> None:
        if is_tcp:  # nothing marks where its next frame starts
            self.close()
        elif self._wire:
            self._wire.received.clear()

    def _hang_up(self, ended: Wire) -> HungUpError:
        if self._replies == 1:
            self._one_reply_each_until = time.monotonic() + _ONE_REPLY_EACH_FOR
        self.close()
        return HungUpError(
            f"{ended.ended} before it replied", "link" if self._settings.device else "connections"
        )

    def _usable_wire(self) -> Wire | None:
        is_used_up = self._replies and time.monotonic() < self._one_reply_each_until
        return self._wire if self._wire and not self._wire.ended and not is_used_up else None

    async def _new_wire(self) -> Wire:
        settings = self._settings
        self.close()
        if settings.device:
            self._wire = SerialWire(settings.device, settings.baudrate, settings.parity, settings.stop_bits)
        else:
            self._wire = await wire.connect(*settings.hosts[self._host], settings.timeout)
        opened = self._wire
        await asyncio.sleep(settings.pause_after_connect)
        return opened

    def use_next_host(self) -> None:
        if len(self._settings.hosts) > 1:
            self.close()
            self._host = (self._host + 1) % len(self._settings.hosts)

    def close(self) -> None:
        if self._wire:
            self._wire.close()
        self._wire, self._replies, self._silences = None, 0, 0
