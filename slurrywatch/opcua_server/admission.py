"""Which clients are let in, and the log line that says what to do about one that is not."""

import asyncio
import hashlib
import hmac
import logging
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.user_managers import UserManager
from cryptography import x509

from collector.opcua.certificates import fingerprint_of
from slurrywatch.plant.opcua_server import OpcuaServerConfig

_log = logging.getLogger(__name__)

_REPEAT_AFTER = 600.0  # seconds before the same refusal is logged again
_MOST_LOGGED = 200  # different refusals in that time
_AFTER_WRONG_PASSWORD = 1.0  # seconds before the next try from that address is heard


def _is_same(given: str | None, right: str) -> bool:
    return hmac.compare_digest((given or "").encode(errors="replace"), right.encode(errors="replace"))


class Admission(UserManager):
    """`config` gives the section as it was last loaded."""

    def __init__(self, config: Callable[[], OpcuaServerConfig]) -> None:
        self.config = config
        self._logged_at: dict[tuple[str, str], float] = {}
        self._heard_from: dict[str, float] = {}

    def why_untrusted(self, der: bytes) -> str | None:
        if (trusted := self.config().trusted_clients) is None:
            return None
        certificate = x509.load_der_x509_certificate(der)
        start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
        if (fingerprint := fingerprint_of(certificate)) not in trusted:
            return (
                f"its certificate {certificate.subject.rfc4514_string()[:200]!r}, with the SHA-1 thumbprint"
                f" {hashlib.sha1(der).hexdigest()}, is not trusted. If it is your client's, add {fingerprint}"
                " to opcua_server.trusted_clients and reload"
            )
        if not start <= datetime.now(UTC) <= end:
            return f"its certificate is valid only from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"
        return None

    @property
    def login(self) -> tuple[str, str] | None:
        name, password = self.config().username, self.config().password
        return (name, password.get_secret_value()) if name and password else None

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> User | None:
        """Nobody becomes an administrator."""
        if (login := self.login) and not (_is_same(username, login[0]) & _is_same(password, login[1])):
            return None
        return User(UserRole.User)

    async def wait_for_turn(self, address: str) -> None:
        while (wait := self._heard_from.get(address, 0.0) - time.monotonic()) > 0:
            await asyncio.sleep(wait)

    def note_wrong_login(self, address: str) -> None:
        now = time.monotonic()
        self._heard_from = {other: when for other, when in self._heard_from.items() if when > now}
        self._heard_from[address] = now + _AFTER_WRONG_PASSWORD

    def log_refusal(self, address: str, cause: str) -> None:
        """Clients retry every few seconds."""
        now = time.monotonic()
        self._logged_at = {key: when for key, when in self._logged_at.items() if now - when < _REPEAT_AFTER}
        if (address, cause) not in self._logged_at and len(self._logged_at) < _MOST_LOGGED:
            self._logged_at[address, cause] = now
            _log.warning("refused the OPC UA client at %s: %s", address, cause)
