"""Makes one unit's requests. It splits those that are refused, and rests those that keep failing."""

import time
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from collector.modbus import blocks
from collector.modbus.blocks import Block
from collector.modbus.link import DEVICE_FAILURE, Link, RefusedError, UnitLostError
from collector.modbus.points import Point, Words
from collector.source import SourceError, Ties

_REST = 10.0  # seconds before a request that is refused, or that keeps failing, is made again
_FAILURES_BEFORE_REST = 3
_MOST_FAILURES_A_POLL = 2  # each may hold a shared link for a whole timeout
_REPLAN_AFTER = 600.0  # what made a block split may have passed

Failure: TypeAlias = RefusedError | SourceError
#: For each block, in the order of the requests: its members' words, or why there are none.
Replies: TypeAlias = dict[Block, Words | Failure]
#: A block, and whether it is being read again within a poll. That may fail where the first reading does not.
_Request: TypeAlias = tuple[Block, bool]


class Requests:
    def __init__(
        self, link: Link, unit: int, points: Sequence[Point], planned: list[Block], ties: Ties
    ) -> None:
        self._link, self._unit, self._points, self._planned, self._ties = link, unit, points, planned, ties
        self._chances, self._last_error = _MOST_FAILURES_A_POLL, SourceError("")
        link.expect(unit, planned)
        self._plan_again()

    def _plan_again(self) -> None:
        self._blocks, self._planned_at = list(self._planned), time.monotonic()
        self._failures: Counter[_Request] = Counter()  # in a row
        self._resting: dict[_Request, tuple[float, Failure]] = {}

    def begin_poll(self) -> tuple[list[Block], list[Block]]:
        """The blocks that were last read without trouble; and the others, the least troubled first."""
        if time.monotonic() - self._planned_at > _REPLAN_AFTER:
            self._plan_again()
        self._chances = _MOST_FAILURES_A_POLL
        if not self._failures:
            return list(self._blocks), []
        troubled = [block for block in self._blocks if self._failures[block, False]]
        sound = [block for block in self._blocks if block not in troubled]
        return sound, sorted(troubled, key=lambda block: self._failures[block, False])

    def end_rests(self) -> None:
        self._resting.clear()

    async def read(self, wanted: Iterable[Block], *, again: bool = False) -> Replies:
        waiting, replies = list(wanted)[::-1], Replies()
        while waiting:
            block = waiting.pop()
            reply = await self._reply(block, again)
            is_refused = isinstance(reply, RefusedError)
            if is_refused and not again and (halves := blocks.split(self._points, block, self._ties)):
                place = self._blocks.index(block)
                self._blocks[place : place + 1] = halves
                waiting += halves[::-1]
            else:
                replies[block] = reply
        return replies

    async def _reply(self, block: Block, again: bool) -> Words | Failure:
        request = block, again
        if request in self._resting and time.monotonic() < self._resting[request][0]:
            return self._resting[request][1]
        if not self._chances:
            return self._last_error
        try:
            words = await self._link.read(self._unit, block)
        except RefusedError as refusal:
            if refusal.code != DEVICE_FAILURE:
                self._resting[request] = time.monotonic() + _REST, refusal
            return refusal
        except SourceError as error:
            is_lost = isinstance(error, UnitLostError)
            self._chances, self._last_error = 0 if is_lost else self._chances - 1, error
            self._failures[request] += 1
            if self._failures[request] >= _FAILURES_BEFORE_REST and not is_lost:
                self._resting[request] = time.monotonic() + _REST, error
            return error
        self._failures.pop(request, None)
        return words[block.places]
