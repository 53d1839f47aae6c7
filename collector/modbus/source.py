"""One Modbus unit: its planned requests, and what to do when they fail."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import get_args

import numpy as np

from collector.modbus import blocks
from collector.modbus.blocks import Block
from collector.modbus.link import AddressError, Link
from collector.modbus.points import BIT_TABLES, Decoder, Point, WordOrder, Words
from collector.readings import Quality
from collector.source import PointDetails, Source, SourceError

_RETRY_REFUSED_AFTER = 10.0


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
        self._points = points
        self._link = link
        self._unit = unit
        self._blocks = blocks.plan(points, max_registers, max_gap)
        self._refused_at: dict[int, float] = {}
        # Each point keeps its place in one buffer, however its block is split later.
        self._starts = [0] * len(points)
        size = 0
        for block in self._blocks:
            for index in block.members:
                self._starts[index] = size + points[index].address - block.start
            size += block.count
        self._words: Words = np.zeros(size, dtype=np.uint16)
        self._decode = Decoder(points, self._starts)

    def describe(self, index: int) -> PointDetails:
        point, orders = self._points[index], get_args(WordOrder)
        if self.quality[index] != Quality.GOOD or point.table in BIT_TABLES:
            return PointDetails(str(point))
        words = self._words[self._starts[index] :][: point.size]
        values = Decoder([replace(point, word_order=order) for order in orders], [0] * len(orders))(words)
        by_order = dict(zip(orders, values.tolist(), strict=True)) if point.size > 1 else {}
        return PointDetails(str(point), words.tolist(), by_order)

    async def _read(self) -> None:
        if self.fault and not self._link.pairs_replies:
            await self._drain()
        async with self._link.lock:
            self._blocks = [kept for block in self._blocks for kept in await self._read_block(block)]
            if self._link.settings.reconnect_each_poll:
                self._link.close()
        self.values = self._decode(self._words)
        self.quality[:] = Quality.GOOD
        for index in self._refused_at:
            self.values[index], self.quality[index] = np.nan, Quality.BAD_ADDRESS

    async def _drain(self) -> None:
        """Let late RTU replies pass: taken for later ones, they would shift values to other addresses.

        Reconnecting is not enough, since a gateway hands a late reply to the new connection.
        So one reply is thrown away, and any behind it arrive while nothing is asked of this unit.
        """
        async with self._link.lock:
            with suppress(AddressError):
                await self._link.read(self._unit, self._blocks[0])
        await asyncio.sleep(self.timeout)

    async def _read_block(self, block: Block) -> list[Block]:
        """Read a block into the buffer, and return the blocks to use for it from now on."""
        first = block.members[0]
        if time.monotonic() - self._refused_at.get(first, -np.inf) < _RETRY_REFUSED_AFTER:
            return [block]
        try:
            contents = await self._link.read(self._unit, block)
        except AddressError as refusal:
            if len(block.members) > 1:
                halves = blocks.split(self._points, block)
                return [kept for half in halves for kept in await self._read_block(half)]
            self._refused_at[first] = time.monotonic()
            self.details[first] = f"unit {self._unit} refuses {self._points[first]}: {refusal}"
            return [block]
        except SourceError:
            self._refused_at.clear()  # a restarted device may have another map
            self.details.clear()
            raise
        self._refused_at.pop(first, None)
        self.details.pop(first, None)
        self._words[self._starts[first] :][: block.count] = contents
        return [block]

    async def close(self) -> None:
        self._link.close()
