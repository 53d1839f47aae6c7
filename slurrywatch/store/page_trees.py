"""Which pages of an SQLite file belong together. Its pointer map names each page's parent, readable or not."""

import numpy as np
from numpy.typing import NDArray

from slurrywatch.store.pages import Pages, number_at

_UNKNOWN, _ROOT, _FREE, _CHILD = 0, 1, 2, 5  # 3 and 4 are overflow pages
_ENTRY = np.dtype([("kind", "u1"), ("parent", ">u4")])
_DOUBLINGS = 6  # enough for a tree 64 levels deep


def trees(pages: Pages) -> list[NDArray[np.intp]]:
    """The page numbers of each table and index. Where the map is damaged, a tree comes in several pieces."""
    kinds, parents = _pointer_map(pages)
    if (kinds[1:] == _UNKNOWN).any():
        free = np.array(_free_pages(pages), dtype=np.intp)  # these may still hold deleted rows
        kinds[free[kinds[free] == _UNKNOWN]] = _FREE
    tops = np.where(kinds == _CHILD, parents, np.arange(len(kinds), dtype=np.uint32))
    for _ in range(_DOUBLINGS):
        tops = tops[tops]
    used = np.flatnonzero(np.isin(kinds, (_UNKNOWN, _ROOT, _CHILD)))
    used = used[np.argsort(tops[used], kind="stable")]
    return np.split(used, np.flatnonzero(np.diff(tops[used])) + 1)


def _pointer_map(pages: Pages) -> tuple[NDArray[np.uint8], NDArray[np.uint32]]:
    kinds, parents = np.zeros(pages.count + 2, np.uint8), np.zeros(pages.count + 2, np.uint32)
    kinds[[0, -1]], kinds[1] = _FREE, _ROOT
    each = pages.size // _ENTRY.itemsize
    for number in range(2, pages.count + 1, each + 1):
        entries = np.frombuffer(
            pages.read(number).ljust(pages.size, b"\0"), _ENTRY, min(each, pages.count - number)
        )
        kind, parent = entries["kind"], entries["parent"]
        is_sound = (kind <= _CHILD) & (parent <= pages.count) & ((kind <= _FREE) == (parent == 0))
        listed = slice(number + 1, number + 1 + len(entries))
        kinds[number], kinds[listed], parents[listed] = _FREE, kind * is_sound, parent * is_sound
    return kinds, parents


def _free_pages(pages: Pages) -> list[int]:
    trunks: set[int] = set()
    leaves: list[int] = []
    trunk = number_at(pages.header, 32)
    while trunk not in trunks and (page := pages.read(trunk)) and number_at(page, 4) <= pages.size // 4 - 2:
        trunks.add(trunk)
        leaves += [number_at(page, 8 + 4 * index) for index in range(number_at(page, 4))]
        trunk = number_at(page, 0)
    return [number for number in (*trunks, *leaves) if number <= pages.count]
