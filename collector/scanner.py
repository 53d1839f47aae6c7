"""Reads many sources side by side, so that a slow or lost one holds up no other."""

import asyncio
import time
from collections.abc import Sequence

import numpy as np

from collector.readings import Quality, Readings
from collector.source import Source

_PATIENCE = 0.6  # of a scan; the rest is left for the work that follows


class Scanner:
    """The columns of a scan are the sources' points, in the order given."""

    def __init__(self, sources: Sequence[Source], period: float) -> None:
        self.sources = sources
        self._period = period
        self._polls: dict[Source, asyncio.Task[None]] = {}

    async def scan(self, time_ms: int) -> Readings:
        """Poll every source that is free, wait a while for the healthy ones, and take what there is."""
        awaited = []
        # On a shared link the units that answer go first.
        for source in sorted(self.sources, key=lambda source: source.fault is not None):
            running = self._polls.get(source)
            if (running is None or running.done()) and source.due:
                self._polls[source] = asyncio.create_task(source.poll())
                if source.fault is None:
                    awaited.append(self._polls[source])
        if awaited:
            await asyncio.wait(awaited, timeout=_PATIENCE * self._period)
        return self.latest(time_ms)

    def latest(self, time_ms: int) -> Readings:
        """The last reading of each point. One older than two scans and a timeout is stale."""
        now = time.monotonic()
        for source in self.sources:
            source.is_stale = source.answering and now - source.read_at > 2 * self._period + source.timeout
        # A subscription renews only what changes, so the source's own readings stay as they are.
        values = [np.full_like(s.values, np.nan) if s.is_stale else s.values for s in self.sources]
        quality = [np.full_like(s.quality, Quality.STALE) if s.is_stale else s.quality for s in self.sources]
        return Readings(
            np.array([time_ms], dtype=np.int64),
            np.concatenate(values)[np.newaxis],
            np.concatenate(quality)[np.newaxis],
        )

    async def close(self) -> None:
        for poll in self._polls.values():
            poll.cancel()
        await asyncio.gather(*self._polls.values(), return_exceptions=True)
        await asyncio.gather(*(source.close() for source in self.sources))
