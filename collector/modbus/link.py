"""One connection to a PLC, gateway or serial line, with one request in flight."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pymodbus import FramerType
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from collector.modbus.blocks import Block
from collector.modbus.points import BIT_TABLES
from collector.source import SourceError

_FUNCTION_CODES = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_ERROR_FLAG = 0x80
_ADDRESS_REFUSALS = {1: "illegal function", 2: "illegal data address", 3: "illegal data value"}
_DEVICE_FAILURES = {
    4: "device failure",
    6: "device busy",
    10: "the gateway has no path to it",
    11: "it does not answer the gateway",
}


class AddressError(Exception):
    """The device works, but refuses an address in the request."""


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

    @property
    def endpoint(self) -> str:
        return self.device or "{}:{}".format(*self.hosts[0])


class Link:
    """Hold `lock` around a unit's requests. Nothing here retries: its callers decide when to."""

    def __init__(self, settings: LinkSettings) -> None:
        self.settings = settings
        self.lock = asyncio.Lock()
        self.answering: set[int] = set()  # the units whose last request was answered
        self._client: ModbusBaseClient | None = None
        self._host = 0

    @property
    def pairs_replies(self) -> bool:
        """Whether a reply says which request it answers. RTU frames do not."""
        return self.settings.protocol == "modbus-tcp"

    async def read(self, unit: int, block: Block) -> Sequence[int]:
        try:
            client = await self._connected()
            if self.settings.pause_between_requests:
                await asyncio.sleep(self.settings.pause_between_requests)
            values = _contents(await self._request(client, unit, block), unit, block)
        except SourceError:
            self.answering.discard(unit)
            if self.settings.hosts:
                self.close()  # whatever is still on its way must not answer a later request
                if not self.answering:
                    self._host = (self._host + 1) % len(self.settings.hosts)
            raise
        self.answering.add(unit)
        return values

    async def _request(self, client: ModbusBaseClient, unit: int, block: Block) -> ModbusPDU:
        request = {
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
            "holding": client.read_holding_registers,
            "input": client.read_input_registers,
        }[block.table]
        try:
            return await request(block.start, count=block.count, device_id=unit)
        except (ModbusException, OSError) as error:
            raise SourceError(f"no valid reply from unit {unit} in {self.settings.timeout:g} s") from error

    async def _connected(self) -> ModbusBaseClient:
        if self._client is not None and self._client.connected:
            return self._client
        self.close()
        self._client = client = self._new_client()
        if not await client.connect():
            raise SourceError("cannot open the serial port" if self.settings.device else "cannot connect")
        await asyncio.sleep(self.settings.pause_after_connect)
        return client

    def _new_client(self) -> ModbusBaseClient:
        settings = self.settings
        if settings.device:
            return AsyncModbusSerialClient(
                settings.device,
                baudrate=settings.baudrate,
                parity=settings.parity,
                stopbits=settings.stop_bits,
                timeout=settings.timeout,
                retries=0,
                reconnect_delay=0,
            )
        host, port = settings.hosts[self._host]
        framer = FramerType.SOCKET if self.pairs_replies else FramerType.RTU
        return AsyncModbusTcpClient(
            host, port=port, framer=framer, timeout=settings.timeout, retries=0, reconnect_delay=0
        )

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None


def _contents(reply: ModbusPDU, unit: int, block: Block) -> Sequence[int]:
    """The values in a reply, once it is shown to be the one that was asked for."""
    if reply.dev_id != unit or reply.function_code & ~_ERROR_FLAG != _FUNCTION_CODES[block.table]:
        raise SourceError(
            f"a reply from unit {reply.dev_id} with function {reply.function_code} was not asked for"
        )
    if reply.isError():
        code = reply.exception_code
        if code in _ADDRESS_REFUSALS:
            raise AddressError(_ADDRESS_REFUSALS[code])
        raise SourceError(f"unit {unit}: {_DEVICE_FAILURES.get(code, 'an error')} (exception {code})")
    if block.table in BIT_TABLES:
        if len(reply.bits) != -(-block.count // 8) * 8:
            raise SourceError(f"unit {unit} sent {len(reply.bits)} bits for {block.count} asked")
        return reply.bits[: block.count]
    if len(reply.registers) != block.count:
        raise SourceError(f"unit {unit} sent {len(reply.registers)} registers for {block.count} asked")
    return reply.registers
