"""A test sheet is a set of steady points."""

import json

import pandas
import pytest
from playwright.sync_api import expect

from slurrywatch import analyze, load_plant
from tests.support.basics import SAVED, shared, slurrywatch
from tests.support.plants import DUTY, assert_warman, warman_data, warman_plant, write_plant

KPA_PER_M = 998.2 * 9.80665 / 1000
CURVE = {  # head = 50 - 40 (Q/1000)²
    "speed": "1450 rpm",
    "points": [
        {"flow": f"{flow} m3/h", "head": f"{head} m", "efficiency": f"{efficiency} %"}
        for flow, head, efficiency in ((0, 50, 0), (250, 47.5, 60), (500, 40, 80), (750, 27.5, 60))
    ],
}
UNITS = {
    "suction_pressure": "kPa",
    "discharge_pressure": "kPa",
    "flow": "m3/h",
    "shaft_power": "kW",
    "speed": "rpm",
}
#: Name, flow, head, efficiency, speed. At 1160 rpm, 0.8 of the curve's, 400 m³/h gives 40 × 0.64 = 25.6 m.
POINTS = [
    ("Min", 250, 47.5, 0.6, 1450),
    ("Slow", 400, 25.6 * 0.97, 0.8, 1160),
    ("Low", 750, 27.5 * 0.9, 0.6, 1450),
    ("Thirsty", 500, 40, 0.72, 1450),
    ("Beyond", 800, 24, 0.5, 1450),
]


def bench(folder, curve=CURVE, **pump):
    pump["signals"] = {name: {"column": name, "unit": unit} for name, unit in UNITS.items()}
    data = (
        {"curves": {"c": curve}, "pumps": {"P": {"curve": "c", **pump}}} if curve else {"pumps": {"P": pump}}
    )
    return write_plant(folder, data=data)


def sheet(folder, points=POINTS, more=()):
    lines = ["Point," + ",".join(UNITS)]
    for name, flow, head, efficiency, speed in points:
        rise = head * KPA_PER_M
        lines.append(
            f"{name},0,{rise},{flow},{rise * flow / 3600 / efficiency if efficiency else 30},{speed}"
        )
    (folder / "sheet.csv").write_text("\n".join([*lines, *more]))
    return folder / "sheet.csv"


def results(folder, plant_file, path, **options):
    return analyze(load_plant(plant_file), [path], folder / "out", **options)


def column(summary, key, pump="P"):
    return [point.get(key, point["values"].get(key)) for point in summary["pumps"][pump]["points"]]


def test_deviations_against_the_tolerance(tmp_path):
    summary = results(tmp_path, bench(tmp_path), sheet(tmp_path, more=["Average,0,300,540,60,1392"]))
    assert column(summary, "point") == [point[0] for point in POINTS]
    assert column(summary, "head_deviation_pct") == pytest.approx([0, -3, -10, 0, None], abs=0.02)
    assert column(summary, "efficiency_deviation_pct") == pytest.approx([0, 0, 0, -10, None], abs=0.02)
    assert column(summary, "within_tolerance") == [True, True, False, False, None]
    assert "outside the curve" in column(summary, "note")[-1]
    assert "sheet.csv: rows left out as totals or averages: 1, from line 7" in summary["notes"]
    summary = results(tmp_path, bench(tmp_path, wear={"tolerance": "2 %"}), sheet(tmp_path))
    assert column(summary, "within_tolerance")[:2] == [True, False]


def test_a_point_owes_nothing_to_the_rows_before_it(tmp_path):
    """In a history, these rows would be a stop, a start, and then frozen."""
    points = [("off", 0, 0.01, 1, 0), *((n, 500 + n % 2, 40 - n % 2, 0.8, 1450) for n in range(30))]
    summary = results(
        tmp_path, bench(tmp_path), sheet(tmp_path, points + [("same", 500, 30, 0.6, 1450)] * 400)
    )
    assert column(summary, "state") == ["stopped"] + ["running"] * 430
    assert column(summary, "head_m")[-1] == pytest.approx(30, abs=0.01)
    assert set(column(summary, "head_loss_pct")) == {None}
    pump = summary["pumps"]["P"]
    assert (summary["alarms"], pump["running_hours"], set(pump["wear"].values())) == ([], None, {None})


def test_the_points_serve_as_the_pumps_own_curve(tmp_path):
    points = [
        ("shut", 0, 50, 0, 1450),
        POINTS[0],
        ("a", 400, 25.6 * 0.99, 0.8, 1160),
        ("b", 500, 40.4, 0.8, 1450),
    ]
    path = sheet(tmp_path, [*points, ("c", 750, 27.5, 0.6, 1450)])
    assert results(tmp_path, bench(tmp_path, None), path)["pumps"]["P"]["curve_file"] == "curve-P.csv"
    written = (tmp_path / "out" / "curve-P.csv").read_text()
    plant_file = bench(tmp_path, {"file": "out/curve-P.csv"})
    curve = load_plant(plant_file).curves["c"].curve
    assert (curve.head(600 / 3600), curve.efficiency(500 / 3600)) == pytest.approx((35.6, 0.8), rel=1e-3)

    later = results(tmp_path, plant_file, sheet(tmp_path, POINTS[:4]))
    assert column(later, "head_deviation_pct") == pytest.approx([0, -3, -10, 0], abs=0.05)
    assert (tmp_path / "out" / "curve-P.csv").read_text() == written
    assert "is in use, so it is not replaced" in later["notes"][-1]


