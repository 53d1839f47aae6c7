"""Workers on a Dask cluster. Dask itself gives a lost worker's tasks to another."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any
from uuid import uuid4

from slurrywatch.errors import InputError, ServiceError
from slurrywatch.history.release import release

_CONNECT_SECONDS = 10
_WITHOUT_WORKERS_SECONDS = 60


def _remote_function() -> Callable[[str, bytes], bytes | str]:
    """A nested function travels as code, so the scheduler needs no slurrywatch, and any worker can answer."""

    def checked(wanted: str, task: bytes) -> bytes | str:
        """Text says what the worker has in place of `wanted`."""
        try:
            from slurrywatch.history.packing import perform
            from slurrywatch.history.release import release

            if release() != wanted:
                return release()
        except ImportError:
            return "no slurrywatch, or an older one"
        return task and perform(task)

    return checked


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._function = client, address, _remote_function()

    def check_workers(self) -> None:
        """Those that join later are checked with each task."""
        with self._faults():
            self._await_a_worker()
            for worker, answer in self._client.run(self._function, release(), b"", on_error="ignore").items():
                self._accepted(answer, f"the worker {worker}")

    def send(self, task: bytes) -> Callable[[], bytes]:
        with self._faults():
            future = self._client.submit(self._function, release(), task, key=f"slurrywatch-{uuid4().hex}")

        def answer() -> bytes:
            with self._faults():
                while True:
                    try:
                        return self._accepted(future.result(timeout=5), "a worker")
                    except TimeoutError:
                        self._await_a_worker()

        return answer

    def _await_a_worker(self) -> None:
        deadline = time.monotonic() + _WITHOUT_WORKERS_SECONDS
        while not self._client.nthreads():
            if time.monotonic() > deadline:
                raise self._error(f"has had no worker for {_WITHOUT_WORKERS_SECONDS} s")
            time.sleep(0.2)

    def _accepted(self, answer: bytes | str, worker: str) -> bytes:
        if isinstance(answer, str):
            raise self._error(
                f"{worker} has {answer}, but this is {release()}; install the same on every worker"
            )
        return answer

    def _error(self, cause: str) -> ServiceError:
        return ServiceError(f"--scheduler {self._address}: {cause}")

    @contextmanager
    def _faults(self) -> Iterator[None]:
        """Our own functions' errors come back as answers, so whatever is raised here is the cluster's."""
        from distributed import KilledWorker

        try:
            yield
        except (ServiceError, MemoryError):
            raise
        except KilledWorker as error:
            raise self._error("several workers died on the same task; give them more memory") from error
        except Exception as error:
            is_lost = isinstance(error, CancelledError | OSError) or self._client.status != "running"
            cause = "the connection was lost" if is_lost else f"the cluster failed: {error!r}"
            raise self._error(cause) from error


@contextmanager
def cluster_at(address: str) -> Iterator[Cluster]:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask; install it with pip install 'slurrywatch[cluster]'"
        ) from error
    malformed = InputError(f"--scheduler: {address!r} is not an address such as tcp://host:8786")
    port = address.rpartition(":")[2]
    if not port.isdecimal() or int(port) > 65535:
        raise malformed
    with ExitStack() as stack:
        # Dask would log, with tracebacks, what we say in one line.
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="distributed")
        for log in map(logging.getLogger, ("distributed", "distributed.client", "tornado")):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)
        try:
            client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False, direct_to_workers=False
            )
        except ValueError as error:
            raise malformed from error
        except Exception as error:
            cause = "no Dask scheduler answers there" if isinstance(error, OSError) else repr(error)
            raise ServiceError(f"--scheduler {address}: {cause}") from error
        stack.callback(client.close)
        cluster = Cluster(client, address)
        cluster.check_workers()
        yield cluster
