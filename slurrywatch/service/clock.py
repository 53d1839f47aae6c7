"""Paces the scans, and gives each a time later than the last whatever the computer's clock does."""

import asyncio
import time


class ScanClock:
    """Times are whole multiples of the period. After a step back they advance at half pace until caught up."""

    def __init__(self, period: float, last_time: int | None) -> None:
        self._period = round(period * 1000)
        self.last_time = last_time or 0
        self._slot: int | None = None
        self._due = 0.0
        self.missed = 0
        self.ahead = 0.0  # seconds by which the scans' times lead the clock

    async def next_time(self) -> int:
        period = self._period / 1000
        wait = period - time.time() % period
        if self._slot is not None:
            # The monotonic clock says whether a scan is due already; the wall clock only keeps the phase.
            late = time.monotonic() - self._due
            if late >= 0:
                self.missed += int(late / period)
                wait = 0.0
            elif wait < -late - period / 2:
                wait += period
        await asyncio.sleep(wait)
        now = time.time() * 1000
        self._slot = int(now + min(0.05 * self._period, 20)) // self._period * self._period
        self._due = time.monotonic() + (self._slot + self._period - now) / 1000
        self.last_time = self._slot if self._slot > self.last_time else self.last_time + self._period // 2
        self.ahead = (self.last_time - self._slot) / 1000
        return self.last_time
