"""Any supported file as numbered rows of cells."""

import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Protocol, TypeAlias

from python_calamine import CalamineError, CalamineWorkbook

from collector.files.options import FileError, FileOptions
from collector.files.packing import File, unpack
from collector.files.text import find_encoding
from collector.files.text_rows import TextRows

if TYPE_CHECKING:
    from collector.files.stretch import Stretch

Row: TypeAlias = tuple[int, Sequence[object]]  # its line, and its cells: text, numbers or dates

MOST_WORKBOOK_BYTES = 1 << 30  # unpacked, since a workbook is read whole
MOST_WORKBOOK_CELLS = 50_000_000
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Bulk(Protocol):
    """A way to the rows that a sheet would give next, all at once."""

    def peek(self, count: int) -> "Stretch | None":
        """That many, or all that are left. None if they are not regular."""

    def skip(self, count: int) -> None: ...


@dataclass(frozen=True)
class Sheet:
    """`rows` leaves out the empty ones. `delimiter` is None for a file whose cells have types."""

    path: Path
    rows: Iterator[Row]
    delimiter: str | None = None
    bulk: Bulk | None = None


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
        from collector.files.parquet import ParquetRows

        parquet = ParquetRows(file)
        return Sheet(file.path, iter(parquet), bulk=parquet)
    text = TextRows(file, find_encoding(file, options.encoding))
    return Sheet(file.path, iter(text), text.delimiter, text)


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
        if raw.seek(0, os.SEEK_END) > MOST_WORKBOOK_BYTES:
            raise FileError(path, None, f"is larger than {MOST_WORKBOOK_BYTES >> 30} GiB; save it as CSV")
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
