"""A pump's hours, starts and tonnes between two times, from its roll-ups.

Ten years are 87,660 roll-ups. So a span is cut into pieces of at most 30 days, and the sums of each piece that
has ended are kept in the table `totals`. The store itself drops a piece when one of its roll-ups changes.
"""

import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, floats, known_or
from analytics.wear.hour import HOUR_MS
from slurrywatch.model.samples import Samples, joined, no_samples
from slurrywatch.pipeline.rollups import RollUp, hourly_means, merged
from slurrywatch.store import rollups
from slurrywatch.store.database import Database

_PIECE_MS, _DAY_MS = 720 * HOUR_MS, 24 * HOUR_MS
_LEAST_ALIKE, _ROUNDING = 3, 2e-6  # hours; a share


class Totals(NamedTuple):
    watched: float = 0.0  # hours for which it is known whether the pump ran
    running: float = 0.0
    starts: float = 0.0
    with_starts: float = 0.0  # the watched hours in which starts were counted
    tonnes: float = 0.0
    with_tonnes: float = 0.0  # the running hours that the tonnes cover


def _column(hours: Samples, name: str) -> Floats:
    return np.nan_to_num(floats(hours[name][:, 0]))


def running_and_watched(hours: Samples) -> tuple[Floats, Floats]:
    """The hours in each of one pump's roll-ups."""
    running = _column(hours, "hours:running") + _column(hours, "hours:starting")
    return running, running + _column(hours, "hours:stopped")


def totals_of(hours: Samples) -> Totals:
    """Of one pump's roll-ups."""
    column = partial(_column, hours)
    running, watched = running_and_watched(hours)
    with_tonnes = floats(hours["hours:with tonnes"][:, 0])
    if np.isnan(
        with_tonnes
    ).any():  # from an older release: any sample without tonnes may have been a running one
        most = np.max([column(name) for name in hours.columns if name.startswith("count:")], axis=0)
        lacking = watched * (1 - column("count:solids_tph") / np.maximum(most, 1))
        with_tonnes = known_or(with_tonnes, np.maximum(running - lacking, 0))
    sums = (
        watched,
        running,
        column("total:starts"),
        column("hours:with starts"),
        column("total:t"),
        with_tonnes,
    )
    return Totals(*(float(each.sum()) for each in sums))


class Meter:
    """One pump's, as of its making. `scans` are the plant's samples that were in no roll-up a moment ago."""

    def __init__(self, db: Database, pump_id: str, roll_up: RollUp, scans: Sequence[Samples] = ()) -> None:
        self._db, self._pump_id = db, pump_id
        with db.transaction(writing=False):
            query = "SELECT {} FROM rollups WHERE pump = ? ORDER BY hour {} LIMIT 1"
            first, last = (db.one(query.format(*how), pump_id) for how in (("first", ""), ("last", "DESC")))
            # The service changes no hour before this one.
            self._settled = (last or 0) // HOUR_MS * HOUR_MS
            newest = [rollups.read(db, pump_id, self._settled, self._settled)]
            query = f"SELECT start, until, {', '.join(Totals._fields)} FROM totals WHERE pump = ?"
            self._kept = {row[:2]: Totals(*row[2:]) for row in db.execute(query, pump_id)}
        for part in scans:
            if pump_id in part.pumps and (is_new := part.times > (last or 0)).any():
                own = part.of_pump(part.pumps.index(pump_id)).rows(is_new)
                newest.append(roll_up(own))
                first = first or int(own.times[0])
        whole = joined(newest)
        self._newest = merged(whole, whole.times) if len(newest) > 1 else whole
        self.first: int | None = first  # the time of its oldest sample

    def hours(self, start: int, end: int) -> Samples:
        """The roll-ups from the hour of `start` up to that of `end`, without the latter."""
        start, end = _hour(start), _hour(end)
        stored = rollups.read(self._db, self._pump_id, start, min(end, self._settled) - 1)
        return joined([no_samples(self._pump_id), stored, self._newest_between(start, end)])

    def between(self, start: int, end: int) -> Totals:
        """Likewise. An hour with a rebuild in it thus belongs to the new life, as does the start after it."""
        start, end = _hour(max(start, self.first or end)), _hour(end)
        until = min(end, self._settled)
        pieces = [self._piece(*pair) for pair in _cut(start, until, _PIECE_MS)]
        if end > self._settled:
            pieces.append(totals_of(self._newest_between(start, end)))
        return Totals(*map(sum, zip(*pieces, strict=True)))

    def has_fixed_tonnes(self, start: int, end: int) -> bool:
        """Whether its first or last day of pumping in that span had a fixed flow or density.

        The plant file of that time is gone, but no instrument reads just the same for hours.
        """
        pieces = _cut(_hour(max(start, self.first or end)), min(_hour(end), self._settled), _PIECE_MS)
        pumped = [pair for pair in pieces if self._piece(*pair).tonnes > 0]
        days = [day for pair in pumped for day in _cut(*pair, _DAY_MS)]
        return self._begins_fixed(days) or self._begins_fixed(days[::-1])

    def _begins_fixed(self, days: Sequence[tuple[int, int]]) -> bool:
        for day in days:
            hours = self.hours(*day)
            hours = hours.rows((hours["total:t"][:, 0] > 0) & (hours["hours:stopped"][:, 0] == 0))
            if len(hours.times) >= _LEAST_ALIKE:
                return any(_never_moves(hours, field) for field in ("density_kgm3", "flow_m3h"))
        return False

    def _newest_between(self, start: int, end: int) -> Samples:
        return self._newest.rows((self._newest.times >= start) & (self._newest.times < end))

    def _piece(self, start: int, until: int) -> Totals:
        if (start, until) not in self._kept:
            with self._db.transaction(writing=False):
                found = self._kept[start, until] = totals_of(
                    rollups.read(self._db, self._pump_id, start, until - 1)
                )
                # The write fails at once if another came since the reading, or the disk is full. It is only a cache.
                with suppress(sqlite3.OperationalError):
                    if until < self._settled:
                        statement = f"INSERT OR REPLACE INTO totals VALUES (?, ?, ?{', ?' * len(found)})"
                        self._db.execute(statement, self._pump_id, until, start, *found)
        return self._kept[start, until]


def _hour(time: int) -> int:
    return time // HOUR_MS * HOUR_MS


def _cut(start: int, end: int, step: int) -> list[tuple[int, int]]:
    """At the multiples of `step`."""
    edges = [start, *range((start // step + 1) * step, end, step), end]
    return [pair for pair in pairwise(edges) if pair[0] < pair[1]]


def _never_moves(hours: Samples, field: str) -> bool:
    """Older releases kept no extremes, so there the means have to do."""
    means = hourly_means(hours, field)
    lowest, highest = (known_or(floats(hours[f"{end}:{field}"]), means) for end in ("lowest", "highest"))
    return bool(highest.max() - lowest.min() <= _ROUNDING * highest.max())
