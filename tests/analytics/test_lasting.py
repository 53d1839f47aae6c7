"""The chance of lasting."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.lasting import chance_of_lasting, with_earlier_wear
from analytics.wear.forecast import Quantiles

lives = st.lists(st.floats(0, 1e6), min_size=3, max_size=3).map(lambda hours: Quantiles(*sorted(hours)))


@given(lives, st.floats(0, 1), st.floats(0, 1e5), st.floats(0, 1e4))
def test_a_later_date_or_spent_hours_never_raise_the_chance(life, usage, hours, more):
    for each in (life, with_earlier_wear(life)):
        chance = chance_of_lasting(each, usage, hours)
        assert 0 <= chance_of_lasting(each, usage, hours + more) <= chance + 1e-12 <= 1 + 1e-9
        assert chance_of_lasting(each, usage, hours, spent=more) <= chance + 1e-12


def test_a_pump_that_runs_half_the_time_lasts_about_twice_as_long():
    life = Quantiles(600, 1000, 1600)
    assert chance_of_lasting(life, 1.0, 1000) == pytest.approx(0.5, abs=0.02)
    assert chance_of_lasting(life, 0.5, 2000) == pytest.approx(0.5, abs=0.03)


def test_a_spare_that_has_stood_may_be_called_on():
    assert chance_of_lasting(Quantiles(50, 100, 150), 0.0, 5000) == pytest.approx(0.95, abs=0.005)


def test_an_unknown_start_shortens_each_quantile():
    assert (np.array(with_earlier_wear(Quantiles(300, 900, 2000))) < (300, 900, 2000)).all()
