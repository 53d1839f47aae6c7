"""Passes the collector's file errors on as slurrywatch's own."""

from collections.abc import Iterator
from contextlib import contextmanager

from collector.files.options import FileError
from slurrywatch.errors import InputError

_CHOICES = {"decimal": " (point or comma)", "date_order": " (day-first, month-first or year-first)"}


@contextmanager
def file_errors(remedy: str) -> Iterator[None]:
    """`remedy` says where the user sets an option, given its name as `{key}` or as `{flag}`."""
    try:
        yield
    except FileError as error:
        cause = error.cause
        if option := error.option:
            where = remedy.format(key=option, flag=option.replace("_", "-"))
            cause += f"; settle it with {where}{_CHOICES.get(option, '')}"
        raise InputError(cause, error.path, error.line) from error
