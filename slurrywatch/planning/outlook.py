"""A pump's chances of lasting to its next shutdowns, or why it has none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytics.lasting import chance_of_lasting, with_earlier_wear
from analytics.wear.forecast import Quantiles
from analytics.wear.hour import HOUR_MS
from analytics.wear.tracker import Tracker
from slurrywatch.model.samples import Samples
from slurrywatch.planning.calendar import Stop
from slurrywatch.store.totals import running_and_watched, totals_of
from slurrywatch.wear.assessment import WearAssessment

LATELY_MS = 720 * HOUR_MS  # for the rate of use
_LONGEST_SILENCE_MS = 168 * HOUR_MS
_LEAST_WATCHED = 24.0  # hours
_CATCHES_UP_IN = 168.0  # running hours, after a gap for which the fit allows no step


@dataclass(frozen=True)
class Outlook:
    """`basis` is the assessment's, or `unwatched`, or `pending` while the wear is being worked out.

    Only with `forecast` is there a `life`. It was forecast `spent` running hours before `seen`, the last data.
    `unwatched` are the calendar hours without data, before and since then, in which it is taken to have run as usual.
    """

    basis: str
    usage: float | None = None
    life: Quantiles | None = None
    seen: int = 0
    spent: float = 0.0
    unwatched: float = 0.0

    def chances(self, stops: Sequence[Stop], stretch: float = 1.0) -> list[int]:
        """In percent, and never 0 or 100, for a life that is `stretch` times as long. Empty without a forecast."""
        if not self.life or self.usage is None:
            return []
        life, chances, hours, since = Quantiles(*(stretch * each for each in self.life)), [], 0.0, self.seen
        for stop in stops:  # the pump stands during the first
            hours, since = hours + max(stop.start - since, 0) / HOUR_MS, max(stop.end, since)
            chances.append(
                min(max(round(100 * chance_of_lasting(life, self.usage, hours, self.spent)), 1), 99)
            )
            hours += stop.between / HOUR_MS
        return chances


def outlook_of(assessment: WearAssessment | None, lately: Samples, now: int) -> Outlook:
    """`lately` are the pump's roll-ups. Time without data is left out, or a lost PLC would pass for a long rest."""
    totals = totals_of(lately)
    usage = min(totals.running / totals.watched, 1.0) if totals.watched >= _LEAST_WATCHED else None
    if not assessment:
        return Outlook("pending", usage)
    if assessment.basis != "forecast" or not (life := assessment.remaining):
        return Outlook(assessment.basis, usage)
    tracker = assessment.tracker
    is_watched = running_and_watched(lately)[1] > 0
    seen = min(int(lately.times[is_watched].max(initial=0)) + HOUR_MS, tracker.until)
    if usage is None or now - seen > _LONGEST_SILENCE_MS:
        return Outlook("unwatched", usage)
    life = life if assessment.knows_its_start else with_earlier_wear(life)
    missed = _missed_hours(tracker, lately, now - LATELY_MS, seen)
    spent = tracker.age - tracker.recent.age + usage * missed
    return Outlook("forecast", usage, life, seen, spent, missed + max(now - seen, 0) / HOUR_MS)


def _missed_hours(tracker: Tracker, lately: Samples, start: int, end: int) -> float:
    """The hours without data whose wear the fit has not caught up with. It does so little by little."""
    start = max(start, tracker.life.started or 0) // HOUR_MS * HOUR_MS
    hours = lately.rows((lately.times >= start) & (lately.times < end))
    running, watched = running_and_watched(hours)
    missing = np.diff(hours.times, prepend=start - HOUR_MS) / HOUR_MS - watched
    ages = tracker.age - np.cumsum(running[::-1])[::-1]
    left = np.clip(1 - (tracker.life.last_age - ages) / _CATCHES_UP_IN, 0, 1)
    # After a long gap the fit takes a step, and there is no forecast until it has.
    stepped = max((mark.age for mark in tracker.life.marks if mark.kind == "gap"), default=-math.inf)
    return max(float(missing @ (left * (ages > stepped + 1))), 0.0)
