"""Habits of real historians, loggers and spreadsheets that could be misread."""

import numpy as np
import pytest

from collector.files.options import FileError
from tests.collector.test_layouts import CLEAN, T0, T1, T2, VALUES, files_of, long, read, wide

MINUTES = [0, 60, 120]


@pytest.mark.parametrize("before", [1, 99, 100])
def test_a_loggers_message_does_not_end_the_table(tmp_path, before):
    first = CLEAN.splitlines()[1] + "\n"
    text = CLEAN.replace(first, first * before + "Logger restarted,power failure\n")
    assert read(tmp_path, text)[:2] == (MINUTES, VALUES)


def test_a_message_does_not_take_the_place_of_a_long_tables_headings(tmp_path):
    text = long("tag,time,value,limit", "{tag},{t},{v},{m}.25").replace(f"A,{T1}", f"Archive,resumed\nA,{T1}")
    assert read(tmp_path, text)[:2] == (MINUTES, VALUES)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Time (UTC)", "{t}"),
        ("TimestampUTC", "{t}"),
        ("UTC Time,Local Time", "{t},2026-03-17 14:0{m}"),
        ("Date,Time [GMT]", "2026-03-17,13:0{m}"),
        ('#,"Date Time, GMT-03:00"', "{m},03/17/26 10:0{m}:00 AM"),
        ("Time (UTC+5:30)", "2026-03-17 18:3{m}"),
        ("Time (UTC)", "2026-03-17 15:0{m}+02:00"),
        ("Time,Offset", "2026-03-17 10:0{m},-03:00"),
        ("Date,Time,AM/PM", "03/17/2026,02:0{m}:00,PM"),
        ("Time,", "03/17/2026 2:0{m},p.m."),
        ("Time,Shift", "2026-03-17 14:0{m},AM"),
        ("Time,Half", "2026-03-17 14:0{m},PM"),
    ],
)
def test_a_zone_or_a_half_day_outside_the_cell(tmp_path, heading, cells):
    """Berlin is an hour ahead of UTC on that day."""
    text = wide(f"{heading},A,B", cells + ",{a},{b}")
    assert read(tmp_path, text, timezone="Europe/Berlin")[:2] == (MINUTES, VALUES)


def test_a_windows_zone_in_a_heading_keeps_its_summer_time(tmp_path):
    text = wide("Time (UTC-05:00) Eastern Time,A,B", "2026-03-17 09:0{m},{a},{b}")
    assert read(tmp_path, text, timezone="America/New_York")[0] == MINUTES


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("A,A_Q,B,B_Q", "192", "0"),
        ("A,Sts_00,B,Sts_01", "", "E"),
        ("A,Status,B,Status", "", "Bad"),
        ("A,Status,B,Status", "OK", "Fault"),
        ("A,Kvalitet,B,Kvalitet", "192", "0"),
        ("A,A Jakość,B,B Jakość", "192", "24"),
        ("A,A.IsGood,B,B.IsGood", "True", "False"),
    ],
)
def test_more_qualities_beside_their_values(tmp_path, heading, good, bad):
    text = f"time,{heading}\n{T0},1,{good},5,{good}\n{T1},0,{bad},6,{good}\n{T2},3,{good},7,{good}"
    np.testing.assert_equal(read(tmp_path, text)[1], {"A": [1, np.nan, 3], "B": [5, 6, 7]})


DAYS = [-46_800, 39_600, 126_000]  # from 13:00 on the 17th to midnight of the 17th, 18th and 19th


@pytest.mark.parametrize(
    "text",
    [
        "Date,A,B,Peak at\n2026-03-17,1,1,10:30\n2026-03-18,1,1,11:30\n2026-03-19,1,1,12:30",
        "Date,Run time,A,B\n2026-03-17,23:50,1,1\n2026-03-18,20:00,1,1\n2026-03-19,7:10,1,1",
        "Datum,Laufzeit,A,B\n17.03.2026,23:50,1,1\n18.03.2026,20:00,1,1\n19.03.2026,7:10,1,1",
    ],
)
def test_a_daily_reports_durations_are_no_clock(tmp_path, text):
    assert read(tmp_path, text)[0] == DAYS


@pytest.mark.parametrize("heading", ["Timestamp", "Zeitstempel", "Tag", "Periodo"])
def test_daily_serials_under_a_heading_for_dates(tmp_path, heading):
    assert read(tmp_path, f"{heading},A,B\n46098,1,1\n46099,1,1\n46100,1,1")[0] == DAYS


def test_daily_serials_in_a_long_table(tmp_path):
    assert read(tmp_path, "Tag,Timestamp,Value\nA,46098,1.5\nA,46099,2.5\nA,46100,3.5")[0] == DAYS


