"""Right and mistyped inspections, on simulated pumps."""

import json

import numpy as np
import pytest

from analytics.wear.hour import HOUR_MS
from slurrywatch.alarms.wear import _wear_severity
from slurrywatch.display import Display
from slurrywatch.model.events import LoggedEvent
from slurrywatch.wear.summary import wear_summary
from tests.slurrywatch.wear.one_life import (
    LIFE,
    REBUILD,
    alarms_of,
    assessed,
    inspection,
    said,
    when,
    with_gain,
)
from tests.slurrywatch.wear.test_gauges import at_loss, drifting, life_of, logged, severities
from tests.slurrywatch.wear.test_wear import Run, event, half_interval, scaled
from tests.support.plants import PUMP


def test_a_slipped_decimal_point_does_not_hide_the_warning_on_a_pump_in_series(plant, hours):
    found = assessed(plant, hours, [REBUILD, inspection(0.04, 0.004)], 0.085, is_in_series=True)
    assert found.head_loss.value == pytest.approx(0.085, abs=0.007)
    assert _wear_severity(found, None) == "warning"


def test_an_entry_that_is_made_twice_does_not_confirm_itself(plant, hours):
    events = [REBUILD, inspection(0.065, 0.105), inspection(0.065, 0.105, hours_later=20)]
    found = assessed(plant, hours, events, 0.07, is_in_series=True)
    assert "is ignored" in said(found)
    assert found.head_loss.low < 0.07 < 0.105 < found.head_loss.high
    assert _wear_severity(found, None) == "warning"


def test_an_entry_that_is_made_again_corrects_the_first(plant, hours):
    found = assessed(plant, hours, [inspection(0.03, 0.13), inspection(0.03, hours_later=20)], 0.04)
    assert (found.head_loss.value, said(found)) == (pytest.approx(0.04, abs=0.005), "")


def test_entries_every_other_day_confirm_one_another(plant, hours):
    events = [inspection(loss) for loss in (0.05, 0.0525, 0.055, 0.0575, 0.06)] + [inspection(0.0625, 0.124)]
    found = assessed(plant, hours, events, 0.065)
    assert found.head_loss.value == pytest.approx(0.065, abs=0.005)
    assert "is ignored" in said(found)


@pytest.mark.parametrize("typed", [0.003, 0.13])
def test_with_no_rebuild_logged_two_right_entries_outweigh_a_mistyped_first_one(plant, hours, typed):
    events = [inspection(0.03, typed), inspection(0.04), inspection(0.05)]
    alone, disputed, settled = (assessed(plant, hours, events, loss) for loss in (0.035, 0.045, 0.06))
    assert "critical" not in (_wear_severity(alone, None), _wear_severity(disputed, None))
    assert ("rests on one inspection" in said(alone)) == (typed > 0.1)
    assert disputed.head_loss.low < 0.045 < disputed.head_loss.high + 0.005
    assert (settled.head_loss.value, said(settled)) == (pytest.approx(0.06, abs=0.005), "")


def test_a_rebuild_just_before_the_data_leaves_no_room_for_a_large_mistake(plant, hours):
    rebuild = LoggedEvent("P-101", REBUILD.time - 120 * HOUR_MS, "rebuild")
    without, mistyped = (
        assessed(plant, hours, [rebuild, *more], 0.04) for more in ([], [inspection(0.03, 0.13)])
    )
    assert "is ignored" in said(mistyped)
    assert mistyped.head_loss == pytest.approx(without.head_loss, abs=0.003)


def test_a_first_entry_below_what_was_lost_since_the_data_began_is_ignored(plant, hours):
    late = [hour for hour in hours if hour.start > when(0.04)]
    found = assessed(plant, late, [REBUILD, inspection(0.08, 0.008)], 0.085)
    assert "is ignored" in said(found)
    assert _wear_severity(found, None) == "warning"


def test_two_entries_that_agree_outweigh_the_readings(plant, hours):
    """An instrument adds 4 points, and it is not a pressure gauge."""
    misread = with_gain(hours, lambda time: -0.04 * min((time - when(0)) / (when(0.04) - when(0)), 1))
    events = [
        REBUILD,
        inspection(0.04),
        LoggedEvent("P-101", when(0.042), "pressure_calibration"),
        inspection(0.05),
    ]
    disputed, settled = (assessed(plant, misread, events, loss) for loss in (0.048, 0.055))
    assert "is ignored" in said(disputed)
    assert disputed.head_loss.low < 0.05 < 0.08 < disputed.head_loss.value
    assert (settled.head_loss.value, said(settled)) == (pytest.approx(0.055, abs=0.005), "")
    assert "pressure_gauge" not in settled.slow_causes


