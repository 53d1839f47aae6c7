"""Sorts and measures times that are read a page at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from collector.files.paged import Page, Paged, joined, pages_of, steps_of
from collector.files.spool import Spool

_MERGED_AT_ONCE = 16


def rises(times: Paged) -> bool:
    return all((steps > 0).all() for steps in steps_of(times).pages())


def in_time_order(times: Paged, *others: Paged) -> Iterator[list[Page]]:
    """The arrays' rows by time, in groups that share no time. Rows of one time keep their order.

    Only pages that overlap in time are held together: one or two of a log, but all if its rows are shuffled.
    """
    spans = sorted((int(page.min()), start, start + len(page)) for start, page in pages_of(times))
    held: dict[int, list[Page]] = {}
    for number, (_, start, end) in enumerate(spans, start=1):
        held[start] = _by_time([array[start:end] for array in (times, *others)])
        ready = []
        for key, columns in sorted(held.items()):
            count = len(columns[0]) if number == len(spans) else np.searchsorted(columns[0], spans[number][0])
            if count:
                ready.append([column[:count] for column in columns])
                held[key] = [column[count:] for column in columns]
            if count == len(columns[0]):
                del held[key]
        if ready:
            yield _by_time([np.concatenate(parts) for parts in zip(*ready, strict=True)])


def _by_time(columns: list[Page]) -> list[Page]:
    order = np.argsort(columns[0], kind="stable")
    return [column[order] for column in columns]


def ends_of_runs(values: Page) -> Page:
    """Whether each differs from the next."""
    return np.append(values[1:] != values[:-1], True)[: len(values)]


def union(axes: Sequence[Paged], spool: Spool) -> Paged:
    """Each of their times once, in order."""
    if len(axes) > _MERGED_AT_ONCE:
        size = -(-len(axes) // _MERGED_AT_ONCE)
        axes = [union(axes[start : start + size], spool) for start in range(0, len(axes), size)]
    groups = in_time_order(joined(axes)) if axes else ()
    return spool.keep((times[ends_of_runs(times)] for (times,) in groups), np.int64)


def steps_across(pages: Iterable[Page]) -> Iterator[Page]:
    """As `numpy.diff` of the pages put together."""
    last = np.empty(0, np.int64)
    for page in pages:
        both = np.concatenate([last, page])
        yield np.diff(both)
        last = both[-1:]


def median_of(pages: Iterable[Page]) -> float:
    """Of whole numbers that repeat, as the steps between times do. It is 0 if there are none."""
    counts: Counter[int] = Counter()
    for page in pages:
        values, own = np.unique(page, return_counts=True)
        counts.update(dict(zip(values.tolist(), own.tolist(), strict=True)))
    if not counts:
        return 0.0
    ordered, total = sorted(counts), counts.total()
    ends = np.cumsum([counts[value] for value in ordered])
    low, high = np.searchsorted(ends, [(total - 1) // 2, total // 2], side="right").tolist()
    return float(ordered[low] + ordered[high]) / 2
