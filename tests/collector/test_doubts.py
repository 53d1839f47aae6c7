"""Files that can be read two ways are settled by what they hold, or else noted or refused."""

import numpy as np
import pytest

from collector.files.options import FileError
from tests.collector.test_exports import DAYS, MINUTES
from tests.collector.test_layouts import CLEAN, T0, T1, T2, VALUES, files_of, long, read, wide


@pytest.mark.parametrize("date", ["26/03/{}", "26-03-{}", "26.03.{}", "26-Mar-{}", "{}/03/26"])
def test_the_field_that_moves_is_the_day(tmp_path, date):
    times, _, history = read(
        tmp_path, "time,A,B\n" + "\n".join(f"{date.format(d)},1,1" for d in (17, 18, 19))
    )
    assert (times, history.notes) == (DAYS, [])


def test_one_day_with_a_short_year(tmp_path):
    text = wide("time,A,B", "26/03/17 13:0{m},{a},{b}")
    with pytest.raises(FileError, match=":2: the date may be 2017-03-26, or 2026-03-17"):
        read(tmp_path, text)
    assert read(tmp_path, text, date_order="year-first")[:2] == (MINUTES, VALUES)
    times, _, history = read(tmp_path, text.replace("26/03/17", "17/03/26"))
    assert times == MINUTES
    assert "if it is 2017-03-26, use --date-order year-first" in history.notes[0]


@pytest.mark.parametrize("clocks", ["12:58 12:59 01:00", "09:00 11:00 01:00", "01:01 01:00 12:59"])
def test_a_12_hour_clock_without_its_half_is_refused(tmp_path, clocks):
    with pytest.raises(FileError, match=":4: the clock starts again after 12"):
        read(tmp_path, "time,A,B\n" + "\n".join(f"2026-03-17 {clock},1,1" for clock in clocks.split()))


def test_a_morning_for_each_tag_is_no_12_hour_clock(tmp_path):
    rows = [f"{tag},2026-03-17 {hour}:00,1.5" for tag in "AB" for hour in range(1, 13)]
    assert read(tmp_path, "\n".join(["tag,time,value", *rows]))[0] == list(range(-43_200, 0, 3600))


@pytest.mark.parametrize(
    "marker", ["3276.7", "-3276.7", "3276.8", "-3276.8", "-327.68", "6553.5", "3276.69995"]
)
def test_scaled_ends_of_16_bits_are_no_values(tmp_path, marker):
    found = read(tmp_path, f"time,A,B\n{T0},0,3250\n{T1},{marker},3276.7\n{T2},2160,3270")[1]
    np.testing.assert_equal(found, {"A": [0, np.nan, 2160], "B": [3250, 3276.7, 3270]})


@pytest.mark.parametrize(("start", "step"), [(36_000, 0.5), (45_000, 0.5), (36_000, 0.25), (45_000, 0.04)])
def test_parts_of_seconds_are_no_dates(tmp_path, start, step):
    (found,), _ = files_of(tmp_path, "Time,A,B\n" + "\n".join(f"{start + n * step},1,1" for n in range(3)))
    assert list(found.points) == [2, 3, 4]
    assert "name it with --time-column" in found.notes[0]


def test_quarters_of_recent_days_are_dates_with_a_note(tmp_path):
    times, _, history = read(tmp_path, "Time,A,B\n46098.25,1,1\n46098.5,1,1\n46098.75,1,1")
    assert times == [-25_200, -3600, 18_000]
    assert "if they are seconds, use --test-sheet" in history.notes[0]


@pytest.mark.parametrize("name", ["Guarantee,", "Rated (guaranteed),", "3,Garantiepunkt", ",Design point"])
def test_a_guarantee_is_no_measured_point(tmp_path, name):
    text = f"No,Point,A,B,Remark\n1,low,1,9,\n2,rated,2,8,within guarantee\n{name},2,7,\n4,high,3,5,"
    (found,), _ = files_of(tmp_path, text)
    assert found.series["B"][0].values[:].tolist() == [9, 8, 5]
    assert found.notes == ["h.csv: rows left out as guaranteed and not measured: 1, from line 4"]


@pytest.mark.parametrize("above", [",P2,,P1,", ",Pump P2,Pump P2,Pump P1,Pump P1"])
@pytest.mark.parametrize("headings", ["A,B,A.1,B.1", "A,B,A,B"])
def test_pumps_named_above_their_columns(tmp_path, above, headings):
    text = wide(f"{above}\ntime,{headings}", "{t},7,8,{a},{b}")
    assert read(tmp_path, text)[1] == VALUES
    both = read(tmp_path, text, {"A": ["P1", "P2"]})[1]
    assert both == {"A of P1": [1.5, 2.5, 3.5], "A of P2": [7, 7, 7]}


def test_other_names_above_repeated_columns(tmp_path):
    text = wide(",North,,South,\ntime,A,B,A.1,B.1", "{t},{a},{b},7,8")
    with pytest.raises(FileError, match="under each of 'North', 'South', but the plant file has P1"):
        read(tmp_path, text)
    assert read(tmp_path, text, pump_column="none")[1] == VALUES
    assert "'A' is read, and not 'A.1'" in read(tmp_path, text.partition("\n")[2])[2].notes[0]


@pytest.mark.parametrize("before", [1, 99, 100])
def test_a_message_as_wide_as_the_table(tmp_path, before):
    first = CLEAN.splitlines()[1] + "\n"
    text = CLEAN.replace(first, first * before + "Shift change,Smith,checked gland\nALARM,HIGH,ACK\n")
    times, values, history = read(tmp_path, text)
    assert (times, values) == (MINUTES, VALUES)
    assert f"line {before + 2} is taken for a message" in history.notes[0]


