"""`analyze` gives results or says why not, and takes no number in another unit."""

import pytest

from slurrywatch import InputError, analyze, load_plant
from tests.support.plants import changed, write_plant

SIGNALS = {
    "suction_pressure": {"column": "PT1", "unit": "kPa"},
    "discharge_pressure": {"column": "PT2", "unit": "kPa"},
    "flow": {"column": "FT1", "unit": "m3/h"},
    "shaft_power": {"column": "JT1", "unit": "kW"},
}
GOOD = "20,420,500,75"


def analyzed(folder, *rows, signals=None, pumps=("P1",), heading="PT1,PT2,FT1,JT1"):
    data = {"pumps": {pump: {"signals": changed(SIGNALS, signals or {})} for pump in pumps}}
    lines = [f"2026-03-17 13:0{minute}:00,{row}" for minute, row in enumerate(rows)]
    (folder / "h.csv").write_text("\n".join([f"time,{heading}", *lines]))
    return analyze(load_plant(write_plant(folder, data=data)), [folder / "h.csv"], folder / "out")


@pytest.mark.parametrize(
    ("row", "signals", "reason"),
    [
        (
            "20,20,0,0",
            {},
            "no results, because it counts as stopped in every row, going by its flow and shaft_power",
        ),
        ("20,Bad,500,75", {}, "no head or efficiency, because PT2 (discharge_pressure) is never good (bad)"),
        ("-500,420,500,75", {}, "PT1 (suction_pressure) is never good (out of range)"),
        (
            "20,420,500,7.5",
            {},
            "no efficiency, because its signals are never all good in one row, or disagree",
        ),
        (GOOD, {"suction_pressure": None}, "no head, because it needs "),
        ("20,420,,", {}, "counts as running in no row (unknown in 2); FT1 (flow) has no values"),
        (GOOD, {"flow": None, "shaft_power": None}, "it has no signal that tells whether it runs"),
    ],
)
def test_an_empty_result_has_a_reason(tmp_path, row, signals, reason):
    notes = analyzed(tmp_path, row, row, signals=signals)["notes"]
    assert any(note.startswith("P1: ") and reason in note for note in notes), notes


def test_a_sound_file_has_no_notes(tmp_path):
    assert analyzed(tmp_path, GOOD, GOOD)["notes"] == []


def test_a_file_with_no_value_at_all_is_refused(tmp_path):
    with pytest.raises(
        InputError, match=r"h.csv: no column has a usable value; PT1: bad quality for 1 × 'No Data'"
    ):
        analyzed(tmp_path, "No Data,,,")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("20 kPa,4.2 bar,500,75", r"h.csv:3: 'PT2' is in bar here, but in kPa in the plant file"),
        ("20,420,500,950 W", "'JT1' is in W here"),
        ("20,420,500,75 A", "'JT1' is in A here"),
        ("120 kPa abs,420,500,75", "'PT1' is in kPa abs here"),
    ],
)
def test_a_cell_in_another_unit_is_refused(tmp_path, row, cause):
    with pytest.raises(InputError, match=cause):
        analyzed(tmp_path, GOOD, row)


def test_a_scale_may_convert_the_unit_of_the_cells_but_only_one(tmp_path):
    scaled = {"discharge_pressure/column_scale": 100}
    summary = analyzed(tmp_path, "20,4.2 bar,500,75", signals=scaled)
    assert summary["pumps"]["P1"]["medians"]["discharge_pressure_kpa"] == 420
    with pytest.raises(InputError, match="is in mbar here, but in bar before"):
        analyzed(tmp_path, "20,4.2 bar,500,75", "20,900 mbar,500,75", signals=scaled)


def test_a_column_of_units_in_a_long_file(tmp_path):
    rows = "PT1,20,kPa", "PT2,4.2,bar", "FT1,500,m3/h", "JT1,75,kW"
    with pytest.raises(InputError, match=r"h.csv:3: 'PT2' is in bar here"):
        analyzed(tmp_path, *rows, heading="tag,value,eu")


def test_a_pump_without_rows_is_left_out(tmp_path):
    summary = analyzed(
        tmp_path, f"P1,{GOOD}", f"P1,{GOOD}", pumps=("P1", "P2"), heading="pump,PT1,PT2,FT1,JT1"
    )
    assert (list(summary["pumps"]), summary["notes"]) == (["P1"], ["not in the files, so left out: P2"])


def test_a_column_of_units_beside_a_value_holds_for_each_pumps_rows(tmp_path):
    rows = "P1,20,kPa,420,500,75", "P2,150,mmHg,420,500,75"
    keys = {"heading": "pump,PT1,PT1 unit,PT2,FT1,JT1"}
    assert list(analyzed(tmp_path, *rows, **keys)["pumps"]) == ["P1"]
    with pytest.raises(InputError, match=r"h.csv:3: 'PT1 of P2' is in mmHg here, but in kPa"):
        analyzed(tmp_path, *rows, pumps=("P1", "P2"), **keys)
