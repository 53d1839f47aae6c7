"""The design check, against worked examples."""

import json

import numpy as np
import pytest

from slurrywatch import InputError, load_plant
from slurrywatch.design.study import Request, Study, figures_of
from slurrywatch.plant.load import validated
from tests.support.basics import WARMAN, slurrywatch
from tests.support.plants import PUMP, changed, warman_data, write_plant

DUTY = {"flow": "600 l/s", "cw": "50 %", "suction_level": "-0.5 m"}
#: The worked example states its friction factor, and takes water as 1,000 kg/m³.
WORKED = {f"{PUMP}/line/friction_factor": 0.014, "slurries/ore/carrier_density": "1000 kg/m3"}


def study(folder, changes=None, data=None, pump="P-101", **request):
    return Study(load_plant(write_plant(folder, changes, data)), pump, validated(Request, request))


def design(*arguments, **request):
    return figures_of(list(study(*arguments, **request).worksheet.steps()))


def test_the_warman_worksheet(tmp_path):
    found = design(
        tmp_path,
        WORKED | {f"{PUMP}/material": "rubber", f"{PUMP}/gland/frame": "F"},
        **DUTY,
        suction_loss="0 m",
    )
    expected = {
        "density_kgm3": 1450,
        "velocity_ms": 4.77,
        "deposition_velocity_ms": 3.67,
        "friction_head_m": 28.4,
        "head_m": 33.4,
        "head_ratio": 0.85,
        "water_head_m": 39.29,
        "water_efficiency_pct": 78,
        "efficiency_pct": 66.2,
        "shaft_power_kw": 432,
        "speed_rpm": 450,
        "tip_speed_ms": 25.1,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.005)
    assert (round(found["cv_pct"]), found["gland_flow_lmin"], found["motor_size_kw"]) == (27, 60, 500)
    assert found["flow_m3h"] / 3.6 / found["velocity_ratio"] == pytest.approx(461, abs=1)
    assert [found["steps"][name]["verdict"] for name in ("tip speed", "NPSH", "power")] == [
        "fail",
        "caution",
        "ok",
    ]
    assert design(tmp_path, WORKED, **DUTY, suction_loss="0.1 m")["npsha_m"] == pytest.approx(6.12, abs=0.005)
    assert design(tmp_path, {f"{PUMP}/line/settling": False}, **DUTY)["friction_head_m"] == pytest.approx(
        27, abs=0.7
    )


def test_the_command_prints_one_json_object():
    options = ["--pump", "P-101", "--flow", "600 l/s", "--cw", "50 %", "--suction-level", "-0.5 m"]
    found = json.loads(slurrywatch("design", WARMAN / "plant.yaml", *options, "--json").stdout)
    assert (found["pump"], found["head_m"]) == ("P-101", pytest.approx(33.4, abs=0.5))
    shown = slurrywatch("design", WARMAN / "plant.yaml", *options, "--rank", "--bore", "450 mm").stdout
    assert all(text in shown for text in ("Turian", "gland water", "450 mm", "16/14-AH"))
    refused = slurrywatch("design", WARMAN / "plant.yaml", "--flow", "600 bar", "--cw", "50 %")
    assert (refused.returncode, refused.stderr.startswith("error: --flow: 'bar' is not a unit of flow")) == (
        2,
        True,
    )


def test_dry_tonnes_give_the_flow_or_the_concentration(tmp_path):
    # A tonne of solids and one of water are 1/2.65 + 1 m³.
    assert design(tmp_path, WORKED, solids="1568.2 t/h", cw="50 %")["flow_m3h"] == pytest.approx(
        2160, abs=0.1
    )
    assert design(tmp_path, WORKED, solids="1568.2 t/h", flow="600 l/s")["cw_pct"] == pytest.approx(
        50, abs=0.01
    )
    with pytest.raises(InputError, match="give two of"):
        design(tmp_path, flow="600 l/s")


def test_bores_and_curves_are_ranked_sound_ones_first(tmp_path):
    bores = study(tmp_path, **DUTY, bore=["350 mm", "420 mm", "500 mm"]).bores()
    assert [option["bore_mm"] for option in bores] == [420, 400, 500, 350]
    assert bores[2]["fails"] == ["velocity"]

    def curve(flow, peak):
        points = [
            {
                "flow": f"{share * flow} l/s",
                "head": f"{50 - 10 * share**2} m",
                "efficiency": f"{peak * share * (2 - share)} %",
            }
            for share in (0, 0.5, 1, 1.5)
        ]
        return {"speed": "450 rpm", "points": points}

    others = {"curves/better": curve(600, 86), "curves/worse": curve(600, 60), "curves/tiny": curve(20, 80)}
    assert [option["curve"] for option in study(tmp_path, others, **DUTY).curves()] == [
        "better",
        "16/14-AH",
        "worse",
        "tiny",
    ]


def water_plant(points, line, **pump):
    curve = {
        "speed": "1750 rpm",
        "impeller": "247 mm",
        "points": [{"flow": f"{q} m3/h", "head": f"{h} m", "efficiency": f"{e} %"} for q, h, e in points],
    }
    return {"curves": {"c": curve}, "pumps": {"P-101": {"curve": "c", "line": line, **pump}}}


def test_trim_at_a_fixed_speed(tmp_path):
    # KSB 3.10.1. Its point on the curve is rounded, so the one here is put on the parabola through the duty.
    on_parabola = 110 * (25.5 / 25) ** 0.5
    data = water_plant([(0, 30, 0), (on_parabola, 25.5, 75), (160, 20, 70)], {"outlet_height": "25 m"})
    assert design(tmp_path, data=data, flow="110 m3/h", speed="1750 rpm")["impeller_mm"] == pytest.approx(
        244.5, abs=0.15
    )


