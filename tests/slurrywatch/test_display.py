"""Units and languages."""

import string

import pytest

from slurrywatch.display import Display, catalogue
from slurrywatch.plant.model import Site
from tests.support.sentences import sentences


def test_every_sentence_is_translated_with_its_placeholders():
    def placeholders(text):
        return {name for _, name, _, _ in string.Formatter().parse(text) if name}

    translated = catalogue("pt-BR")
    assert set(translated) == sentences()
    assert [text for text in translated if placeholders(text) != placeholders(translated[text])] == []


@pytest.mark.parametrize(
    ("units", "expected"), [("metric", "981 kPa"), ("kgf", "10.00 kgf/cm²"), ("us", "142.2 psi")]
)
def test_display_units(units, expected):
    assert Display(Site(units=units)).amount("discharge_pressure_kpa", 980.665) == expected


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", ["2026-12-10 06:01", "12-10 06:01:44", "2026-12-10", "2026-12-10"]),
        ("pt-BR", ["10/12/2026 06:01", "10/12 06:01:44", "10/12/2026", "10/12/2026"]),
    ],
)
def test_dates_are_in_the_order_of_the_language(language, expected):
    display, time = Display(Site(language=language, timezone="America/Sao_Paulo")), 1_796_893_304_000
    shown = [display.time(time), display.short_time(time), display.date(time)]
    assert [*shown, display.iso_date("2026-12-10T06:01:44-03:00")] == expected
