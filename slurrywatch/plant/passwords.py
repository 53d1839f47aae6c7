"""Passwords as the plant file keeps them: `scrypt:N:r:p:SALT:KEY`, with the last two in hexadecimal."""

import hashlib
import hmac
import re
import secrets
import unicodedata

SHORTEST_PASSWORD = 8
_COST = 16384, 8, 5  # 16 MB; one of the settings that OWASP gives for scrypt
_FORM = re.compile(r"scrypt:(16384|32768|65536):(8):([1-9]):((?:[0-9a-f]{2}){16}):([0-9a-f]{64})")


def hash_password(password: str) -> str:
    salt = secrets.token_bytes(16)
    return ":".join(["scrypt", *map(str, _COST), salt.hex(), _key(password, salt, *_COST).hex()])


def is_hash(text: str) -> bool:
    return bool(_FORM.fullmatch(text))


def matches(password: str, hashed: str) -> bool:
    if not (form := _FORM.fullmatch(hashed)):
        return False
    *cost, salt, key = form.groups()
    return hmac.compare_digest(_key(password, bytes.fromhex(salt), *map(int, cost)).hex(), key)


def _key(password: str, salt: bytes, n: int, r: int, p: int) -> bytes:
    typed = unicodedata.normalize("NFC", password).encode(
        errors="replace"
    )  # keyboards differ in how they write é
    return hashlib.scrypt(typed, salt=salt, n=n, r=r, p=p, maxmem=1 << 27, dklen=32)
