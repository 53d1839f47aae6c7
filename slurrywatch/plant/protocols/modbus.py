"""Modbus TCP, RTU over TCP and serial RTU in the plant file."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from collector.modbus.blocks import MAX_REGISTERS
from collector.modbus.connection import LinkSettings
from collector.modbus.link import Link
from collector.modbus.points import BIT_TABLES, DataType, Point, Table, WordOrder, parse_reference
from collector.modbus.source import ModbusSource
from collector.source import Ties
from slurrywatch.plant.base import MisplacedError, Section, from_hexadecimal, quantity
from slurrywatch.plant.protocols.base import Connecting, SourceKeys, Timeout

_TABLES: tuple[Table, ...] = ("holding", "input", "coil", "discrete")
_UNIT_KEYS = ("unit_id", "word_order", "max_registers", "max_gap", "heartbeat")  # the others are the link's

Port = Annotated[int, Field(ge=1, le=65535)]
Pause = Annotated[float, quantity("time", "0 s", "10 s")]
Register = Annotated[int, BeforeValidator(from_hexadecimal), Field(ge=0, le=65535)]


class ModbusAddress(Section):
    holding: Register | None = None
    input: Register | None = None
    coil: Register | None = None
    discrete: Register | None = None
    reference: str | None = None
    type: DataType | None = None
    word_order: WordOrder | None = None
    bit: int | None = Field(None, ge=0, le=63)
    characters: int | None = Field(None, ge=1, le=64)

    @field_validator("reference")
    @classmethod
    def _is_reference(cls, reference: str) -> str:
        parse_reference(reference)
        return reference

    @model_validator(mode="after")
    def _is_one_point(self) -> Self:
        self.point("ABCD")
        return self

    def no_value_codes(
        self, stated: Sequence[float] | None, raw_range: tuple[float, float] | None
    ) -> tuple[float, ...]:
        """As the register's type reads them. An integer has usual ones, unless its raw range includes them."""
        if self.type is None or "int" not in self.type or self.bit is not None:
            return tuple(stated or ())
        limits = np.iinfo(self.type)
        top_bit = 2 ** (limits.bits - 1)
        if stated is None:
            usual = [top_bit - 1, top_bit, *([limits.max] if limits.min == 0 else [])]
            stated = [code for code in usual if not (raw_range and min(raw_range) <= code <= max(raw_range))]
        return tuple(code - 2 * top_bit if code > limits.max else code for code in stated)

    def point(self, default_order: WordOrder) -> Point | None:
        """The Modbus address, if the signal has one."""
        tables = [table for table in _TABLES if getattr(self, table) is not None]
        if not tables and not self.reference:
            return None
        table, address = (
            parse_reference(self.reference) if self.reference else (tables[0], getattr(self, tables[0]))
        )
        if table in BIT_TABLES:
            for key in self.given("type", "bit", "word_order", "characters"):
                raise MisplacedError(f"is not used with a {table}, which is one bit", key)
            return Point(table, address)
        if self.type is None and self.bit is None:
            raise MisplacedError("a register needs 'type', such as float32, int16 or uint16")
        if (self.type == "text") != (self.characters is not None):
            raise MisplacedError("'type: text' and 'characters' go together")
        order = self.word_order or default_order
        point = Point(table, address, self.type or "uint16", order, self.bit, self.characters or 0)
        if self.bit is not None and ("int" not in point.type or self.bit >= 16 * point.size):
            raise MisplacedError(f"a {point.type} has no bit {self.bit}", "bit")
        if address + point.size > 65536:
            raise MisplacedError(f"a {point.type} at {address} runs past the last address")
        return point


class ModbusConfig(SourceKeys):
    title = "Modbus"
    address = ModbusAddress
    locators = (*_TABLES, "reference")

    protocol: Literal["modbus-tcp", "modbus-rtu-over-tcp", "modbus-rtu"]
    host: str | None = None
    port: Port = 502
    backup_host: str | None = None
    backup_port: Port | None = None
    device: str | None = None
    baudrate: int = Field(9600, ge=300, le=4_000_000)
    parity: Literal["none", "even", "odd"] = "even"
    stop_bits: int = Field(1, ge=1, le=2)
    unit_id: int = Field(1, ge=0, le=255)
    word_order: WordOrder = "ABCD"
    timeout: Timeout = 1.0
    max_registers: int = Field(MAX_REGISTERS, ge=4, le=MAX_REGISTERS)
    max_gap: int = Field(16, ge=0, le=MAX_REGISTERS)
    pause_after_connect: Pause = 0.0
    pause_between_requests: Pause = 0.0
    reconnect_each_poll: bool = False
    ignore_transaction_ids: bool = False

    @property
    def endpoint(self) -> str:
        """Sources with the same endpoint are units on one link."""
        return self.device or f"{self.host}:{self.port}"

    @model_validator(mode="after")
    def _fits_its_protocol(self) -> Self:
        network, serial = (
            ("host", "port", "backup_host", "backup_port"),
            ("device", "baudrate", "parity", "stop_bits"),
        )
        own, foreign = (serial, network) if self.protocol == "modbus-rtu" else (network, serial)
        for key in self.given(*foreign):
            raise MisplacedError(f"is not used with {self.protocol}", key)
        if not self.given(own[0]):
            raise MisplacedError(f"{self.protocol} needs {own[0]!r}")
        if self.ignore_transaction_ids and self.protocol != "modbus-tcp":
            raise MisplacedError(f"{self.protocol} has no transaction ids", "ignore_transaction_ids")
        if self.unit_id == 0 and self.protocol != "modbus-tcp":
            raise MisplacedError("0 is the broadcast address, which no unit answers", "unit_id")
        if self.device and "://" in self.device:
            raise MisplacedError("give a serial port, such as /dev/ttyUSB0 or COM3", "device")
        return self

    def require_agrees(self, other_name: str, other: SourceKeys) -> None:
        for key in type(self).model_fields:
            if key not in _UNIT_KEYS and getattr(self, key) != getattr(other, key, None):
                raise MisplacedError(
                    f"shares its link with {other_name!r}, so its {key} must be the same", key
                )

    def connect(
        self, name: str, addresses: Sequence[ModbusAddress], ties: Ties, context: Connecting
    ) -> ModbusSource:
        link = context.links.setdefault(self.endpoint, Link(self._link_settings()))
        points = [point for address in addresses if (point := address.point(self.word_order))]
        return ModbusSource(name, link, self.unit_id, points, self.max_registers, self.max_gap, ties)

    def _link_settings(self) -> LinkSettings:
        hosts = [(self.host, self.port)] if self.host else []
        if self.host and self.given("backup_host", "backup_port"):
            hosts.append((self.backup_host or self.host, self.backup_port or self.port))
        return LinkSettings(
            protocol=self.protocol,
            hosts=tuple(hosts),
            device=self.device or "",
            baudrate=self.baudrate,
            parity=self.parity[0].upper(),
            stop_bits=self.stop_bits,
            timeout=self.timeout,
            pause_after_connect=self.pause_after_connect,
            pause_between_requests=self.pause_between_requests,
            reconnect_each_poll=self.reconnect_each_poll,
            ignore_transaction_ids=self.ignore_transaction_ids,
        )
