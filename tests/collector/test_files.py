"""History files as people save them give what a clean one gives."""

import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pandas
import pyarrow
import pyarrow.parquet
import pytest

from collector.files.history import History
from collector.files.options import FileError, FileOptions, Wanted
from collector.files.reader import read_files
from collector.readings import Quality
from slurrywatch import analyze, load_plant
from tests.support.basics import shared

TIMES = [datetime(2026, 3, 22, 11, 59, tzinfo=UTC) + timedelta(minutes=step) for step in range(3)]
MILLISECONDS = [1_774_180_740_000, 1_774_180_800_000, 1_774_180_860_000]
FLOW, PRESSURE = [2160.5, 2161.0, 12159.25], [-25.09, 0.5, 3.0]
NAMES = ["Vazão", "PT-1"]


def read(paths, names=NAMES, **options):
    wanted, options = (
        Wanted(dict.fromkeys(names, ("P1",)), {"kPa", "m3/h"}.__contains__),
        FileOptions(**options),
    )
    history = History(
        read_files(paths if isinstance(paths, list) else [paths], wanted, options), wanted, options
    )
    return next(history.blocks(names, 10**6)), history


def assert_clean(path, **options):
    readings = read(path, **options)[0]
    assert readings.times.tolist() == MILLISECONDS
    assert readings.values.T.tolist() == [FLOW, PRESSURE]


def table(delimiter=",", number=str, time="%Y-%m-%d %H:%M:%S", heading=("time", *NAMES)):
    stamp = time if callable(time) else lambda moment: f"{moment:{time}}"
    rows = [
        heading,
        *((stamp(t), number(q), number(p)) for t, q, p in zip(TIMES, FLOW, PRESSURE, strict=True)),
    ]
    return [delimiter.join(row) for row in rows]


def saved(folder, lines, encoding="utf-8", name="history.csv", end="\n"):
    (folder / name).write_bytes((end.join(lines) + end).encode(encoding))
    return folder / name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_encodings_and_delimiters(tmp_path, encoding, delimiter):
    assert_clean(saved(tmp_path, table(delimiter), encoding, end="\r\n"))


