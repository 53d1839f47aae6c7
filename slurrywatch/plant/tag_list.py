"""The `tags` file: a row for each signal, which joins the plant file's data as if it were written there."""

import math
import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator

from collector.files.options import FileOptions
from collector.files.sheet import Row, open_sheet
from slurrywatch.errors import InputError
from slurrywatch.plant.base import ExistingFile, Section, keys_of, suggest
from slurrywatch.plant.conditions import Condition
from slurrywatch.plant.document import Items, Mapping
from slurrywatch.plant.file_errors import file_errors

MOST_ROWS = 200_000
_TITLE_ROWS = 60
_REMARKS = ("description", "comment", "comments", "note", "notes", "remark", "remarks")
_LISTS = ("range", "raw_range", "no_value", "good", "bad", "renamed_from")
_NUMBERS = ("range", "raw_range", "no_value", "scale", "offset", "column_scale", "column_offset")
_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}\.\d{3}(?!\d)")
#: As IEC 61131-3 names them.
_PLC_TYPES = {"real": "float32", "lreal": "float64", "int": "int16", "dint": "int32", "lint": "int64"}
_PLC_TYPES |= {"uint": "uint16", "word": "uint16", "udint": "uint32", "dword": "uint32", "ulint": "uint64"}
_OF_PUMP = "pump."
_CONDITION = re.compile(r"conditions?\s*[.:]\s*(.+)", re.IGNORECASE)


class TagFile(Section):
    file: ExistingFile
    sheet: str | None = None
    encoding: str | None = None


Tags = Annotated[TagFile, BeforeValidator(lambda given: {"file": given} if isinstance(given, str) else given)]


def add_tags(plant: Mapping, tags: TagFile) -> None:
    """A name that is neither a pump nor a group becomes a new pump."""
    path = tags.file
    with file_errors("'{key}' under 'tags'"):
        sheet = open_sheet(path, FileOptions(sheet=tags.sheet, encoding=tags.encoding))
        rows = list(islice(sheet.rows, MOST_ROWS + 1))
    if len(rows) > MOST_ROWS:
        raise InputError(f"has more than {MOST_ROWS:,} rows", path)
    start, headings = _headings(rows, path)
    named = []
    for line, cells in rows[start + 1 :]:
        texts = [_text(cell) for cell in cells]
        is_remark = re.match(r"#(\s|$)", texts[0]) and not _is_remark(headings[0])  # a pump may be "#1 Mill"
        if any(texts) and not is_remark and [*map(_key, texts)][: len(headings)] != headings:
            named.append(
                _add_row(plant, _Row(path, line, has_decimal_comma=sheet.delimiter == ";"), headings, texts)
            )
    if not named:
        raise InputError("has no signals under its headings", path, rows[start][0])
    if isinstance(pumps := plant.get("pumps"), Mapping):  # in the list's order, and then the others
        for name in dict.fromkeys([*(name for name in named if name in pumps), *pumps]):
            pumps[name] = pumps.pop(name)


def _text(cell: object) -> str:
    """A workbook keeps 4 as 4.0."""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None else str(cell).replace("\xa0", " ").strip()


def _key(text: str) -> str:
    return re.sub(r"[\s-]+", "_", text.casefold())


def _is_remark(heading: str) -> bool:
    return heading in _REMARKS or heading.startswith("#")


def _headings(rows: Sequence[Row], path: Path) -> tuple[int, list[str]]:
    for index, (line, cells) in enumerate(rows[:_TITLE_ROWS]):
        headings = [_key(_text(cell)) for cell in cells]
        if {"pump", "signal"} <= set(headings):
            known = ("pump", "signal", *keys_of(Condition))
            for heading in (each for each in headings if each and not _is_remark(each)):
                if heading.partition(".")[0] not in known:
                    advice = (
                        f"{suggest(heading, known)} To have a column passed over, start its heading with #"
                    )
                    raise InputError(f"unknown heading {heading!r}; {advice}", path, line)
                if headings.count(heading) > 1:
                    raise InputError(f"the heading {heading!r} is given twice", path, line)
            return index, headings
    raise InputError("has no row of headings with 'pump' and 'signal'", path, rows[0][0] if rows else None)


class _Row:
    def __init__(self, path: Path, line: int, *, has_decimal_comma: bool) -> None:
        self._path, self._line, self._has_decimal_comma = path, line, has_decimal_comma

    def error(self, cause: str) -> InputError:
        return InputError(cause, self._path, self._line)

    def section(self, parent: Mapping, key: str) -> Mapping:
        """A copy, since YAML may have the same mapping in several places."""
        if not isinstance(found := parent.get(key), Mapping | None):
            raise self.error(f"{key!r} is not a mapping of keys {parent.where(key)}")
        parent[key] = section = found.copy() if found else Mapping()
        if key not in parent.lines:
            parent.lines[key], parent.files[key] = self._line, self._path
        return section

    def put(self, parent: Mapping, heading: str, text: str) -> None:
        *above, key = heading.split(".")
        for step in above:
            parent = self.section(parent, step)
        if self._has_decimal_comma and key in _NUMBERS and (unsure := _THOUSANDS.search(text)):
            raise self.error(
                f"{unsure[0]} may be read two ways; write {unsure[0].replace('.', '')} or {unsure[0]}0"
            )
        value = _items(text) if key in _LISTS else _usual_spelling(key, text)
        if parent.get(key) not in (None, value):
            raise self.error(f"{heading} is {text!r} here, but something else {parent.where(key)}")
        if parent.get(key) is None:
            parent[key], parent.lines[key], parent.files[key] = value, self._line, self._path


def _usual_spelling(key: str, text: str) -> str:
    if key == "type":
        return _PLC_TYPES.get(text.casefold(), text.casefold())
    return text.upper() if key == "word_order" else text


def _items(text: str) -> Items:
    """A comma parts them only where nothing else does, since it may be a decimal mark."""
    text = text.strip("[]()")
    parts = re.split(r";|\.\.+|…|\s+to\s+|,\s+|(?<=\d)\s*[–-]\s*(?=\d)", text)
    return Items(part.strip() for part in (parts if len(parts) > 1 else text.split(",")) if part.strip())


def _add_row(plant: Mapping, row: _Row, headings: list[str], texts: list[str]) -> str:
    """Returns the name of its pump or group."""
    given: dict[str, str] = {}
    for place, text in enumerate(texts):
        heading = headings[place] if place < len(headings) else ""
        if text and not heading:
            raise row.error(f"{text[:40]!r} in column {place + 1} has no heading")
        if text and not _is_remark(heading):
            given[heading] = text
    for heading in ("pump", "signal"):
        if heading not in given:
            raise row.error(f"the {heading} is not named")
    name, written = given.pop("pump"), given.pop("signal")
    section, kind = (
        ("conditions", own[1]) if (own := _CONDITION.fullmatch(written)) else ("signals", _key(written))
    )
    pumps, groups = plant.get("pumps") or (), plant.get("groups") or ()
    owners = "groups" if name in groups and name not in pumps else "pumps"
    if not isinstance(plant.get(owners), Mapping):
        row.section(plant, owners)
    owner = row.section(plant[owners], name)
    signals = row.section(owner, section)
    if signals.get(kind) is not None:
        raise row.error(f"the {kind} of {name} is given twice; the first is {signals.where(kind)}")
    signal = row.section(signals, kind)
    for heading, text in given.items():
        row.put(owner if heading.startswith(_OF_PUMP) else signal, heading.removeprefix(_OF_PUMP), text)
    return name
