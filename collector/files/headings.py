"""Finds each row of headings in a history file, and whether the table under it is wide or long."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice, takewhile
from pathlib import Path

from collector.files.layout import Layout, nearest, split_unit, squeezed, texts
from collector.files.long import VALUE_NAMES, long_layout
from collector.files.numbers import split_cell
from collector.files.options import FileError, FileOptions, Wanted
from collector.files.sample import Kind, Sample, as_number, kind_of
from collector.files.sheet import Row
from collector.files.spans import columns_by_pump
from collector.files.statistics_below import may_head_statistics
from collector.files.text import plain
from collector.files.times import is_time
from collector.files.wide import matching_columns, wide_layout

_TOP_ROWS = 60
_LONG_SAMPLE = 2000  # rows, so that each of many tags has a few
_MOST_OFFERED = 5000

_plain = lru_cache(maxsize=1 << 14)(plain)


class NothingWantedError(FileError):
    """`is_long` for a table of other tags, as an export of many files may well have."""

    is_long = False


class Rows:
    """A file's rows, of which those that were only looked at can be put back."""

    def __init__(self, rows: Iterator[Row]) -> None:
        self._rows = rows
        self._ahead: list[Row] = []

    def take(self, count: int) -> list[Row]:
        taken, self._ahead = self._ahead[:count], self._ahead[count:]
        taken += islice(self._rows, count - len(taken))
        return taken

    @property
    def has_put_back(self) -> bool:
        return bool(self._ahead)

    def put_back(self, rows: Sequence[Row]) -> None:
        self._ahead = [*rows, *self._ahead]


