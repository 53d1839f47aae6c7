"""Tables are told apart by what they hold, and what could be misread is refused."""

import gzip
import io
import zipfile
from datetime import UTC, datetime, time

import numpy as np
import openpyxl
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.files import packing
from collector.files.history import History
from collector.files.options import FileError, FileOptions, Wanted
from collector.files.reader import read_files

START = 1_773_752_400_000  # 2026-03-17 13:00 UTC
T0, T1, T2 = (f"2026-03-17 13:0{minute}:00" for minute in range(3))
CLEAN = f"time,A,B\n{T0},1.5,10.5\n{T1},2.5,20.5\n{T2},3.5,30.5\n"
VALUES = {"A": [1.5, 2.5, 3.5], "B": [10.5, 20.5, 30.5]}
NAN = np.nan


def files_of(folder, content, owners=None, name="h.csv", **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    wanted = Wanted(owners or {"A": ["P1"], "B": ["P1"]}, {"kPa", "bar", "m3/h"}.__contains__)
    return read_files([folder / name], wanted, FileOptions(**options)), wanted


def read(folder, content, owners=None, name="h.csv", **options):
    """The seconds from 13:00, each series' values, and the history."""
    history = History(*files_of(folder, content, owners, name, **options), FileOptions())
    readings = next(history.blocks(list(history.series), 10**6))
    return (
        ((readings.times - START) / 1000).tolist(),
        dict(zip(history.series, readings.values.T.tolist(), strict=True)),
        history,
    )


def wide(heading, pattern):
    rows = [pattern.format(t=t, m=m, a=m + 1.5, b=10 * m + 10.5) for m, t in enumerate((T0, T1, T2))]
    return "\n".join([heading, *rows, ""])


def long(heading, pattern, before=""):
    rows = [
        pattern.format(
            tag=tag,
            t=t,
            m=m,
            v=values[m],
            n=3 * k + m,
            k=k,
            epoch=START + 60_000 * m,
            serial=46098 + (780 + m) / 1440,
        )
        for k, (tag, values) in enumerate(VALUES.items())
        for m, t in enumerate((T0, T1, T2))
    ]
    return f"{heading}\n{before}" + "\n".join(rows)


SAME = {
    "times after their values": wide("A,tA,B,tB", "{a},{t},{b},{t}"),
    "a name over time and value": wide("A,,B,\nTime,Value,Time,Value", "{t},{a},{t},{b}"),
    "the day of calibration between": wide("time,A,calibrated,B", "{t},{a},2025-01-20 08:00,{b}"),
    "the last start between": CLEAN.replace("A,B", "A,last start,B").replace(".5,", ".5,2026-03-17 08:00,"),
    "an alarm's time between": wide("time,A,alarm time,B", "{t},{a},,{b}"),
    "a counter as large as a date between": wide("time,A,pumping time,B", "{t},{a},30000.{m},{b}"),
    "parts with decimals": wide("Year,Month,Day,Hour,Minute,A,B", "2026.0,3.0,17.0,13.0,{m}.0,{a},{b}"),
    "the time of export first": wide("exported,when,A,B", "2026-04-20 08:00,{t},{a},{b}"),
    "a date beside the whole time": wide("Date,Moment,A,B", "2026-03-17,{t},{a},{b}"),
    "date and clock in Finnish": wide("Pvm,Klo,A,B", "17.3.2026,13.0{m}.00,{a},{b}"),
    "clock before date": wide("Uhrzeit,Datum,A,B", "13:0{m},17.03.2026,{a},{b}"),
    "date, hour and minute": wide("Data,Hora,Minuto,A,B", "17/03/2026,13,{m},{a},{b}"),
    "a serial date and a clock": wide("Date,Time,A,B", "46098,13:0{m}:00,{a},{b}"),
    "a clock as a share of the day": CLEAN.replace("time", "Date,Time")
    .replace(T0, "46098,0.541667")
    .replace(T1, "46098,0.542361")
    .replace(T2, "46098,0.543056"),
    "parts in German": wide("Jahr,Monat,Tag,Stunde,Minute,Sekunde,A,B", "26,3,17,13,{m},0,{a},{b}"),
    "an epoch in seconds": "n,Time (s),A,B\n1,1773752400,1.5,10.5\n2,1773752460,2.5,20.5\n3,1773752520,3.5,30.5",
    "elapsed time beside the time": wide("Time (s),When,A,B", "4500{m},{t},{a},{b}"),
    "tags in the titles": "Pen,A,0,100.5\nPen,B,0,50.5\nFrom,2026-03-17 13:00\n" + CLEAN,
    "headings on each page": CLEAN.replace(f"\n{T1}", f"\nPage 2\ntime,A,B\n,kPa,kPa\n{T1}"),
    "a column more after a restart": f"time,A,B\n{T0},1.5,10.5\nC,B,time,A\n7,20.5,{T1},2.5\n7,30.5,{T2},3.5",
    "a table for each tag": wide("time,A", "{t},{a}") + wide("time,C", "{t},7") + wide("time,B", "{t},{b}"),
    "other tags below": CLEAN + wide("Zeit,C,D", "{t},7,8"),
    "a table of statistics below": CLEAN + "Tag,Min,Max\nA,1.5,3.5\nB,10.5,30.5\n",
    "averages below": CLEAN + "Statistic,B,A\nLeast,10.5,1.5\nMost,30.5,3.5\n",
    "averages above": "Statistic,B,A\nLeast,10.5,1.5\nMost,30.5,3.5\n" + CLEAN,
    "units and decimal commas": wide("time;A;B", "{t};{a} kPa;{b}m³/h").replace(".", ","),
    "a status of the pump": wide("time,A,B,Status", "{t},{a},{b},{m}"),
    "a dead tag beside": wide("time,A,C,B", "{t},{a},Bad,{b}"),
    "the quality of another tag": wide("time,A,C,C Quality,B", "{t},{a},7,Bad,{b}"),
    "remarks": CLEAN.replace("A,B", "A,B,remark")
    .replace("10.5", "10.5,good start")
    .replace("20.5", "20.5,rain"),
    "a shift": wide("time,shift,A,B", "{t},crew {m},{a},{b}"),
    "long, in Russian": long("Значение,Сигнал,Время", "{v},{tag},{t}"),
    "long, with no headings": long("", "{t},{tag},{v}"),
    "long, with numbered rows and tags": long("#,id,nimi,aika,arvo", "{n},{k},{tag},{epoch},{v}"),
    "long, with serial dates": long("a1,b1,c1,d1", "{tag},x,{v},{serial}"),
    "long, after many other tags": long("x,y,z", "C,{t},7.5", f"C,{T0},7.5\n" * 500)
    + long("", "{tag},{t},{v}"),
    "long, with the tags in a title": long("Tags:,A,B\nx,y,z", "{t},{tag},{v}"),
    "long, with a description as name": long("Name,Point,Time,Value", "Some meter,{tag},{t},{v}"),
    "long, with other headings midway": f"x,y,z\nA,{T0},1.5\nB,{T0},10.5\nz,x,y\n2.5,A,{T1}\n3.5,A,{T2}\n"
    f"20.5,B,{T1}\n30.5,B,{T2}",
}


@pytest.mark.parametrize("layout", SAME)
def test_the_same_records(tmp_path, layout):
    assert read(tmp_path, SAME[layout])[:2] == ([0, 60, 120], VALUES)


def test_a_workbook_with_a_date_and_a_clock(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Day", "At", "A", "B"])
    for minute in range(3):
        book.active.append([datetime(2026, 3, 17), time(13, minute), *(v[minute] for v in VALUES.values())])  # noqa: DTZ001
    book.save(content := io.BytesIO())
    assert read(tmp_path, content.getvalue())[:2] == ([0, 60, 120], VALUES)


@pytest.mark.parametrize(
    ("text", "cause", "option", "choice"),
    [
        (long("tag,time,min,mean", "{tag},{t},{m}.25,{v}"), "any of 'min', 'mean'", "value_column", "mean"),
        (long("tag,time,code,x", "{tag},{t},{m},{v}").replace(",2,", ",0,"), "any of", "value_column", "4"),
        (wide("time,A,A quality,B", "{t},{a},0,{b}"), "codes 0 under 'A quality'", "good_quality", "0"),
        (wide("time,A,A status,B", "{t},{a},3,{b}"), "codes 3", "good_quality", "3"),
        (wide("time,pump,A,B", "{t},P2,{a},{b}"), "'pump' parts the rows among P2", "pump_column", "none"),
        (wide("x,A,y,B,z", "{t},{a},{t},{b},{t}"), "several columns of times", "time_column", "x"),
        (
            wide("time,A,B", "2026-03-17 07:0{m} CST,{a},{b}"),
            "CST is not a time of UTC",
            "timezone",
            "America/Chicago",
        ),
    ],
)
def test_what_is_not_clear_names_the_option_that_settles_it(tmp_path, text, cause, option, choice):
    with pytest.raises(FileError, match=cause) as caught:
        read(tmp_path, text)
    assert caught.value.option == option
    assert read(tmp_path, text, **{option: choice})[:2] == ([0, 60, 120], VALUES)


def test_tags_that_are_numbers(tmp_path):
    text = long("n,id,time,x", "{m},{k},{t},{v}")
    found = read(tmp_path, text, {"0": ["P1"], "1": ["P1"]}, tag_column="id", value_column="x")[1]
    assert found == {"0": VALUES["A"], "1": VALUES["B"]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (wide("time,A,B", "17 Foo 2026 13:0{m},{a},{b}"), r":2: '17 Foo 2026 13:00' is not a date and time"),
        (wide("Timestamp,A,B", "26031713000{m},{a},{b}"), "'260317130000' is not a date and time"),
        ("point,1,2,3\nA,1.5,2.5,3.5\nB,10.5,20.5,30.5", "a test sheet needs a column for each tag"),
        (long("x,y,z", "{tag}1,{t},{v}"), "none of the columns or tags asked for.*the nearest is 'A1'"),
        ("n,A,B\n" + "1,1.5,2.5\n" * 5001, "a test sheet may have only 5,000 rows"),
    ],
    ids=range(5),
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(FileError, match=cause):
        files_of(tmp_path, text)


@pytest.mark.parametrize("heading", ["A Time,A,B Time,B", "t,A,t,B", ",A,,B"])
def test_each_tag_keeps_its_own_times(tmp_path, heading):
    history = read(tmp_path, f"{heading}\n{T0},1,{T1},5\n{T1},2,{T2},6\n{T2},3,,")[2]
    assert (history.series["B"].times[:] - START).tolist() == [60_000, 120_000]


def test_a_short_first_tag_does_not_unsettle_the_others(tmp_path):
    text = f"x,A,y,B,z,C\n{T0},1,{T0},5,{T0},7\n,,{T1},6,{T1},8\n,,{T2},7,2026-03-17 13:05,9"
    history = read(tmp_path, text, {name: ["P1"] for name in "ABC"})[2]
    assert [int(series.times[-1]) - START for series in history.series.values()] == [0, 120_000, 300_000]


def test_a_time_after_its_value_is_known_by_its_heading(tmp_path):
    history = read(tmp_path, f"time,A,A time,B,B time\n{T2},1,{T0},5,{T1}\n2026-03-17 13:03,2,{T1},6,{T2}")[2]
    assert [(s.times[:] - START).tolist() for s in history.series.values()] == [
        [0, 60_000],
        [60_000, 120_000],
    ]


def test_milliseconds_in_a_column(tmp_path):
    assert read(tmp_path, f"time,Millitm,A,B\n{T0},0,1,1\n{T0},500,2,2\n")[0] == [0, 0.5]


def test_a_column_that_the_headings_drop_does_not_stand(tmp_path):
    found = read(tmp_path, f"time,A,B\n{T0},1,5\n{T1},2,6\ntime,A,C\n{T2},3,7\n")[1]
    np.testing.assert_equal(found, {"A": [1, 2, 3], "B": [5, 6, NAN]})


@pytest.mark.parametrize(
    ("heading", "good", "bad", "both"),
    [
        ("A,A Quality,B", "Good", "Uncertain", False),
        ("A,Qualidade_A,B", "192.0", "24", False),
        ("A (kPa),A.status,B", "OK", "Comm Fail", False),
        ("A,A_valid,B", "1", "0", False),
        ("A,,B", "Gut", "Schlecht", False),
        ("A,Quality,B", "Good", "Bad", True),  # the only one, so that of the row
    ],
)
def test_a_quality_beside_a_value(tmp_path, heading, good, bad, both):
    found = read(tmp_path, f"time,{heading}\n{T0},1,{good},5\n{T1},0,{bad},6\n{T2},3,{good},7\n")[1]
    np.testing.assert_equal(found, {"A": [1, NAN, 3], "B": [5, NAN if both else 6, 7]})


def test_a_quality_after_each_value(tmp_path):
    text = f"time,A,Quality,B,Quality.1\n{T0},1,192,5,0\n{T1},2,192,6,192\n{T2},0,0,7,192\n"
    np.testing.assert_equal(read(tmp_path, text)[1], {"A": [1, 2, NAN], "B": [NAN, 6, 7]})
    assert read(tmp_path, text, quality_column="none")[1] == {"A": [1, 2, 0], "B": [5, 6, 7]}


def test_a_quality_before_each_value(tmp_path):
    text = f"time,Quality,A,Quality,B\n{T0},Good,1,Bad,0\n{T1},Good,2,Good,6\n"
    np.testing.assert_equal(read(tmp_path, text)[1], {"A": [1, 2], "B": [NAN, 6]})


def test_a_column_that_may_be_a_quality_is_noted(tmp_path):
    text = long("x,y,z,laatu", "{tag},{t},{v},hyvä").replace("2.5,hyvä", "2.5,huono")
    assert "'laatu' is not used" in read(tmp_path, text)[2].notes[0]
    assert np.isnan(read(tmp_path, text, quality_column="laatu", good_quality="hyvä")[1]["A"][1])


@pytest.mark.parametrize(
    "marker", ["-9999", "-9999.0", "-999.25", "-99999.9", "-32768", "65535", "9999", "3.4e38"]
)
def test_numbers_that_stand_for_no_value(tmp_path, marker):
    np.testing.assert_equal(read(tmp_path, CLEAN.replace(",2.5", f",{marker}"))[1]["A"], [1.5, NAN, 3.5])


def test_a_real_9999_is_kept(tmp_path):
    text = f"time,A,B\n{T0},9950,0\n{T1},9999,65535\n{T2},10020,0"
    assert read(tmp_path, text)[1] == {"A": [9950, 9999, 10020], "B": [0, 65535, 0]}


def test_a_number_before_a_word_that_is_no_unit_is_bad(tmp_path):
    text = f"time,A,B\n{T0},1 kPa,1\n{T1},0 Bad,1\n{T2},3 kPa,1"
    np.testing.assert_equal(read(tmp_path, text)[1]["A"], [1, NAN, 3])


BOTH = {"A": ["P1", "P2"]}


@pytest.mark.parametrize(
    "text",
    [
        f"time,asset,A\n{T0},P1,1\n{T0},p2,5\n{T1},P1,2\n{T1},p2,6",
        f"asset,time,A\nP1,{T0},1\n,{T1},2\nP2,{T0},5\n,{T1},6",
        "time,asset,A\n" + f"{T0},P9,9\n" * 200 + f"{T0},P1,1\n{T1},P1,2\n{T0},P2,5\n{T1},P2,6",
        f"entity,key,ts,v\nP1,A,{T0},1\nP2,A,{T0},5\nP1,A,{T1},2\nP2,A,{T1},6",
    ],
    ids=["by time", "merged cells", "after another pump", "long"],
)
def test_a_row_for_each_pump(tmp_path, text):
    assert read(tmp_path, text, BOTH)[:2] == ([0, 60], {"A of P1": [1, 2], "A of P2": [5, 6]})


@pytest.mark.parametrize(("one", "other"), [("North", "South"), ("1", "2")])
def test_rows_of_unknown_pumps_are_not_mixed(tmp_path, one, other):
    with pytest.raises(
        FileError, match=f"'line' parts the rows among {one}, {other}, but the plant file has P1, P2"
    ):
        read(tmp_path, f"time,line,A\n{T0},{one},1.5\n{T0},{other},5\n{T1},{one},2\n{T1},{other},6", BOTH)


def test_a_column_that_names_the_lead_pump_parts_nothing(tmp_path):
    text = f"time,pump,A,B\n{T0},P1,1.5,10.5\n{T1},P2,2.5,20.5\n{T2},P2,3.5,30.5"
    assert read(tmp_path, text, {"A": ["P1"], "B": ["P2"]})[1] == VALUES
    text = long("pump,tag,time,value", "Pump {k},{tag},{t},{v}")
    assert read(tmp_path, text, {"A": ["P1"], "B": ["P2"]})[1] == VALUES


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(
            ("Time", "3600{m}"),
            ("Time", "45{m}00"),
            ("Time [s]", "4500{m}.{m}"),
            ("elapsed", "45000.{m}"),
            ("t_ms", "40000000{m}"),
        ),
        *(
            ("Serial no", "4500{m}"),
            ("Date", "2026-03-17"),
            ("Order", "1234567890"),
            ("Litres today", "4000{m}.5"),
            ("Time", "0:0{m}"),
        ),
    ],
)
def test_what_is_no_date_makes_a_test_sheet(tmp_path, heading, cell):
    assert list(files_of(tmp_path, wide(f"{heading},A,B", cell + ",{a},{b}"))[0][0].points) == [2, 3, 4]


