"""Empties the store's outbox into InfluxDB."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import chain
from threading import Thread
from typing import Self, TypeAlias

from slurrywatch.influx.client import InfluxClient, NotWrittenError
from slurrywatch.influx.intervals import IntervalReader
from slurrywatch.influx.lines import sample_lines
from slurrywatch.plant.model import Plant
from slurrywatch.store import outbox
from slurrywatch.store.database import Database
from slurrywatch.wall_clock import now_ms

_REQUEST_LINES = 5000
_MOST_REQUESTS = 4
_SPARE_SHARE = 0.2  # of the timeout

_Refused: TypeAlias = list[tuple[str, str]]  # lines, each with the reason
_Write: TypeAlias = Callable[[list[str]], _Refused]


def reader_for(db: Database, client: InfluxClient, now: int | None = None) -> outbox.Reader:
    """`now` is for a store that no service is adding scans to."""
    interval = client.config.interval_ms
    return IntervalReader(db, interval, now) if interval else outbox.Reader(db)


def send_batch(
    db: Database, client: InfluxClient, site: str, passing: Sequence[str] = (), now: int | None = None
) -> int:
    """Send the most urgent batch, and return its size; 0 if nothing waits. Raises NotWrittenError."""
    at_once = _MOST_REQUESTS if client.has_time_to_spare else 1
    batch = outbox.next_batch(db, _REQUEST_LINES * at_once, reader_for(db, client, now))
    if not batch.entries and not passing:
        return 0
    in_any_order = sample_lines(site, *batch.samples)
    needed = max(math.ceil(len(in_any_order) / _REQUEST_LINES), 1)
    in_any_order += passing
    requests = [in_any_order[at : at + _REQUEST_LINES] for at in range(0, len(in_any_order), _REQUEST_LINES)]
    requests[:1] = [[*chain(*requests[:1]), *batch.lines]]  # together, so that a clearing follows its raising
    outbox.confirm(db, batch, _write(client, [lines for lines in requests[:needed] if lines], at_once))
    if refused := _write(client, requests[needed:], at_once):  # if these fail, nothing need be sent again
        outbox.confirm(db, outbox.Batch(), refused)
    return max(batch.size + len(passing), 1)


def _write(client: InfluxClient, requests: list[list[str]], at_once: int) -> _Refused:
    """The slowest of the large requests decides whether the next ones may share the link."""
    seconds = []

    def write(lines: list[str]) -> _Refused:
        started, refused = time.monotonic(), client.write(lines)
        if 2 * len(lines) >= _REQUEST_LINES:
            seconds.append(time.monotonic() - started)
        return refused

    had_time, client.has_time_to_spare = client.has_time_to_spare, False
    refused = _several_at_once(write, requests, at_once)
    client.has_time_to_spare = max(seconds) < _SPARE_SHARE * client.config.timeout if seconds else had_time
    return refused


def _several_at_once(write: _Write, requests: list[list[str]], at_once: int) -> _Refused:
    """InfluxDB 3 confirms writes only once a second."""
    if min(at_once, len(requests)) < 2:
        return [refused for lines in requests for refused in write(lines)]
    answers: list[Future[_Refused]] = []
    for lines in requests:
        if len(in_flight := [answer for answer in answers if not answer.done()]) == at_once:
            wait(in_flight, return_when=FIRST_COMPLETED)
        if any(answer.done() and answer.exception() for answer in answers):
            break
        answers.append(_in_background(write, lines))
    wait(answers)
    return [refused for answer in answers for refused in answer.result()]


def _in_background(write: _Write, lines: list[str]) -> Future[_Refused]:
    """Not in an executor, whose threads would keep a stopping service waiting for the server."""
    answer: Future[_Refused] = Future()

    def run() -> None:
        try:
            answer.set_result(write(lines))
        except Exception as error:
            answer.set_exception(error)

    Thread(target=run, daemon=True).start()
    return answer


class BacklogSender:
    """For a command that runs once: sends what it can, and leaves the rest in the store for the service."""

    def __init__(self, plant: Plant, db: Database) -> None:
        self._site, self._db = plant.site.name, db
        self._client = InfluxClient(plant.influxdb) if plant.influxdb else None
        self._rejected_before = outbox.rejected_count(db)
        self.notes: list[str] = []

    def send_all(self) -> None:
        try:
            while (
                self._client
                and not self.notes
                and send_batch(self._db, self._client, self._site, now=now_ms())
            ):
                pass
        except NotWrittenError as error:
            self.notes.append(f"InfluxDB: {error}. The rest waits in the store for the next run or import.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        if self._client:
            self._client.close()
            if self._client.config.interval and not self.notes and outbox.waiting(self._db):
                self.notes.append(
                    "InfluxDB: the newest samples wait in the store until their interval is over."
                )
        if rejected := outbox.rejected_count(self._db) - self._rejected_before:
            self.notes.append(
                f"InfluxDB refused {rejected:,} lines: {outbox.last_rejection(self._db)}."
                " `slurrywatch resend --set-aside` sends them again."
            )
