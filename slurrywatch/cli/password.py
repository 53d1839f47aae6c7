"""`password`: a hash for a user in the plant file."""

import sys
from getpass import getpass

from slurrywatch.errors import InputError


def password() -> None:
    """Ask for a password, and print its hash for web.users in the plant file."""
    from slurrywatch.plant.passwords import SHORTEST_PASSWORD, hash_password

    is_typed = sys.stdin.isatty()
    given = getpass("Password: ") if is_typed else sys.stdin.readline().rstrip("\r\n")
    if len(given) < SHORTEST_PASSWORD:
        raise InputError(f"a password needs at least {SHORTEST_PASSWORD} characters")
    if is_typed and getpass("Again: ") != given:
        raise InputError("the two passwords differ")
    print(hash_password(given))