@pytest.mark.parametrize("is_logged", [True, False])
def test_the_wear_as_found_and_as_left_count_on_either_side_of_an_adjustment(plant, hours, is_logged):
    time = when(0.07) // HOUR_MS * HOUR_MS
    adjusted = with_gain(
        [h for h in hours if abs(h.start - time) > 4 * HOUR_MS], lambda t: 0.027 * (t > time)
    )
    events = [
        REBUILD,
        LoggedEvent("P-101", time - HOUR_MS, "inspection", head_loss=0.07),
        *[LoggedEvent("P-101", time, "adjustment")] * is_logged,
        LoggedEvent("P-101", time + HOUR_MS, "inspection", head_loss=0.045),
    ]
    found = assessed(plant, adjusted, events, 0.08)
    assert (found.head_loss.value, said(found)) == (pytest.approx(0.055, abs=0.005), "")


def test_the_wear_as_found_late_in_a_shutdown_counts_before_its_adjustment(plant, hours):
    stop = when(0.06) // HOUR_MS * HOUR_MS
    stopped = [hour._replace(start=hour.start + 240 * HOUR_MS * (hour.start > stop)) for hour in hours]
    found = inspection(0.06, hours_later=170)
    events = [REBUILD, found, LoggedEvent("P-101", found.time + HOUR_MS, "adjustment")]
    after = assessed(plant, with_gain(stopped, lambda time: 0.027 * (time > stop)), events, 0.09)
    true = LIFE.head_loss[np.searchsorted(LIFE.times, when(0.09) - 240 * HOUR_MS)] - 0.025
    assert (after.head_loss.value, said(after)) == (pytest.approx(true, abs=0.006), "")


def test_an_inspection_from_long_before_the_data_gives_way_to_a_later_one(plant, hours):
    late = [hour for hour in hours if hour.start > when(0.04)]
    adjustment = LoggedEvent("P-101", when(0.05), "adjustment")
    found = assessed(plant, late, [REBUILD, inspection(0.005), adjustment, inspection(0.075)], 0.085)
    assert (found.head_loss.value, said(found)) == (pytest.approx(0.085, abs=0.006), "")


def test_an_inspection_from_days_before_the_data_shows_up_a_later_mistake(plant, hours):
    late = [hour for hour in hours if hour.start > when(0.04)]
    found = assessed(plant, late, [inspection(0.032), inspection(0.06, 0.11)], 0.065)
    assert found.head_loss.value == pytest.approx(0.065, abs=0.008)
    assert "is ignored" in said(found)


def test_of_two_inspections_before_the_data_the_later_counts(plant, hours):
    late = [hour for hour in hours if hour.start > when(0.04)]
    found = assessed(plant, late, [inspection(0.01), inspection(0.04, hours_later=-2)], 0.06)
    assert (found.head_loss.value, said(found)) == (pytest.approx(0.06, abs=0.006), "")


def test_a_rebuild_in_a_shutdown_of_two_weeks_leaves_no_room_for_a_large_mistake(plant, hours):
    earlier = [hour._replace(start=hour.start - 800 * HOUR_MS) for hour in hours[:100]]
    rebuild = LoggedEvent("P-101", REBUILD.time - 336 * HOUR_MS, "rebuild")
    found = assessed(plant, earlier + hours, [rebuild, inspection(0.04, 0.105)], 0.045)
    assert found.head_loss.value == pytest.approx(0.045, abs=0.007)


@pytest.mark.parametrize("is_entered_as_new", [False, True])
def test_three_entries_settle_that_a_logged_rebuild_left_the_worn_impeller_in(
    plant, hours, is_entered_as_new
):
    as_new = [LoggedEvent("P-101", when(0.0705), "inspection", head_loss=0.0)] * is_entered_as_new
    events = [LoggedEvent("P-101", when(0.07), "rebuild"), *as_new, *map(inspection, (0.076, 0.083, 0.09))]
    ignored, disputed, settled = (assessed(plant, hours, events, loss) for loss in (0.08, 0.087, 0.095))
    assert "that of the last rebuild" in said(ignored)
    assert [(alarm.kind, alarm.subject) for alarm in alarms_of(ignored)] == [("instrument", "inspection")]
    assert disputed.head_loss.value == pytest.approx(0.087, abs=0.005)
    assert (settled.head_loss.value, said(settled)) == (pytest.approx(0.095, abs=0.005), "")
    assert [alarm.kind for alarm in alarms_of(settled)] == ["wear"]


