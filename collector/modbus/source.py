"""The points of one Modbus unit. A request that fails costs only its own values."""

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import get_args

import numpy as np

from collector.modbus import blocks
from collector.modbus.blocks import Block
from collector.modbus.link import DEVICE_FAILURE, Link, RefusedError
from collector.modbus.points import BIT_TABLES, WIRE_WORD, Decoder, Point, WordOrder, Words
from collector.modbus.requests import Failure, Replies, Requests
from collector.readings import Quality
from collector.source import NO_TIES, PointDetails, Source, SourceError, Ties

_GOOD = int(Quality.GOOD)  # numpy takes ten times as long over an enum
_AT_ONCE = nullcontext()


class ModbusSource(Source):
    def __init__(
        self,
        name: str,
        link: Link,
        unit: int,
        points: Sequence[Point],
        max_registers: int = blocks.MAX_REGISTERS,
        max_gap: int = 16,
        ties: Ties = NO_TIES,
    ) -> None:
        super().__init__(name, link.settings.endpoint, len(points), link.settings.timeout)
        self._points, self._link, self._unit, self._ties = points, link, unit, ties
        self._companions = {companion for own in ties.values() for companion in own}
        planned = blocks.plan(points, max_registers, max_gap, ties)
        self._requests = Requests(link, unit, points, planned, ties)
        # Each point has words of its own in one buffer, since two requests may cover the same register.
        self._starts, size = [0] * len(points), 0
        for block in planned:
            for index in block.members:
                self._starts[index], size = size, size + points[index].size
        self._words: Words = np.zeros(size, WIRE_WORD)
        self._decode = Decoder(points, self._starts)
        # Of the poll under way: the values whose companions could not be confirmed, or had changed.
        self._unconfirmed: dict[int, tuple[Block, Failure]] = {}
        self._torn: dict[int, int] = {}

    def _own(self, index: int) -> slice:
        return slice(self._starts[index], self._starts[index] + self._points[index].size)

    def describe(self, index: int) -> PointDetails:
        point, orders = self._points[index], get_args(WordOrder)
        if self.quality[index] not in (Quality.GOOD, Quality.NO_VALUE) or point.table in BIT_TABLES:
            return PointDetails(str(point))
        words = self._words[self._own(index)]
        values = Decoder([replace(point, word_order=order) for order in orders], [0] * len(orders))(words)
        by_order = dict(zip(orders, values.tolist(), strict=True)) if point.size > 1 else {}
        return PointDetails(str(point), words.tolist(), by_order)

    async def _read(self) -> None:
        async with self._link.retrying if self._unit in self._link.dead else _AT_ONCE, self._link.lock:
            replies = await self._read_blocks()
            failed = {block: reply for block, reply in replies.items() if isinstance(reply, Exception)}
            loss = self._total_loss(list(failed.values())) if len(failed) == len(replies) else None
            self._link.note_poll(self._unit, answered=not loss)
            if self._link.settings.reconnect_each_poll:
                self._link.close()
        if loss:
            self._requests.end_rests()  # a restarted device may have another map
            raise loss
        self.values, self.partial_fault, self.details = self._decode(self._words), None, {}
        self.quality.fill(_GOOD)
        for block, error in failed.items():
            self._withhold(list(block.members), block, error)
        for index, (block, error) in self._unconfirmed.items():
            self._withhold([index], block, error)
        for index, companion in self._torn.items():
            self.values[index], self.quality[index] = np.nan, Quality.UNCERTAIN
            self.details[index] = f"{self._points[companion]} changed while the value was being read"
        for index in self._decode.coded:
            if self.quality[index] == Quality.GOOD and np.isnan(self.values[index]):
                point, words = self._points[index], " ".join(f"{w:04X}" for w in self.describe(index).words)
                self.quality[index] = Quality.NO_VALUE
                self.details[index] = f"{point} holds {words}, which is no number as {point.type}"

    def _withhold(self, indexes: list[int], block: Block, error: Failure) -> None:
        self.values[indexes] = np.nan
        if isinstance(error, RefusedError):
            self.quality[indexes] = Quality.BAD if error.code == DEVICE_FAILURE else Quality.BAD_ADDRESS
            self.details |= dict.fromkeys(indexes, f"unit {self._unit} refuses {block}: {error}")
        else:
            self.quality[indexes] = Quality.NO_ANSWER
            self.partial_fault = self.partial_fault or SourceError(f"{block}: {error}", error.check)

    def _total_loss(self, errors: list[Failure]) -> SourceError | None:
        """With no value read, a wrong address is still each point's own fault, but anything else is the unit's."""
        if all(isinstance(error, RefusedError) and error.code == DEVICE_FAILURE for error in errors):
            return SourceError(f"unit {self._unit}: {errors[0]} (exception {DEVICE_FAILURE})", "unit")
        return next((error for error in errors if isinstance(error, SourceError)), None)

    async def _read_blocks(self) -> Replies:
        """Into the buffer. Ties go first and are confirmed at once, ahead of any request that may upset the link."""
        sound, troubled = self._requests.begin_poll()
        if not self._ties:
            self._fill(self._words, replies := await self._requests.read(sound + troubled))
            return replies
        first = [block for block in sound if not self._companions.isdisjoint(block.members)]
        first += [b for b in sound if b not in first and not self._ties.keys().isdisjoint(b.members)]
        replies, self._unconfirmed, self._torn = Replies(), {}, {}
        for wanted in (first, [block for block in sound if block not in first] + troubled):
            fresh = await self._requests.read(wanted)
            self._fill(self._words, fresh)
            replies |= fresh
            await self._confirm_ties(replies, len(replies) - len(fresh))
        return replies

    def _fill(self, buffer: Words, replies: Replies) -> Words:
        for block, words in replies.items():
            if not isinstance(words, Exception):
                start = self._starts[block.members[0]]
                buffer[start : start + len(words)] = words
        return buffer

    async def _confirm_ties(self, replies: Replies, fresh_from: int) -> None:
        """A companion in another request than its value is read before and after it, and must not change."""
        order = list(replies)
        turn = {
            index: at
            for at, (block, reply) in enumerate(replies.items())
            if not isinstance(reply, Exception)
            for index in block.members
        }
        apart = [
            (index, companion)
            for index, own in self._ties.items()
            if all(each in turn for each in (index, *own))
            and any(turn[each] >= fresh_from for each in (index, *own))
            for companion in own
            if turn[index] != turn[companion]
        ]
        if not apart:
            return

        async def read_again(pairs: Iterable[tuple[int, int]]) -> Words:
            """For each value, the block that holds the other point."""
            needs = [(index, order[turn[point]]) for index, point in pairs]
            again = await self._requests.read(dict.fromkeys(block for _, block in needs), again=True)
            for index, block in needs:
                if isinstance(reply := again[block], Exception):
                    self._unconfirmed.setdefault(index, (block, reply))
            return self._fill(self._words.copy(), again)

        early = [index for index, companion in apart if turn[index] < turn[companion]]
        later = await read_again((index, index) for index in early)
        for index in early:
            for point in (index, *self._ties[index]):
                if turn[point] == turn[index]:
                    self._words[self._own(point)] = later[self._own(point)]
        after, before = self._decode(await read_again(apart)), self._decode(self._words)
        self._torn |= {
            index: companion
            for index, companion in apart
            if after[companion] != before[companion] and not np.isnan(before[companion])
        }

    async def close(self) -> None:
        self._link.close()