def test_the_tunnel_borer_with_two_pumps_in_series(tmp_path):
    # Neidert and Miranda give 235 m with 90 m of friction; Darcy gives 84 m.
    line = {
        "bore": "80 mm",
        "length": "3000 m",
        "roughness": "0.15 mm",
        "outlet_height": "95 m",
        "outlet_pressure": "5 bar",
    }
    data = water_plant([(0, 140, 0), (24, 120, 55), (40, 80, 50)], line)
    data["pumps"]["P-102"] = {"curve": "c", "max_inlet_pressure": "10 bar"}
    data["groups"] = {"train": {"arrangement": "series", "pumps": ["P-101", "P-102"]}}
    found = design(tmp_path, data=data, flow="24 m3/h")
    assert found["velocity_ms"] == pytest.approx(1.33, abs=0.005)
    assert found["velocity_ms"] * 0.08 / 1.004e-6 == pytest.approx(106_000, rel=0.005)
    assert (found["friction_head_m"], found["system_head_m"]) == pytest.approx((84, 235 - 90 + 84), abs=1.2)
    assert [stage["head_m"] for stage in found["group"]] == pytest.approx(
        [found["system_head_m"] / 2] * 2, rel=1e-3
    )
    assert found["steps"]["group"]["verdict"] == "fail"  # 115 m of water is above 10 bar

    one = changed(data, {"groups": None, "pumps/P-102": None, f"{PUMP}/stages": 2})
    assert design(tmp_path, data=one, flow="24 m3/h")["speed_rpm"] == pytest.approx(
        found["speed_rpm"], rel=1e-3
    )


def test_parallel_pumps_add_flow_and_a_weak_one_delivers_nothing(tmp_path):
    data = water_plant([(0, 30, 0), (100, 26, 75), (200, 14, 60)], {"outlet_height": "26 m"})
    data["pumps"]["P-102"] = {"curve": "c"}
    data["groups"] = {"pair": {"arrangement": "parallel", "pumps": ["P-101", "P-102"]}}
    found = design(tmp_path, data=data, flow="200 m3/h")
    assert (found["flow_m3h"], found["speed_rpm"]) == pytest.approx((100, 1750), rel=1e-3)
    weak = design(tmp_path, {"pumps/P-102/impeller": "220 mm"}, data, flow="100 m3/h")
    assert [pump["flow_m3h"] for pump in weak["group"]] == pytest.approx([100, 0])
    assert "delivers nothing" in weak["steps"]["group"]["text"]


def test_a_drooping_curve_has_two_duty_points(tmp_path):
    data = water_plant([(0, 28, 0), (50, 30, 50), (100, 28, 75), (150, 22, 70)], {"outlet_height": "29.5 m"})
    assert design(tmp_path, data=data, flow="75 m3/h")["duty_points_m3h"] == pytest.approx([25, 75], abs=0.3)


def test_a_viscous_liquid(tmp_path):
    # KSB 7.3.2: at 216 cSt the best point of 170 m³/h and 30 m moves by CQ = CH = 0.913, and Cη is 0.677.
    data = water_plant(
        [(0, 36, 0), (85, 34.5, 60), (170, 30, 80), (255, 22.5, 60)],
        {"outlet_height": f"{30 * 0.913} m"},
        slurry="oil",
    )
    data["slurries"] = {"oil": {"carrier_density": "900 kg/m3", "carrier_viscosity": f"{216 * 0.9} cP"}}
    found = design(tmp_path, data=data, flow=f"{170 * 0.913} m3/h")
    assert (found["speed_rpm"], found["efficiency_pct"]) == pytest.approx((1750, 80 * 0.677), rel=2e-3)


@pytest.mark.parametrize(
    ("effect", "head", "efficiency"),
    [
        ({"model": "weir"}, 0.85, 1 - 0.15 * (1.11 + 0.08 * 2.4 / 5)),
        ({"model": "mcelvain", "k": 0.1}, 0.863, 0.863),
        ({"points": [{"cw": "50 %", "head_ratio": 0.8, "efficiency_ratio": 0.7}]}, 0.8, 0.7),
    ],
)
def test_each_solids_model(tmp_path, effect, head, efficiency):
    found = design(tmp_path, WORKED | {f"{PUMP}/solids_effect": effect}, **DUTY)
    assert (found["head_ratio"], found["efficiency_ratio"]) == pytest.approx((head, efficiency), abs=0.002)


def test_segments_in_series_add_and_equal_branches_halve_the_flow(tmp_path):
    def pipe(bore, length):
        return {"bore": f"{bore} mm", "length": f"{length} m", "friction_factor": 0.02}

    line = {
        "outlet_height": "0 m",
        "segments": [
            pipe(400, 200) | {"fittings_k": 2},
            {"parallel": [[pipe(400, 400)], [pipe(400, 100), pipe(400, 300)]]},
        ],
    }
    found = design(tmp_path, {f"{PUMP}/line": line}, warman_data(), flow="600 l/s", cw="50 %")
    velocity_head = (0.6 / (np.pi * 0.04)) ** 2 / 2 / 9.80665
    assert found["friction_head_m"] == pytest.approx((10 + 2 + 20 / 4) * velocity_head, rel=1e-4)
    assert found["velocity_ms"] == pytest.approx(4.775 / 2, abs=0.001)  # the branches would sand up first
