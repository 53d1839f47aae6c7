"""YAML as plain data that remembers its lines.

Every scalar stays text until a key gives it a type, so a pump may be called `1.10` or `no`.
"""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from collector.files.options import FileError
from collector.files.text import find_encoding
from slurrywatch.errors import InputError

Place: TypeAlias = tuple[str | int, ...]

MOST_BYTES = 32 << 20
MOST_VALUES = 2_000_000  # with every alias written out
DEEPEST = 32
_VARIABLE = re.compile(r"\$\{(\w+)\}")
_NULLS = ("", "~", "null", "Null", "NULL")


class Mapping(dict[str, Any]):
    """A mapping with the line of each key, and the file of each that is from another than the plant file."""

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}
        self.files: dict[str, Path] = {}

    def copy(self) -> "Mapping":
        made = Mapping()
        made.update(self)
        made.lines, made.files = dict(self.lines), dict(self.files)
        return made

    def inherit(self, key: str, parent: "Mapping") -> None:
        self[key], self.lines[key] = parent[key], parent.lines[key]
        if key in parent.files:
            self.files[key] = parent.files[key]

    def where(self, key: str) -> str:
        return f"on line {self.lines[key]}" + " of the plant file" * (key not in self.files)


class Items(list[Any]):
    """A list with the line of each item."""

    lines: dict[int, int]


@dataclass
class Document:
    path: Path
    data: Any = None
    secrets: set[str] = field(default_factory=set)  # what came from the environment
    unset: dict[str, int] = field(default_factory=dict)  # variables without a value, and their lines

    def unset_in(self, node: Any) -> Iterator[InputError]:
        """An error for each variable without a value in that part of the data."""
        if isinstance(node, str):
            for name in (name for name in _VARIABLE.findall(node) if name in self.unset):
                yield InputError(f"the environment variable {name} is not set", self.path, self.unset[name])
        elif self.unset and isinstance(node, dict | list):
            for child in node.values() if isinstance(node, dict) else node:
                yield from self.unset_in(child)

    def error(self, place: Sequence[str | int], cause: str) -> InputError:
        """An error at the line of the deepest part of `place` that the file has."""
        node, path, line, found = self.data, self.path, 1, []
        for step in place:
            if step in getattr(node, "lines", ()):
                path = getattr(node, "files", {}).get(step, self.path)
                node, line = node[step], node.lines[step]
                found.append(str(step))
        for secret in self.secrets:
            if isinstance(node, str) and secret in node:
                cause = cause.replace(secret, "***").replace(secret[:40], "***")
        if isinstance(node, str) and (variable := _VARIABLE.search(node)):
            cause = f"the environment variable {variable[1]} is not set"
        return InputError(f"{'.'.join(found)}: {cause}" if found else cause, path, line)


def read_document(path: Path) -> Document:
    try:
        if path.is_file() and path.stat().st_size > MOST_BYTES:
            raise InputError(f"is larger than {MOST_BYTES >> 20} MiB", path)
        text = path.read_text(encoding=find_encoding(path))
    except FileError as error:
        raise InputError(error.cause, path, error.line) from error
    document = Document(path)
    try:
        # Editors and web pages slip in no-break spaces, and old editors an end-of-file mark.
        events = yaml.parse(
            text.replace("\xa0", " ").rstrip("\x1a"), getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        )
        document.data = _Builder(document, events).build()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        line = mark.line + 1 if mark else 1
        tabbed = "\t" in "".join(text.splitlines()[line - 1 : line])
        opened = error.context_mark
        where = f", in what starts on line {opened.line + 1}" if opened and opened.line + 1 != line else ""
        cause = "indent with spaces, not tabs" if tabbed else f"{error.problem}{where}"
        raise InputError(f"not valid YAML: {cause}", path, line) from error
    except yaml.reader.ReaderError as error:
        raise InputError(
            "holds a control character", path, text.count("\n", 0, error.position) + 1
        ) from error
    return document


class _Builder:
    def __init__(self, document: Document, events: Iterator[yaml.Event]) -> None:
        self._document = document
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def build(self) -> Any:
        data = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, 0)
                if data is not None and value is not None:
                    raise self._error(event, "a second YAML document starts here")
                data = data if value is None else value
        return data

    def _value(self, event: yaml.NodeEvent, depth: int) -> Any:
        before = self._count
        self._count += 1
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} refers to no &{event.anchor} above it")
            value, size = self._anchors[event.anchor]
            self._count += size
        elif isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else self._expanded(event)
        elif depth >= DEEPEST:
            raise self._error(event, f"is nested more than {DEEPEST} deep")
        else:
            value = self._mapping(depth) if isinstance(event, yaml.MappingStartEvent) else self._items(depth)
        if self._count > MOST_VALUES:
            raise self._error(event, f"holds more than {MOST_VALUES:,} values, counting aliases")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _children(self) -> Iterator[yaml.NodeEvent]:
        while isinstance(event := next(self._events), yaml.NodeEvent):
            yield event

    def _items(self, depth: int) -> Items:
        items = Items()
        items.lines = {}
        for event in self._children():
            items.lines[len(items)] = _line(event)
            items.append(self._value(event, depth + 1))
        return items

    def _mapping(self, depth: int) -> Mapping:
        mapping, inherited = Mapping(), []
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be plain text")
            key, value = event.value, self._value(next(self._children()), depth + 1)
            if key == "<<":
                inherited += value if isinstance(value, list) else [value]
                if not all(isinstance(parent, Mapping) for parent in inherited):
                    raise self._error(event, "<< takes a mapping, such as *name")
            elif key in mapping:
                raise self._error(event, f"{key!r} is given twice; the first is on line {mapping.lines[key]}")
            else:
                mapping[key], mapping.lines[key] = value, _line(event)
        for parent in inherited:
            for key in parent:
                if key not in mapping:
                    mapping.inherit(key, parent)
        return mapping

    def _expanded(self, event: yaml.ScalarEvent) -> str:
        def value_of(variable: re.Match[str]) -> str:
            if not (value := os.environ.get(variable[1])):
                self._document.unset.setdefault(variable[1], _line(event))
                return variable[0]
            self._document.secrets.add(value)
            return value

        return _VARIABLE.sub(value_of, event.value) if "$" in event.value else event.value

    def _error(self, event: yaml.Event, cause: str) -> InputError:
        return InputError(cause, self._document.path, _line(event))


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1
