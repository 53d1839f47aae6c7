"""The alarms and events of a range, as rows of marks above its trends."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from slurrywatch.model.alarm import SEVERITIES, Alarm
from slurrywatch.model.events import LoggedEvent
from slurrywatch.web.pages.trend_view import TrendView

_SLOTS = 1000


@dataclass(frozen=True)
class Lane:
    """One pump's alarms of one kind. A span is its left end and width in percent, and its severity."""

    pump: str
    kind: str
    worst: str
    count: int
    spans: list[tuple[float, float, str]]


def alarm_lanes(view: TrendView, alarms: Sequence[Alarm]) -> list[Lane]:
    """Where several fall on one spot the worst shows, however short it was."""

    def lane_of(alarm: Alarm) -> tuple[int, str]:
        return view.pumps.index(alarm.pump), alarm.kind

    def slot(time: int) -> int:
        return min(max((time - view.period.start) * _SLOTS // view.length, 0), _SLOTS - 1)

    lanes = []
    for (pump, kind), group in groupby(sorted(alarms, key=lane_of), lane_of):
        own, ranks = sorted(group, key=lambda alarm: alarm.rank), np.zeros(_SLOTS, int)
        for alarm in own:
            ranks[slot(alarm.raised) : slot(alarm.cleared or view.period.end) + 1] = alarm.rank
        edges = np.flatnonzero(np.diff(ranks, prepend=-1, append=-1)).tolist()
        spans = [
            (100 * left / _SLOTS, 100 * (right - left) / _SLOTS, SEVERITIES[ranks[left] - 1])
            for left, right in pairwise(edges)
            if ranks[left]
        ]
        lanes.append(Lane(view.pumps[pump], kind, own[-1].severity, len(own), spans))
    return lanes


def event_marks(view: TrendView, events: Sequence[LoggedEvent]) -> dict[float, LoggedEvent]:
    """By their place in percent. Of several on one spot, a rebuild shows."""
    ordered = sorted(events, key=lambda event: event.kind == "rebuild")
    return {round(view.place(event.time), 1): event for event in ordered}