def test_points_on_slurry_give_a_curve_on_water(tmp_path):
    headings = [warman_data()["pumps"]["P-101"]["signals"][name]["column"] for name in DUTY]
    rows = [(DUTY | {"flow": flow}).values() for flow in (2160, 1500, 1800)]
    pandas.DataFrame(map(list, rows), columns=headings).to_csv(tmp_path / "sheet.csv", index=False)
    summary = analyze(warman_plant(tmp_path), [tmp_path / "sheet.csv"], tmp_path)
    assert_warman(summary["pumps"]["P-101"]["points"][0]["values"])
    assert summary["alarms"] == []  # as history, this duty cavitates
    last = pandas.read_csv(tmp_path / "curve-P-101.csv").iloc[-1].tolist()
    assert last == pytest.approx([450, 2160, 33.4 / 0.85, 66.3 / 0.85], rel=0.006)


def test_a_sheet_with_times_is_points_on_request(tmp_path):
    history = SAVED / "empty-column" / "history.csv"
    result = slurrywatch("analyze", SAVED / "plant.yaml", history, "--test-sheet", "--out", tmp_path)
    assert "2026-03-17 13:05:00" in result.stdout
    assert len(json.loads((tmp_path / "summary.json").read_text())["pumps"]["P1"]["points"]) == 6


def test_a_sheet_is_no_history(tmp_path):
    plant_file, path = bench(tmp_path), sheet(tmp_path)
    before = set(tmp_path.iterdir())
    result = slurrywatch("import", plant_file, path)
    assert (result.returncode, set(tmp_path.iterdir())) == (2, before)
    assert "sheet.csv: has no dates and times, so it is a test sheet" in result.stderr
    files = SAVED / "no-time-column" / "points.csv", SAVED / "empty-column" / "history.csv"
    result = slurrywatch("analyze", SAVED / "plant.yaml", *files, "--out", tmp_path)
    assert (
        "points.csv: has no dates and times, so it cannot be read together with history.csv" in result.stderr
    )


def test_real_factory_tests(tmp_path):
    """That library takes 1000 kg/m³ and g = 9.81, which is 0.03 % on head."""
    path = shared("cases/factory-tests/points.csv")
    theirs, pumps = pandas.read_csv(path), {}
    for row in theirs.drop_duplicates("pump").itertuples():
        signals = {
            "suction_pressure": ("inlet_pressure", row.inlet_pressure_unit),
            "discharge_pressure": ("outlet_kgf_cm2", "kgf/cm2"),
            "flow": ("flow_m3h", "m3/h"),
            "shaft_power": ("brake_kw", "kW"),
            "speed": ("rpm", "rpm"),
        }
        pumps[row.pump] = {
            "slurry": "water",
            "suction": {"bore": f"{row.inlet_dia_in} in"},
            "discharge": {"bore": f"{row.outlet_dia_in} in"},
            "signals": {name: {"column": heading, "unit": unit} for name, (heading, unit) in signals.items()},
        }
    data = {"slurries": {"water": {"carrier_density": "1000 kg/m3"}}, "pumps": pumps}
    results(tmp_path, write_plant(tmp_path, data=data), path)
    ours = pandas.read_csv(tmp_path / "out" / "samples.csv")
    assert ours.pump.tolist() == theirs.pump.tolist()
    for field, peer in (
        ("head_m", theirs.peer_head_m.dropna()),
        ("efficiency_pct", theirs.peer_eff_pct.dropna()),
    ):
        assert ours[field][peer.index].tolist() == pytest.approx(peer.tolist(), rel=6e-4, abs=0.006)
    data["curves"] = {name: {"file": f"out/curve-{name}.csv"} for name in pumps}
    data["pumps"] = {name: pump | {"curve": name} for name, pump in pumps.items()}
    again = results(tmp_path, write_plant(tmp_path, data=data), path)
    for name in pumps:
        assert column(again, "within_tolerance", name) == [True] * sum(theirs.pump == name)


def test_the_report(tmp_path, page):
    results(tmp_path, bench(tmp_path), sheet(tmp_path, [("<b>x</b>", *POINTS[0][1:]), *POINTS[1:]]))
    page.goto((tmp_path / "out" / "report.html").as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    expect(page.locator("p.critical")).to_have_text("Points within ± 5.0 % of the curve: 2 of 4.")
    expect(page.locator("td.critical")).to_have_text(["-10.0", "-10.0"])
    expect(page.locator("td").first).to_have_text("<b>x</b>")
    assert page.faults == []
