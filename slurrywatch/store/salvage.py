"""The rows that can still be read from a damaged store.

No two tables have the same column types, so a row's types tell its table, and the file's schema is not needed.
`names_copy` is the exception, and its rows count as those of `names`.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any, TypeAlias

from slurrywatch.store import events
from slurrywatch.store.database import Database
from slurrywatch.store.page_records import Record, records
from slurrywatch.store.page_trees import trees
from slurrywatch.store.pages import Pages, number_at

Row: TypeAlias = dict[str, Any]

_TYPES = {"INTEGER": (int, float), "REAL": (int, float), "TEXT": (str,), "BLOB": (bytes,)}
_TRIED = 4  # pages of a tree, and records on each, to tell its table by


class _Shape:
    def __init__(self, db: Database, table: str) -> None:
        columns = db.execute(f"PRAGMA table_info({table})").fetchall()
        self.columns: list[str] = [column[1] for column in columns]
        self._has_rowid = "WITHOUT ROWID" not in db.one("SELECT sql FROM sqlite_master WHERE name = ?", table)
        self._is_keyed_by_rowid = [column[2] for column in columns if column[5]] == ["INTEGER"]
        self._types: list[tuple[type, ...]] = [
            _TYPES.get(kind, ()) + (() if required or key else (type(None),))
            for _, _, kind, required, _, key in columns
        ]
        if self._is_keyed_by_rowid:
            self._types[0] = (type(None),)
        if table == "sqlite_sequence":  # it states no types
            self._types = [(str,), (int,)]
        self._least = sum(column[4] is None for column in columns)  # older rows lack the columns added since

    def row(self, record: Record) -> Row | None:
        values = record.values
        if (
            (record.rowid is not None) != self._has_rowid
            or not self._least <= len(values) <= len(self.columns)
            or not all(map(isinstance, values, self._types))
            or _is_schema(record)
        ):
            return None
        row = dict(zip(self.columns, values, strict=False))
        if self._has_rowid:
            row[self.columns[0] if self._is_keyed_by_rowid else "rowid"] = record.rowid
        return row


def _is_schema(record: Record) -> bool:
    values = record.values
    return len(values) == 5 and values[0] in ("table", "index", "trigger") and str(values[4])[:7] == "CREATE "


class Salvage:
    """`like` is a sound store, which says what the tables look like."""

    def __init__(self, pages: Pages, like: Database) -> None:
        query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'names_copy'"
        self.shapes: dict[str, _Shape] = {
            table: _Shape(like, table) for (table,) in like.execute(query).fetchall()
        }
        self.page_numbers: dict[str, list[int]] = defaultdict(list)
        for tree in trees(pages):
            numbers = tree.tolist()
            for table in self._tables_in(pages, numbers):
                self.page_numbers[table] += numbers
        self.names: dict[int, tuple[str, ...]] = {}
        for row in self.rows(pages, "names"):
            with suppress(ValueError, TypeError):
                self.names[row["id"]] = tuple(json.loads(row["list"]))

    def _tables_in(self, pages: Pages, numbers: list[int]) -> set[str]:
        """One, or none for an index. More if a page holds what was meant for another place."""
        firsts = filter(None, (list(islice(records(pages, number), _TRIED)) for number in numbers))
        tables = set()
        for record in chain.from_iterable(islice(firsts, _TRIED)):
            tables |= {table for table, shape in self.shapes.items() if shape.row(record)}
            if _is_schema(record):
                tables.add("sqlite_master")
        return tables

    def is_format_1(self, pages: Pages) -> bool:
        if header := pages.header:
            return number_at(header, 60) == 1
        schema = (
            record for number in self.page_numbers["sqlite_master"] for record in records(pages, number)
        )
        return not any("names_copy" in record.values for record in schema)

    def rows(self, pages: Pages, table: str) -> Iterator[Row]:
        for number in self.page_numbers[table]:
            yield from self.rows_on(pages, table, number)

    def rows_on(self, pages: Pages, table: str, number: int) -> Iterator[Row]:
        for record in records(pages, number):
            if (row := self.shapes[table].row(record)) and self._is_sound(table, row, record.blank):
                yield row

    def _is_sound(self, table: str, row: Row, blank: int) -> bool:
        """Whether the rest of the program could use it. A bad row would have the new store replaced in turn."""
        if any(key in row and row[key] not in self.names for key in ("columns", "pumps")):
            return False
        columns = self.names[row["columns"]] if "columns" in row else ()
        if table == "scans":
            each = 4 * len(self.names[row["pumps"]])
            # Good quality is stored as 0, so a large plant's scans do end in zeros.
            in_doubt = columns[(len(row["data"]) - blank) // each :]
            return len(row["data"]) == each * len(columns) and all(c.startswith("quality:") for c in in_doubt)
        if table == "series":
            return True  # its blob has a checksum
        if table in ("rollups", "wear_hours"):
            return all(len(value) == 4 * len(columns) for value in row.values() if isinstance(value, bytes))
        if table == "events" and not events.can_be_read(row):
            return False
        if table == "facts":
            try:
                json.loads(row["value"])
            except ValueError:
                return False
        return not blank
