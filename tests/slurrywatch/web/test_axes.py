"""The marks on the trends' axes."""

from datetime import datetime

import pytest

from slurrywatch.display import Display
from slurrywatch.plant.model import Site
from slurrywatch.web.pages.axes import time_ticks, value_ticks


def ms(text):
    return round(1000 * datetime.fromisoformat(text).timestamp())


@pytest.mark.parametrize(
    ("site", "start", "end", "first", "labels"),
    [
        # The clock goes back at 03:00, so 02:00 comes twice.
        (
            {"timezone": "Europe/Berlin"},
            *("2026-10-24T23:30+02:00", "2026-10-25T03:30+01:00", "2026-10-25T00:00+02:00"),
            ["Oct 25", "01:00", "02:00", "02:00", "03:00"],
        ),
        (
            {"timezone": "Europe/Helsinki"},
            *("2026-10-24T13:00+03:00", "2026-10-26T12:00+02:00", "2026-10-24T18:00+03:00"),
            ["18:00", "Oct 25", "06:00", "12:00", "18:00", "Oct 26", "06:00", "12:00"],
        ),
        (
            {"timezone": "Asia/Kolkata"},
            *("2026-03-02T08:10+05:30", "2026-03-02T13:10+05:30", "2026-03-02T09:00+05:30"),
            ["09:00", "10:00", "11:00", "12:00", "13:00"],
        ),
        (
            {"language": "pt-BR", "timezone": "America/Sao_Paulo"},
            *("2026-01-29T12:00-03:00", "2026-02-03T06:00-03:00", "2026-01-30T00:00-03:00"),
            ["30 jan", "31 jan", "1 fev", "2 fev", "3 fev"],
        ),
        (
            {"language": "pt-BR"},
            *("2026-08-15T00:00Z", "2027-01-15T00:00Z", "2026-09-01T00:00Z"),
            ["set 2026", "out 2026", "nov 2026", "dez 2026", "jan 2027"],
        ),
        (
            {},
            "2016-06-01T00:00Z",
            "2026-06-01T00:00Z",
            "2018-01-01T00:00Z",
            ["2018", "2020", "2022", "2024", "2026"],
        ),
    ],
)
def test_times_are_round_on_the_clock_of_the_site(site, start, end, first, labels):
    ticks = time_ticks(Display(Site(**site)), ms(start), ms(end))
    assert (ticks[0][0], [label for _, label in ticks]) == (ms(first), labels)


def test_values_are_round_and_have_the_decimals_of_their_step():
    ticks = value_ticks(Display(Site(language="pt-BR")), 0.55, 1.35)
    assert [label for _, label in ticks] == ["0,6", "0,8", "1,0", "1,2"]
