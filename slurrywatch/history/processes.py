"""Workers as processes on this machine.

They are new interpreters, not a multiprocessing pool. So they hold none of the store's locks, they end when the
command is killed, and a script that calls `analyze` needs no guard for `__main__`.
"""

import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from queue import LifoQueue
from typing import Self

from slurrywatch.errors import ServiceError
from slurrywatch.heap import keep_freed_memory
from slurrywatch.history.packing import perform


def serve(descriptor: int, niceness: int) -> None:
    os.nice(niceness)
    keep_freed_memory()
    with Connection(descriptor) as line, suppress(EOFError, ConnectionError):
        while True:
            line.send_bytes(perform(line.recv_bytes()))


class _Process:
    def __init__(self, niceness: int) -> None:
        self.line, theirs = Pipe()
        code = (
            f"import gc, {__name__} as it; gc.set_threshold(50_000); it.serve({theirs.fileno()}, {niceness})"
        )
        with theirs:
            self.running = subprocess.Popen(
                [sys.executable, "-P", "-c", code],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                process_group=0,  # Ctrl+C is for the command, which then ends its workers
            )


class Processes:
    """Each is started when it is first needed."""

    def __init__(self, count: int, niceness: int) -> None:
        self._niceness = niceness
        self._threads, self._is_closed = ThreadPoolExecutor(count), False
        self._started: list[_Process] = []
        self._idle: LifoQueue[_Process | None] = LifoQueue()
        for _ in range(count):
            self._idle.put(None)

    def send(self, task: bytes) -> Callable[[], bytes]:
        return self._threads.submit(self._ask, task).result

    def _ask(self, task: bytes) -> bytes:
        """A process that dies is replaced once."""
        process, cause = self._idle.get(), ""
        try:
            for _ in range(2):
                if self._is_closed:
                    break
                try:
                    if not process:
                        self._started.append(process := _Process(self._niceness))
                    process.line.send_bytes(task)
                    return process.line.recv_bytes()
                except (EOFError, OSError) as error:
                    cause = "it was ended, perhaps for lack of memory" if process else str(error)
                    process = None
            raise ServiceError(f"a worker process failed twice: {cause}; try fewer --jobs")
        finally:
            self._idle.put(process)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._is_closed = True
        for process in self._started:
            process.running.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._started:
            process.running.kill()
            process.running.wait()
            process.line.close()
