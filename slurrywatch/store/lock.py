"""One service and one import may write to a store at a time. The system frees a lock however its process ends."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from slurrywatch.errors import ServiceError

_SERVICE, _IMPORT, _TIDYING = "slurrywatch.lock", "import.lock", "tidying.lock"
_PATIENCE = 0.3  # seconds, since whoever only looks at a lock holds it for a moment
_TIDYING_PATIENCE = 600.0


class InUseError(ServiceError):
    pass


@contextmanager
def _holding(path: Path, refusal: str, patience: float | None = None) -> Iterator[None]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a")
    except OSError as error:
        raise ServiceError(f"{path.parent}: cannot be written: {error.strerror}") from error
    deadline = time.monotonic() + (patience or _PATIENCE)
    with file:
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except OSError as error:
                if time.monotonic() > deadline:
                    raise InUseError(f"{path.parent}: this store is in use by {refusal}") from error
                time.sleep(0.02)
        yield


def _is_held(path: Path) -> bool:
    with suppress(OSError), path.open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


@contextmanager
def service_lock(folder: Path, *, only_to_tidy: bool = False) -> Iterator[None]:
    """For whoever adds or regroups scans. One who takes it `only_to_tidy` is waited for."""
    refusal = "another slurrywatch; stop that one, or choose another store.path"
    with ExitStack() as tidying:
        tidying.enter_context(_holding(folder / _TIDYING, refusal, _TIDYING_PATIENCE))
        with _holding(folder / _SERVICE, refusal):
            if not only_to_tidy:
                tidying.close()
            yield


def import_lock(folder: Path) -> AbstractContextManager[None]:
    """For whoever changes the past."""
    return _holding(
        folder / _IMPORT,
        "another slurrywatch, such as an import or recompute; wait until that one has finished",
    )


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """For what needs the service stopped."""
    with service_lock(folder), import_lock(folder):
        yield


def has_service(folder: Path) -> bool:
    return _is_held(folder / _SERVICE)


def has_import(folder: Path) -> bool:
    return _is_held(folder / _IMPORT)
