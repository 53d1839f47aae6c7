"""The pages of an SQLite file as of its last commit, read without SQLite, which stops at damage and may write."""

import os
import struct
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Self

_MAGIC = b"SQLite format 3\0"
_USUAL_SIZE = 4096
_LOG_ORDERS = {0x377F0682: "<", 0x377F0683: ">"}
_LOG_HEADER, _FRAME_HEADER = 32, 24


def number_at(data: bytes, offset: int, size: int = 4) -> int:
    return int.from_bytes(data[offset : offset + size], "big")


class Pages:
    def __init__(self, path: Path) -> None:
        self._file = path.open("rb")
        header = b""
        with suppress(OSError):
            header = self._file.read(100)
        size = number_at(header, 16, 2)
        self.size = (
            size if header.startswith(_MAGIC) and size >= 512 and size.bit_count() == 1 else _USUAL_SIZE
        )
        self.count = -(-path.stat().st_size // self.size)
        self._frames: dict[int, int] = {}  # where the log has a page's newest committed copy
        log = path.with_name(f"{path.name}-wal")
        self._log = log.open("rb") if log.exists() else None
        if self._log:
            self._index(self._log)

    def _index(self, log: BinaryIO) -> None:
        header = log.read(_LOG_HEADER)
        if not (order := _LOG_ORDERS.get(number_at(header, 0))) or number_at(header, 8) != self.size:
            return
        sums, uncommitted = _checksum(order, header[:24], (0, 0)), {}
        while len(frame := log.read(_FRAME_HEADER + self.size)) == _FRAME_HEADER + self.size:
            sums = _checksum(order, frame[:8] + frame[_FRAME_HEADER:], sums)
            if frame[8:16] != header[16:24] or sums != struct.unpack(">II", frame[16:24]):
                return  # torn, or left from an earlier use of the log
            uncommitted[number_at(frame, 0)] = log.tell() - self.size
            if count := number_at(frame, 4):
                self._frames |= uncommitted
                self.count, uncommitted = count, {}

    def read(self, number: int) -> bytes:
        """Empty for a page that the file lacks or the disk cannot read."""
        if not 1 <= number <= self.count:
            return b""
        file, offset = self._file, (number - 1) * self.size
        if self._log and number in self._frames:
            file, offset = self._log, self._frames[number]
        try:
            return os.pread(file.fileno(), self.size, offset)
        except OSError:
            return b""

    @property
    def header(self) -> bytes:
        """Empty if it is damaged."""
        page = self.read(1)
        return page[:100] if page.startswith(_MAGIC) else b""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._file.close()
        if self._log:
            self._log.close()


def _checksum(order: str, data: bytes, sums: tuple[int, int]) -> tuple[int, int]:
    first, second = sums
    for one, other in struct.iter_unpack(f"{order}II", data):
        first = (first + one + second) & 0xFFFFFFFF
        second = (second + other + first) & 0xFFFFFFFF
    return first, second
