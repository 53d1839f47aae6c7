"""The lives of a pump and of its parts, with what each has done and cost."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from analytics.wear.hour import HOUR_MS
from analytics.wear.tracker import SAME_REBUILD_MS, PastLife
from slurrywatch.duty.fields import is_assumed
from slurrywatch.model.events import LoggedEvent, Part
from slurrywatch.planning.records import Records
from slurrywatch.plant.events import name_key
from slurrywatch.wear.assessment import WearAssessment, lost_share
from slurrywatch.wear.selection import USE_LABELS, WearUse

#: A `recovery` is a rebuild that was seen and not logged. A part is `fitted` until it is `replaced`, or until an
#: `unlisted` rebuild, which does not say whether it stayed in.
Turn: TypeAlias = Literal["first_data", "rebuild", "recovery", "fitted", "replaced", "unlisted"]

_MAY_LACK, _MAY_LACK_HOURS = 0.01, 1.0  # of a figure that still counts as whole
_ENOUGH = 0.9  # of a life, for a cost per tonne or an average
_MOST_UNSEEN = 72  # hours
_USABLE = [f"hours:{USE_LABELS[use]}" for use in (WearUse.CLEAR, WearUse.MARGINAL, WearUse.FLUSH)]


class Loss(NamedTuple):
    share: float
    is_old: bool  # so it was at least this in the end


class Count(NamedTuple):
    value: float
    is_whole: bool  # or else it is at least this
    is_enough: bool  # to compare it with others


class Life(NamedTuple):
    """Of the pump from one rebuild to the next, or else of a `part`. A count that is None is unknown."""

    pump: str
    part: Part | None
    start: int
    began_by: Turn
    end: int | None
    ended_by: Turn | None
    hours: Count | None
    starts: Count | None
    tonnes: Count | None
    has_assumed_tonnes: bool
    cost: float | None
    work_order: str | None
    head_loss: Loss | None  # the pump's, at its end
    lacks_a_price: bool = False  # so it cost at least that

    @property
    def cost_per_tonne(self) -> float | None:
        """At most, unless the tonnes are whole."""
        if (
            self.end is None
            or self.cost is None
            or self.lacks_a_price
            or not (self.tonnes and self.tonnes.is_enough)
        ):
            return None
        return self.cost / self.tonnes.value if self.tonnes.value else None


class _Edge(NamedTuple):
    time: int
    turn: Turn
    event: LoggedEvent | None = None


class PumpHistory:
    def __init__(
        self, records: Records, pump_id: str, events: Sequence[LoggedEvent], assessment: WearAssessment | None
    ) -> None:
        self.records, self.pump_id, self.assessment = records, pump_id, assessment
        self.meter = records.meter(pump_id)
        self.events = [event for event in events if event.time <= records.now]
        self._assumes_tonnes = any(
            is_assumed(records.plant, pump_id, name) for name in ("density_kgm3", "flow_m3h")
        )
        self._past: list[PastLife] = assessment.tracker.past if assessment else []
        edges = [_Edge(event.time, "rebuild", event) for event in self.events if event.kind == "rebuild"]
        edges += [_Edge(life.ended, "recovery") for life in self._past if life.ended_by == "recovery"]
        self._rebuilds = sorted(edges, key=lambda edge: edge.time)

    def _edges(self) -> list[_Edge]:
        """The tracker remembers data whose roll-ups have expired."""
        firsts = [self.meter.first, self._past[0].started if self._past else None]
        firsts += [self.assessment.tracker.life.started if self.assessment else None]
        first = min((time for time in firsts if time is not None), default=None)
        if first is None or (self._rebuilds and self._rebuilds[0].time // HOUR_MS <= first // HOUR_MS):
            return self._rebuilds
        return [_Edge(first, "first_data"), *self._rebuilds]

    def present_life(self) -> Life | None:
        """None for a pump with neither data nor a rebuild."""
        return self._pump_life(edges[-1], None) if (edges := self._edges()) else None

    def lives(self) -> list[Life]:
        """Of the pump and its parts, the latest first."""
        edges = self._edges()
        found = [self._pump_life(*pair) for pair in pairwise(edges)]
        found += [self._pump_life(edges[-1], None)] if edges else []
        return sorted([*found, *self._part_lives()], key=lambda life: -life.start)

    def _pump_life(self, start: _Edge, end: _Edge | None) -> Life:
        """It costs its rebuild, and whatever was done to it later."""
        if not start.event or start.event.known_cost is None:
            return self._life(None, start, end, None)
        jobs = [event for event in self.events if start.time <= event.time < (end.time if end else math.inf)]
        jobs = jobs or [start.event]  # two rebuilds at one time
        life = self._life(None, start, end, sum(job.known_cost or 0 for job in jobs))
        return life._replace(lacks_a_price=any(job.lacks_a_price for job in jobs))

    def _part_lives(self) -> Iterator[Life]:
        edges = [_Edge(event.time, "fitted", event) for event in self.events if event.parts]
        edges += [_Edge(e.time, "unlisted") for e in self._rebuilds if not (e.event and e.event.parts)]
        inside: dict[str, tuple[Part, _Edge]] = {}
        for edge in sorted(edges, key=lambda edge: (edge.time, edge.turn == "fitted")):
            new = {name_key(part.name): (part, edge) for part in edge.event.parts} if edge.event else {}
            for key in [key for key in inside if key in new or not new]:
                part, fitted = inside.pop(key)
                yield self._life(part, fitted, edge._replace(turn="replaced") if new else edge, part.cost)
            inside |= new
        yield from (self._life(part, fitted, None, part.cost) for part, fitted in inside.values())

    def _life(self, part: Part | None, start: _Edge, end: _Edge | None, cost: float | None) -> Life:
        plant, now = self.records.plant, self.records.now
        until = end.time if end else now + HOUR_MS
        totals = self.meter.between(start.time, until)
        span = ((end.time // HOUR_MS * HOUR_MS if end else now) - start.time // HOUR_MS * HOUR_MS) / HOUR_MS
        has_ends = start.turn != "first_data" and not (end and end.turn == "unlisted")

        def count(value: float, covered: float) -> Count | None:
            """`covered` are the hours of the span that the value accounts for."""
            is_whole = span - covered <= max(_MAY_LACK * span, _MAY_LACK_HOURS)
            is_enough = is_whole or covered >= _ENOUGH * span
            return Count(value, has_ends and is_whole, has_ends and is_enough) if covered > 0 else None

        weighed = totals.watched * (totals.with_tonnes / totals.running if totals.running else 1.0)
        has_solids = bool(plant.slurry_of(plant.pumps[self.pump_id]).solids_sg)
        return Life(
            self.pump_id,
            part,
            start.time,
            start.turn,
            end.time if end else None,
            end.turn if end else None,
            count(totals.running, totals.watched),
            count(totals.starts, totals.with_starts),
            count(totals.tonnes, weighed) if has_solids else None,
            self._assumes_tonnes or self.meter.has_fixed_tonnes(start.time, until),
            cost,
            start.event.work_order if start.event else None,
            self._loss_at(end.time) if end else None,
        )

    def _loss_at(self, time: int) -> Loss | None:
        ended = [life for life in self._past if 0 <= time - life.ended < SAME_REBUILD_MS]
        if not ended or math.isnan(ended[-1].head_loss) or all(edge.time != time for edge in self._rebuilds):
            return None
        share = lost_share(ended[-1].head_loss)
        is_inspected = any(math.isclose(event.head_loss or -1, share) for event in self.events)
        return Loss(share, not is_inspected and self._ended_unseen(ended[-1]))

    def _ended_unseen(self, life: PastLife) -> bool:
        """Whether it may have run for days after the last hour that showed its wear."""
        unseen, step = 0.0, _MOST_UNSEEN * HOUR_MS
        for end in range(life.ended // HOUR_MS * HOUR_MS, life.started, -step):
            hours = self.meter.hours(end - step, end)
            is_usable = np.nansum([hours[column][:, 0] for column in _USABLE], axis=0) > 0
            since = int(hours.times[is_usable].max(initial=end - step - HOUR_MS)) + HOUR_MS
            unseen += (end - since) / HOUR_MS - float(np.nansum(hours["hours:stopped"][hours.times >= since]))
            if is_usable.any() or unseen >= _MOST_UNSEEN:
                break
        return unseen >= _MOST_UNSEEN
