"""Makes whoever keeps giving wrong passwords wait. Times are seconds."""

from typing import NamedTuple

_FREE_FOR_A_NAME, _FREE_FOR_AN_ADDRESS = 5, 30
_FIRST_WAIT, _LONGEST_WAIT = 15.0, 900.0
_FORGOTTEN_AFTER = 3600.0
_MOST_KEPT = 10_000


class _Failures(NamedTuple):
    number: int = 0
    last: float = 0.0


class Throttle:
    """Counts by address, so that nobody can lock a user out from another machine."""

    def __init__(self) -> None:
        self._failures: dict[tuple[str, ...], _Failures] = {}

    def wait(self, address: str, name: str, now: float) -> float:
        """Until the next try is heard."""
        waits = [0.0]
        for key, free in (((address, name), _FREE_FOR_A_NAME), ((address,), _FREE_FOR_AN_ADDRESS)):
            number, last = self._failures.get(key, _Failures())
            if number >= free:
                waits.append(last + min(_FIRST_WAIT * 2 ** min(number - free, 10), _LONGEST_WAIT) - now)
        return max(waits)

    def failed(self, address: str, name: str, now: float) -> None:
        for key in ((address, name), (address,)):
            number, last = self._failures.pop(key, _Failures())
            self._failures[key] = _Failures(1 + number * (now - last < _FORGOTTEN_AFTER), now)
        while len(self._failures) > _MOST_KEPT:
            del self._failures[next(iter(self._failures))]

    def succeeded(self, address: str, name: str) -> None:
        self._failures.pop((address, name), None)
