"""The files in a gzip or zip archive. They are read where they are, and nothing is written to disk."""

import gzip
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import IO, TypeAlias, cast

from collector.files.options import FileError

MOST_BYTES = 4 << 30  # that an archive unpacks to
MOST_FILES = 1000
MOST_GROWTH = 500  # times an archive's size; logs shrink some 10 to 100 times
_ALWAYS_ALLOWED = 16 << 20
_MOST_IN_MEMORY = 1 << 30
_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_OTHER_ARCHIVES = (b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ", b"BZh91AY", b"\x28\xb5\x2f\xfd")
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}

_Opener: TypeAlias = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class File:
    """`path` is for messages: that of a file in a zip archive goes through the archive."""

    path: Path
    open: _Opener
    start: bytes
    unpacked_size: int | None = None  # None for a file that is not packed

    @contextmanager
    def open_to_seek(self) -> Iterator[IO[bytes]]:
        """Going back in a packed file would unpack it again each time."""
        if (self.unpacked_size or 0) > _MOST_IN_MEMORY:
            raise FileError(self.path, None, f"is larger than {_MOST_IN_MEMORY >> 30} GiB; unpack it first")
        with self.open() as raw:
            yield raw if self.unpacked_size is None else BytesIO(raw.read())


def loose(path: Path) -> File:
    """The file as it is, packed or not."""
    try:
        with path.open("rb") as raw:
            return File(path, lambda: path.open("rb"), raw.read(4096))
    except OSError as error:
        raise FileError(path, None, f"cannot be read: {error.strerror}") from error


def unpack(path: Path) -> list[File]:
    """The files in an archive, or else the file itself."""
    file, size = loose(path), path.stat().st_size
    room = min(MOST_BYTES, max(MOST_GROWTH * size, _ALWAYS_ALLOWED))
    try:
        if file.start.startswith(_GZIP):
            files = [_checked(path, lambda: cast("IO[bytes]", gzip.open(path)), room)]  # noqa: SIM115
        elif file.start.startswith(_ZIP) and not _is_workbook(file):
            files = _zipped(path, room)
        else:
            files = [file]
        for each in files:
            if _is_archive(each):
                raise FileError(each.path, None, "is an archive that is not read; unpack it first")
    except (OSError, EOFError, ValueError, NotImplementedError, zlib.error, zipfile.BadZipFile) as error:
        raise FileError(path, None, f"is a damaged or unfinished archive or workbook: {error}") from error
    return files


def _is_workbook(file: File) -> bool:
    with file.open_to_seek() as raw, zipfile.ZipFile(raw) as archive:
        return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def _is_archive(file: File) -> bool:
    if file.start.startswith(_ZIP):
        return not _is_workbook(file)
    return file.start.startswith((_GZIP, *_OTHER_ARCHIVES)) or file.start[257:263] in (b"ustar\0", b"ustar ")


def _zipped(path: Path, room: int) -> list[File]:
    with zipfile.ZipFile(path) as archive:
        entries = [
            entry
            for entry in archive.infolist()
            if not entry.is_dir() and not Path(entry.filename).name.startswith(".")  # as macOS adds
        ]
    if not 0 < len(entries) <= MOST_FILES:
        raise FileError(path, None, f"holds {len(entries):,} files, and may hold 1 to {MOST_FILES:,}")
    if sum(entry.file_size for entry in entries) > room:  # no more is ever read than an entry declares
        raise _too_large(path)
    for entry in entries:
        if entry.flag_bits & 1:
            raise FileError(path, None, "has a password; unpack it first")
        # The other methods cannot be unpacked a little at a time.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise FileError(path, None, "is packed by another method than deflate; unpack it first")
    return [
        _checked(path / entry.filename.lstrip("/"), partial(_entry, path, entry), room)
        for entry in sorted(entries, key=lambda entry: entry.filename)
    ]


@contextmanager
def _entry(path: Path, entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(entry) as raw:
        yield raw


def _checked(path: Path, opener: _Opener, room: int) -> File:
    """Reads it through, so that its size and checksum are known good before any row is believed."""
    with opener() as raw:
        start = raw.read(4096)
        size = len(start)
        while piece := raw.read(1 << 20):
            if (size := size + len(piece)) > room:
                raise _too_large(path)
    return File(path, opener, start, size)


def _too_large(path: Path) -> FileError:
    limits = f"{MOST_BYTES >> 30} GiB or {MOST_GROWTH} times its own size"
    return FileError(path, None, f"unpacks to more than {limits}; unpack it first")