CLEAN = table()
LAYOUTS = {
    "decimal comma": table(";", lambda n: str(n).replace(".", ",")),
    "thousands": table(",", lambda n: f'"{n:,}"'),
    "thousands and decimal comma": table(";", lambda n: f"{n:,}".translate(str.maketrans(",.", ".,"))),
    "accounting": table(",", lambda n: f"({-n})" if n < 0 else str(n)),
    "trailing minus": table(",", lambda n: f"{-n}-" if n < 0 else str(n)),
    "titles, units, gaps, trailer": [
        "Plant export",
        "",
        CLEAN[0],
        ",m3/h,kPa",
        *CLEAN[1:3],
        ",,",
        CLEAN[3],
        "Total,16480,0",
    ],
    "case and spaces": table(heading=(" TIME ", "VAZÃO ", " pt-1")),
    "newest first": [CLEAN[0], *CLEAN[:0:-1]],
    "unsorted and repeated": [CLEAN[index] for index in (0, 2, 1, 2, 3)],
    "day first": table(time="%d/%m/%Y %H:%M"),
    "month first": table(time="%m/%d/%y %I:%M:%S %p"),
    "month names": table(time="%d-%b-%Y %H:%M:%S"),
    "offset": table(time=lambda t: f"{t - timedelta(hours=3):%Y-%m-%dT%H:%M:%S}-03:00"),
    "epoch": table(time=lambda t: str(int(t.timestamp()))),
    "epoch in ms": table(time=lambda t: str(int(1000 * t.timestamp()))),
    "Excel serial": table(time=lambda t: f"{46103 + (t.hour * 60 + t.minute) / 1440:.8f}"),
    "date and time apart": table(time="%d.%m.%Y,%H:%M:%S", heading=("Date,Time", *NAMES)),
    "long": [
        "tag,time,value,quality",
        *(
            f"{n},{t:%F %T},{v},Good"
            for n, vs in zip(NAMES, (FLOW, PRESSURE), strict=True)
            for t, v in zip(TIMES, vs, strict=True)
        ),
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    assert_clean(saved(tmp_path, LAYOUTS[layout]))


def test_several_files_that_overlap(tmp_path):
    assert_clean(
        [saved(tmp_path, [CLEAN[0], *CLEAN[2:]], name="b.csv"), saved(tmp_path, CLEAN[:3], name="a.csv")]
    )


def test_workbooks_and_parquet(tmp_path):
    frame = pandas.DataFrame(
        {"time": [t.replace(tzinfo=None) for t in TIMES], NAMES[0]: FLOW, NAMES[1]: PRESSURE}
    )
    frame.to_parquet(tmp_path / "h.parquet")
    assert_clean(tmp_path / "h.parquet")
    with pandas.ExcelWriter(tmp_path / "h.xlsx") as book:
        frame.head(2).to_excel(book, sheet_name="old", index=False)
        frame.to_excel(book, sheet_name="new", index=False, startrow=2, startcol=1)
    assert_clean(tmp_path / "h.xlsx", sheet="new")
    with pytest.raises(FileError, match="several sheets: old, new"):
        read(tmp_path / "h.xlsx")


def test_every_type_in_parquet_is_read_or_is_one_error(tmp_path):
    def read_with(**columns):
        plain = {"time": pyarrow.array(times, pyarrow.timestamp("ms")), "A": np.ones(rows)}
        pyarrow.parquet.write_table(pyarrow.table(plain | columns), tmp_path / "h.parquet")
        return read(tmp_path / "h.parquet", ["A"])

    rows = 1500  # so that the last ones take the quick path
    times, texts = MILLISECONDS[0] + 60_000 * np.arange(rows), ["1.5"] * (rows - 1) + ["Bad"]
    for kind in (pyarrow.string_view(), pyarrow.binary_view()):
        assert np.nansum(read_with(A=pyarrow.array(texts, kind))[0].values) == 1.5 * (rows - 1)
    for cell in ([1.5], {"value": 1.5}):
        assert read_with(A=[None] + [cell] * (rows - 1))[1].words == {("A", "a list or record"): rows - 1}
    for far, zone in ((2**55, None), (-(2**55), "UTC"), (2**61 + MILLISECONDS[0], "UTC")):
        with pytest.raises(FileError, match=r"h\.parquet:1402: .* is not a date and time"):
            read_with(time=pyarrow.array(np.insert(times[1:], 1400, far), pyarrow.timestamp("ms", zone)))
    assert read_with(A=pyarrow.array([2**31 - 1] * rows, pyarrow.date32()))[1].words.total() == rows
    with pytest.raises(FileError, match="is not a readable Parquet file"):
        read_with(A=pyarrow.array([b"\xff"] * rows).view(pyarrow.string()))


def test_state_words_are_bad_and_counted_never_zero(tmp_path):
    words = ["Bad", "I/O Timeout", "Comm Fail"]
    readings, history = read(
        saved(tmp_path, [CLEAN[0], *(f"{t:%F %T},{w},1.5" for t, w in zip(TIMES, words, strict=True))])
    )
    assert np.isnan(readings.values[:, 0]).all()
    assert readings.quality.T.tolist() == [[Quality.BAD] * 3, [Quality.GOOD] * 3]
    assert history.words == {("Vazão", word): 1 for word in words}


def test_a_tag_logged_on_change_holds_its_value(tmp_path):
    rows = [f"Vazão,2026-03-22 08:{minute:02}:00,{minute}" for minute in range(10)]
    path = saved(
        tmp_path, ["tag,time,value", *rows, "PT-1,2026-03-22 08:02:00,7", "PT-1,2026-03-22 08:06:00,9"]
    )
    np.testing.assert_array_equal(read(path)[0].values[:, 1], [np.nan] * 2 + [7] * 4 + [9] * 4)


def test_the_repeated_hour_is_kept_twice(tmp_path):
    clocks = ["02:30", "03:00", "03:30", "03:00", "03:30", "04:00"]
    path = saved(tmp_path, [CLEAN[0], *(f"2025-10-26 {clock},{row},0" for row, clock in enumerate(clocks))])
    readings = read(path, timezone="Europe/Helsinki")[0]
    assert np.diff(readings.times).tolist() == [1_800_000] * 5
    assert readings.values[:, 0].tolist() == list(range(6))


@pytest.mark.parametrize(
    ("row", "options", "cause", "option"),
    [
        ("02/03/2026 08:00;1;2", {}, "2 March 2026 or 3 February 2026", "date_order"),
        ("2026-03-02 08:00;1,234;2", {}, "1,234 may have", "decimal"),
        ("2026-03-29 03:30;1;2", {"timezone": "Europe/Helsinki"}, "skipped this time", "timezone"),
    ],
)
def test_what_is_ambiguous_names_its_line_and_option(tmp_path, row, options, cause, option):
    with pytest.raises(FileError, match=cause) as caught:
        read(saved(tmp_path, ["time;Vazão;PT-1", row]), **options)
    assert (caught.value.line, caught.value.option) == (2, option)


@pytest.mark.parametrize("title", ["Насосная".encode("cp1251"), "estação".encode() + "ã".encode("cp1252")])
def test_another_code_page_is_not_guessed(tmp_path, title):
    (tmp_path / "h.csv").write_bytes(title + b"\ntime,a\n2026-03-22 08:00,1\n")
    with pytest.raises(FileError, match="neither wholly UTF-8"):
        read(tmp_path / "h.csv", ["a"])


def test_a_workbook_that_spans_too_much_is_refused_unread(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "time", 1
    book.save(tmp_path / "h.xlsx")
    assert zipfile.is_zipfile(tmp_path / "h.xlsx")
    with pytest.raises(FileError, match="spans more than"):
        read(tmp_path / "h.xlsx")


def test_a_real_pi_export_against_pandas():
    path = shared("cases/exports/pi-wide.csv")
    frame = pandas.read_csv(path, index_col=0, parse_dates=True).apply(pandas.to_numeric, errors="coerce")
    readings, history = read(path, list(frame.columns))
    np.testing.assert_allclose(readings.values, frame.to_numpy(), rtol=1e-12)
    assert readings.times.tolist() == frame.index.as_unit("ms").astype(int).tolist()
    assert "Configure" in {word for _, word in history.words}


def test_a_real_wincc_export():
    readings = read(shared("cases/exports/wincc-long.csv"), ["Tag4", "Tag7"])[0]
    assert readings.times[0] == datetime(2023, 2, 10, 17, 45, 20, tzinfo=UTC).timestamp() * 1000
    assert readings.values[0].tolist() == [1693, 1936]
    assert np.isnan(readings.values[-1]).all()  # the logger was switched off


def test_the_real_workbook_gives_what_its_csv_gives(tmp_path):
    folder = shared("cases/hsy")
    text = (folder / "plant.yaml").read_text().replace("file: ", f"file: {folder}/")
    (tmp_path / "plant.yaml").write_text(text.replace("tunnel L1", "tunnel L2"))
    from_csv = analyze(load_plant(folder / "plant.yaml"), [folder / "history.csv"], tmp_path / "a")
    from_book = analyze(load_plant(tmp_path / "plant.yaml"), [folder / "history.xlsx"], tmp_path / "b")
    for pump_id, pump in from_csv["pumps"].items():
        theirs, ours = (
            np.array(list(p["medians"].values()), float) for p in (from_book["pumps"][pump_id], pump)
        )
        np.testing.assert_allclose(theirs, ours, rtol=2e-3, atol=0.02)


def test_a_decimal_comma_that_shows_late_changes_no_number_unnoticed(tmp_path):
    """Sorted by tag, the first batches have only flows, whose points are thousands separators."""
    stamps = [f"{TIMES[0] + timedelta(minutes=step):%Y-%m-%d %H:%M}" for step in range(3000)]
    rows = [
        f"{name}\t{at}\t{text}" for name, text in zip(NAMES, ("2.160", "38,5"), strict=True) for at in stamps
    ]
    path = saved(tmp_path, ["tag\ttime\tvalue", *rows])
    with pytest.raises(FileError, match="line 3002 has a decimal comma") as caught:
        read(path)
    assert (caught.value.line, caught.value.option) == (2, "decimal")
    assert (read(path, decimal="comma")[0].values == [2160, 38.5]).all()


def test_a_quality_is_not_good_for_starting_with_the_letters_of_a_good_word(tmp_path):
    good, bad = (
        ["GoodClamped", "OK_1", "Okay", "Boa (192)", "Validated", "Validée", "ValidData"],
        ["Board fault", "Validation failed"],
    )
    rows = [f"PT-1,2026-03-22 10:0{row},1,{code}" for row, code in enumerate(good + bad)]
    readings = read(saved(tmp_path, ["tag,time,value,quality", *rows]), ["PT-1"])[0]
    assert readings.quality[:, 0].tolist() == [Quality.GOOD] * 7 + [Quality.BAD] * 2


def test_digits_with_an_underscore_are_no_number(tmp_path):
    rows = [f"2026-03-22 10:0{row},{cell}" for row, cell in enumerate(["5", "6", "1_0", "7"])]
    readings = read(saved(tmp_path, ["time,PT-1", *rows]), ["PT-1"])[0]
    assert readings.quality[:, 0].tolist() == [Quality.GOOD, Quality.GOOD, Quality.BAD, Quality.GOOD]


def test_a_decimal_comma_before_a_unit_settles_the_numbers_beside_it(tmp_path):
    rows = [f"2026-03-22 10:0{row}\t29,1 kPa\t1.948" for row in range(4)]
    path = saved(tmp_path, ["\t".join(["time", *NAMES]), *rows])
    assert (read(path)[0].values == [29.1, 1948]).all()
