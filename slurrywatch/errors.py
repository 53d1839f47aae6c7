"""The errors that slurrywatch raises on purpose.

SlurrywatchError
├── InputError     a file or an argument is wrong; the commands exit with 2
└── ServiceError   the store, a port or another server cannot be used; the commands exit with 1
"""

from pathlib import Path


class SlurrywatchError(Exception):
    pass


class InputError(SlurrywatchError):
    def __init__(self, cause: str, path: Path | None = None, line: int | None = None) -> None:
        place = "" if path is None else f"{path}:{line}: " if line else f"{path}: "
        super().__init__(place + cause)
        self.cause, self.path, self.line = cause, path, line


class ServiceError(SlurrywatchError):
    pass
