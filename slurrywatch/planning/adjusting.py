"""What an adjustment would buy, going by those that were logged for the same pump."""

from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, floats
from analytics.wear.forecast import Course
from slurrywatch.planning.lives import PumpHistory
from slurrywatch.wear.assessment import WearAssessment

_MOST_ADJUSTMENTS = 6
_SHOWN_AFTER = 24.0  # running hours
_LEAST_GAIN = 0.001


class Adjusting(NamedTuple):
    """Losses are those that the limit is held against."""

    seen: int  # how many adjustments this rests on
    usual_gain: float
    gain: float  # of one made now
    hours: float
    is_in_forecast: bool  # which then takes adjustments to go on


def adjusting(history: PumpHistory, assessment: WearAssessment) -> Adjusting | None:
    """It wins back the same share of the wear since the last one as they did, and no more than the best did."""
    tracker, loss = assessment.tracker, assessment.followed
    if not (tracker.estimate and tracker.life.started and assessment.forecast and loss):
        return None
    course = tracker.estimate.course
    ages = floats([mark.age for mark in tracker.life.marks if mark.kind == "adjustment"])
    own = _won_back(course, ages)
    earlier = [
        pair
        for life in tracker.past
        if life.course and life.started >= (history.meter.first or 0)
        for pair in _won_back(life.course, _ages(history, life.started, life.ended))
    ]
    if not (found := [*earlier, *own][-_MOST_ADJUSTMENTS:]):
        return None
    gains, worn = floats(found).T
    gradual = course.smooth - course.steps
    since = loss.value - course.steps[-1] - np.interp(ages.max(initial=0), course.ages, gradual)
    gain = float(min(gains.sum() / max(worn.sum(), gains.sum(), _LEAST_GAIN) * max(since, 0), gains.max()))
    gain = gain if gain >= _LEAST_GAIN else 0.0
    now, then = (assessment.until(assessment.room + more) for more in (0, gain))
    at_present_pace = gain / max(loss.rate, 1e-9)
    hours = min(then.p50 - now.p50, at_present_pace) if now and then else 0.0
    return Adjusting(
        len(found),
        max(float(gains.mean()), 0.0),
        gain,
        hours,
        bool(earlier or course.has_regular_adjustments),
    )


def _ages(history: PumpHistory, start: int, end: int) -> Floats:
    times = [
        event.time for event in history.events if event.kind == "adjustment" and start < event.time < end
    ]
    return floats([history.meter.between(start, time).running for time in times[-_MOST_ADJUSTMENTS - 1 :]])


def _won_back(course: Course, ages: Floats) -> list[tuple[float, float]]:
    """For the adjustments at these ages: each one's gain, and the gradual wear since the one before."""
    worn = np.diff(np.interp(np.append(0, ages), course.ages, course.smooth - course.steps))
    starts, ends = course.ages - course.hours / 2, course.ages + course.hours / 2
    found = []
    for age, wear in zip(ages.tolist(), worn.tolist(), strict=True):
        # From the last block wholly before it to the first wholly after, give or take the rounding of an age.
        before, after = np.searchsorted(ends, age - 2) - 1, np.searchsorted(starts, age + 2)
        if before >= 0 and after < len(starts) and age + _SHOWN_AFTER <= ends[-1]:
            together = np.count_nonzero((ages > starts[before]) & (ages < ends[after]))
            found.append((float(course.steps[before] - course.steps[after]) / int(together), max(wear, 0.0)))
    return found[-_MOST_ADJUSTMENTS:]
