"""The sections that say where results go: `store`, `web` and `influxdb`."""

from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from slurrywatch.plant.base import ExistingFile, MisplacedError, RelativePath, Section, quantity


def _is_server_url(url: str) -> str:
    if "@" in url:
        raise ValueError("give the login in keys of its own, not in the URL")
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or parts.query:
        raise ValueError("write it as http://host:port or https://host:port")
    return url.rstrip("/")


ServerUrl = Annotated[str, AfterValidator(_is_server_url)]


class StoreConfig(Section):
    path: RelativePath = Field(Path("data"), validate_default=True)


def split_listen(listen: str) -> tuple[str, int]:
    host, _, port = listen.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise ValueError(f"{listen!r} is not an address and port, such as 127.0.0.1:8400")
    return host.strip("[]"), int(port)


class WebConfig(Section):
    listen: str = "127.0.0.1:8400"

    @field_validator("listen")
    @classmethod
    def _is_address(cls, listen: str) -> str:
        split_listen(listen)
        return listen


class InfluxConfig(Section):
    """`database` writes to /write, which every version has. `bucket` writes to /api/v2/write."""

    url: ServerUrl
    database: str | None = None
    retention_policy: str | None = None
    username: str | None = None
    password: SecretStr | None = None
    org: str | None = None
    bucket: str | None = None
    token: SecretStr | None = None
    ca_certificate: ExistingFile | None = None
    timeout: Annotated[float, quantity("time", "100 ms", "5 min")] = 10.0

    @field_validator("token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr) -> SecretStr:
        text = token.get_secret_value().strip()
        if not (text.isascii() and text.isprintable()):
            raise ValueError("holds a line break or a character outside ASCII")
        return SecretStr(text)

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        for pair in (
            ("database", "bucket"),
            ("database", "org"),
            ("bucket", "retention_policy"),
            ("username", "token"),
        ):
            self.at_most_one(*pair)
        if not self.given("database", "bucket"):
            raise MisplacedError("needs 'database' (InfluxDB 1.x) or 'bucket' (2.x and 3)")
        return self
