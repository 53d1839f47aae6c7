"""How to reach an OPC UA server, and how its nodes are named."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

Security: TypeAlias = Literal["none", "sign", "sign-and-encrypt"]
Policy: TypeAlias = Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"]
Mode: TypeAlias = Literal["poll", "subscribe"]

NODE_ID = re.compile(
    r"(?:ns=(?P<index>\d{1,5});|nsu=(?P<uri>[^;]+);)?"
    r"(?P<identifier>i=\d{1,10}|s=.+|g=[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}|b=.+)"
)
_NAME, _INDEX = r"[^.\[\]]+", r"\[\d{1,9}\]"
MEMBER = re.compile(rf"(?:{_NAME}|{_INDEX})(?:\.{_NAME}|{_INDEX})*", re.ASCII)
MEMBER_STEP = re.compile(rf"({_NAME})|\[(\d+)\]")


@dataclass(frozen=True)
class ServerSettings:
    url: str
    certificates: Path  # the folder that keeps this client's own certificate and key
    mode: Mode = "poll"
    timeout: float = 4.0
    security: Security = "none"
    policy: Policy = "Basic256Sha256"
    server_certificate: Path | None = None
    server_fingerprint: str | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    user_certificate: Path | None = None
    user_key: Path | None = None
