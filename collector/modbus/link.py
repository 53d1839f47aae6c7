"""The units on one connection, and the proof that a reply answers the request that was made.

A reply names its unit, function and length, but not its address. Transaction ids do not settle it either:
a serial gateway may put the newest request's id on a late reply, even on a new connection. So after any
request that went unanswered, the unit is sent a marker: a read of a length that no real request has.
Replies keep their order, so once the marker's has come, no earlier one is still on the way.
Where the marker's reply could itself be an earlier one, the link also stays quiet for as long as that may take.
"""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import get_args

import numpy as np

from collector.modbus.blocks import MAX_REGISTERS, Block
from collector.modbus.connection import Connection, HungUpError, LinkSettings, NoReplyError
from collector.modbus.frames import Reply, Request
from collector.modbus.points import BIT_TABLES, WIRE_WORD, Table, Words
from collector.source import SourceError

DEVICE_FAILURE = 4
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    DEVICE_FAILURE: "device failure",
    5: "still working on it",
    6: "device busy",
    10: "the gateway has no path to it",
    11: "it does not answer the gateway",
}
_BUSY, _FROM_GATEWAY = (5, 6), (10, 11)
_MAY_STILL_REPLY = (5, 11)
_BUSY_PAUSES = (0.0, 0.02, 0.05, 0.1)
_MARKER_LENGTHS = 4  # taken in turn, so that a late marker does not pass for the next one
_LONGEST_QUIET = 10  # timeouts
_kept_request = cache(Request)  # with its shape and bytes, which every poll needs again


class RefusedError(Exception):
    """The unit works, but refuses something in the request."""

    def __init__(self, code: int) -> None:
        super().__init__(_EXCEPTIONS.get(code, f"exception {code}"))
        self.code = code


class UnitLostError(SourceError):
    """No other request to this unit is worth making now."""


@dataclass
class _Unit:
    shapes: set[tuple[int, int]] = field(default_factory=set)  # of its real requests
    is_in_step: bool = False  # an earlier process, too, may have left a request unanswered
    takes_markers: bool | None = None
    needs_quiet: bool = False  # its markers alone prove nothing
    markers_sent: int = 0
    # Since the last real reply: the markers that went unanswered, and when the first request did.
    unanswered: set[tuple[int, int]] = field(default_factory=set)
    overtaken: set[tuple[int, int]] = field(default_factory=set)  # those with a real request sent behind them
    waiting_since: float | None = None
    last: tuple[Request, bytes] | None = None


