"""The sections that say where results go: `store`, `web` and `influxdb`."""

from abc import abstractmethod
from base64 import b64encode
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self, TypeAlias
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from slurrywatch.plant.base import ExistingFile, MisplacedError, Name, RelativePath, Section, quantity
from slurrywatch.plant.passwords import SHORTEST_PASSWORD, is_hash
from slurrywatch.plant.units import DAY


def server_url(url: str) -> str:
    if "@" in url:
        raise ValueError("give the login in keys of its own, not in the URL")
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or parts.query:
        raise ValueError("write it as http://host:port or https://host:port")
    return url.rstrip("/")


ServerUrl = Annotated[str, AfterValidator(server_url)]


def _proxy_url(url: SecretStr) -> SecretStr:
    text = url.get_secret_value().strip()
    if "${" in text:  # a command that connects to nothing leaves a variable unset
        return url
    with suppress(ValueError):  # its message may quote the password
        parts = urlsplit(text)
        is_bare = parts.path in ("", "/") and not parts.query and not parts.fragment
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and is_bare:
            return SecretStr(text)
    raise ValueError(
        "write it as http://host:port or http://user:password@host:port, with %2F for a / in the login"
    )


ProxyUrl = Annotated[SecretStr, AfterValidator(_proxy_url)]


class Proxy(NamedTuple):
    address: str  # without the login, so that messages may show it
    headers: dict[str, str]
    secrets: list[str]


def split_proxy(url: SecretStr) -> Proxy:
    parts = urlsplit(url.get_secret_value())
    address = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"
    if not (parts.username or parts.password):
        return Proxy(address, {}, [])
    login = b64encode(unquote(f"{parts.username}:{parts.password or ''}").encode()).decode()
    secret = parts.password or str(parts.username)
    return Proxy(address, {"Proxy-Authorization": f"Basic {login}"}, [login, secret, unquote(secret)])


class StoreConfig(Section):
    path: RelativePath = Field(Path("data"), validate_default=True)
    raw_retention: Annotated[float, quantity("time", "1 h", "100 y")] = 30 * DAY
    rollup_retention: Annotated[float, quantity("time", "1 d", "100 y")] = 3653 * DAY
    max_size: Annotated[float, quantity("size", "1 MB", "100 TB")] = 20e9


def split_listen(listen: str) -> tuple[str, int]:
    host, _, port = listen.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise ValueError(f"{listen!r} is not an address and port, such as 127.0.0.1:8400")
    return host.strip("[]"), int(port)


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def require_long(secret: SecretStr, key: str) -> None:
    if len(secret) < SHORTEST_PASSWORD and not secret.get_secret_value().startswith("${"):
        raise MisplacedError(f"needs at least {SHORTEST_PASSWORD} characters", key)


def _fits_a_header(token: SecretStr) -> SecretStr:
    text = token.get_secret_value().strip()
    if not (text.isascii() and text.isprintable()):
        raise ValueError("holds a line break or a character outside ASCII")
    return SecretStr(text)


Token = Annotated[SecretStr, AfterValidator(_fits_a_header)]
Role: TypeAlias = Literal["view", "operate", "maintain"]  # each may also do what those before it may


def _hashed(hashed: SecretStr) -> SecretStr:
    if not is_hash(text := hashed.get_secret_value().strip()) and "${" not in text:
        raise ValueError("is not a hash; `slurrywatch password` makes one")
    return SecretStr(text)


class UserConfig(Section):
    role: Role
    password_hash: Annotated[SecretStr, AfterValidator(_hashed)]


class Listener(Section):
    """A server of ours, which must be guarded if it is open to the network."""

    listen: str

    @abstractmethod
    def require_safe(self, listen: str) -> None:
        """Raises ValueError."""

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        try:
            self.require_safe(self.listen)
        except ValueError as error:
            raise MisplacedError(str(error), "listen") from error
        return self


class WebConfig(Listener):
    listen: str = "127.0.0.1:8400"
    token: Token | None = None
    username: str | None = None
    password: SecretStr | None = None
    users: dict[Name, UserConfig] = {}
    certificate: ExistingFile | None = None
    key: ExistingFile | None = None

    @property
    def has_login(self) -> bool:
        return bool(self.users) or self.token is not None or self.password is not None

    def require_safe(self, listen: str) -> None:
        if not is_loopback(split_listen(listen)[0]) and not self.has_login:
            raise ValueError(
                f"{listen} is open to the network, so it needs web.token or web.password, or web.users"
            )

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for key in self.given("token", "password"):
            require_long(getattr(self, key), key)
        if self.username and not self.password:
            raise MisplacedError("needs 'password'", "username")
        for name in self.users:
            if ":" in name or name in (self.username, "token", "password"):
                raise MisplacedError(f"{name!r} has a colon, or is the name of a shared login", "users")
        if len(given := self.given("certificate", "key")) == 1:
            raise MisplacedError("certificate and key go together", given[0])
        return self


def _divides_a_minute(seconds: float) -> float:
    """Stored samples are cut at whole minutes, and no interval may be cut in two."""
    if 60 % seconds or seconds % 1:
        raise ValueError("must divide a minute into whole seconds, as 5 s, 10 s, 30 s and 1 min do")
    return seconds


class InfluxConfig(Section):
    """`database` writes to /write, which every version has. `bucket` writes to /api/v2/write."""

    url: ServerUrl
    database: str | None = None
    retention_policy: str | None = None
    username: str | None = None
    password: SecretStr | None = None
    org: str | None = None
    bucket: str | None = None
    token: Token | None = None
    ca_certificate: ExistingFile | None = None
    proxy: ProxyUrl | None = None
    timeout: Annotated[float, quantity("time", "100 ms", "5 min")] = 10.0
    #: In place of every sample, one point for each such interval, with the means and some extremes.
    interval: Annotated[float, quantity("time", "1 s", "1 min"), AfterValidator(_divides_a_minute)] | None = (
        None
    )

    @property
    def interval_ms(self) -> int | None:
        return None if self.interval is None else round(1000 * self.interval)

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

    def login(self) -> tuple[dict[str, str], list[str]]:
        """The header that it takes, and the texts to keep out of messages."""
        token, password = (each.get_secret_value() if each else "" for each in (self.token, self.password))
        basic = b64encode(f"{self.username}:{password}".encode()).decode()
        secrets = [token, password, basic, *(split_proxy(self.proxy).secrets if self.proxy else ())]
        header = {"Authorization": f"Token {token}" if token else f"Basic {basic}"}
        return header if token or self.username else {}, [each for each in secrets if each]


class GrafanaConfig(Section):
    url: ServerUrl | None = None
    token: Token | None = None
    username: str | None = None
    password: SecretStr | None = None
    ca_certificate: ExistingFile | None = None
    proxy: ProxyUrl | None = None
    folder: Name = "slurrywatch"
    influxdb_url: ServerUrl | None = (
        None  # where Grafana reaches InfluxDB at another address than the service does
    )

    @model_validator(mode="after")
    def _has_one_login(self) -> Self:
        self.at_most_one("token", "username")
        if len(given := self.given("username", "password")) == 1:
            raise MisplacedError("username and password go together", given[0])
        return self
