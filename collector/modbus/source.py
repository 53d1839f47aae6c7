"""One Modbus unit: its planned requests, and what to do when they fail."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias, get_args

import numpy as np

from collector.modbus import blocks
from collector.modbus.blocks import Block
from collector.modbus.link import DEVICE_FAILURE, Link, RefusedError, UnitLostError
from collector.modbus.points import BIT_TABLES, Decoder, Point, WordOrder, Words
from collector.readings import Numbers, Quality
from collector.source import NO_TIES, PointDetails, Source, SourceError, Ties

_REST = 10.0  # seconds before a request that is refused, or that keeps failing, is made again
_FAILURES_BEFORE_REST = 3
_MOST_FAILURES_A_POLL = 2  # each may hold a shared link for a whole timeout
_REPLAN_AFTER = 600.0  # what made a block split may have passed

_Failed: TypeAlias = dict[Block, RefusedError | SourceError]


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
        self._planned = blocks.plan(points, max_registers, max_gap, ties)
        link.expect(unit, self._planned)
        self._plan_again()
        # Each point keeps its place in one buffer, however its block is split later.
        self._starts = [0] * len(points)
        size = 0
        for block in self._planned:
            for index in block.members:
                self._starts[index] = size + points[index].address - block.start
            size += block.count
        self._words: Words = np.zeros(size, dtype=np.uint16)
        self._decode = Decoder(points, self._starts)

    def _plan_again(self) -> None:
        self._blocks, self._planned_at = list(self._planned), time.monotonic()
        self._failures: Counter[Block] = Counter()  # in a row
        self._resting: dict[Block, tuple[float, RefusedError | SourceError]] = {}

    def describe(self, index: int) -> PointDetails:
        point, orders = self._points[index], get_args(WordOrder)
        if self.quality[index] not in (Quality.GOOD, Quality.NO_VALUE) or point.table in BIT_TABLES:
            return PointDetails(str(point))
        words = self._words[self._starts[index] :][: point.size]
        values = Decoder([replace(point, word_order=order) for order in orders], [0] * len(orders))(words)
        by_order = dict(zip(orders, values.tolist(), strict=True)) if point.size > 1 else {}
        return PointDetails(str(point), words.tolist(), by_order)

    async def _read(self) -> None:
        if time.monotonic() - self._planned_at > _REPLAN_AFTER:
            self._plan_again()
        async with self._link.lock:
            failed: _Failed = {}
            order = await self._read_blocks(sorted(self._blocks, key=self._turn), failed, may_split=True)
            values, torn = await self._confirm_ties(order, failed)
            loss = self._total_loss(failed)
            self._link.note_poll(self._unit, answered=not loss)
            if self._link.settings.reconnect_each_poll:
                self._link.close()
        if loss:
            self._resting.clear()  # a restarted device may have another map
            raise loss
        self.values, self.partial_fault, self.details = values, None, {}
        self.quality[:] = Quality.GOOD
        for block, error in failed.items():
            members = list(block.members)
            self.values[members] = np.nan
            if isinstance(error, RefusedError):
                self.quality[members] = Quality.BAD if error.code == DEVICE_FAILURE else Quality.BAD_ADDRESS
                self.details[members[0]] = f"unit {self._unit} refuses {self._points[members[0]]}: {error}"
            else:
                self.quality[members] = Quality.NO_ANSWER
                self.partial_fault = self.partial_fault or SourceError(f"{block}: {error}", error.check)
        for index in self._decode.coded:
            if self.quality[index] == Quality.GOOD and np.isnan(self.values[index]):
                point, words = self._points[index], " ".join(f"{w:04X}" for w in self.describe(index).words)
                self.quality[index] = Quality.NO_VALUE
                self.details[index] = f"{point} holds {words}, which is no number as {point.type}"
        for index, companion in torn:
            self._withhold_torn(index, companion)

    def _turn(self, block: Block) -> tuple[int, bool]:
        return self._failures[block], self._companions.isdisjoint(block.members)

    async def _confirm_ties(
        self, order: list[Block], failed: _Failed
    ) -> tuple[Numbers, list[tuple[int, int]]]:
        """A companion in another request than its value is read before and after it, and must not change.

        `order` has the blocks that were just read. Returns the values, and the ties that are torn.
        """
        before = values = self._decode(self._words)
        turn = {index: at for at, block in enumerate(order) for index in block.members} if self._ties else {}
        apart = [
            (index, companion)
            for index, companions in self._ties.items()
            for companion in companions
            if index in turn and companion in turn and turn[index] != turn[companion]
        ]
        if not apart:
            return values, []
        if early := sorted({turn[index] for index, companion in apart if turn[index] < turn[companion]}):
            await self._read_blocks([order[at] for at in early], failed)
            values = self._decode(self._words)
        await self._read_blocks([order[at] for at in sorted({turn[each] for _, each in apart})], failed)
        after = self._decode(self._words)
        has_changed = (before != values) | (after != values)
        return values, [pair for pair in apart if has_changed[pair[1]] and not np.isnan(values[pair[1]])]

    def _total_loss(self, failed: _Failed) -> SourceError | None:
        """With no value read, a wrong address is still each point's own fault, but anything else is the unit's."""
        if len(failed) < len(self._blocks):
            return None
        errors = list(failed.values())
        if all(isinstance(error, RefusedError) and error.code == DEVICE_FAILURE for error in errors):
            return SourceError(f"unit {self._unit}: {errors[0]} (exception {DEVICE_FAILURE})", "unit")
        return next((error for error in errors if isinstance(error, SourceError)), None)

    async def _read_blocks(
        self, wanted: list[Block], failed: _Failed, *, may_split: bool = False
    ) -> list[Block]:
        """Into the buffer. Returns the blocks that were read, in order, and adds the others to `failed`."""
        waiting, done = wanted[::-1], []
        chances, last_error = _MOST_FAILURES_A_POLL, SourceError("")
        while waiting:
            block = waiting.pop()
            if block in self._resting and time.monotonic() < self._resting[block][0]:
                failed[block] = self._resting[block][1]
                continue
            if not chances:
                failed[block] = last_error
                continue
            try:
                self._words[self._starts[block.members[0]] :][: block.count] = await self._link.read(
                    self._unit, block
                )
                self._failures.pop(block, None)
                done.append(block)
            except RefusedError as refusal:
                if len(block.members) > 1 and may_split:
                    halves, place = blocks.split(self._points, block), self._blocks.index(block)
                    self._blocks[place : place + 1] = halves
                    waiting += halves[::-1]
                else:
                    failed[block] = refusal
                    if may_split and refusal.code != DEVICE_FAILURE:
                        self._resting[block] = time.monotonic() + _REST, refusal
            except SourceError as error:
                failed[block] = last_error = error
                chances = 0 if isinstance(error, UnitLostError) else chances - 1
                self._failures[block] += 1
                if self._failures[block] >= _FAILURES_BEFORE_REST and not isinstance(error, UnitLostError):
                    self._resting[block] = time.monotonic() + _REST, error
        return done

    async def close(self) -> None:
        self._link.close()
