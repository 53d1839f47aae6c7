"""Writes summary.json and report.html."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from slurrywatch.errors import InputError
from slurrywatch.report.digest import Digest
from slurrywatch.report.html import render_report
from slurrywatch.report.summary import summary_of


def write_report(digest: Digest, folder: Path) -> dict[str, Any]:
    """Returns the summary."""
    summary = summary_of(digest)
    with replacing(folder / "summary.json") as file:
        file.write(json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False).encode() + b"\n")
    with replacing(folder / "report.html") as file:
        file.write(render_report(digest, summary).encode())
    return summary


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole."""
    unfinished = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with unfinished.open("wb") as file:
                yield file
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from error
