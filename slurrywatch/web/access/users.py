"""The logins of a plant file, and who is making the present request."""

import hmac
from contextvars import ContextVar
from typing import NamedTuple, get_args

from slurrywatch.plant import passwords
from slurrywatch.plant.outputs import Role, WebConfig


class User(NamedTuple):
    name: str  # "" where no login is set
    role: Role

    def may(self, role: Role) -> bool:
        return get_args(Role).index(self.role) >= get_args(Role).index(role)


ANYONE = User("", "maintain")
current_user: ContextVar[User] = ContextVar("current_user")


def logins(config: WebConfig) -> dict[User, str]:
    """Each with its hash or secret. The shared token and password may do everything."""
    found = {User(name, user.role): user.password_hash for name, user in config.users.items()}
    if config.token:
        found[User("token", "maintain")] = config.token
    if config.password:
        found[User(config.username or "password", "maintain")] = config.password
    return {user: secret.get_secret_value() for user, secret in found.items()}


def shared_login(config: WebConfig, name: str | None, secret: str) -> User | None:
    """`name` is None for a bearer. A browser cannot send a token, so the token also serves as a password."""
    given = secret.encode(errors="replace")
    if config.token and hmac.compare_digest(given, config.token.get_secret_value().encode()):
        return User("token", "maintain")
    if not config.password or name is None or (config.username and name != config.username):
        return None
    is_right = hmac.compare_digest(given, config.password.get_secret_value().encode())
    return User(config.username or "password", "maintain") if is_right else None


def named_login(config: WebConfig, name: str, password: str) -> User | None:
    """Slow on purpose, and as slow for a name that does not exist."""
    user = config.users.get(name) or next(iter(config.users.values()))
    is_right = passwords.matches(password, user.password_hash.get_secret_value())
    return User(name, user.role) if is_right and name in config.users else None
