"""One simulated life, whose hours are quickly replayed with any log."""

from collections import deque

from analytics.wear.hour import HOUR_MS
from analytics.wear.tracker import Tracker
from slurrywatch.alarms.wear import WearAlarms
from slurrywatch.display import Display
from slurrywatch.model.events import LoggedEvent
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.store import snapshot
from slurrywatch.wear import words
from slurrywatch.wear.assessment import WearAssessment
from slurrywatch.wear.setup import setup_of
from slurrywatch.wear.stage import TrackerWithEvents
from tests.slurrywatch.wear.test_gauges import at_loss, life_of

LIFE = life_of(life=1500, minutes=30)


def when(loss):
    return int(LIFE.times[at_loss(LIFE, loss)])


def inspection(true, typed=None, hours_later=0):
    return LoggedEvent("P-101", when(true) + hours_later * HOUR_MS, "inspection", head_loss=typed or true)


REBUILD = LoggedEvent("P-101", int(LIFE.times[0]), "rebuild")


def assessed(plant, hours, events, loss, **setup):
    """When the true loss is that, and by way of the cache."""
    tracked = TrackerWithEvents(Tracker(setup_of(plant, "P-101")._replace(**setup)), deque(events))
    for hour in hours:
        if hour.start < when(loss):
            tracked.add(hour)
    assert tracked.tracker.estimate
    return WearAssessment(plant, plant.pumps["P-101"], snapshot.loads(snapshot.dumps(tracked.tracker)))


def said(found):
    return words.inspection(Display(found.plant.site), found)


def with_gain(hours, gain, *, by_gauge=False):
    """Head and efficiency read higher by this function of the time. So does the line, if a gauge is the cause."""
    return [
        hour._replace(
            clear=steady._replace(
                head=steady.head + more,
                efficiency=steady.efficiency + more,
                line=steady.line + more * by_gauge,
            )
        )
        if (steady := hour.clear) and (more := gain(hour.start))
        else hour
        for hour in hours
    ]


def alarms_of(found):
    alarms = WearAlarms(Pipeline(found.plant).fleet, [])
    alarms.review(0, found, found.tracker.until)
    return alarms.take()
