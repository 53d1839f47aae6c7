"""`analyze` on the worked example, a real station, and other programs' results."""

import csv
import json
import os
import pty
import subprocess
import sys

import pandas as pd
import pytest

from slurrywatch import InputError, analyze, load_plant
from tests.support.basics import WARMAN, shared, slurrywatch
from tests.support.plants import (
    DUTY,
    PUMP,
    assert_warman,
    last_values,
    warman_data,
    warman_plant,
    write_history,
    write_plant,
)

HSY_WIRE_TO_WATER = {
    "1.1": 63.6,
    "1.2": 68.0,
    "1.4": 58.3,
    "2.1": 63.8,
    "2.2": 58.8,
    "2.3": 62.9,
    "2.4": 63.4,
}


def test_the_warman_case(tmp_path):
    case = shared("cases/warman")
    result = slurrywatch("analyze", case / "plant.yaml", case / "history.csv", "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    rows = list(csv.DictReader((tmp_path / "samples.csv").read_text().splitlines()))
    assert (len(rows), list(rows[0])[:2], rows[0]["time"]) == (
        10,
        ["time", "pump"],
        "2026-03-02T08:00:00-03:00",
    )
    for row in rows:
        assert_warman(row)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["pumps"]["P-101"]["running_hours"] == pytest.approx(9 / 60)
    assert summary["pumps"]["P-101"]["wear"]["remaining_hours"] is None
    assert [(a["kind"], a["severity"], a["cleared"]) for a in summary["alarms"]] == [
        ("cavitation", "warning", None)
    ]


def test_the_hsy_station(tmp_path):
    case = shared("cases/hsy")
    summary = analyze(load_plant(case / "plant.yaml"), [case / "history.csv"], tmp_path)
    samples = pd.read_csv(tmp_path / "samples.csv", dtype={"pump": str})
    for pump_id, expected in HSY_WIRE_TO_WATER.items():
        rows = samples[samples.pump == pump_id]
        full_speed = 991 if pump_id.endswith(".1") else 743
        steady = rows.speed_rpm.rolling(3, center=True).min() > full_speed * 47 / 50
        assert rows[steady].wire_to_water_pct.median() == pytest.approx(expected, abs=0.3)
    assert samples[samples.pump == "1.3"].wire_to_water_pct.isna().all()
    assert summary["pumps"]["1.3"]["running_hours"] == 0
    assert {alarm["kind"] for alarm in summary["alarms"]} == {"off_bep", "recirculation"}


def bench(folder, density, suction, discharge, **signals):
    pump = {"slurry": "liquid", "suction": suction, "discharge": discharge}
    pump["signals"] = {name: {"column": name, "unit": unit} for name, unit in signals.items()}
    return load_plant(
        write_plant(folder, data={"slurries": {"liquid": {"carrier_density": density}}, "pumps": {"P": pump}})
    )


def test_factory_tests(tmp_path):
    """That library takes 1000 kg/m³ and g = 9.81, which is 0.03 % on head."""
    compared = 0
    for row in pd.read_csv(shared("cases/factory-tests/points.csv")).itertuples():
        nozzles = ({"bore": f"{inches} in"} for inches in (row.inlet_dia_in, row.outlet_dia_in))
        units = {
            "suction_pressure": row.inlet_pressure_unit,
            "discharge_pressure": "kgf/cm2",
            "flow": "m3/h",
            "shaft_power": "kW",
        }
        readings = dict(
            zip(units, (row.inlet_pressure, row.outlet_kgf_cm2, row.flow_m3h, row.brake_kw), strict=True)
        )
        values = last_values(bench(tmp_path, "1000 kg/m3", *nozzles, **units), readings)
        for ours, theirs in (
            (values["head_m"], row.peer_head_m),
            (values["efficiency_pct"], row.peer_eff_pct),
        ):
            if not pd.isna(theirs):
                assert ours == pytest.approx(theirs, rel=6e-4, abs=0.006), row
                compared += 1
    assert compared == 27


def test_measur_head(tmp_path):
    """Its tank is a gauge on a bore so wide that it has no velocity head, with the loss given outright."""
    rows = pd.read_csv(shared("reference/measur-head.csv"))
    assert len(rows) == 16
    for row in rows.itertuples():
        suction = {
            "bore": f"{row.suction_dia_in} in",
            "gauge_height": f"{row.suction_elev_ft} ft",
            "fittings_k": row.suction_k,
        }
        if row.mode == "tank":
            suction["fittings_k"] += 1  # cancels the velocity head that a gauge on this bore would add
        discharge = {
            "bore": f"{row.discharge_dia_in} in",
            "gauge_height": f"{row.discharge_elev_ft} ft",
            "fittings_k": row.discharge_k,
        }
        plant = bench(
            tmp_path,
            "998.2 kg/m3",
            suction,
            discharge,
            suction_pressure="psi",
            discharge_pressure="psi",
            flow="gpm",
        )
        readings = {
            "suction_pressure": row.suction_psi,
            "discharge_pressure": row.discharge_psi,
            "flow": row.flow_gpm,
        }
        assert last_values(plant, readings)["head_m"] / 0.3048 == pytest.approx(row.head_ft, rel=3e-4), row


@pytest.mark.parametrize("name", ["=1+1", "P<b>1</b>, 'north'", '</script>"x'])
def test_a_pumps_name_stays_text(tmp_path, name):
    plant = warman_plant(tmp_path, {"pumps": {name: warman_data()["pumps"]["P-101"]}})
    assert list(analyze(plant, [WARMAN / "history.csv"], tmp_path)["pumps"]) == [name]
    assert set(pd.read_csv(tmp_path / "samples.csv").pump) == {f"'{name}" if name[0] == "=" else name}
    assert name[0] == "=" or name not in (tmp_path / "report.html").read_text()


def test_a_missing_column_names_the_nearest_and_keeps_earlier_results(tmp_path):
    (tmp_path / "samples.csv").write_text("earlier")
    plant = warman_plant(tmp_path, {f"{PUMP}/signals/flow/column": "FT-102"})
    with pytest.raises(InputError, match="'FT-102', for the flow of P-101; the nearest is 'FT-101'"):
        analyze(plant, [WARMAN / "history.csv"], tmp_path)
    assert (tmp_path / "samples.csv").read_text() == "earlier"


def test_a_history_file_is_never_overwritten(tmp_path):
    with pytest.raises(InputError, match="overwritten"):
        analyze(warman_plant(tmp_path), [write_history(tmp_path / "samples.csv", [DUTY])], tmp_path)


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "slurrywatch",
        "analyze",
        WARMAN / "plant.yaml",
        WARMAN / "history.csv",
        "--out",
        tmp_path,
    ]
    subprocess.run(
        command, stderr=theirs, stdout=subprocess.DEVNULL, env=os.environ | {"TERM": "xterm"}, check=True
    )
    assert "10/10" in os.read(ours, 65536).decode()
    os.close(ours)
    os.close(theirs)
