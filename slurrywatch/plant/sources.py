"""The `sources` section: the PLCs and servers to read."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, SecretStr, field_validator, model_validator

from collector.modbus.blocks import MAX_REGISTERS
from collector.modbus.points import WordOrder
from collector.opcua.settings import Mode, Policy, Security
from slurrywatch.plant.base import ExistingFile, MisplacedError, Section, quantity, require_known

ModbusProtocol = Literal["modbus-tcp", "modbus-rtu-over-tcp", "modbus-rtu"]
Port = Annotated[int, Field(ge=1, le=65535)]
Timeout = Annotated[float, quantity("time", "10 ms", "60 s")]
Pause = Annotated[float, quantity("time", "0 s", "10 s")]


class ModbusConfig(Section):
    protocol: ModbusProtocol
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
        if self.unit_id == 0 and self.protocol != "modbus-tcp":
            raise MisplacedError("0 is the broadcast address, which no unit answers", "unit_id")
        if self.device and "://" in self.device:
            raise MisplacedError("give a serial port, such as /dev/ttyUSB0 or COM3", "device")
        return self


class OpcUaConfig(Section):
    protocol: Literal["opcua"]
    url: str
    mode: Mode = "poll"
    timeout: Timeout = 4.0
    security: Security = "none"
    policy: Policy = "Basic256Sha256"
    server_certificate: ExistingFile | None = None
    server_fingerprint: str | None = None
    username: str | None = None
    password: SecretStr | None = None
    user_certificate: ExistingFile | None = None
    user_key: ExistingFile | None = None
    allow_insecure_login: bool = False

    @field_validator("url")
    @classmethod
    def _is_endpoint(cls, url: str) -> str:
        if "@" in url:
            raise ValueError("give the login as username and password, not in the URL")
        parts = urlsplit(url)
        if parts.scheme != "opc.tcp" or not parts.hostname:
            raise ValueError("write it as opc.tcp://host:4840")
        return url if parts.port else parts._replace(netloc=f"{parts.netloc}:4840").geturl()

    @field_validator("server_fingerprint")
    @classmethod
    def _is_sha256(cls, written: str) -> str:
        if not re.fullmatch(r"[0-9a-f]{64}", digits := re.sub(r"[\s:]", "", written).lower()):
            raise ValueError("a SHA-256 fingerprint has 64 hexadecimal digits")
        return digits

    @model_validator(mode="after")
    def _login_is_whole(self) -> Self:
        self.at_most_one("username", "user_certificate")
        for pair in (("username", "password"), ("user_certificate", "user_key")):
            if len(given := self.given(*pair)) == 1:
                raise MisplacedError(f"{pair[0]} and {pair[1]} go together", given[0])
        if self.security == "none":
            for key in self.given("policy", "server_certificate", "server_fingerprint"):
                raise MisplacedError("has no effect unless security is sign or sign-and-encrypt", key)
            if self.password and not self.allow_insecure_login:
                raise MisplacedError(
                    "with security: none, anyone posing as the server gets the password;"
                    " set security, or allow_insecure_login: true",
                    "password",
                )
        return self


def _has_protocol(data: Any) -> Any:
    if isinstance(data, dict):
        protocols = (*get_args(ModbusProtocol), "opcua")
        if not data.get("protocol"):
            for key in data:
                require_known(key, {*ModbusConfig.model_fields, *OpcUaConfig.model_fields}, "key", key)
            raise MisplacedError(f"needs 'protocol': one of {', '.join(protocols)}")
        require_known(str(data["protocol"]), protocols, "protocol", "protocol")
    return data


SourceConfig = Annotated[
    ModbusConfig | OpcUaConfig, Field(discriminator="protocol"), BeforeValidator(_has_protocol)
]

_UNIT_KEYS = ("unit_id", "word_order", "max_registers", "max_gap")


def require_links_agree(sources: Mapping[str, ModbusConfig | OpcUaConfig]) -> None:
    """Units behind one address share a connection, which can have only one set of settings."""
    first_at: dict[str, str] = {}
    for name, config in sources.items():
        if isinstance(config, ModbusConfig) and (first := first_at.setdefault(config.endpoint, name)) != name:
            for key in ModbusConfig.model_fields:
                if key not in _UNIT_KEYS and getattr(config, key) != getattr(sources[first], key):
                    raise MisplacedError(
                        f"shares its link with {first!r}, so its {key} must be the same", "sources", name, key
                    )
