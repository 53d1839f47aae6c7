"""The spellings of times."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.files.times import IN_UTC, LOCAL, is_clock, is_time, read_stamp

ONE_PM = 1_773_752_400_000  # 2026-03-17 13:00, from `date -u -d "2026-03-17 13:00" +%s`


@pytest.mark.parametrize(
    "text",
    [
        *("17/03/26 13", "17/03/2026 13h", "17/03/2026 13h00", "17/03/2026 1 PM", "17 Mar 2026 13"),
        *("17.3.2026 13.00.00", "17.03.2026 13:00 Uhr", "2026-03-17-13.00.00.000000", "2026-03-17_13-00-00"),
        *("20260317T130000", "20260317 1300", "20260317 13:00:00", "202603171300", "20260317130000"),
        *("13:00:00 17/03/2026", "1:00 PM, March 17, 2026", "Tue Mar 17 13:00:00 2026", "2026-03-17T13"),
        *("17MAR2026:13:00:00", "DT#2026-03-17-13:00:00", "17/03/2026 13:00:00;000", "'2026-03-17 13:00"),
        *(
            "17 de março de 2026 13:00",
            "mar. 17 mars 2026 13:00",
            "17. März 2026 13:00",
            "mar 17/03/2026 13:00",
        ),
        *("2026年3月17日 13时00分", "2026/3/17 下午 1:00:00", "2026. 3. 17. 오후 1:00", "2026-03-17 PM 1:00"),
        *("March 17th, 2026 at 1:00 p.m.", "17/03/2026 1:00:00\u202fp. m."),
    ],
)
def test_local_times(text):
    assert read_stamp(text)[::2] == (ONE_PM, LOCAL)


@pytest.mark.parametrize(
    "text",
    [
        *("Tue Mar 17 13:00:00 UTC 2026", "Tue Mar 17 10:00:00 BRT 2026", "Tue, 17 Mar 2026 14:00:00 +0100"),
        *("17/Mar/2026:10:00:00 -0300", "2026-03-17T14:00+01:00[Europe/Paris]", "2026-03-17 22:30 ACST"),
        *("Tue Mar 17 2026 14:00:00 GMT+0100 (Central European Time)", "2026-03-17 14:00:00 +0100 CET"),
        *("20260317T130000Z", "20260317T100000-0300", "Tue Mar 17 10:00:00 GMT-03:00 2026"),
    ],
)
def test_times_with_a_zone(text):
    assert read_stamp(text)[::2] == (ONE_PM, IN_UTC)


@pytest.mark.parametrize(
    "text",
    [
        *("U1_P2_PT10", "Outlet 1 20", "Decanter 2 21", "1.2.3", "10.0.0.12", "13:00:00", "P-1-2-10"),
        *("17/03/2026 25", "17/03/2026 13,5", "31/02/2026 13:00", "17/03/2026 13 PM", "2026-03-17 13:0"),
    ],
)
def test_what_is_no_time(text):
    assert not is_time(text)


def test_a_clock_has_no_date():
    assert all(map(is_clock, ["13:00", "1:00:05 PM", "13.00.05", "13h05", "13:00:00;000"]))
    assert not any(map(is_clock, ["13", "13.05", "2026-03-17 13:00", "25:00", "Good", ""]))


@given(
    st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)),  # noqa: DTZ001
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%y", "%d %B %Y", "%a %b %d, %Y", "%d-%b-%y", "%Y%m%d"]),
    st.sampled_from(["%H:%M:%S", "%I:%M:%S %p", "%H.%M.%S", "%H%M%S", "%Hh%Mm%Ss", "%H:%M:%S,000"]),
    st.sampled_from([("", 0), (" UTC", 0), (" +05:30", 330), (" CEST", 120)]),
    st.booleans(),
)
def test_any_date_with_any_clock_and_zone(moment, day, clock, zone, clock_first):
    parts = [f"{moment:{day}}", f"{moment:{clock}}{zone[0]}"]
    text = " ".join(parts[::-1] if clock_first and ":" in clock else parts)
    expected = moment.replace(tzinfo=UTC, microsecond=0) - timedelta(minutes=zone[1])
    assert read_stamp(text)[0] == 1000 * expected.timestamp(), text


@given(st.text(max_size=30) | st.text("0123456789:-/. Thpmz+²٣", max_size=30) | st.floats() | st.integers())
def test_nothing_breaks_the_reader_of_times(cell):
    assert len(read_stamp(cell)) == 3
