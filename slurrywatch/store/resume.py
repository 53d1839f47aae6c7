"""Puts a new pipeline where an unbroken one would have been, after a restart, a reload or an earlier import."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from analytics.wear.hour import HOUR_MS
from slurrywatch.conditions.learner import LEARNED
from slurrywatch.duty.inputs import stored_readings
from slurrywatch.model.memory import Memory
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.store import checkpoints, events, samples, wear
from slurrywatch.store.checkpoints import Checkpoint
from slurrywatch.store.database import Database
from slurrywatch.wear.stage import OPEN_HOUR, OPEN_SUMS

# Without a checkpoint, so many of the last samples teach the pipeline what it would have known.
_MOST_ROWS, _LEAST_ROWS, _MOST_SAMPLES = 5000, 100, 300_000


def resume(db: Database, pipeline: Pipeline, last_times: Mapping[str, int]) -> dict[str, int]:
    """To each pump's stored sample at that time. Returns the time of each checkpoint that was used."""
    found = {pump_id: checkpoints.latest(db, pump_id, last) for pump_id, last in last_times.items()}
    alike: dict[tuple[int, int], list[str]] = defaultdict(list)
    for pump_id, checkpoint in found.items():
        alike[last_times[pump_id], checkpoint.time if checkpoint else -1].append(pump_id)
    used: dict[str, int] = {}
    for (last, saved_at), pump_ids in alike.items():
        if saved_at == last:
            _restore(db, pipeline, pump_ids, found)
        elif not _catch_up(db, pipeline, pump_ids, found, last, saved_at):
            continue
        used |= dict.fromkeys(pump_ids, saved_at)
    return used


def keep_what_conditions_learned(db: Database, pipeline: Pipeline) -> None:
    """For working stored samples out again: a normal level may be older than any of them."""
    for index, pump_id in enumerate(pipeline.fleet.ids if pipeline.conditions else ()):
        if newest := checkpoints.latest(db, pump_id, samples.FOREVER):
            saved = checkpoints.unpack(db, [newest])
            pipeline.memory.restore(
                {name: each for name, each in saved.items() if name.startswith(LEARNED)}, [index]
            )


def _restore(
    db: Database, pipeline: Pipeline, pump_ids: Sequence[str], found: Mapping[str, Checkpoint | None]
) -> None:
    index_of = {pump_id: index for index, pump_id in enumerate(pipeline.fleet.ids)}
    alike: dict[tuple[int, int], dict[int, Checkpoint]] = defaultdict(dict)
    for pump_id in pump_ids:
        if checkpoint := found[pump_id]:
            alike[checkpoint.columns, len(checkpoint.data)][index_of[pump_id]] = checkpoint
    for each in alike.values():
        pipeline.memory.restore(checkpoints.unpack(db, list(each.values())), list(each))


def _catch_up(
    db: Database,
    pipeline: Pipeline,
    pump_ids: list[str],
    found: Mapping[str, Checkpoint | None],
    last: int,
    saved_at: int,
) -> bool:
    """Through the samples after the checkpoint, or else the last ones. Returns whether it used the checkpoint."""
    rows = samples.read_newest(
        db, pump_ids[0], last, max(min(_MOST_ROWS, _MOST_SAMPLES // len(pump_ids)), _LEAST_ROWS)
    )
    if not len(rows.times) or rows.times[-1] != last:
        return False
    is_whole_fleet = tuple(pump_ids) == pipeline.fleet.ids
    part = (
        pipeline
        if is_whole_fleet
        else Pipeline(pipeline.fleet.plant.with_line_mates(pump_ids), (), events.read(db))
    )
    if uses_checkpoint := bool(saved_at >= rows.times[0]):
        _restore(db, part, pump_ids, found)
        rows = rows.rows(rows.times > saved_at)
    for run, live in samples.beside(db, rows, part.fleet.ids[1:]).by_origin():
        part.catch_up(stored_readings(run, part.channels), live=live)
    if not uses_checkpoint and rows.times[0] > last // HOUR_MS * HOUR_MS:
        _take_open_hour_of_format_1(db, part.memory, pump_ids, last)
    if not is_whole_fleet:
        saved = {name: values[:, : len(pump_ids)] for name, values in part.memory.save().items()}
        pipeline.memory.restore(saved, [pipeline.fleet.ids.index(pump_id) for pump_id in pump_ids])
    return uses_checkpoint


def _take_open_hour_of_format_1(db: Database, memory: Memory, pump_ids: Sequence[str], last: int) -> None:
    if (
        (left := wear.read_open(db))
        and last - 60_000 <= left.time <= last
        and left.time // HOUR_MS == last // HOUR_MS
    ):
        sums = dict(zip(left.pumps, left.sums.T, strict=True))
        for index, pump_id in enumerate(pump_ids):
            if pump_id in sums:
                hour = np.array([[last // HOUR_MS * HOUR_MS]], dtype=np.float64)
                memory.restore({OPEN_SUMS: sums[pump_id][:, np.newaxis], OPEN_HOUR: hour}, [index])
