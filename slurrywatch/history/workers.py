"""Runs the work on history here, in other processes, or on a cluster, always in the same order."""

import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Concatenate, Generic, NamedTuple, ParamSpec, TypeAlias, TypeVar

from slurrywatch.errors import InputError
from slurrywatch.heap import keep_freed_memory
from slurrywatch.history import packing
from slurrywatch.history.cluster import cluster_at
from slurrywatch.history.parts import MOST_PARTS
from slurrywatch.history.processes import Processes
from slurrywatch.store.lock import has_service

_NICE = 10

State = TypeVar("State")
Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")


class Task(NamedTuple):
    held: "Held[Any]"
    function: Callable[..., Any]
    arguments: tuple[object, ...]


#: Yields its tasks one by one, and is sent each one's result. It must not yield inside a transaction.
Job: TypeAlias = Generator[Task, Any, Result]


class Held(Generic[State]):
    """What a run of tasks carries from one to the next. Once it has been to a worker it stays packed."""

    def __init__(self, state: State) -> None:
        self.state: State | bytes = state

    def call(
        self,
        function: Callable[Concatenate[State, Arguments], Result],
        /,
        *arguments: Arguments.args,
        **none: Arguments.kwargs,
    ) -> Job[Result]:
        result: Result = yield Task(self, function, arguments)
        return result

    def opened(self) -> State:
        state: State = pickle.loads(self.state) if isinstance(self.state, bytes) else self.state
        return state


class Workers:
    """`send` starts a packed task, and returns what waits for its answer. Without it, all is done here."""

    def __init__(self, send: Callable[[bytes], Callable[[], bytes]] | None = None) -> None:
        self._send = send

    def start(self, task: Task) -> Callable[[], Any]:
        """Returns what gives the result, to be called once."""
        held, function, arguments = task
        if not self._send:
            return partial(function, held.state, *arguments)
        state = held.state if isinstance(held.state, bytes) else packing.pack_state(held.state)
        answer = self._send(packing.pack_task(state, function, arguments))

        def result() -> Any:
            held.state, found = packing.unpack_answer(answer())
            return found

        return result

    def run(self, jobs: Iterable[Job[None]], after_task: Callable[[], None] = lambda: None) -> None:
        """The jobs take turns, whichever task ends first, so they store things in the same order every time."""
        waiting: deque[tuple[Job[None], Callable[[], Any]]] = deque()

        def advance(job: Job[None], result: object) -> None:
            with suppress(StopIteration):
                waiting.append((job, self.start(job.send(result))))

        for job in jobs:
            advance(job, None)
        while waiting:
            job, result = waiting.popleft()
            advance(job, result())
            after_task()


@contextmanager
def workers_for(jobs: int = 1, scheduler: str | None = None, store: Path | None = None) -> Iterator[Workers]:
    """If a service runs on the `store`, processes on this machine let it go first."""
    if jobs < 1:
        raise InputError(f"--jobs: must be 1 or more, not {jobs}")
    keep_freed_memory()
    if scheduler is not None:
        with cluster_at(scheduler) as cluster:
            yield Workers(cluster.send)
    elif jobs > 1:
        with Processes(min(jobs, MOST_PARTS), _NICE if store and has_service(store) else 0) as processes:
            yield Workers(processes.send)
    else:
        yield Workers()
