"""Saves the pipeline's memory now and then. After a kill, the stored scans since then bring it up to date."""

from collections.abc import Mapping
from functools import partial

from slurrywatch.pipeline.pipeline import Outcome, Pipeline
from slurrywatch.service.store_writer import StoreEntry
from slurrywatch.store import checkpoints

_EVERY = 60  # scans


class Checkpointer:
    """`resumed` has the time of each checkpoint that the pipeline carried on from."""

    def __init__(self, pipeline: Pipeline, resumed: Mapping[str, int]) -> None:
        self._pipeline, self._replaces_from = pipeline, dict(resumed)
        self._unsaved = self._last_time = 0

    def after_scan(self, entry: StoreEntry, outcome: Outcome) -> None:
        self._unsaved, self._last_time = self._unsaved + 1, int(outcome.samples.times[-1])
        if outcome.hours or self._unsaved >= _EVERY:
            self.save(entry)

    def save(self, entry: StoreEntry) -> None:
        if self._unsaved:
            time, memory = self._last_time, self._pipeline.memory.save()
            pumps = {
                pump_id: self._replaces_from.setdefault(pump_id, time) for pump_id in self._pipeline.fleet.ids
            }
            entry.caches.append(partial(checkpoints.save, time=time, saved=memory, pumps=pumps))
            self._unsaved = 0