@pytest.mark.parametrize(
    ("heading", "cell"), [("Time", "3609{m}"), ("Time", "36000.{m}"), ("Betriebsstunden", "46000.{m}{m}")]
)
def test_numbers_that_may_be_dates_are_noted_and_not_guessed(tmp_path, heading, cell):
    (found,), _ = files_of(tmp_path, wide(f"{heading},A,B", cell + ",{a},{b}"))
    assert list(found.points) == [2, 3, 4]
    assert "name it with --time-column" in found.notes[0]


@pytest.mark.parametrize(("cell", "year"), [("385658640{m}", 2092), ("6390933840{m}0000000", 1990)])
def test_another_epoch_is_not_read_as_unix(tmp_path, cell, year):
    with pytest.raises(FileError, match=f"would be in {year} as Unix times"):
        read(tmp_path, wide("Time,A,B", cell + ",{a},{b}"))


@pytest.mark.parametrize(
    "cells", [["Warman 8/6"] * 3, ["P-01"] * 3, ["ON", "ON", "OFF"], "110", ["55.2", "56", "57"]]
)
def test_a_pump_column_that_names_no_other_pump(tmp_path, cells):
    text = wide("time,pump,A,B", "{t},<{m}>,{a},{b}")
    for row, cell in enumerate(cells):
        text = text.replace(f"<{row}>", cell)
    times, values, history = read(tmp_path, text)
    assert (times, values) == (MINUTES, VALUES)
    assert "'pump' does not part the rows" in history.notes[0]


@pytest.mark.parametrize("cell", ["P-2", "Pump 2", "2", "P1B", "Line {m}"])
def test_another_pumps_rows_are_still_refused(tmp_path, cell):
    with pytest.raises(FileError, match="but the plant file has P1"):
        read(tmp_path, wide("time,pump,A,B", "{t}," + cell + ",{a},{b}"))


@pytest.mark.parametrize("count", [3, 150])
def test_a_sheets_statistics_are_no_points(tmp_path, count):
    points = [f"{n},{n},{200 - n}" for n in range(1, count + 1)]
    below = [f"Min,1,{200 - count}", f"Máximo:,{count},199", "Mittelwert,2,198", "Moyenne,2,198"]
    (found,), _ = files_of(tmp_path, "\n".join(["Point,A,B", "Range,500,500", *points, *below]))
    assert list(found.points) == list(range(3, count + 3))
    assert found.notes == ["h.csv: rows left out as totals or averages: 5, from line 2"]


def test_points_named_min_and_max_are_kept(tmp_path):
    (found,), _ = files_of(tmp_path, "Point,A,B\nMin,1,10\nMid,2,40\nMid,2,41\nMax,3,90")
    assert list(found.points.values()) == ["Min", "Mid", "Mid", "Max"]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Datum,Uhrzeit", "20260317,090{m}00"),
        ("Date,Time", "20260317,90{m}00"),
        ("Datum,Zeit", "17.03.2026,09.0{m}"),
        ("Year,Month,Day,Time", "2026,3,17,090{m}"),
        ("Year,Month,Day,Hours,Minutes", "2026,3,17,9,{m}"),
    ],
)
def test_a_clock_in_bare_numbers(tmp_path, heading, cells):
    """Nine o'clock in New York is 13:00 UTC on that day."""
    text = wide(f"{heading},A,B", cells + ",{a},{b}")
    assert read(tmp_path, text, timezone="America/New_York")[:2] == (MINUTES, VALUES)


@pytest.mark.parametrize("headings", ["ServerTimestamp,SourceTimestamp", "Received,Sample time"])
def test_the_time_of_measuring_comes_before_that_of_arrival(tmp_path, headings):
    text = long(f"tag,{headings},value", "{tag},2026-03-17 15:3{m},{t},{v}")
    assert read(tmp_path, text)[:2] == (MINUTES, VALUES)


@pytest.mark.parametrize("heading", ["Istwert", "PV", "Wartość"])
def test_whole_values_are_not_passed_over_for_another_column(tmp_path, heading):
    text = long(f"Tag,Zeit,{heading},Abweichung", "{tag},{t},10{n},0.{m}5")
    assert read(tmp_path, text)[1] == {"A": [100, 101, 102], "B": [103, 104, 105]}


@pytest.mark.parametrize("heading", ["Horas", "Hours"])
def test_a_clock_under_a_heading_that_may_be_a_duration(tmp_path, heading):
    assert read(tmp_path, wide(f"Data,{heading},A,B", "17/03/2026,13:0{m},{a},{b}"))[0] == MINUTES


def test_alarm_states_after_each_tag_are_no_quality(tmp_path):
    assert read(tmp_path, wide("time,A,Status,B,Status", "{t},{a},Normal,{b},High"))[1] == VALUES


def test_whole_numbers_under_timestamp_are_noted(tmp_path):
    assert "taken for Excel's days" in read(tmp_path, "Timestamp,A,B\n46098,1,1\n46099,1,1")[2].notes[0]
    assert not read(tmp_path, "Date,A,B\n46098,1,1\n46099,1,1")[2].notes
