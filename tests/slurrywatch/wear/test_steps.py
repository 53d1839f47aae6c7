"""Sudden changes that last and that nobody logged, on a simulated pump."""

import numpy as np
import pytest

from analytics.wear.hour import HOUR_MS
from analytics.wear.tracker import Tracker
from slurrywatch.model.events import LoggedEvent
from tests.slurrywatch.wear.one_life import LIFE, REBUILD, assessed, said, when, with_gain

STEP = when(0.03)


def with_line(hours, scatter):
    """The line takes its usual head for the flow, give or take so much."""
    random = np.random.default_rng(1)
    return [
        hour._replace(clear=steady._replace(line=line + random.normal(0, scatter)))
        if (steady := hour.clear) and (line := 1.5 * (steady.flow + np.log(steady.speed)) - 2)
        else hour
        for hour in hours
    ]


def grown(time, hours, end):
    """From 0 to 1 in so many hours, and gone at the end."""
    return max(1 + (time - end) / (hours * HOUR_MS), 0) * (time < end)


def dropped(hours, **cause):
    return with_gain(hours, lambda time: np.log(0.95) * (time > STEP), **cause)


def after_the_drop(loss):
    return 1 - 0.95 * (1 - loss)


@pytest.mark.parametrize("hours_later", [2, 24, 200])
def test_an_inspection_settles_how_much_of_a_drop_was_damage(plant, hours, hours_later):
    time = STEP + hours_later * HOUR_MS
    true = after_the_drop(LIFE.head_loss[np.searchsorted(LIFE.times, time)])
    events = [REBUILD, LoggedEvent("P-101", time, "inspection", head_loss=true)]
    found = assessed(plant, dropped(with_line(hours, np.nan)), events, 0.05)
    assert (found.head_loss.value, said(found)) == (pytest.approx(after_the_drop(0.05), abs=0.006), "")
    assert found.head_loss.high - found.head_loss.low < 0.025
    assert "pressure_gauge" not in found.slow_causes


def test_an_inspection_also_shows_that_a_drop_was_none(plant, hours):
    events = [REBUILD, LoggedEvent("P-101", when(0.045), "inspection", head_loss=0.045)]
    found = assessed(plant, dropped(with_line(hours, np.nan)), events, 0.05)
    assert (found.head_loss.value, said(found)) == (pytest.approx(0.05, abs=0.006), "")


@pytest.mark.parametrize(("by_gauge", "true"), [(True, 0.05), (False, after_the_drop(0.05))])
def test_a_steady_line_tells_whether_a_drop_was_a_gauges(plant, hours, by_gauge, true):
    found = assessed(plant, dropped(with_line(hours, 0.005), by_gauge=by_gauge), [REBUILD], 0.05)
    assert found.head_loss.value == pytest.approx(true, abs=0.008)
    assert ("pressure_gauge" in found.slow_causes) == by_gauge


def test_the_rodding_of_a_tapping_is_not_taken_for_wear_that_was_won_back(plant, hours):
    plugged = with_gain(hours, lambda time: -0.06 * grown(time, 110, when(0.055)), by_gauge=True)
    assert assessed(plant, plugged, [REBUILD], 0.07).head_loss.value == pytest.approx(0.07, abs=0.005)


def sees_a_rebuild(hours, gain, **cause):
    tracker = Tracker()
    tracker.log(REBUILD.for_tracker())
    for hour in with_gain([hour for hour in hours if hour.start < when(0.05)], gain, **cause):
        tracker.add(hour)
    return bool(tracker.past)


@pytest.mark.parametrize("by_gauge", [True, False])
def test_a_steady_line_tells_a_partial_rebuild_after_very_fast_wear_from_a_rodded_tapping(hours, by_gauge):
    def gain(time):
        return -0.08 * grown(time, 130, when(0.025))

    assert sees_a_rebuild(with_line(hours, 0.005), gain, by_gauge=by_gauge) != by_gauge


def test_a_rebuild_is_seen_after_a_lasting_drop(hours):
    """The drop was the ore's, so the new impeller does not win it back."""

    def gain(time):
        worn = 0.11 * grown(time, 130, when(0.025))
        return (0.025 if time > when(0.025) else -worn) - 0.03 * (time > when(0.01))

    assert sees_a_rebuild(with_line(hours, np.nan), gain)
