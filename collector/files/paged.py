"""Arrays that are read a page at a time, so that their length costs no memory."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

Page: TypeAlias = NDArray[Any]

PAGE_ROWS = 1 << 16


class Paged:
    """A slice gives a numpy array, which must not be changed. `numpy.asarray` and pickle read the whole."""

    def __init__(self, length: int) -> None:
        self._length = length

    def _read(self, start: int, end: int) -> Page:
        raise NotImplementedError

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, rows: int) -> Any: ...
    @overload
    def __getitem__(self, rows: slice) -> Page: ...
    def __getitem__(self, rows: int | slice) -> Any:
        chosen = range(self._length)[rows]
        if isinstance(chosen, int):
            return self._read(chosen, chosen + 1)[0]
        if chosen.step != 1:
            return self[:][rows]
        return self._read(chosen.start, chosen.start + len(chosen))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Page:
        return np.array(self[:], dtype, copy=copy)

    def __reduce__(self) -> tuple[Any, ...]:
        return paged, (self[:],)

    def __eq__(self, other: object) -> "Paged":  # type: ignore[override]
        return self._compared(np.equal, other)

    def __ne__(self, other: object) -> "Paged":  # type: ignore[override]
        return self._compared(np.not_equal, other)

    def _compared(self, compare: np.ufunc, other: Any) -> "Paged":
        if isinstance(other, Paged):
            return mapped(compare, self, other)
        return mapped(lambda page: compare(page, +other), self)  # numpy is slow with an enum

    def pages(self) -> Iterator[Page]:
        return (page for _, page in pages_of(self))

    def first(self) -> int | None:
        """The first row that is true."""
        return next((start + int(page.argmax()) for start, page in pages_of(self) if page.any()), None)

    def any(self) -> bool:
        return any(page.any() for page in self.pages())

    def all(self) -> bool:
        return all(page.all() for page in self.pages())

    def count(self) -> int:
        """Of the rows that are true."""
        return sum(int(np.count_nonzero(page)) for page in self.pages())

    def min(self) -> Any:
        return min(page.min() for page in self.pages())

    def max(self) -> Any:
        return max(page.max() for page in self.pages())

    def equals(self, other: "Paged") -> bool:
        return self is other or (len(self) == len(other) and (self == other).all())

    def places(self, keys: Page) -> Page:
        """As `numpy.searchsorted`, where both are in order."""
        found = np.zeros(len(keys), np.int64)
        bounds = [*np.searchsorted(keys, self._heads, side="right").tolist(), len(keys)]
        for number in np.flatnonzero(np.diff(bounds)).tolist():
            own, start = slice(bounds[number], bounds[number + 1]), number * PAGE_ROWS
            found[own] = start + np.searchsorted(self[start : start + PAGE_ROWS], keys[own])
        return found

    @cached_property
    def _heads(self) -> Page:
        return np.array([self[start] for start in range(0, len(self), PAGE_ROWS)])


class Computed(Paged):
    """`read` gives the rows from a start up to an end, each time that they are asked for."""

    def __init__(self, length: int, read: Callable[[int, int], Page]) -> None:
        super().__init__(length)
        self._compute = read

    def _read(self, start: int, end: int) -> Page:
        return self._compute(start, end)


def paged(array: Page) -> Paged:
    return Computed(len(array), lambda start, end: array[start:end])


def constant(length: int, value: np.generic) -> Paged:
    return Computed(length, lambda start, end: np.full(end - start, value))


def mapped(function: Callable[..., Page], *arrays: Paged) -> Paged:
    """`function` works on each row by itself."""
    return Computed(len(arrays[0]), lambda start, end: function(*(array[start:end] for array in arrays)))


def part_of(array: Paged, first: int, length: int) -> Paged:
    return Computed(length, lambda start, end: array[first + start : first + end])


def steps_of(array: Paged) -> Paged:
    """As `numpy.diff`."""
    return Computed(max(len(array) - 1, 0), lambda start, end: np.diff(array[start : end + 1]))


def joined(parts: Sequence[Paged]) -> Paged:
    if len(parts) == 1:
        return parts[0]
    starts = [0, *accumulate(map(len, parts))]

    def read(start: int, end: int) -> Page:
        first, last = (bisect_right(starts, row, hi=len(parts)) - 1 for row in (start, end))
        return np.concatenate(
            [parts[n][max(start - starts[n], 0) : end - starts[n]] for n in range(first, last + 1)]
        )

    return Computed(starts[-1], read)


def pages_of(*arrays: Paged) -> Iterator[tuple[Any, ...]]:
    """The first row of each page, and then that page of each array."""
    for start in range(0, len(arrays[0]), PAGE_ROWS):
        yield start, *(array[start : start + PAGE_ROWS] for array in arrays)
