"""Finds out who is asking, from a session's cookie or from the login that a request carries."""

import asyncio
import base64
import hmac
import math
import secrets
import time
from collections.abc import Callable
from functools import cached_property, partial

from fastapi import HTTPException
from starlette.requests import HTTPConnection

from slurrywatch.plant.outputs import WebConfig
from slurrywatch.service.monitor import Monitor
from slurrywatch.store import journal
from slurrywatch.store.journal import Action, Entry
from slurrywatch.wall_clock import now_ms
from slurrywatch.web.access.sessions import Sessions
from slurrywatch.web.access.throttle import Throttle
from slurrywatch.web.access.users import User, named_login, shared_login


def cookie_name(request: HTTPConnection) -> str:
    """A browser sends its cookies to every port of a host, and each area's service has a port."""
    return f"slurrywatch-{request.scope['server'][1]}"


class Gate:
    def __init__(self, current_monitor: Callable[[], Monitor]) -> None:
        self._monitor, self._throttle, self._hashing = current_monitor, Throttle(), asyncio.Lock()
        self._key, self._verified = secrets.token_bytes(32), dict[str, bytes]()

    @cached_property
    def sessions(self) -> Sessions:
        return Sessions(
            self._monitor().plant.store.path, lambda write: self._monitor().store_writer.write(write)
        )

    @property
    def config(self) -> WebConfig:
        return self._monitor().plant.web

    def end_lapsed_sessions(self) -> None:
        if self.config.has_login:
            self.sessions.keep_only(self.config)

    async def user_of(self, request: HTTPConnection) -> User | None:
        token = request.cookies.get(cookie_name(request))
        if token and (user := self.sessions.user_of(self.config, token)):
            return user
        scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "basic":
            return await self.check(request, None, credentials.strip()) if scheme else None
        try:
            name, _, password = base64.b64decode(credentials.strip()).decode().partition(":")
        except ValueError:
            return None
        return await self.check(request, name, password)

    async def check(self, request: HTTPConnection, name: str | None, secret: str) -> User | None:
        """After too many wrong tries it refuses a right one too, or guessing could go on."""
        digest = hmac.new(self._key, secret.encode(errors="replace"), "sha256").hexdigest()
        config, who = self.config, (_address(request), (name or "")[:200], digest)
        self._require_patience(*who)
        user = shared_login(config, name, secret) or self._seen_before(name, secret)
        if not user and name is not None and config.users:
            async with self._hashing:  # one at a time, so that tries sent together are counted in turn
                self._require_patience(*who)
                user = self._seen_before(name, secret) or await asyncio.to_thread(
                    named_login, config, name, secret
                )
                if user:
                    self._verified[name] = self._mark(config, name, secret)
        if user:
            self._throttle.succeeded(*who)
            return user
        self._throttle.failed(*who, time.monotonic())
        if self._throttle.wait(*who, time.monotonic()):  # an unknown name may be a password in the wrong box
            self.record(request, who[1] if who[1] in (*config.users, config.username) else "", "locked out")
        return None

    def _require_patience(self, address: str, name: str, digest: str) -> None:
        if seconds := math.ceil(self._throttle.wait(address, name, digest, time.monotonic())):
            text = self._monitor().display.say(
                "Too many wrong passwords. Try again in {seconds} s.", seconds=seconds
            )
            raise HTTPException(429, text, {"Retry-After": str(seconds)})

    def _seen_before(self, name: str | None, password: str) -> User | None:
        """A program sends its password with every request, and hashing it is slow."""
        config = self.config
        if name not in config.users or name not in self._verified:
            return None
        is_same = hmac.compare_digest(self._verified[name], self._mark(config, name, password))
        return User(name, config.users[name].role) if is_same else None

    def _mark(self, config: WebConfig, name: str, password: str) -> bytes:
        text = config.users[name].password_hash.get_secret_value() + password
        return hmac.digest(self._key, text.encode(errors="replace"), "sha256")

    def record(self, request: HTTPConnection, name: str, action: Action) -> None:
        entry = Entry(name, action, now_ms(), about=_address(request))
        self._monitor().store_writer.write(partial(journal.add, entry=entry))


def _address(request: HTTPConnection) -> str:
    return request.client.host if request.client else ""
