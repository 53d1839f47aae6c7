"""Empties the store's outbox into InfluxDB."""

from slurrywatch.influx.client import InfluxClient
from slurrywatch.influx.lines import sample_lines
from slurrywatch.store import outbox
from slurrywatch.store.database import Database

_BATCH_LINES = 5000


def send_batch(db: Database, client: InfluxClient, site: str) -> int:
    """Send the most urgent batch, and return its size; 0 if nothing waits. Raises NotWrittenError."""
    batch = outbox.next_batch(db, _BATCH_LINES)
    if not batch.entries:
        return 0
    lines = [line for samples in batch.samples for line in sample_lines(site, samples)] + batch.lines
    outbox.confirm(db, batch, client.write(lines) if lines else [])
    return batch.size
