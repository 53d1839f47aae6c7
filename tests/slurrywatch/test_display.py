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