@pytest.mark.parametrize("earlier", [[], [0.001, 0.006]])
def test_the_old_parts_wear_entered_twice_raises_no_critical_alarm(plant, hours, earlier):
    events = [REBUILD, *map(inspection, earlier), inspection(0.012, 0.11), inspection(0.018, 0.115)]
    found = assessed(plant, hours, events, 0.025)
    assert found.head_loss.low < 0.025
    assert _wear_severity(found, None) == (None if earlier else "warning")
    assert "far from the readings" in said(found)


def test_a_third_entry_that_sides_with_the_readings_undoes_two_that_found_worn_parts(plant, hours):
    events = [REBUILD, inspection(0.012, 0.102), inspection(0.018, 0.108), inspection(0.025)]
    found = assessed(plant, hours, events, 0.03)
    assert (found.head_loss.value, said(found)) == (pytest.approx(0.03, abs=0.005), "")


def test_three_entries_that_find_far_more_wear_count_after_earlier_ones_that_did_not(plant, hours):
    hidden = [inspection(loss, loss + 0.07) for loss in (0.025, 0.031, 0.037)]
    found = assessed(plant, hours, [REBUILD, inspection(0.001), inspection(0.01), *hidden], 0.039)
    assert found.head_loss.value == pytest.approx(0.109, abs=0.01)


def test_two_slipped_decimal_points_are_not_taken_for_worn_parts(plant, hours):
    found = assessed(plant, hours, [REBUILD, inspection(0.01, 0.1), inspection(0.02, 0.2)], 0.03)
    assert found.head_loss.value == pytest.approx(0.03, abs=0.006)


def test_an_entry_of_no_wear_agrees_with_a_gain_from_running_in(plant, hours):
    def gain(time):  # it undoes the wear, and adds 1.2 points in the first days
        row = min(np.searchsorted(LIFE.times, time), len(LIFE.times) - 1)
        return LIFE.head_loss[row] + 0.012 * np.tanh((time - REBUILD.time) / (100 * HOUR_MS))

    none = LoggedEvent("P-101", when(0.035), "inspection", head_loss=0.0)
    found = assessed(plant, with_gain(hours, gain), [REBUILD, none], 0.04)
    assert found.head_loss.value == pytest.approx(-0.012, abs=0.005)


def test_an_inspection_after_a_rebuild_in_a_gap_does_not_vouch_for_the_rest_of_the_gap(plant, hours):
    earlier = [hour._replace(start=hour.start - 100 * HOUR_MS) for hour in hours[:50]]
    late = earlier + [hour for hour in hours if hour.start > when(0.03)]
    found = assessed(plant, late, [REBUILD, inspection(0.001)], 0.07)
    assert found.head_loss.high > 0.06


@pytest.mark.parametrize("inspected", [0.051, 0.066, 0.069, 0.084])
def test_an_inspection_in_a_gap_counts_for_its_own_date(plant, hours, inspected):
    gapped = [hour for hour in hours if not when(0.05) < hour.start < when(0.085)]
    found = assessed(plant, gapped, [REBUILD, inspection(inspected)], 0.095)
    assert (found.head_loss.value, said(found)) == (pytest.approx(0.095, abs=0.007), "")


def test_a_mistake_in_a_long_stop_raises_no_critical_alarm_before_the_readings_are_back(plant, hours):
    stop = when(0.065) // HOUR_MS * HOUR_MS
    stopped = [hour._replace(start=hour.start + 300 * HOUR_MS * (hour.start > stop)) for hour in hours]
    events = [REBUILD, inspection(0.065, 0.105, hours_later=280)]
    restart = LIFE.head_loss[np.searchsorted(LIFE.times, stop + 308 * HOUR_MS)]
    soon, later = (assessed(plant, stopped, events, loss) for loss in (restart, 0.098))
    assert soon.head_loss.value > 0.1
    assert _wear_severity(soon, None) == "warning"
    assert later.head_loss.low < 0.08
    assert "far from the readings" in said(later)


def test_without_a_density_gauge_a_mistake_in_head_leaves_the_range_of_efficiency_alone(plant, hours):
    without, mistyped = (
        assessed(plant, hours, [REBUILD, *more], 0.04, estimates="density").efficiency_loss
        for more in ([], [inspection(0.03, 0.3)])
    )
    assert mistyped == pytest.approx(without, abs=0.003)


@pytest.mark.parametrize("seed", range(12))
def test_any_log_gives_a_range_around_the_figure(plant, hours, seed):
    random = np.random.default_rng(seed)
    kinds = ["inspection"] * 4 + ["adjustment", "pressure_calibration"]
    events = [
        LoggedEvent("P-101", int(time), str(random.choice(kinds)), head_loss=float(random.uniform(0, 0.08)))
        for time in sorted(random.integers(REBUILD.time - 100 * HOUR_MS, when(0.04), 5))
    ]
    rebuilds = [LoggedEvent("P-101", REBUILD.time - 300 * HOUR_MS, "rebuild")] * (seed % 2)
    found = assessed(plant, hours, rebuilds + events, 0.05, is_in_series=seed % 3 == 0)
    assert found.head_loss.low < found.head_loss.value < found.head_loss.high
    assert "NaN" not in json.dumps(wear_summary(found, Display(plant.site)))


