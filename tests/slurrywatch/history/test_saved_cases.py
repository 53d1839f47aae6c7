"""Small files after the layouts of real exports, through the command itself."""

import json

import numpy as np
import pandas
import pytest

from tests.support.basics import SAVED, slurrywatch

FLOWS = [500.5, 505.25, 495.75, 502.5, 491.25, 508.75]
HEADS = [40.86, 40.56, 41.27, 40.80, 41.14, 40.79]  # the rise in pressure over 998.2 kg/m³ × g
MINUTES = [f"2026-03-17T13:0{minute}:00+00:00" for minute in range(6)]


def analyzed(name, out):
    """A case without a plant file of its own uses the common one."""
    own = (SAVED / name).with_name("plant.yaml")
    result = slurrywatch("analyze", own if own.exists() else SAVED / "plant.yaml", SAVED / name, "--out", out)
    assert result.returncode == 0, result.stderr
    summary = json.loads((out / "summary.json").read_text())
    assert all(note in result.stdout for note in summary["notes"])
    return pandas.read_csv(out / "samples.csv"), summary


@pytest.mark.parametrize(
    "name",
    [
        *("compressed/history.csv.gz", "compressed/history.zip"),
        *(f"{case}/history.csv" for case in ("headings-change-midfile", "row-per-pump", "units-in-cells")),
        *(
            f"long-layouts/{n}.csv"
            for n in ("factorytalk", "grafana", "ignition", "influx", "portuguese", "thingsboard")
        ),
        *(f"time-spellings/{n}.csv" for n in ("hour-only", "java", "logix-trend", "year-month-day-columns")),
    ],
)
def test_the_same_six_samples(tmp_path, name):
    samples, _ = analyzed(name, tmp_path)
    hours = [f"2026-03-17T{hour}:00:00+00:00" for hour in range(13, 19)]
    assert samples.time.tolist() == (hours if "hour-only" in name else MINUTES)
    assert samples.flow_m3h.tolist() == FLOWS
    assert samples.head_m.tolist() == pytest.approx(HEADS, abs=0.005)


@pytest.mark.parametrize(("name", "word"), [("quality", "quality Bad"), ("minus9999", "-9999")])
def test_bad_markers(tmp_path, name, word):
    samples, summary = analyzed(f"bad-markers-ignored/{name}.csv", tmp_path)
    np.testing.assert_array_equal(samples.flow_m3h, [*FLOWS[:2], np.nan, *FLOWS[3:]])
    assert np.isnan(samples.efficiency_pct[2])
    assert f"FT1: bad quality for 1 × '{word}'" in summary["notes"]


@pytest.mark.parametrize("name", ["points", "elapsed", "clock", "seconds-of-day"])
def test_no_time_column(tmp_path, name):
    samples, summary = analyzed(f"no-time-column/{name}.csv", tmp_path)
    assert samples.head_m.tolist() == pytest.approx(HEADS, abs=0.005)
    assert samples.time.isna().all()
    assert "steady point" in summary["notes"][0]


def test_a_time_column_for_each_tag(tmp_path):
    samples = analyzed("time-column-per-tag/history.csv", tmp_path)[0].set_index("time")
    assert samples.flow_m3h[MINUTES[:5:2]].tolist() == [500, 500, 300]
    assert samples.discharge_pressure_kpa[MINUTES[4]] == 480


def test_an_empty_column(tmp_path):
    summary = analyzed("empty-column/history.csv", tmp_path)[1]
    assert summary["pumps"]["P1"]["medians"]["head_m"] == pytest.approx(40.8, abs=0.05)
    assert "P1: no efficiency, because JT1 (shaft_power) has no values" in summary["notes"]


def test_curve_trims_side_by_side(tmp_path):
    samples, _ = analyzed("curve-trims-side-by-side/history.csv", tmp_path)
    assert samples.head_ratio[0] == pytest.approx(1.02, abs=0.005)


def test_frozen_hours_are_not_running_hours(tmp_path):
    samples, summary = analyzed("frozen-hours-count-as-running/history.csv", tmp_path)
    assert summary["pumps"]["P1"]["running_hours"] == pytest.approx(48, abs=2)
    assert set(samples.state[60:]) == {"unknown"}


def test_a_spell_of_denser_liquid_is_no_wear(tmp_path):
    summary = analyzed("wear-after-high-spell/history.csv", tmp_path)[1]
    assert summary["pumps"]["P1"]["wear"]["head_loss_pct"] == pytest.approx(0, abs=0.5)
    assert "wear" not in {alarm["kind"] for alarm in summary["alarms"]}