@pytest.mark.parametrize(
    ("heading", "minute"), [("Zeit,Level,Torque", 3), ("When,LT-1,WT-2", 3), ("When,Level,Torque", 0)]
)
def test_another_table_is_no_message(tmp_path, heading, minute):
    assert read(tmp_path, f"{CLEAN}{heading}\n2026-03-17 13:0{minute},7,8")[:2] == (MINUTES, VALUES)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Lead", "P2,P1,P1"), ("Duty pump", "P1,P2,P1"), ("Comment", "rain,P1,"), ("Huomautus", ",P1,")],
)
def test_a_column_that_only_mentions_the_pump(tmp_path, heading, cells):
    text = wide(f"time,{heading},A,B", "{t},{{}},{a},{b}").format(*cells.split(","))
    times, values, history = read(tmp_path, text)
    assert (times, values) == (MINUTES, VALUES)
    assert "name it with --pump-column" in history.notes[0]


@pytest.mark.parametrize("heading", ["Time", "", "Zeit"])
def test_daily_serials_under_a_bare_heading(tmp_path, heading):
    times, _, history = read(tmp_path, f"{heading},A,B\n46098,1,1\n46099,1,1\n46100,1,1")
    assert times == DAYS
    assert "if they are seconds, use --test-sheet" in history.notes[0]


@pytest.mark.parametrize(
    ("heading", "cells", "note"),
    [
        ("A Status", "Normal,High,Low Low", ""),
        ("A Status", "0,0,0", "0 under 'A Status' is taken for good"),
        ("Quality", "A,A,B", "'Quality' is not used"),
        ("Quality", "High grade,Low grade,Waste", "'Quality' is not used"),
    ],
)
def test_states_and_grades_need_no_option(tmp_path, heading, cells, note):
    times, values, history = read(
        tmp_path, wide(f"time,A,B,{heading}", "{t},{a},{b},{{}}").format(*cells.split(","))
    )
    assert (times, values) == (MINUTES, VALUES)
    assert note in "".join(history.notes)


def test_a_status_of_0_that_turns_out_to_be_bad(tmp_path):
    with pytest.raises(FileError, match=":102: either 0 or 192"):
        read(tmp_path, "time,A,A Status,B\n" + f"{T0},0,0,1\n" * 100 + f"{T1},5,192,1")


@pytest.mark.parametrize(
    "data", [CLEAN, long("tag,time,value", "{tag},{t},{v}") + "\n"], ids=["wide", "long"]
)
@pytest.mark.parametrize(
    "below",
    [
        f"Statistics\nTag,Time of max,Value\nA,{T1},500\nB,{T2},700",
        f"Tag,Time,Maximum\nA,{T1},500.5\nB,{T2},700.5",
        f"Kind,time,A,B\nMin,{T1},0,0\nMax,{T2},500,700",
        "Daily averages\ntime,A,B\n2026-03-17 00:00,500,700",
    ],
    ids=range(4),
)
def test_dated_statistics_overwrite_nothing(tmp_path, data, below):
    assert read(tmp_path, data + below)[:2] == (MINUTES, VALUES)


def test_data_go_on_after_a_summary(tmp_path):
    assert read(tmp_path, CLEAN.replace(T2, f"Summary\ntime,A,B\n{T2}"))[:2] == (MINUTES, VALUES)


@pytest.mark.parametrize(
    ("heading", "date", "none"), [("Date", "17/03/2026", ""), ("Year,Month,Day", "2026,3,17", ",,")]
)
def test_a_date_only_on_the_first_row(tmp_path, heading, date, none):
    """From 22:00, which is nine hours after 13:00, through midnight."""
    rows = [f"{none if n else date},{(22 + n // 60) % 24}:{n % 60:02},{n},1" for n in range(180)]
    times, values, _ = read(tmp_path, "\n".join([f"{heading},Time,A,B", *rows]))
    assert (times, values["A"]) == (list(range(32_400, 43_200, 60)), list(range(180)))


def test_a_clock_that_goes_back_needs_its_date(tmp_path):
    with pytest.raises(FileError, match=":4: has no date"):
        read(tmp_path, "Date,Time,A,B\n2026-03-17,10:00,1,1\n,14:00,1,1\n,09:00,1,1")


@pytest.mark.parametrize(
    ("heading", "date"), [("Date,Time", "2026-03-17"), ("Year,Month,Day,Time", "2026,3,17")]
)
def test_hours_and_minutes_without_leading_zeros(tmp_path, heading, date):
    rows = [f"{date},{clock},1,1" for clock in (0, 15, 100, 200)]
    assert read(tmp_path, "\n".join([f"{heading},A,B", *rows]))[0] == [-46_800, -45_900, -43_200, -39_600]


@pytest.mark.parametrize("heading", ["HE", "Hour Ending"])
def test_hours_ending(tmp_path, heading):
    text = f"Date,{heading},A,B\n2026-03-17,23,1,1\n2026-03-17,24,1,1\n2026-03-18,1,1,1"
    assert read(tmp_path, text)[0] == [36_000, 39_600, 43_200]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Czas", "1{m} lip 2026"),
        ("Time", "2461116.9{m}"),
        ("Time", "13418215{m}000000000"),
        ("Time", "########"),
        ("", "########"),
    ],
)
def test_times_that_cannot_be_read_are_noted(tmp_path, heading, cell):
    (found,), _ = files_of(tmp_path, wide(f"{heading},A,B", cell + ",{a},{b}"))
    assert f"could not be read, as '{cell.format(m=0)}' at line 2" in found.notes[0]
