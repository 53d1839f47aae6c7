"""The analytics against published values, hand calculations and other programs."""

import fluids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics import deposition, mixture, motor, pipes, solids, water
from analytics.curve import CurveSet, PumpCurve, smooth
from analytics.deposition import SlurryLine

WARMAN_LINE = SlurryLine(0.4, 0.274, 0.15e-3, 0.45e-3, 2650, 1000, 1e-3)
FLOWS = np.linspace(0, 1, 6)
PARABOLA = PumpCurve(
    100.0,
    1.0,
    smooth(FLOWS, 40 - 10 * FLOWS**2),
    smooth(FLOWS, 0.8 * FLOWS / 0.6 * (2 - FLOWS / 0.6)),
    smooth(FLOWS, 3 + 8 * FLOWS**2),
)


@pytest.mark.parametrize(
    ("celsius", "density", "viscosity", "vapour_pressure"),
    [(20, 998.2, 1.002e-3, 2339), (35, 994.0, 0.719e-3, 5629), (80, 971.8, 0.354e-3, 47_414)],  # steam tables
)
def test_water(celsius, density, viscosity, vapour_pressure):
    found = [float(f(celsius + 273.15)) for f in (water.density, water.viscosity, water.vapour_pressure)]
    assert found == pytest.approx([density, viscosity, vapour_pressure], rel=1e-3)


def test_air_pressure_falls_about_a_metre_of_water_in_900_m():
    assert (water.air_pressure(0) - water.air_pressure(900)) / 9806.65 == pytest.approx(1, abs=0.07)


@given(st.floats(0, 0.8), st.floats(1200, 8000), st.floats(950, 1150))
def test_concentrations_conserve_mass(cw, solids_density, carrier):
    solids_volume, liquid_volume = cw / solids_density, (1 - cw) / carrier
    density = mixture.mixture_density(cw, solids_density, carrier)
    cv = mixture.volume_concentration(density, solids_density, carrier)
    assert cv == pytest.approx(solids_volume / (solids_volume + liquid_volume), abs=1e-9)
    assert mixture.weight_concentration(cv, solids_density, carrier) == pytest.approx(cw, abs=1e-9)


@given(st.floats(3.4, 8), st.floats(0, 0.05))
def test_friction_factor_agrees_with_fluids(exponent, roughness):
    expected = fluids.friction_factor(10**exponent, roughness)
    assert pipes.friction_factor(10**exponent, roughness) == pytest.approx(expected, rel=1e-4)


@given(st.floats(-5, -2.8))
def test_drag_agrees_with_the_terminal_velocity_of_fluids(exponent):
    size = 10**exponent
    velocity = fluids.v_terminal(size, 2650, 1000, 1e-3)
    drag = 4 / 3 * 9.80665 * size * 1.65 / velocity**2
    assert mixture.settling_drag_coefficient(size, 2650, 1000, 1e-3) == pytest.approx(drag, rel=0.08)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("schiller_herbich", 2.57),
        ("wasp", 2.98),
        ("turian", 3.15),
        ("wilson", 2.08),
        ("wasp_slatter", 4.19),
        ("souza_pinto", 3.72),
    ],
)
def test_deposition_models_on_the_warman_line(model, expected):
    assert getattr(deposition, model)(WARMAN_LINE) == pytest.approx(expected, abs=0.006)


def test_the_default_is_the_highest_model_that_covers_the_case():
    covering = [model.name for model in deposition.MODELS if model.covers(WARMAN_LINE)]
    assert covering == ["Turian", "Wasp", "Wilson–Judge", "Wilson"]
    assert deposition.highest(WARMAN_LINE) == pytest.approx(3.15, abs=0.005)


def test_cave_has_no_effect_below_its_finest_size():
    assert solids.cave_head_ratio(0.5, 2.65, 20e-6) == 1


def test_estimated_motor_efficiency_is_that_of_fluids_at_the_load_found():
    efficiency = np.interp(0.4, motor.INPUT_SHARES, motor.efficiency_table(30e3))
    expected = fluids.CSA_motor_efficiency(30e3, True, 4) * fluids.motor_efficiency_underloaded(
        30e3, 0.4 * efficiency
    )
    assert efficiency == pytest.approx(expected, abs=1e-3)


@given(st.floats(0.01, 0.99), st.floats(0.5, 1.3), st.floats(0.8, 1))
def test_curves_follow_the_affinity_laws(flow, speed, trim):
    duty = CurveSet([PARABOLA], trim).at(np.array([flow * speed * trim]), 100 * speed)
    assert duty.head == pytest.approx((40 - 10 * flow**2) * (speed * trim) ** 2, rel=1e-5)
    assert duty.efficiency == pytest.approx(0.8 * flow / 0.6 * (2 - flow / 0.6), abs=1e-5)
    assert duty.npshr == pytest.approx((3 + 8 * flow**2) * speed**2, rel=1e-5)


def test_nothing_is_extrapolated():
    heads = CurveSet([PARABOLA, None]).at(np.array([[-0.01], [0], [1], [1.01]]), 100.0).head
    np.testing.assert_allclose(heads, [[np.nan] * 2, [40, np.nan], [30, np.nan], [np.nan] * 2])


def test_best_flow_and_good_region():
    assert PARABOLA.best_flow == pytest.approx(0.6, abs=1e-3)
    assert PARABOLA.good_region == pytest.approx([0.6 * (1 - 0.1**0.5), 0.6 * (1 + 0.1**0.5)], abs=2e-3)
    rising = smooth(FLOWS, 0.8 * FLOWS)
    assert np.isnan(PumpCurve(100.0, None, PARABOLA.head, rising).best_flow)


def test_digitising_noise_is_smoothed_and_a_kink_is_not_overshot():
    flows = np.linspace(0, 1, 60)
    noisy = smooth(flows, 40 - 10 * flows**2 + np.random.default_rng(0).normal(0, 0.2, 60))
    assert np.abs(noisy(flows) - (40 - 10 * flows**2)).max() < 0.2
    kinked = smooth(FLOWS, np.array([40, 40, 40, 39, 25, 24.0]))
    assert (np.diff(kinked.values) <= 1e-9).all()
