"""The analytics against published values, hand calculations and other programs."""

import fluids
import numpy as np
import pytest
from chemicals.iapws import iapws92_Psat, iapws92_rhol_sat
from chemicals.viscosity import mu_IAPWS
from hypothesis import given
from hypothesis import strategies as st

from analytics import deposition, mixture, motor, pipes, solids, water
from analytics.curve import CurveSet, PumpCurve, smooth
from analytics.deposition import SlurryLine
from analytics.friction_minimum import friction_minimum
from analytics.speed_range import Operation, safe_speeds
from analytics.system import LineSet, Medium, Pipe, in_parallel
from benchmarks import validation
from tests.support.basics import ROOT, shared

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


@given(st.floats(273.15, 423.15))
def test_water_agrees_with_chemicals(kelvin):
    density = iapws92_rhol_sat(kelvin)
    assert water.density(kelvin) == pytest.approx(density, rel=1e-6)
    assert water.viscosity(kelvin) == pytest.approx(mu_IAPWS(kelvin, density), rel=5e-5)
    assert water.vapour_pressure(kelvin) == pytest.approx(iapws92_Psat(kelvin), rel=5e-5)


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


def test_wilsons_nomograph():
    velocities = deposition.wilson(SlurryLine(0.3, 0.2, 1e-3, 3e-3, np.array([2650, 1500]), 1000, 1e-3))
    assert velocities == pytest.approx([3.62, 1.88], abs=0.005)


def test_moody_example():
    velocity = pipes.velocity(0.0616, 0.2)
    assert (velocity, pipes.friction_factor(velocity * 0.2 / 1e-6, 0.25 / 200)) == pytest.approx(
        (1.961, 0.021), abs=0.0006
    )


def test_weirs_worked_reading_against_cave():
    cw = mixture.weight_concentration(0.3, 2650, 1000)
    assert -0.079 < solids.cave_head_ratio(cw, 2.65, 0.5e-3) - 0.79 < 0.019


@pytest.mark.parametrize(
    ("formula", "roughness", "bore"),
    [
        (pipes.hazen_williams(140), 0.045e-3, 0.2),
        (pipes.flamant(0.000135), 0.0, 0.1),
        (pipes.FAIR_WHIPPLE_HSIAO["copper"], 0.0, 0.025),
        (pipes.FAIR_WHIPPLE_HSIAO["galvanised"], 0.4e-3, 0.05),
    ],
)
def test_the_water_formulas_are_near_colebrook(formula, roughness, bore):
    darcy = fluids.friction_factor(1.5 * bore / 1e-6, roughness / bore) / bore * 1.5**2 / 2 / 9.80665
    assert LineSet([[Pipe(bore, 1.0, formula=formula)]]).loss(
        1.5 * np.pi / 4 * bore**2, Medium()
    ) == pytest.approx(darcy, rel=0.15)


@given(st.floats(0.1, 0.5), st.floats(0.1, 0.5), st.floats(10, 900), st.floats(10, 900))
def test_parallel_branches_lose_the_same_head(first_bore, second_bore, first_length, second_length):
    pair = in_parallel(
        [
            [Pipe(first_bore, first_length, darcy_factor=0.02)],
            [Pipe(second_bore, second_length, darcy_factor=0.02)],
        ]
    )
    conductance = sum(np.sqrt(pipe.bore**5 / pipe.length) for pipe in pair)
    expected = 8 * 0.02 / (9.80665 * np.pi**2) * (0.3 / conductance) ** 2
    assert LineSet([pair]).loss(0.3, Medium()) == pytest.approx(expected, rel=1e-6)


@given(st.floats(0.15, 0.6), st.floats(0.15e-3, 0.6e-3), st.floats(0.15, 0.3))
def test_a_settling_slurry_loses_least_near_its_deposition_velocity(bore, d50, cv):
    velocities = np.linspace(0.5, 9, 200)
    losses = LineSet([[Pipe(bore, 100)]]).loss(
        (velocities * np.pi / 4 * bore**2)[:, np.newaxis], Medium(cv=cv, solids_density=2650, d50=d50)
    )
    limit = deposition.highest(SlurryLine(bore, cv, d50, 3 * d50, 2650, 998.2, 1e-3))
    last_fall = np.flatnonzero(np.diff(losses[:, 0]) < 0)[-1]  # far below it, a sliding bed loses less again
    assert 0.7 < velocities[last_fall + 1] / limit < 1.5


def test_a_noisy_line_gives_its_minimum_only_where_the_data_spans_it():
    random = np.random.default_rng(3)
    velocity = random.uniform(2, 5, 1000)
    loss, cv = (velocity**2 + 54 / velocity) * random.normal(1, 0.03, 1000), np.full(1000, 0.2)
    assert friction_minimum(velocity, loss, cv) == pytest.approx(3, abs=0.15)
    assert friction_minimum(velocity[velocity > 2.9], loss[velocity > 2.9], cv[velocity > 2.9]) is None
    assert friction_minimum(velocity, random.normal(20, 1, 1000), cv) is None


def test_the_safe_speeds_lie_between_v_l_and_the_npsh_margin():
    # With no static head the flow goes as the speed, and NPSHr as its square: 5.88 m at 100 rad/s.
    now, speeds = Operation(100, 0.6, 30, 0, npsha=8.0), np.arange(50.0, 150)
    assert safe_speeds(PARABOLA, 1, now, 0.5, lambda npshr: 0.5 + 0 * npshr, speeds) == (
        84,
        pytest.approx(112, abs=1),
    )
    assert safe_speeds(PARABOLA, 1, now, 0.7, lambda npshr: 0.5 + 0 * npshr, speeds) is None


def test_the_validation_page_is_current():
    shared("reference")
    assert (ROOT / "docs" / "validation.md").read_text() == validation.page()
