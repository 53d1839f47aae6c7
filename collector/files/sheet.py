"""Any supported file as numbered rows of cells."""

import csv
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from io import TextIOWrapper
from itertools import islice
from pathlib import Path
from typing import IO, TypeAlias

from python_calamine import CalamineError, CalamineWorkbook

from collector.files.options import FileError, FileOptions
from collector.files.packing import File, unpack
from collector.files.text import find_encoding

Row: TypeAlias = tuple[int, Sequence[object]]  # its line, and its cells: text, numbers or dates

MOST_WORKBOOK_BYTES = 1 << 30  # unpacked, since a workbook is read whole
MOST_WORKBOOK_CELLS = 50_000_000
LONGEST_LINE = 4 << 20
_DELIMITERS = "\t;|,"  # a comma last, as it is also a decimal mark
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Sheet:
    """`rows` leaves out the empty ones. `delimiter` is None for a file whose cells have types."""

    path: Path
    rows: Iterator[Row]
    delimiter: str | None = None


def open_sheet(path: Path, options: FileOptions) -> Sheet:
    """The one table that a file holds."""
    files = unpack(path)
    if len(files) > 1:
        raise FileError(path, None, f"holds {len(files)} files; unpack the one that is meant")
    return sheet_of(files[0], options)


def sheet_of(file: File, options: FileOptions) -> Sheet:
    if file.start.startswith(_WORKBOOK_STARTS):
        return Sheet(file.path, _workbook_rows(file, options.sheet))
    if file.start.startswith(b"PAR1"):
        # pyarrow takes memory that the service can do without.
        from collector.files.parquet import parquet_rows

        return Sheet(file.path, parquet_rows(file))
    encoding = find_encoding(file, options.encoding)
    delimiter = _find_delimiter(list(islice(_lines(file, encoding), 200)))
    return Sheet(file.path, _text_rows(file, encoding, delimiter), delimiter)


def _lines(file: File, encoding: str) -> Iterator[str]:
    with file.open() as raw, TextIOWrapper(raw, encoding, newline="") as text:
        number = 0
        while line := text.readline(LONGEST_LINE):
            number += 1
            if len(line) == LONGEST_LINE:
                raise FileError(file.path, number, f"the line is longer than {LONGEST_LINE >> 20} MiB")
            yield line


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


def _text_rows(file: File, encoding: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(_lines(file, encoding), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num - line > 10:
                raise FileError(file.path, line, "a quotation mark here is never closed")
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise FileError(file.path, line, f"{error}; is a quotation mark left open?") from error


def _workbook_rows(file: File, sheet_name: str | None) -> Iterator[Row]:
    path = file.path
    try:
        with file.open_to_seek() as raw:
            _require_modest(path, raw)
            raw.seek(0)
            workbook = CalamineWorkbook.from_filelike(raw)
        names = workbook.sheet_names
        if sheet_name is not None and sheet_name not in names:
            raise FileError(path, None, f"has no sheet {sheet_name!r}, only {', '.join(names)}", "sheet")
        sheets = [workbook.get_sheet_by_name(name) for name in ([sheet_name] if sheet_name else names)]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise FileError(path, None, f"is not a readable workbook: {error}") from error
    tables = [sheet for sheet in sheets if sheet.height > 1 and sheet.width > 1]
    if len(tables) > 1:
        raise FileError(
            path, None, f"has tables on several sheets: {', '.join(s.name for s in tables)}", "sheet"
        )
    for sheet in tables:
        for line, cells in enumerate(sheet.iter_rows(), start=1):
            if any(cell != "" for cell in cells):
                yield line, cells


def _require_modest(path: Path, raw: IO[bytes]) -> None:
    if not zipfile.is_zipfile(raw):
        return
    with zipfile.ZipFile(raw) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_WORKBOOK_BYTES:
            raise FileError(
                path, None, f"unpacks to more than {MOST_WORKBOOK_BYTES >> 30} GiB; save it as CSV"
            )
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,8})"', part.read(4096))
            if corner:
                width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(corner[1])))
                if width * int(corner[2]) > MOST_WORKBOOK_CELLS:
                    raise FileError(
                        path, None, f"spans more than {MOST_WORKBOOK_CELLS:,} cells; save it as CSV"
                    )
