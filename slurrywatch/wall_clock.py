"""The computer's clock, in milliseconds since 1970."""

import time

_CLOCKS_DIFFER_MS = 15 * 60_000


def now_ms() -> int:
    return round(1000 * time.time())


def is_in_the_future(time_ms: int) -> bool:
    """By more than another machine's clock may be ahead."""
    return time_ms > now_ms() + _CLOCKS_DIFFER_MS
