"""Empties the store's outbox into InfluxDB."""

from collections.abc import Sequence
from typing import Self

from slurrywatch.influx.client import InfluxClient, NotWrittenError
from slurrywatch.influx.lines import sample_lines
from slurrywatch.plant.model import Plant
from slurrywatch.store import outbox
from slurrywatch.store.database import Database

_BATCH_LINES = 5000


def send_batch(db: Database, client: InfluxClient, site: str, passing: Sequence[str] = ()) -> int:
    """Send the most urgent batch, and return its size; 0 if nothing waits. Raises NotWrittenError."""
    batch = outbox.next_batch(db, _BATCH_LINES)
    if not batch.entries and not passing:
        return 0
    lines = (
        [line for samples in batch.samples for line in sample_lines(site, samples)]
        + batch.lines
        + list(passing)
    )
    outbox.confirm(db, batch, client.write(lines) if lines else [])
    return batch.size + len(passing)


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
