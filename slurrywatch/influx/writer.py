"""Empties the store's outbox into InfluxDB."""

import math
from collections.abc import Sequence
from concurrent.futures import Future, wait
from threading import Thread
from typing import Self

from slurrywatch.influx.client import InfluxClient, NotWrittenError
from slurrywatch.influx.lines import sample_lines
from slurrywatch.plant.model import Plant
from slurrywatch.store import outbox
from slurrywatch.store.database import Database

_REQUEST_LINES = 5000
_MOST_REQUESTS = 4


def send_batch(db: Database, client: InfluxClient, site: str, passing: Sequence[str] = ()) -> int:
    """Send the most urgent batch, and return its size; 0 if nothing waits. Raises NotWrittenError."""
    batch = outbox.next_batch(db, _REQUEST_LINES * (_MOST_REQUESTS if client.has_time_to_spare else 1))
    if not batch.entries and not passing:
        return 0
    samples = [line for part in batch.samples for line in sample_lines(site, part)]
    outbox.confirm(db, batch, _write(client, samples, [*batch.lines, *passing]))
    return batch.size + len(passing)


def _write(client: InfluxClient, samples: list[str], in_order: list[str]) -> list[tuple[str, str]]:
    """Several requests at once, since InfluxDB 3 confirms writes only once a second. Returns the refused lines."""
    count = min(math.ceil(len(samples) / _REQUEST_LINES), _MOST_REQUESTS)
    if count < 2 or not client.has_time_to_spare:
        return client.write(samples + in_order) if samples or in_order else []
    size = math.ceil(len(samples) / count)
    requests = [samples[first : first + size] for first in range(0, len(samples), size)]
    requests[0] += in_order  # kept together, so that a clearing follows its raising
    answers = [_write_in_background(client, lines) for lines in requests]
    wait(answers)
    return [refused for answer in answers for refused in answer.result()]


def _write_in_background(client: InfluxClient, lines: list[str]) -> Future[list[tuple[str, str]]]:
    """Not in an executor, whose threads would keep a stopping service waiting for the server."""
    answer: Future[list[tuple[str, str]]] = Future()

    def write() -> None:
        try:
            answer.set_result(client.write(lines))
        except Exception as error:
            answer.set_exception(error)

    Thread(target=write, daemon=True).start()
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
            while self._client and not self.notes and send_batch(self._db, self._client, self._site):
                pass
        except NotWrittenError as error:
            self.notes.append(f"InfluxDB: {error}. The rest waits in the store for the next run or import.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        if self._client:
            self._client.close()
        if rejected := outbox.rejected_count(self._db) - self._rejected_before:
            self.notes.append(
                f"InfluxDB refused {rejected:,} lines: {outbox.last_rejection(self._db)}."
                " `slurrywatch resend --set-aside` sends them again."
            )
