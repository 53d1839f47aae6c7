"""The `opcua_server` section: results for a DCS or historian."""

import re
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, SecretStr, ValidationInfo, model_validator

from collector.source import SourceError
from slurrywatch.plant.base import ExistingFile, MisplacedError, Name, Names
from slurrywatch.plant.outputs import Listener, is_loopback, require_long, split_listen

_LONGEST_PATH = 255  # more is a pasted certificate, which the system would not even look for


def _fingerprint(client: str, folder: Path) -> str:
    if re.fullmatch(r"[0-9a-f]{64}", digits := re.sub(r"[\s:]", "", client).lower()) or "${" in client:
        return digits
    if len(client) > _LONGEST_PATH or not (path := folder / Path(client).expanduser()).is_file():
        raise ValueError(
            f"{client[:100]!r} is no SHA-256 fingerprint of 64 digits, and no certificate's file"
        )
    from collector.opcua.certificates import fingerprint_of, load_certificate  # asyncua is slow to import

    try:
        return fingerprint_of(load_certificate(path))
    except SourceError as error:
        raise ValueError(str(error)) from error


def _fingerprints(clients: list[str], info: ValidationInfo) -> list[str]:
    return [_fingerprint(client, (info.context or {}).get("folder", Path())) for client in clients]


def _hosts(hosts: list[str]) -> list[str]:
    for host in hosts:
        with suppress(ValueError):
            ip_address(host)
            continue
        if not re.fullmatch(r"[\w.-]{1,253}", host, re.ASCII) and "${" not in host:
            raise ValueError(f"{host!r} is no host name or IP address; write it without a port")
    return hosts


class OpcuaServerConfig(Listener):
    """`trusted_clients` become SHA-256 fingerprints. Without that key, the password alone admits a client."""

    listen: str = "127.0.0.1:4840"
    security: Literal["none", "sign-and-encrypt"] = "none"
    trusted_clients: Annotated[Names, AfterValidator(_fingerprints)] | None = None
    username: Name | None = None
    password: SecretStr | None = None
    host_names: Annotated[Names, AfterValidator(_hosts)] = []
    certificate: ExistingFile | None = None
    key: ExistingFile | None = None

    @property
    def is_secured(self) -> bool:
        return self.security != "none"

    @property
    def fixed_at_start(self) -> tuple[object, ...]:
        return self.listen, self.security, bool(self.username), self.certificate, self.key, *self.host_names

    def require_safe(self, listen: str) -> None:
        if not is_loopback(split_listen(listen)[0]) and not self.is_secured:
            raise ValueError(
                f"{listen} is open to the network, so opcua_server needs security: sign-and-encrypt,"
                " with trusted_clients or a username and password"
            )

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for pair in (("username", "password"), ("certificate", "key")):
            if len(given := self.given(*pair)) == 1:
                raise MisplacedError(f"{pair[0]} and {pair[1]} go together", given[0])
        self.at_most_one("certificate", "host_names")
        if not self.is_secured:
            for key in self.given("trusted_clients", "username", "host_names", "certificate"):
                raise MisplacedError("needs security: sign-and-encrypt", key)
        elif not self.given("trusted_clients", "username"):
            raise MisplacedError(
                "needs trusted_clients, or a username and password. With trusted_clients: [],"
                " the log gives the fingerprint of each client that tries",
                "security",
            )
        if self.password is not None:
            require_long(self.password, "password")
        return self
