"""The base of every live source: its latest readings, and when to retry after a failure."""

import logging
import os
import random
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Literal, TypeAlias

import numpy as np

from collector.readings import Numbers, Qualities, Quality

_log = logging.getLogger(__name__)

_FIRST_RETRY = 0.5
_LONGEST_RETRY = 10.0


#: What to look at: the cable and power, the line's settings, a unit behind a gateway, the load on the device,
#: its limit of connections, or the PLC's program.
Check: TypeAlias = Literal["link", "settings", "unit", "load", "connections", "program"]

#: For a point, its status and scale factor. All of them must be of one moment. No point is in two ties.
Ties: TypeAlias = Mapping[int, Sequence[int]]
NO_TIES: Ties = MappingProxyType({})


class SourceError(Exception):
    """A source did not answer, or answered in a way that cannot be trusted.

    `check` is None where the cause itself says what to do.
    """

    def __init__(self, cause: str, check: Check | None = None) -> None:
        super().__init__(cause)
        self.check: Check | None = check


def system_error(error: Exception) -> str:
    """The operating system's own words, without a library's around them."""
    number = getattr(error, "errno", None)
    if isinstance(number, int) and number > 0:
        return os.strerror(number).lower()
    return str(getattr(error, "strerror", None) or error or type(error).__name__).lower()


@dataclass(frozen=True)
class PointDetails:
    """What helps to set a point up."""

    address: str
    words: list[int] = field(default_factory=list)  # as they came over the wire
    by_order: dict[str, float] = field(default_factory=dict)  # what they are in each word order
    unit: str = ""  # as the device itself states it


class Source(ABC):
    """A device whose points are read together. `values` and `quality` have one entry for each point."""

    def __init__(self, name: str, endpoint: str, points: int, timeout: float) -> None:
        self.name = name
        self.endpoint = endpoint
        self.timeout = timeout
        self.values: Numbers = np.full(points, np.nan)
        self.quality: Qualities = np.full(points, Quality.NO_ANSWER, dtype=np.uint8)
        self.details: dict[int, str] = {}  # what the device said of a point that is not good
        self.read_at = -np.inf  # on the monotonic clock
        self.is_stale = False  # as of the last scan
        self.fault: SourceError | None = None  # why the last poll read nothing
        self.partial_fault: SourceError | None = None  # why it read only some of the points
        self.failures = 0
        self._retry_delay = _FIRST_RETRY
        self._retry_at = 0.0

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._retry_at

    @property
    def answering(self) -> bool:
        return self.fault is None and self.read_at > -np.inf

    async def poll(self) -> None:
        """Read every point once. A failure marks them all, and puts off the next try."""
        try:
            await self._read()
        except SourceError as error:
            self._fail(error)
        except Exception as error:  # whatever a library makes of a broken reply must not end the polling
            _log.debug("%s failed", self.name, exc_info=True)
            await self.close()
            self._fail(SourceError(f"{type(error).__name__}: {error}"))
        else:
            if self.fault:
                _log.info("%s answers again", self.name)
            self.read_at = time.monotonic()
            self.fault = None
            self._retry_delay = _FIRST_RETRY

    def _fail(self, cause: SourceError) -> None:
        if self.fault is None:
            _log.warning("%s (%s): %s", self.name, self.endpoint, cause)
        self.fault, self.partial_fault, self.details = cause.with_traceback(None), None, {}
        self.failures += 1
        self.values[:] = np.nan
        self.quality[:] = Quality.NO_ANSWER
        self._retry_at = time.monotonic() + self._retry_delay * random.uniform(0.7, 1.0)
        self._retry_delay = min(2 * self._retry_delay, _LONGEST_RETRY)

    @abstractmethod
    async def _read(self) -> None:
        """Fill `values` and `quality`, connecting first if need be, or raise SourceError."""

    async def look_up_units(self) -> None:  # noqa: B027
        """Ask the device what units it states, for `describe`. Most protocols have none."""

    @abstractmethod
    def describe(self, index: int) -> PointDetails:
        """As of the last poll."""

    @abstractmethod
    async def close(self) -> None: ...