def test_whole_days_are_dates_where_the_heading_or_the_user_says_so(tmp_path):
    days = [-46_800, 39_600, 126_000]  # midnight of the 17th, 18th and 19th
    assert read(tmp_path, "Date,A,B\n46098,1,1\n46099,1,1\n46100,1,1")[0] == days
    assert read(tmp_path, "Time,A,B\n46098,1,1\n46099,1,1\n46100,1,1", time_column="Time")[0] == days


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def test_an_archive_of_several_files(tmp_path):
    frame = pandas.read_csv(io.StringIO(CLEAN))
    frame[1:2].to_excel(book := io.BytesIO(), index=False)
    files = {
        "a/1.csv": frame[:1].to_csv(index=False).encode("utf-16"),
        "a/2.xlsx": book.getvalue(),
        "3.parquet": frame[2:].to_parquet(),
        "__MACOSX/._1.csv": b"\0\5\x16\7",
        "readme.txt": "Exported on Tuesday",
    }
    times, values, history = read(tmp_path, zipped(files), name="h.zip")
    assert (times, values) == ([0, 60, 120], VALUES)
    assert history.notes == ["readme.txt: left out, as it has none of the tags"]
    assert [path.name for path in tmp_path.iterdir()] == ["h.zip"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: gzip.compress(b"0" * (20 << 20)), "unpacks to more than 4 GiB or 500 times"),
        (lambda: zipped({"a": b"0" * (9 << 20), "b": b"0" * (9 << 20)}), "unpacks to more than"),
        (lambda: zipped({str(number): "" for number in range(1001)}), "holds 1,001 files"),
        (lambda: zipped({}), "holds 0 files"),
        (lambda: zipped({"a.zip": zipped({"a": CLEAN})}), r"h.zip/a.zip: is an archive that is not read"),
        (lambda: zipped({"a": CLEAN}, zipfile.ZIP_BZIP2), "another method"),
        (lambda: gzip.compress(CLEAN.encode())[:-12], "damaged or unfinished"),
        (lambda: zipped({"a": CLEAN}, zipfile.ZIP_STORED).replace(b"20.5", b"29.5"), "damaged"),
        (lambda: zipped({"a.csv": CLEAN.replace(T1, "17/13/2026")}), r"h.zip/a.csv:3: '17/13/2026' is not"),
    ],
)
def test_archives_that_are_refused(tmp_path, content, cause):
    with pytest.raises(FileError, match=cause):
        read(tmp_path, content(), name="h.zip")


