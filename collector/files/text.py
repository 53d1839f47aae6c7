"""Finds the encoding of a text file."""

import codecs
import re
import unicodedata
from io import TextIOWrapper
from pathlib import Path

from collector.files.options import FileError
from collector.files.packing import File, loose

_DECODED_AT_ONCE = 1 << 20
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|\xc3[\x80-\xbf]|(?:[\x81-\x9f][^\s\d]){4}")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def find_encoding(source: Path | File, stated: str | None = None) -> str:
    """The encoding that the file marks, else the stated one, else UTF-8 or Windows-1252 as it decodes."""
    file = loose(source) if isinstance(source, Path) else source
    path, start = file.path, file.start
    candidates = [name for mark, name in _MARKS if start.startswith(mark)][:1]
    if not candidates and stated:
        candidates = [stated]
    if not candidates and b"\0" in start:
        odd, even = start[1::2].count(0), start[::2].count(0)
        if max(odd, even) < len(start) / 4 or min(odd, even) > len(start) / 16:
            raise FileError(path, None, "is not a text file")
        candidates = ["utf-16-le" if odd > even else "utf-16-be"]
    for encoding in candidates or ["utf-8", "cp1252"]:
        try:
            with file.open() as raw, TextIOWrapper(raw, encoding) as text:
                while text.read(_DECODED_AT_ONCE):
                    pass
        except UnicodeError:
            continue
        except LookupError as error:
            raise FileError(path, None, f"{encoding!r} is no known encoding", "encoding") from error
        if encoding == "cp1252" and not candidates:
            _require_western(file)
        return encoding
    raise FileError(
        path, None, f"is not {candidates[0] if candidates else 'UTF-8 or Windows-1252'} text", "encoding"
    )


def _require_western(file: File) -> None:
    """Windows-1252 decodes nearly anything, so look for what its languages never write."""
    with file.open() as raw:
        start = raw.read(1 << 20)
    if odd := _NOT_WESTERN.search(start):
        cause = "is neither wholly UTF-8 nor Windows-1252; save it as UTF-8"
        raise FileError(file.path, start.count(b"\n", 0, odd.start()) + 1, cause, "encoding")


def plain(name: object) -> str:
    """A heading or tag without the differences that nobody means: case, spacing and Unicode form."""
    text = unicodedata.normalize("NFKC", "" if name is None else str(name))
    return " ".join(text.replace("\ufeff", "").replace("\u200b", "").casefold().split())
