"""The values of a batch of rows, with their quality and units."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from collector.files.batch import Batch
from collector.files.layout import Column, Layout
from collector.files.numbers import NumberReader, split_cell
from collector.files.options import FileOptions, Wanted
from collector.files.quality import QualityCodes
from collector.files.records import Records, WrittenUnit
from collector.files.run import Run
from collector.files.sheet import Sheet
from collector.readings import Numbers, Qualities, Quality


class _Cells(NamedTuple):
    """Some cells of the column `name`, with the line and the tag of each."""

    name: str
    cells: list[object]
    lines: list[int]
    tags: list[str]


class ValueReader:
    """Reads all the values of one file."""

    def __init__(self, sheet: Sheet, wanted: Wanted, options: FileOptions) -> None:
        self._is_unit = wanted.is_unit
        self._numbers = NumberReader(sheet, options.decimal)
        self._codes = QualityCodes(sheet.path, options.good_quality)
        self._with_units: set[str] = set()  # the columns whose cells have had a unit

    def add(
        self, records: Records, run: Run, layout: Layout, columns: Mapping[str, Column], batch: Batch
    ) -> None:
        tags = [] if layout.tag is None else batch.texts(layout.tag)
        run.add_texts("tag", tags)
        numbers = batch.numbers([column.value for column in columns.values()], self._numbers.decimal)
        unread = {
            name: _Cells(
                name,
                own.cells,
                batch.lines[own.rows].tolist(),
                [name] * len(own.cells) if name else [tags[row] for row in own.rows.tolist()],
            )
            for name, own in zip(columns, numbers, strict=True)
            if own.cells
        }
        for name in (name for name in unread if name in self._with_units):
            self._take_off_units(records, unread[name])
        self._numbers.study((own.cells, own.lines) for own in unread.values())
        lines = batch.lines.tolist() if any(column.quality is not None for column in columns.values()) else []
        for (name, column), (values, rows, _) in zip(columns.items(), numbers, strict=True):
            quality = np.zeros(len(values), np.uint8)
            if name in unread:
                values[rows], quality[rows] = self._read(records, unread[name])
            if column.quality is not None:
                codes = batch.texts(column.quality)
                for index in self._codes.apply(layout.headings[column.quality], codes, lines, quality):
                    records.words[name or tags[index], f"quality {codes[index][:40]}"] += 1
            if column.unit is not None:
                run.add_texts((name, "unit"), batch.texts(column.unit))
            run.add((name, "values"), values)
            run.add((name, "quality"), quality)

    def finish(self, records: Records) -> None:
        self._codes.require_some_good()
        for note in self._codes.notes():
            records.note(note)

    def _read(self, records: Records, own: _Cells) -> tuple[Numbers, Qualities]:
        values, quality = self._numbers.read(own.cells, own.lines)
        bad = np.flatnonzero(quality == Quality.BAD).tolist()
        # Units are looked for only among the cells that were no numbers, which keeps plain files quick.
        if own.name not in self._with_units and any(
            split_cell(cell, self._is_unit)[1] for cell in {own.cells[index] for index in bad}
        ):
            self._with_units.add(own.name)
            self._take_off_units(records, own)
            self._numbers.study([(own.cells, own.lines)])
            return self._read(records, own)
        for index in bad:
            records.words[own.tags[index], str(own.cells[index]).strip()[:40]] += 1
        return values, quality

    def _take_off_units(self, records: Records, own: _Cells) -> None:
        for index, cell in enumerate(own.cells):
            own.cells[index], unit = split_cell(cell, self._is_unit)
            if unit:
                records.units.setdefault(WrittenUnit(own.tags[index], unit, True), own.lines[index])
