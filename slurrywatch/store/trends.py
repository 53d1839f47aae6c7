"""Values over time: from the samples for a short range, and from the roll-ups for a long one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytics.arrays import Floats, floats, positive
from analytics.wear.hour import HOUR_MS
from collector.readings import Times
from slurrywatch.duty.fields import READINGS, is_assumed
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.plant.model import Plant
from slurrywatch.store import extremes, rollups, samples
from slurrywatch.store.database import Database

_MOST_STEPS = 600
LONGEST_RAW_MS = 25 * HOUR_MS
_KINDS = ("sum", "count", "lowest", "highest")


@dataclass(frozen=True)
class Trend:
    """Arrays are [field, step], and NaN where unknown. A step without a mean marks a gap.

    `is_filling_in` says that reading again will give more of the extremes that an older release did not keep.
    """

    times: Times  # the start of each step
    step: int
    means: Floats
    lowest: Floats
    highest: Floats
    is_filling_in: bool = False


def read_trend(
    db: Database, plant: Plant, pump_id: str, start: int, end: int, fields: Sequence[str]
) -> Trend:
    """An assumed value is left out of the steps in which nothing was measured."""
    assumed = [row for row, field in enumerate(fields) if is_assumed(plant, pump_id, field)]
    if not assumed:
        return _read(db, plant, pump_id, start, end, fields)
    measured = [field for field in READINGS if not is_assumed(plant, pump_id, field)]
    wanted = list(dict.fromkeys([*fields, *measured]))
    found = _read(db, plant, pump_id, start, end, wanted)
    is_blind = np.isnan(found.means[[wanted.index(field) for field in measured]]).all(axis=0)
    values = np.array([found.means, found.lowest, found.highest])[:, : len(fields)]
    values[:, assumed] = np.where(is_blind, np.nan, values[:, assumed])
    return replace(found, means=values[0], lowest=values[1], highest=values[2])


def _read(db: Database, plant: Plant, pump_id: str, start: int, end: int, fields: Sequence[str]) -> Trend:
    if end - start <= LONGEST_RAW_MS:
        step = max((end - start) // _MOST_STEPS + 1, round(1000 * plant.scan))
        found = _from_samples(db, pump_id, start, end, step, fields)
        if len(found.times) or not (expired := rollups.expired_part(db, pump_id, start, end)):
            return found
        start, end = expired
    return _from_hours(db, RollUp(plant), pump_id, start, end, fields)


def _columns(fields: Sequence[str]) -> tuple[str, ...]:
    return tuple(f"{kind}:{field}" for kind in _KINDS for field in fields)


def _from_hours(
    db: Database, roll_up: RollUp, pump_id: str, start: int, end: int, fields: Sequence[str]
) -> Trend:
    is_filling_in = extremes.fill_in(db, roll_up, pump_id, start, end)
    with db.transaction(writing=False):
        newest = [roll_up(part) for part in samples.recent(db, pump_id, start, end)]
        steps = rollups.read_steps(db, pump_id, start, end, _MOST_STEPS, newest, _columns(fields))
    count = len(steps.times)
    if not count:
        return Trend(steps.times, HOUR_MS, *(np.empty((len(fields), 0)),) * 3)
    step = HOUR_MS * (int(steps.times[-1] - steps.times[0]) // HOUR_MS // _MOST_STEPS + 1)
    sums, counts, lowest, highest = floats(steps.values).reshape(len(_KINDS), len(fields), count)
    times = steps.times[0] + step * np.arange(count)
    return Trend(times, step, sums / positive(counts), lowest, highest, is_filling_in)


def _from_samples(
    db: Database, pump_id: str, start: int, end: int, step: int, fields: Sequence[str]
) -> Trend:
    steps = (end - start) // step + 1
    totals = np.zeros((len(_KINDS), len(fields), steps))
    sums, counts, lowest, highest = totals
    lowest[:] = highest[:] = np.nan
    seen, after_gap, filled = np.zeros((3, steps), bool)
    for part in samples.read_parts(db, pump_id, start, end):
        if not len(part.times):
            continue
        slots = (part.times - start) // step
        seen[slots], after_gap[slots[part["seconds"][:, 0] == 0]] = True, True
        firsts = np.flatnonzero(np.diff(slots, prepend=-1))
        values, own = floats([part[field][:, 0] for field in fields]), slots[firsts]
        sums[:, own] += np.add.reduceat(np.nan_to_num(values), firsts, axis=1)
        counts[:, own] += np.add.reduceat(~np.isnan(values), firsts, axis=1, dtype=np.float64)
        lowest[:, own] = np.fmin(lowest[:, own], np.fmin.reduceat(values, firsts, axis=1))
        highest[:, own] = np.fmax(highest[:, own], np.fmax.reduceat(values, firsts, axis=1))
    for first, last in rollups.expired(db, pump_id, start, end) if seen.any() else ():
        span = np.arange((max(first, start) - start) // step, (min(last, end) - start) // step + 1)
        span, hour = span[~seen[span]], rollups.read(db, pump_id, first, first, _columns(fields))
        if len(hour.times):  # where the samples have expired, their hour stands in
            filled[span] = True
            totals[:, :, span] = hour.values.reshape(len(_KINDS), len(fields), 1)
    # An empty step is kept only before a gap, so that a line breaks there and not between slow samples.
    known = np.flatnonzero(seen | filled)
    after_gap[known[1:][(np.diff(known) * step > HOUR_MS) & (filled[known[1:]] | filled[known[:-1]])]] = True
    kept = seen | filled | (np.roll(after_gap, -1) & (np.cumsum(seen | filled) > 0))
    means = floats(sums / positive(counts))
    return Trend(start + step * np.flatnonzero(kept), step, means[:, kept], lowest[:, kept], highest[:, kept])
