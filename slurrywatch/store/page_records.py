"""The records on one page of an SQLite file. A record that does not add up is left out."""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from slurrywatch.store.pages import Pages, number_at

_INDEX_INTERIOR, _INDEX_LEAF, _TABLE_LEAF = 2, 10, 13
_INTEGER_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}
_FLOAT, _BLOB = 7, 12


class Record(NamedTuple):
    rowid: int | None  # None in an index, and in a table WITHOUT ROWID
    values: list[Any]
    blank: int  # how many of its last bytes come from a page of zeros, which may have been wiped


def records(pages: Pages, number: int) -> Iterator[Record]:
    page, start = pages.read(number), 100 if number == 1 else 0
    if len(page) < pages.size or (kind := page[start]) not in (_INDEX_INTERIOR, _INDEX_LEAF, _TABLE_LEAF):
        return
    pointers = start + (12 if kind == _INDEX_INTERIOR else 8)
    end = min(pointers + 2 * number_at(page, start + 3, 2), pages.size)
    for offset in dict.fromkeys(number_at(page, at, 2) for at in range(pointers, end, 2)):
        try:
            if offset >= end:
                yield _record(pages, page, kind, offset)
        except (ValueError, LookupError, struct.error):
            continue


def _record(pages: Pages, page: bytes, kind: int, offset: int) -> Record:
    size, offset = _varint(page, offset + 4 * (kind == _INDEX_INTERIOR))
    rowid, most = None, (pages.size - 12) * 64 // 255 - 23
    if kind == _TABLE_LEAF:
        (rowid, offset), most = _varint(page, offset), pages.size - 35
    if size <= most:
        return Record(rowid, _values(page[offset : offset + size], size), 0)
    least = (pages.size - 12) * 32 // 255 - 23
    local = least + (size - least) % (pages.size - 4)
    local = local if local <= most else least
    pieces, following, blank = [page[offset : offset + local]], number_at(page, offset + local), 0
    seen: set[int] = set()
    for left in range(size - local, 0, 4 - pages.size):
        if following in seen or not (overflow := pages.read(following)):
            raise ValueError("the overflow pages break off")
        seen.add(following)
        pieces.append(overflow[4 : 4 + left])
        following, blank = number_at(overflow, 0), 0 if any(overflow) else left
    if following:
        raise ValueError("the overflow pages go on")
    return Record(rowid, _values(b"".join(pieces), size), blank)


def _values(payload: bytes, size: int) -> list[Any]:
    header_end, at = _varint(payload, 0)
    values: list[Any] = []
    offset = header_end
    while at < header_end:
        code, at = _varint(payload, at)
        if code >= _BLOB:
            length = (code - _BLOB) // 2
            data = payload[offset : offset + length]
            values.append(data.decode() if code % 2 else data)
        elif code in _INTEGER_SIZES:
            length = _INTEGER_SIZES[code]
            values.append(int.from_bytes(payload[offset : offset + length], "big", signed=True))
        elif code == _FLOAT:
            length = 8
            values.append(struct.unpack_from(">d", payload, offset)[0])
        else:
            length = 0
            values.append(_CONSTANTS[code])
        offset += length
    if not offset == len(payload) == size:
        raise ValueError("the values do not fill the record")
    return values


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    """The number and the offset after it. A store has none that needs the ninth byte."""
    value = 0
    for at in range(offset, offset + 8):
        value = value << 7 | data[at] & 0x7F
        if data[at] < 0x80:
            return value, at + 1
    raise ValueError("the number is too long")
