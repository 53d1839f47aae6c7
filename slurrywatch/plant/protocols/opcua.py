"""OPC UA in the plant file."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from collector.opcua.settings import MEMBER, NODE_ID, Mode, Policy, Security, ServerSettings
from collector.source import Source, Ties
from slurrywatch.plant.base import ExistingFile, MisplacedError, Section
from slurrywatch.plant.protocols.base import Connecting, SourceKeys, Timeout


class OpcUaAddress(Section):
    node: str | None = None
    element: int | None = Field(None, ge=0)
    member: str | None = None
    bit: int | None = Field(None, ge=0, le=63)

    @property
    def must_be_boolean(self) -> bool:
        return False

    @field_validator("member")
    @classmethod
    def _is_member(cls, member: str) -> str:
        if not MEMBER.fullmatch(member):
            raise ValueError(f'{member!r} names no member; write it as "Speed" or "Drive.Speeds[1]"')
        return member

    @field_validator("node")
    @classmethod
    def _is_node_id(cls, node: str) -> str:
        parts = NODE_ID.fullmatch(node)
        number = parts["identifier"][2:] if parts and parts["identifier"].startswith("i=") else 0
        if not parts or int(parts["index"] or 0) >= 1 << 16 or int(number) >= 1 << 32:
            raise ValueError(f'{node!r} is no node id; write it as "ns=2;s=Name" or "nsu=urn:plc;i=7"')
        return node


class OpcUaConfig(SourceKeys):
    title = "OPC UA"
    address = OpcUaAddress
    locators = ("node",)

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

    @property
    def endpoint(self) -> str:
        return self.url

    def settings(self, store_folder: Path) -> ServerSettings:
        return ServerSettings(
            certificates=store_folder / "opcua",
            password=self.password.get_secret_value() if self.password else None,
            **self.model_dump(exclude={"protocol", "password", "allow_insecure_login", "heartbeat"}),
        )

    def connect(
        self, name: str, addresses: Sequence[OpcUaAddress], ties: Ties, context: Connecting
    ) -> Source:
        # Imported late, so that a Modbus plant is spared a second and 60 MB.
        from collector.opcua.points import NodePoint
        from collector.opcua.source import OpcUaSource

        points = [
            NodePoint(each.node, each.element, each.member, each.bit, each.must_be_boolean)
            for each in addresses
            if each.node
        ]
        return OpcUaSource(name, self.settings(context.folder), points, context.period, ties)
