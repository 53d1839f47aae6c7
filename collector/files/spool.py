"""Keeps what has been read in one temporary file, however many series there are."""

import os
import tempfile
import weakref
from bisect import bisect_right
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from collector.files.options import FileError
from collector.files.paged import Page, Paged

IN_MEMORY = 8 << 20  # bytes, so that a small file needs no disk


class Spool:
    """The file has no name, so the system takes it back even if the process is killed.

    Threads and forked processes may read at once, since no read moves a position in the file.
    """

    def __init__(self) -> None:
        self._memory = np.empty(IN_MEMORY, np.uint8).data
        self._in_memory, self._on_disk = 0, 0  # the bytes reserved
        self._descriptor = -1

    def reserve(self, size: int) -> int:
        """An address. Room that is never written takes no disk."""
        if self._in_memory + size <= len(self._memory):
            self._in_memory += size
            return self._in_memory - size
        self._on_disk += size
        return len(self._memory) + self._on_disk - size

    def write(self, address: int, data: memoryview) -> None:
        if (place := address - len(self._memory)) < 0:
            self._memory[address : address + len(data)] = data
            return
        try:
            if self._descriptor < 0:
                with tempfile.TemporaryFile(prefix="slurrywatch-") as file:
                    self._descriptor = os.dup(file.fileno())
                weakref.finalize(self, os.close, self._descriptor)
            while data:
                written = os.pwrite(self._descriptor, data, place)
                data, place = data[written:], place + written
        except OSError as error:
            cause = (
                f"cannot hold the history while it is worked on: {error.strerror};"
                " make room there, or set TMPDIR to a folder on a larger disk"
            )
            raise FileError(Path(tempfile.tempdir or "TMPDIR"), None, cause) from error

    def read(self, address: int, into: memoryview) -> None:
        if (place := address - len(self._memory)) < 0:
            into[:] = self._memory[address : address + len(into)]
            return
        while into:
            if not (count := os.preadv(self._descriptor, [into], place)):
                raise OSError("the temporary file has been cut short")
            into, place = into[count:], place + count

    def keep(self, pages: Iterable[Page], dtype: DTypeLike) -> "Spooled":
        kept = Spooled(self, dtype)
        for page in pages:
            kept.append(page)
        return kept


class Spooled(Paged):
    """It grows by doubling its room, so it has few parts to remember however often it is added to."""

    def __init__(self, spool: Spool, dtype: DTypeLike) -> None:
        super().__init__(0)
        self._spool, self._dtype = spool, np.dtype(dtype)
        self._starts = [0]  # the byte at which each part starts, and then the end of the last
        self._addresses: list[int] = []

    def append(self, rows: Page) -> None:
        data, at = _bytes_of(np.ascontiguousarray(rows, self._dtype)), self._length * self._dtype.itemsize
        while data:
            if at == self._starts[-1]:
                room = max(at, len(data))
                self._addresses.append(self._spool.reserve(room))
                self._starts.append(at + room)
            count = min(len(data), self._starts[-1] - at)
            self._spool.write(self._addresses[-1] + at - self._starts[-2], data[:count])
            data, at = data[count:], at + count
        self._length += len(rows)

    def _read(self, start: int, end: int) -> Page:
        rows = np.empty(end - start, self._dtype)
        into, at = _bytes_of(rows), start * self._dtype.itemsize
        while into:
            part = bisect_right(self._starts, at) - 1
            count = min(len(into), self._starts[part + 1] - at)
            self._spool.read(self._addresses[part] + at - self._starts[part], into[:count])
            into, at = into[count:], at + count
        return rows


def _bytes_of(rows: Page) -> "memoryview[Any]":
    return rows.view(np.uint8).data