def test_the_size_limit_holds_for_what_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "MOST_BYTES", 1 << 20)
    with pytest.raises(FileError, match="unpacks to more than"):
        read(tmp_path, gzip.compress(CLEAN.encode() * 20_000))


NUMBERS = st.integers(-30_000, 30_000).map(lambda hundredths: hundredths / 100)  # below the marker 327.67
WORDS = st.text("cdfgjkwxyzßжλ", min_size=3, max_size=6)


@given(
    rows=st.lists(st.tuples(NUMBERS, NUMBERS), min_size=2, max_size=8),
    headings=st.lists(WORDS, min_size=4, max_size=4, unique=True),
    orders=st.tuples(st.permutations(range(4)), st.permutations(range(4))),
    is_long=st.booleans(),
    restart=st.integers(2, 16),
    delimiter=st.sampled_from(",;\t|"),
    pattern=st.sampled_from(
        ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H.%M", "%a %b %d %H:%M:%S UTC %Y", "%Y%m%dT%H%M%SZ"]
    ),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_any_order_of_columns_under_any_headings(
    tmp_path_factory, rows, headings, orders, is_long, restart, delimiter, pattern, pack
):
    times = [f"{datetime(2026, 3, 17, 13, minute, tzinfo=UTC):{pattern}}" for minute in range(len(rows))]
    if is_long:
        table = [
            (t, tag, v, "mill")
            for t, row in zip(times, rows, strict=True)
            for tag, v in zip("AB", row, strict=True)
        ]
    else:
        headings, table = (
            [headings[0], "A", "B", headings[3]],
            [(t, *row, "mill") for t, row in zip(times, rows, strict=True)],
        )
    parts = zip(orders, (table[:restart], table[restart:]), strict=True)
    lines = [delimiter.join(str(row[c]) for c in order) for order, part in parts for row in (headings, *part)]
    seconds, found, _ = read(tmp_path_factory.mktemp("h"), pack("\n".join(lines).encode()))
    assert seconds == [60 * minute for minute in range(len(rows))]
    assert found == {"A": [a for a, _ in rows], "B": [b for _, b in rows]}


CELLS = st.sampled_from(
    [
        *(
            "A",
            "B",
            "time",
            "Date",
            "Year",
            "Month",
            "Day",
            "Hour",
            "ms",
            "Time_ms",
            "value",
            "Quality",
            "pump",
            "P1",
        ),
        *(
            "",
            T0,
            T1,
            "17/03/2026",
            "13:00",
            "46098.5",
            "1773752400",
            "1",
            "2.5",
            "1e999",
            "5 kPa",
            "Good",
            ".",
        ),
    ]
)


@given(
    st.lists(st.lists(CELLS, min_size=1, max_size=5), max_size=7),
    st.sampled_from([{}, {"tag_column": "1"}, {"test_sheet": True}]),
)
def test_any_table_is_read_or_refused(tmp_path_factory, rows, options):
    try:
        files, _ = files_of(tmp_path_factory.mktemp("h"), "\n".join(map(",".join, rows)), **options)
    except FileError:
        return
    assert all(len(part.times) == len(part.values) for parts in files[0].series.values() for part in parts)


@given(
    st.sampled_from([gzip.compress(CLEAN.encode(), mtime=0), zipped({zipfile.ZipInfo("a"): CLEAN})]),
    st.integers(4, 250),
    st.integers(1, 255),
)
def test_a_damaged_archive_never_gives_other_values(tmp_path_factory, content, place, flips):
    damaged = bytearray(content)
    damaged[place % len(damaged)] ^= flips
    try:
        found = read(tmp_path_factory.mktemp("h"), bytes(damaged))[1]
    except FileError:
        return
    assert found == VALUES
