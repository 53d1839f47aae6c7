"""Means over time: from the samples for a short range, and from the roll-ups for a long one."""

from collections.abc import Sequence

import numpy as np

from analytics.arrays import Floats, floats, positive
from analytics.wear.hour import HOUR_MS
from collector.readings import Times
from slurrywatch.pipeline.rollups import RollUp, means_over_time
from slurrywatch.plant.model import Plant
from slurrywatch.store import rollups, samples
from slurrywatch.store.database import Database

_MOST_STEPS = 600
_LONGEST_RAW_MS = 25 * HOUR_MS


def read_trend(
    db: Database, plant: Plant, pump_id: str, start: int, end: int, fields: Sequence[str]
) -> tuple[Times, list[Floats]]:
    if end - start <= _LONGEST_RAW_MS:
        found = _from_samples(
            db, pump_id, start, end, max((end - start) // _MOST_STEPS + 1, round(1000 * plant.scan)), fields
        )
        if len(found[0]):
            return found
    with db.transaction(writing=False):
        newest = [RollUp(plant)(part) for part in samples.recent(db, pump_id, start, end)]
        hours = rollups.read_steps(db, pump_id, start, end, _MOST_STEPS, newest)
    return means_over_time(hours, fields, _MOST_STEPS)


def _from_samples(
    db: Database, pump_id: str, start: int, end: int, step: int, fields: Sequence[str]
) -> tuple[Times, list[Floats]]:
    steps = (end - start) // step + 1
    sums, counts, seen, after_gap = (
        *np.zeros((2, len(fields), steps)),
        np.zeros(steps, bool),
        np.zeros(steps, bool),
    )
    for part in samples.read_parts(db, pump_id, start, end):
        slots = (part.times - start) // step
        seen[slots], after_gap[slots[part["seconds"][:, 0] == 0]] = True, True
        for index, field in enumerate(fields):
            values = part[field][:, 0]
            sums[index] += np.bincount(slots, np.nan_to_num(values), steps)
            counts[index] += np.bincount(slots, ~np.isnan(values), steps)
    filled = np.zeros(steps, bool)
    for first, last in rollups.expired(db, pump_id, start, end) if seen.any() else ():
        span = np.arange((max(first, start) - start) // step, (min(last, end) - start) // step + 1)
        span, hour = span[~seen[span]], rollups.read(db, pump_id, first, first)
        if len(hour.times):  # where the samples have expired, their hour's mean stands in
            filled[span] = True
            for totals, kind in ((sums, "sum"), (counts, "count")):
                totals[:, span] = [hour[f"{kind}:{field}"][0] for field in fields]
    # An empty step is kept only before a gap, so that a line breaks there and not between slow samples.
    known = np.flatnonzero(seen | filled)
    after_gap[known[1:][(np.diff(known) * step > HOUR_MS) & (filled[known[1:]] | filled[known[:-1]])]] = True
    kept = seen | filled | (np.roll(after_gap, -1) & (np.cumsum(seen | filled) > 0))
    return start + step * np.flatnonzero(kept), list(floats(sums / positive(counts))[:, kept])
