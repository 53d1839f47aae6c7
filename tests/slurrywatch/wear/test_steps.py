"""Sudden changes that last and that nobody logged, on a simulated pump."""

import numpy as np
import pytest

from analytics.wear.hour import HOUR_MS
from analytics.wear.steps import Step, counted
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


@pytest.mark.parametrize("is_gauge_first", [True, False])
def test_a_broken_vane_and_a_gauges_drop_in_one_life_are_each_judged(plant, hours, is_gauge_first):
    first = dropped(with_line(hours, 0.01), by_gauge=is_gauge_first)
    both = with_gain(first, lambda time: np.log(0.95) * (time > when(0.045)), by_gauge=not is_gauge_first)
    found = assessed(plant, both, [REBUILD], 0.06)
    assert found.head_loss.value == pytest.approx(after_the_drop(0.06), abs=0.01)


@pytest.mark.parametrize(
    ("steps", "loss", "doubt"),
    [
        ([Step(1, 0.04, 0.0)], 0.02, 0.02),
        ([Step(1, 0.04, 0.0), Step(2, -0.04, 0.0)], 0.0, 0.0),
        ([Step(1, 0.04, 9.0), Step(2, 0.04, -9.0)], 0.04, 2 * 0.08 * 0.08 * 0.92),
        ([Step(1, 0.04, 9.0), Step(2, -0.02, -9.0)], 0.04 * 0.08 - 0.02 * 0.92, 2 * 0.06 * 0.08 * 0.92),
        ([Step(1, -0.1, 0.0), Step(2, 0.1, 0.0)], 0.0, 0.0),
        ([Step(1, -0.1, -9.0)], -0.03 * 0.92, 2 * 0.03 * 0.08 * 0.92),
    ],
)
def test_what_is_counted_of_some_steps(steps, loss, doubt):
    found = counted(steps, smooth=np.array([0.0, 0.03, 0.06]))
    assert (found.losses[0], found.losses[-1], found.doubts[-1]) == pytest.approx((0, loss, doubt))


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
def test_the_end_of_a_tapping_or_a_blockage_that_grew_for_days_is_no_rebuild(hours, by_gauge):
    def gain(time):
        return -0.08 * grown(time, 130, when(0.025))

    assert not sees_a_rebuild(with_line(hours, 0.005), gain, by_gauge=by_gauge)


@pytest.mark.parametrize("rodded", [0.034, 0.036, 0.038, 0.04, 0.042])
def test_a_tapping_that_plugs_within_a_day_is_no_rebuild(hours, rodded):
    assert not sees_a_rebuild(hours, lambda time: -0.12 * grown(time, 24, when(rodded)), by_gauge=True)


def test_a_rebuild_is_seen_after_a_lasting_drop(hours):
    """The drop was the ore's, so the new impeller does not win it back."""

    def gain(time):
        worn = 0.11 * grown(time, 130, when(0.025))
        return (0.025 if time > when(0.025) else -worn) - 0.03 * (time > when(0.01))

    assert sees_a_rebuild(with_line(hours, np.nan), gain)
