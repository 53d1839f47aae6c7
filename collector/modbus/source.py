"""One Modbus unit: its planned requests, and what to do when they fail."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from collector.modbus import blocks
from collector.modbus.blocks import Block
from collector.modbus.link import DEVICE_FAILURE, Link, RefusedError, UnitLostError
from collector.modbus.points import BIT_TABLES, Decoder, Point, WordOrder, Words
from collector.readings import Quality
from collector.source import PointDetails, Source, SourceError

_REST = 10.0  # seconds before a request that is refused, or that keeps failing, is made again
_FAILURES_BEFORE_REST = 3
_MOST_FAILURES_A_POLL = 2  # each may hold a shared link for a whole timeout
_REPLAN_AFTER = 600.0  # what made a block split may have passed


class ModbusSource(Source):
    def __init__(
        self,
        name: str,
        link: Link,
        unit: int,
        points: Sequence[Point],
        max_registers: int = blocks.MAX_REGISTERS,
        max_gap: int = 16,
    ) -> None:
        super().__init__(name, link.settings.endpoint, len(points), link.settings.timeout)
        self._points, self._link, self._unit = points, link, unit
        self._planned = blocks.plan(points, max_registers, max_gap)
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
            failed = await self._read_blocks()
            loss = self._total_loss(failed)
            self._link.note_poll(self._unit, answered=not loss)
            if self._link.settings.reconnect_each_poll:
                self._link.close()
        if loss:
            self._resting.clear()  # a restarted device may have another map
            raise loss
        self.values, self.partial_fault, self.details = self._decode(self._words), None, {}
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

    def _total_loss(self, failed: dict[Block, RefusedError | SourceError]) -> SourceError | None:
        """With no value read, a wrong address is still each point's own fault, but anything else is the unit's."""
        if len(failed) < len(self._blocks):
            return None
        errors = list(failed.values())
        if all(isinstance(error, RefusedError) and error.code == DEVICE_FAILURE for error in errors):
            return SourceError(f"unit {self._unit}: {errors[0]} (exception {DEVICE_FAILURE})", "unit")
        return next((error for error in errors if isinstance(error, SourceError)), None)

    async def _read_blocks(self) -> dict[Block, RefusedError | SourceError]:
        """Into the buffer. Returns the blocks that were not read, each with the reason."""
        failed: dict[Block, RefusedError | SourceError] = {}
        waiting = sorted(self._blocks, key=self._failures.__getitem__)[::-1]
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
            except RefusedError as refusal:
                if len(block.members) > 1:
                    halves, place = blocks.split(self._points, block), self._blocks.index(block)
                    self._blocks[place : place + 1] = halves
                    waiting += halves[::-1]
                else:
                    failed[block] = refusal
                    self._resting[block] = (
                        time.monotonic() + _REST * (refusal.code != DEVICE_FAILURE),
                        refusal,
                    )
            except SourceError as error:
                failed[block] = last_error = error
                chances = 0 if isinstance(error, UnitLostError) else chances - 1
                self._failures[block] += 1
                if self._failures[block] >= _FAILURES_BEFORE_REST and not isinstance(error, UnitLostError):
                    self._resting[block] = time.monotonic() + _REST, error
        return failed

    async def close(self) -> None:
        self._link.close()
