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
    """Counts by address, so that nobody can lock a user out from another machine.

    A `secret` is a digest. One that is sent again is no new guess, as from a program with an old token.
    It holds up only itself.
    """

    def __init__(self) -> None:
        self._failures: dict[tuple[str, ...], _Failures] = {}

    def wait(self, address: str, name: str, secret: str, now: float) -> float:
        """Until this try is heard."""
        waits = [0.0]
        for key in ((address, name, secret), (address, name), (address,)):
            number, last = self._failures.get(key, _Failures())
            if (excess := number - (_FREE_FOR_A_NAME if len(key) > 1 else _FREE_FOR_AN_ADDRESS)) >= 0:
                waits.append(last + min(_FIRST_WAIT * 2 ** min(excess, 10), _LONGEST_WAIT) - now)
        return max(waits)

    def failed(self, address: str, name: str, secret: str, now: float) -> None:
        for key in ((address, name, secret), (address, name), (address,)):
            number, last = self._failures.pop(key, _Failures())
            number *= now - last < _FORGOTTEN_AFTER
            self._failures[key] = _Failures(number + 1, now)
            if number and len(key) == 3:
                break
        while len(self._failures) > _MOST_KEPT:
            del self._failures[next(iter(self._failures))]

    def succeeded(self, address: str, name: str, secret: str) -> None:
        for key in ((address, name, secret), (address, name)):
            self._failures.pop(key, None)