class Link:
    """Hold `lock` around a unit's requests.

    A `dead` unit, which failed while others answered, first takes `retrying`. So those wait for only one such.
    """

    def __init__(self, settings: LinkSettings) -> None:
        self.settings = settings
        self.lock, self.retrying = asyncio.Lock(), asyncio.Lock()
        self._connection = Connection(settings)
        self._units: dict[int, _Unit] = defaultdict(_Unit)
        self._answering: set[int] = set()
        self.dead: set[int] = set()

    def expect(self, unit: int, blocks: Iterable[Block]) -> None:
        self._units[unit].shapes.update(_request(unit, block).shape for block in blocks)

    async def read(self, unit: int, block: Block) -> Words:
        """Raises RefusedError, UnitLostError, or SourceError if only this request has failed."""
        request = _request(unit, block)
        self._units[unit].shapes.add(request.shape)
        try:
            reply = await self._proven_reply(request)
        except HungUpError:  # many devices drop an idle connection, and some drop it after each reply
            reply = await self._proven_reply(request)
        if reply.exception is not None:
            if reply.exception in (*_BUSY, *_FROM_GATEWAY):
                raise SourceError(_explained(reply), "unit" if reply.exception in _FROM_GATEWAY else "load")
            raise RefusedError(reply.exception)
        if block.table in BIT_TABLES:
            bits = np.unpackbits(np.frombuffer(reply.data, np.uint8), count=block.count, bitorder="little")
            return bits.astype(np.uint16)
        return np.frombuffer(reply.data, WIRE_WORD)

    def note_poll(self, unit: int, *, answered: bool) -> None:
        """The backup host takes over when no unit answers."""
        (self._answering.add if answered else self._answering.discard)(unit)
        (self.dead.add if self._answering and not answered else self.dead.discard)(unit)
        if not self._answering:
            self._connection.use_next_host()

    async def _proven_reply(self, request: Request) -> Reply:
        state = self._units[request.unit]
        if self._connection.has_stray_bytes:
            state.is_in_step = False
        reply = await self._ask_in_step(request)
        earlier, data = state.last or (request, b"")
        if data == reply.data != b"" and earlier.shape == request.shape and earlier != request:
            reply = await self._ask_again(
                request, reply
            )  # it may be the last reply again, as when a gateway retries
        state.last = request, reply.data
        return reply

    async def _ask_again(self, request: Request, suspect: Reply) -> Reply:
        """Equal values are common, as on stopped pumps. Where a marker costs a timeout, two equal replies do."""
        state = self._units[request.unit]
        if state.needs_quiet and (again := await self._ask_in_step(request)).data == suspect.data:
            return again
        state.is_in_step = False
        return await self._ask_in_step(request)

    async def _ask_in_step(self, request: Request) -> Reply:
        state = self._units[request.unit]
        for pause in _BUSY_PAUSES:
            if pause:
                await asyncio.sleep(pause)
            if not state.is_in_step:
                await self._get_in_step(request, state)
            state.is_in_step, state.overtaken = False, set(state.unanswered)
            state.waiting_since = state.waiting_since or time.monotonic()
            reply = await self._ask(request)
            state.is_in_step = reply.exception not in _MAY_STILL_REPLY
            if reply.exception is not None and state.unanswered:  # it may be the answer to one of those
                state.is_in_step = False
                await self._stay_quiet(state)
                state.unanswered.clear()
                continue
            if state.is_in_step:
                state.unanswered, state.overtaken, state.waiting_since = set(), set(), None
            if reply.exception not in _BUSY:
                break
        return reply

    async def _ask(self, request: Request) -> Reply:
        try:
            return await self._connection.ask(request)
        except NoReplyError:
            raise
        except SourceError as error:
            raise UnitLostError(str(error), error.check) from error

    async def _get_in_step(self, request: Request, state: _Unit) -> None:
        # A few devices ignore any read but their usual ones. Until that is known, a real read takes turns.
        state.markers_sent += 1
        uses_marker = state.markers_sent % 2 == 1 if state.takes_markers is None else state.takes_markers
        marker = _marker(request, state)
        try:
            if not uses_marker:
                reply = await self._ask_as_marker(request)
            if uses_marker or state.takes_markers is None:
                try:
                    reply = await self._ask_as_marker(marker)
                    state.takes_markers = True
                except (NoReplyError, UnitLostError) as error:
                    state.unanswered.add(marker.shape)
                    if uses_marker or isinstance(error, UnitLostError):
                        raise
                    state.takes_markers = False
        except NoReplyError as error:
            raise UnitLostError(str(error), error.check) from error
        # An exception has no length, so only its function can tell it from a real request's.
        is_distinct = reply.exception is None or all(
            function != reply.function for function, _ in state.shapes
        )
        state.needs_quiet = not (state.takes_markers and is_distinct)
        if state.needs_quiet or marker.shape in state.overtaken:
            await self._stay_quiet(state)
            state.unanswered.clear()

    async def _stay_quiet(self, state: _Unit) -> None:
        timeout, waited = self.settings.timeout, time.monotonic() - (state.waiting_since or math.inf)
        await asyncio.sleep(min(max(waited, timeout), _LONGEST_QUIET * timeout))

    async def _ask_as_marker(self, request: Request) -> Reply:
        for pause in _BUSY_PAUSES:
            await asyncio.sleep(pause)
            try:
                reply = await self._ask(request)
            except HungUpError:
                reply = await self._ask(request)
            if reply.exception in _FROM_GATEWAY:
                raise UnitLostError(_explained(reply), "unit")
            if reply.exception not in _BUSY:
                return reply
        raise UnitLostError(_explained(reply), "load")

    def close(self) -> None:
        self._connection.close()


def _request(unit: int, block: Block) -> Request:
    return _kept_request(unit, block.table, block.start, block.count)


def _marker(like: Request, state: _Unit) -> Request:
    """A shorter read from the same address, which the device surely has; else one of a table not in use."""
    step = 8 if like.table in BIT_TABLES else 1
    unused = [
        marker
        for length in range(1, step * MAX_REGISTERS + 1, step)
        if (marker := replace(like, length=length)).shape not in state.shapes
    ]
    shorter = [marker for marker in unused if marker.length < like.length]
    whole_values = [marker for marker in shorter if marker.length % 2 == 0]  # some refuse half a float
    functions = {function for function, _ in state.shapes}
    of_other_tables = [
        marker
        for table in get_args(Table)[::-1]
        if (marker := replace(like, table=table, length=1)).shape[0] not in functions
    ]
    choices = (whole_values or shorter)[:_MARKER_LENGTHS] or of_other_tables[:1] or unused[:1] or [like]
    return choices[state.markers_sent % len(choices)]


def _explained(reply: Reply) -> str:
    return f"unit {reply.unit}: {_EXCEPTIONS[reply.exception or 0]} (exception {reply.exception})"
