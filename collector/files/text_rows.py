"""A text file as numbered rows of cells."""

import csv
import re
from collections.abc import Iterator
from io import TextIOWrapper
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from collector.files.options import FileError
from collector.files.packing import File

if TYPE_CHECKING:
    from collector.files.stretch import Stretch

LONGEST_LINE = 4 << 20
_DELIMITERS = "\t;|,"  # a comma last, as it is also a decimal mark
_READ_AT_ONCE = 1 << 18
_MOST_AHEAD = 64 << 20  # bytes


class _Lines:
    """Lines, which are held in UTF-8 until they are asked for."""

    def __init__(self, file: File, encoding: str) -> None:
        self._path, self._pieces = file.path, _pieces(file, encoding)
        self._text, self._bounds = b"", np.zeros(1, np.intp)  # where each line starts, and the last ends
        self._first = 0  # the lines before those held
        self.passed = 0

    def __iter__(self) -> Iterator[str]:
        while self.passed - self._first + 1 < len(self._bounds) or self._hold(1):
            index = self.passed - self._first
            self.passed += 1
            line = self._text[self._bounds[index] : self._bounds[index + 1]].decode(errors="surrogatepass")
            if len(line) >= LONGEST_LINE:
                raise FileError(self._path, self.passed, f"the line is longer than {LONGEST_LINE >> 20} MiB")
            yield line

    def peek(self, count: int) -> tuple[bytes, NDArray[np.intp]]:
        """The next lines, and the bytes in each. Fewer only at the end of the file, and none if they are huge."""
        if self._hold(count) < count and len(self._text) > _MOST_AHEAD:
            count = 0
        bounds = self._bounds[: count + 1]
        return self._text[: bounds[-1]], np.diff(bounds)

    def _hold(self, count: int) -> int:
        """Drops the lines that are passed, reads on for `count` more, and gives the number held."""
        rest = self._bounds[self.passed - self._first :]
        pieces, bounds = [self._text[rest[0] :]], [rest - rest[0]]
        held, size = len(rest) - 1, len(pieces[0])
        while held < count and size <= _MOST_AHEAD and (piece := next(self._pieces, b"")):
            pieces.append(piece)
            bounds.append(size + _line_ends(piece))
            held, size = held + len(bounds[-1]), size + len(piece)
        self._text, self._bounds, self._first = b"".join(pieces), np.concatenate(bounds), self.passed
        return held


def _line_ends(piece: bytes) -> NDArray[np.intp]:
    codes = np.frombuffer(piece, np.uint8)
    is_last = codes == ord("\n")
    if b"\r" in piece:
        is_last[:-1] |= (codes[:-1] == ord("\r")) & ~is_last[1:]
    is_last[-1] = True
    return np.flatnonzero(is_last) + 1


def _pieces(file: File, encoding: str) -> Iterator[bytes]:
    """Each ends with a line, unless that line is too long."""
    with file.open() as raw, TextIOWrapper(raw, encoding, newline="") as text:
        while piece := text.read(_READ_AT_ONCE):
            yield (piece + text.readline(LONGEST_LINE)).encode(errors="surrogatepass")


class TextRows:
    def __init__(self, file: File, encoding: str) -> None:
        self.delimiter = _find_delimiter(list(islice(_Lines(file, encoding), 200)))
        self._path, self._lines = file.path, _Lines(file, encoding)

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        line = 1
        try:
            for cells in csv.reader(self._lines, delimiter=self.delimiter, skipinitialspace=True):
                if self._lines.passed - line > 10:
                    raise FileError(self._path, line, "a quotation mark here is never closed")
                if any(cells):
                    yield line, cells
                line = self._lines.passed + 1
        except csv.Error as error:
            raise FileError(self._path, line, f"{error}; is a quotation mark left open?") from error

    def peek(self, count: int) -> "Stretch | None":
        text, sizes = self._lines.peek(count)
        if not text or self.delimiter not in _DELIMITERS or sizes.max() >= LONGEST_LINE:
            return None
        # pyarrow takes memory that the service can do without.
        from collector.files.text_stretch import text_stretch

        return text_stretch(self._lines.passed + 1, text, sizes, self.delimiter)

    def skip(self, count: int) -> None:
        self._lines.passed += count


def _find_delimiter(lines: list[str]) -> str:
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[\r\n]*', lines[0])):
        return declared[1]
    unquoted = [re.sub(r'"[^"]*"', "", line).strip() for line in lines]
    # A Logix trend writes 13:00:00;000 between its commas.
    without_clocks = [re.sub(r":\d\d;\d{3}(?=[,\t]|$)", "", line) for line in unquoted]
    if not any(";" in line for line in without_clocks):
        unquoted = without_clocks
    counts = {mark: sum(mark in line for line in unquoted) for mark in _DELIMITERS}
    most = max(counts.values())
    return next(mark for mark in _DELIMITERS if counts[mark] >= 0.6 * most) if most else ","