class HeadingFinder:
    def __init__(self, path: Path, rows: Rows, wanted: Wanted, options: FileOptions) -> None:
        self._path, self._rows, self._wanted, self._options = path, rows, wanted, options
        self._tags = {plain(name) for name in wanted.owners}
        self._names = self._tags | {plain(split_unit(name)[0]) for name in wanted.owners}
        self._first_rows: list[Row] = []
        self._has_read = False
        self.offered: dict[str, None] = {}  # the words in the rows that were passed over

    def next_layout(self) -> Layout | None:
        """That of the next table with anything wanted in it. The rows go on from its first."""
        passed: deque[Row] = deque(maxlen=8)  # the last that may be the headings of a long table
        while top := self._rows.take(_TOP_ROWS):
            self._first_rows = self._first_rows or top
            if hits := [index for index, (_, cells) in enumerate(top) if self._mentions_wanted(cells)]:
                top += self._rows.take(hits[0])
                if layout := self._layout_in([*passed, *top]):
                    self._has_read = True
                    return layout
            passed += (row for row in top if self._has_only_words(row[1]))
        return None

    def nothing_wanted(self) -> FileError:
        if not self._first_rows:
            return FileError(self._path, None, "is empty")
        line, cells = max(self._first_rows, key=lambda row: sum(map(bool, texts(row[1]))))
        name = next(iter(self._wanted.owners))
        cause = f"has none of the columns or tags asked for, such as {name!r}, among {texts(cells)[:8]}"
        if close := nearest(name, list(self.offered)):
            cause += f"; the nearest is {close!r}"
        error = NothingWantedError(self._path, line, cause)
        error.is_long = any(squeezed(text) in VALUE_NAMES for text in texts(cells))
        return error

    def is_heading(
        self, cells: Sequence[object], layout: Layout, follows_data: bool, width_below: int
    ) -> bool:
        """For a row with no time in it, under `layout`. `width_below` is that of the next row."""
        if not self._has_only_words(cells):
            return False
        words = [plain(text) for text in texts(cells) if text]
        known = set(map(plain, layout.headings)) | (self._names if layout.tag is None else set())
        shared = known.intersection(words) or known.intersection(split_unit(word)[0] for word in words)
        if len(words) < 2 or not follows_data:
            return len(shared) > 1
        # Else it is a word for each column, where a row of units or of `Bad` would repeat one or have a gap.
        is_full = len(set(words)) == len(words) == len(cells) and not any(map(self._wanted.is_unit, words))
        # A logger's message is narrower than the table, which goes on under it.
        is_full &= len(cells) >= width_below
        return len(shared) > 1 or words[0] == plain(layout.headings[0]) or is_full

    def has_known_words(self, cells: Sequence[object], layout: Layout) -> bool:
        """Whether a row repeats a heading or, over a wide table, names a tag."""
        known = set(map(plain, layout.headings)) | (self._names if layout.tag is None else set())
        return any(
            plain(word) in known for text in texts(cells) if text for word in (text, split_unit(text)[0])
        )

    def _mentions_wanted(self, cells: Sequence[object]) -> bool:
        found = False
        for text in texts(cells):
            if _plain(text) in self._names or (
                text.endswith((")", "]")) and _plain(split_unit(text)[0]) in self._names
            ):
                found = True
            elif text[:1].isalpha() and len(self.offered) < _MOST_OFFERED:
                self.offered[text] = None
        return found

    def _kinds(self, cells: Sequence[object]) -> Iterator[tuple[int, object, Kind]]:
        for column, (cell, text) in enumerate(zip(cells, texts(cells), strict=True)):
            if _plain(text) not in self._names:
                bare = split_cell(cell, self._wanted.is_unit)[0]
                yield column, bare, kind_of(bare)

    def _has_only_words(self, cells: Sequence[object]) -> bool:
        return all(kind in (Kind.EMPTY, Kind.TEXT) for _, _, kind in self._kinds(cells))

    def _is_data(self, cells: Sequence[object]) -> bool:
        """Headings may be whole numbers, or like 1.1, so only a row that is mostly numbers counts by them."""
        numbers = 0
        for column, cell, kind in self._kinds(cells):
            if kind in (Kind.TIME, Kind.CLOCK) and (str(cell)[0].isdigit() or ":" in str(cell)):
                return True
            if kind == Kind.NUMBER:
                numbers += 1
                if is_time(cell) and (column < 3 or (number := as_number(cell) or 0) % 1 or number > 1e8):
                    return True
        return 2 * numbers > len(cells)

    def _layout_in(self, top: list[Row]) -> Layout | None:
        if (stated := self._options.tag_column) is not None:
            named = (i for i, (_, cells) in enumerate(top) if plain(stated) in map(plain, texts(cells)))
            if not stated.isdecimal() and (heading := next(named, None)) is not None:
                return self._long(top, heading, 0)
        wide = None if stated or self._options.value_column else self._wide_heading(top)
        if wide and may_head_statistics(top, wide[0]):
            earlier = self._records(top[: wide[0]], 0)
            if len(earlier) > 1 and all(any(map(is_time, top[index][1])) for index, _ in earlier):
                return self._first_long(top, earlier)  # the data that they are of
        if wide:
            start, matches = wide
            below = texts(top[start + 1][1]) if start + 1 < len(top) else []
            units = below if self._has_only_words(below) else []
            sample = Sample(self._path, top[start], self._data(top[start + 1 :]), self._wanted.is_unit, units)
        records = self._records(top, wide[0] + 1 if wide else 0)
        if wide and (not records or all(sample.kind(found[0]) == Kind.NUMBER for found in matches.values())):
            self._rows.put_back(
                top[start + 1 + bool(units and len(matching_columns(units, self._wanted)) < 2) :]
            )
            above = [texts(cells) for _, cells in top[max(start - 3, 0) : start]] or [[]]
            matches, notes = columns_by_pump(sample, matches, [units, *above], self._wanted, self._options)
            layout = wide_layout(sample, matches, self._wanted, self._options)
            layout.notes += notes
            return layout
        return self._first_long(top, records)

    def _first_long(self, top: list[Row], records: list[tuple[int, int]]) -> Layout | None:
        timed = [(index, column) for index, column in records if any(map(is_time, top[index][1]))]
        if not timed and (not records or self._has_read):  # such as statistics under the data
            return None
        tables: dict[int | None, list[int]] = defaultdict(list)
        for index, column in timed or records:
            tables[self._long_heading(top, index)].append(column)
        if len(tables) > 1 and len(tables.get(None, ())) == 1:  # a title
            del tables[None]
        start, columns = next(iter(tables.items()))
        return self._long(top, start, Counter(columns).most_common(1)[0][0])

    def _wide_heading(self, top: Sequence[Row]) -> tuple[int, dict[str, list[int]]] | None:
        """Of the rows above the data, the one with most of the names. A title may hold some too."""
        best: tuple[int, dict[str, list[int]]] | None = None
        for index, (_, cells) in enumerate(top):
            if self._is_data(cells):
                under = (
                    [cells[found[0]] for found in best[1].values() if found[0] < len(cells)] if best else []
                )
                numbers = sum(
                    kind_of(split_cell(cell, self._wanted.is_unit)[0]) == Kind.NUMBER for cell in under
                )
                if numbers > 1 or (numbers and any(map(is_time, cells))):
                    break
            elif (matches := matching_columns(texts(cells), self._wanted)) and len(matches) >= len(
                best[1] if best else ()
            ):
                best = index, matches
        return best

    def _records(self, top: Sequence[Row], start: int) -> list[tuple[int, int]]:
        """The row and column of each wanted tag that stands in a row of data."""
        return [
            (index, column)
            for index, (_, cells) in enumerate(top[start:], start)
            for column, text in enumerate(texts(cells))
            if _plain(text) in self._tags and sum(map(bool, texts(cells))) > 2 and self._is_data(cells)
        ]

    def _long_heading(self, top: Sequence[Row], record: int) -> int | None:
        """The last row above a record with the most words over its cells; None for a table without headings."""
        filled = [column for column, text in enumerate(texts(top[record][1])) if text]
        scores = [
            (sum(any(map(str.isalpha, str(cells[c]))) for c in filled if c < len(cells)), index)
            for index, (_, cells) in enumerate(top[:record])
            if self._has_only_words(cells)
        ]
        score, index = max(scores, default=(0, 0))
        return index if score > 1 else None

    def _long(self, top: list[Row], start: int | None, tag: int) -> Layout:
        rows = top[0 if start is None else start + 1 :] + self._rows.take(_LONG_SAMPLE)
        self._rows.put_back(rows)
        data = self._data(rows)
        heading = (0, [""] * max(len(cells) for _, cells in data)) if start is None else top[start]
        sample = Sample(self._path, heading, data, self._wanted.is_unit)
        if self._options.tag_column is not None:
            tag = sample.stated(self._options.tag_column, "tag_column")[0]
        if tag >= len(sample.headings):
            raise sample.error(f"has tags in column {tag + 1}, under {len(sample.headings)} headings")
        return long_layout(sample, tag, self._wanted, self._options)

    def _data(self, rows: Sequence[Row]) -> list[Row]:
        """The rows with a number or a time, up to any more headings."""
        is_words = [self._has_only_words(cells) for _, cells in rows]
        first = is_words.index(False) if False in is_words else len(rows)
        within = takewhile(
            lambda pair: not pair[1] or len(set(texts(pair[0][1])) - {""}) < 2,
            zip(rows[first:], is_words[first:], strict=True),
        )
        return [row for row, words in within if not words]
