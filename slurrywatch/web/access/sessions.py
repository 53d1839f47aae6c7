"""Browsers that have signed in. They outlast a restart, so that a control room's screen stays on."""

import hashlib
import hmac
import secrets
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from slurrywatch.errors import ServiceError
from slurrywatch.plant.outputs import WebConfig
from slurrywatch.service.store_writer import Write
from slurrywatch.store import facts
from slurrywatch.store.database import Database
from slurrywatch.wall_clock import now_ms
from slurrywatch.web.access.users import User, logins

_FACT = "sessions"
_UNUSED_MS, _NOTED_EVERY_MS = 7 * 86_400_000, 3_600_000
_MOST_OF_A_USER = 50


class _Session(NamedTuple):
    name: str
    proof: str  # of the password, so that a new one ends it
    used: int


class Sessions:
    """Only a digest of each browser's token is kept, so a copy of the store lets nobody in."""

    def __init__(self, store: Path, write: Callable[[Write], None]) -> None:
        self._write = write
        self._open: dict[str, _Session] = {}
        with suppress(sqlite3.Error, ServiceError), Database(store) as db:  # then everyone signs in again
            self._open = {key: _Session(*values) for key, values in facts.read(db, _FACT, {}).items()}

    def begin(self, config: WebConfig, user: User) -> str:
        own = sorted((session.used, key) for key, session in self._open.items() if session.name == user.name)
        for _, key in own[: 1 - _MOST_OF_A_USER]:
            del self._open[key]
        token = secrets.token_urlsafe(32)
        self._open[_digest(token)] = _Session(user.name, _digest(token, logins(config)[user]), now_ms())
        self._save()
        return token

    def user_of(self, config: WebConfig, token: str) -> User | None:
        """With the role that the plant file gives now."""
        session, now = self._open.get(key := _digest(token)), now_ms()
        if not session or now - session.used > _UNUSED_MS:
            return None
        for user, secret in logins(config).items():
            if user.name == session.name and hmac.compare_digest(session.proof, _digest(token, secret)):
                if now - session.used > _NOTED_EVERY_MS:
                    self._open[key] = session._replace(used=now)
                    self._save()
                return user
        return None

    def keep_only(self, config: WebConfig) -> None:
        """A user who is removed and later put back has to sign in again."""
        names = {user.name for user in logins(config)}
        if any(session.name not in names for session in self._open.values()):
            self._open = {key: session for key, session in self._open.items() if session.name in names}
            self._save()

    def end(self, token: str) -> None:
        if self._open.pop(_digest(token), None):
            self._save()

    def _save(self) -> None:
        self._open = {key: each for key, each in self._open.items() if now_ms() - each.used <= _UNUSED_MS}
        self._write(partial(facts.write, key=_FACT, value=dict(self._open)))


def _digest(token: str, text: str = "") -> str:
    return hmac.new(token.encode(), text.encode(), hashlib.sha256).hexdigest()
