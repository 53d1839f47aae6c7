"""One timer for all who wait for a reply, in place of one that is set and cancelled for each request."""

import asyncio
import math
import time
from functools import lru_cache

_TOGETHER = 0.005  # seconds by which a deadline may be overrun, so that many expire in one turn of the loop


class Deadlines:
    """`waiting` has the time on the monotonic clock at which each future gets False. Its owner takes it out."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.waiting: dict[asyncio.Future[bool], float] = {}
        self._loop = loop
        self._timer: asyncio.TimerHandle | None = None
        self._due = math.inf

    def add(self, future: asyncio.Future[bool], deadline: float) -> None:
        self.waiting[future] = deadline
        if deadline + _TOGETHER < self._due:
            self._set_timer(deadline + _TOGETHER)

    def _set_timer(self, due: float) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer, self._due = self._loop.call_later(due - time.monotonic(), self._expire), due

    def _expire(self) -> None:
        """Later deadlines wait for another turn even if they are past, so that the loop looks for their replies."""
        due, self._timer, self._due = self._due, None, math.inf
        for future, deadline in self.waiting.items():
            if deadline <= due and not future.done():
                future.set_result(False)
        if later := [deadline for deadline in self.waiting.values() if deadline > due]:
            self._set_timer(min(later) + _TOGETHER)


@lru_cache(maxsize=1)
def deadlines_of(loop: asyncio.AbstractEventLoop) -> Deadlines:
    return Deadlines(loop)