def test_an_inspection_is_believed_over_a_gauge_that_drifts_far(tmp_path):
    life = life_of(0, life=1500)
    row, rows = at_loss(life, 0.045), at_loss(life, 0.06)
    low = drifting(
        life, "discharge_pressure", -30 * np.minimum(row / np.arange(1, len(life.times) + 1), 1), row
    )
    changes = logged(life)
    changes[f"{PUMP}/events"].append(event(life, row, "inspection", head_loss="4.5 %"))
    run = Run(tmp_path, low, changes, rows)
    assert np.abs(run.error[row + 6 :]).max() < 1.5
    assert "critical" not in severities(run)


@pytest.mark.parametrize(("true", "typed"), [(0.055, 10.5), (0.07, 0.7), (0.04, 40.0)])
def test_a_mistyped_inspection_is_ignored_and_the_page_says_so(tmp_path, true, typed):
    life = life_of()
    changes = logged(life)
    changes[f"{PUMP}/events"].append(event(life, at_loss(life, true), "inspection", head_loss=f"{typed} %"))
    run = Run(tmp_path, life, changes, at_loss(life, 0.085))
    assert np.abs(run.error[at_loss(life, true) :]).max() < 1
    assert severities(run) == ["warning"]
    assert f"with a loss of {typed} %, is ignored" in " ".join(run.wear["findings"])


def test_an_ignored_inspection_that_found_less_holds_back_the_critical_alarm(tmp_path):
    life = life_of()
    changes = logged(life) | {f"{PUMP}/wear": {"head_loss_limit": "7 %"}}
    changes[f"{PUMP}/events"].append(event(life, at_loss(life, 0.06), "inspection", head_loss="0.6 %"))
    run = Run(tmp_path, life, changes)
    assert (run.wear["head_loss_pct"] > 9.5, severities(run)) == (True, ["warning"])
    assert run.raised("instrument")


def mistyped_where_the_line_bears_it_out(*further):
    """The gauges are sound, and the line takes 2 % more by then. A true 5.5 % is typed as 10.5 %."""
    life = life_of(life=1500, minutes=30)
    row = at_loss(life, 0.055)
    faster = 1 + 0.008 * np.minimum(np.arange(len(life.times)) / row, 1)
    life = scaled(scaled(life, "speed", faster), "motor_power", faster**2.7)
    changes = logged(life)
    changes[f"{PUMP}/events"] += [
        event(life, row, "inspection", head_loss="10.5 %"),
        *(event(life, row + 200, **each) for each in further),
    ]
    return scaled(life, "discharge_pressure", faster**2.4), changes, row + 500


def test_an_inspection_that_the_readings_dispute_raises_no_critical_alarm(tmp_path):
    run = Run(tmp_path, *mistyped_where_the_line_bears_it_out())
    assert 4 < run.error[-1] < 2 * half_interval(run)
    assert severities(run) == ["warning"]
    assert "with a loss of 10.5 %, is counted, though" in " ".join(run.wear["findings"])


@pytest.mark.parametrize(
    "check", [{"kind": "pressure_calibration"}, {"kind": "inspection", "head_loss": "6.1 %"}]
)
def test_a_further_check_that_sides_with_the_readings_undoes_a_mistyped_inspection(tmp_path, check):
    run = Run(tmp_path, *mistyped_where_the_line_bears_it_out(check))
    assert abs(run.error[-1]) < 1
    assert "critical" not in severities(run)


def test_a_second_inspection_that_sides_with_the_first_lets_the_alarm_go_critical(tmp_path):
    life = life_of(life=1500, minutes=30)
    rows, first = len(life.times), at_loss(life, 0.07)
    changes = logged(life) | {f"{PUMP}/wear": {"head_loss_limit": "8 %"}}
    changes[f"{PUMP}/events"] += [
        event(life, at_loss(life, loss), "inspection", head_loss=f"{100 * loss:g} %")
        for loss in (0.07, 0.095)
    ]
    high = drifting(life, "discharge_pressure", 16 * np.minimum(first / np.arange(1, rows + 1), 1), first)
    run = Run(tmp_path, high, changes)
    assert severities(run) == ["warning", "critical"]
    assert "inspection" not in " ".join(run.wear["findings"])
