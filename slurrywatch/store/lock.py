"""Only one process at a time adds samples to a store. The system frees the lock however that process ends."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from slurrywatch.errors import ServiceError


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / "slurrywatch.lock").open("a")
    except OSError as error:
        raise ServiceError(f"{folder}: cannot be written: {error.strerror}") from error
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            raise ServiceError(
                f"{folder}: this store is in use by another slurrywatch; stop that one, or choose another store.path"
            ) from error
        yield
