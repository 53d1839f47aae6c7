"""Signals from a spreadsheet, and settings that pumps share."""

import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slurrywatch import InputError, load_plant
from slurrywatch.cli.checking import warnings_of
from tests.support.plants import write_plant

PLANT = {
    "sources": {"plc": {"protocol": "modbus-tcp", "host": "127.0.0.1"}},
    "tags": "tags.csv",
    "pump_defaults": {"drive": {"rated_power": "90 kW", "motor_efficiency": "94 %"}},
}
TAGS = """Pump,Signal,Source,Holding,Type,Scale,Unit,Range,status.holding,status.bit,pump.area,Comment
1.10,Flow,plc,4,float32,,m3/h,0; 500,20,3,Mill,new in May
1.10,discharge pressure,plc,6,int16,0.1,kPa,,,,Mill,
Bomba São,flow,plc,8,float32,,l/s,,,,,
"""


def plant_with(folder, tags=TAGS, changes=None):
    if tags is not None:
        (folder / "tags.csv").write_bytes(tags.encode() if isinstance(tags, str) else tags)
    return load_plant(write_plant(folder, changes, PLANT))


def assert_is_the_list(plant):
    first, second = plant.pumps["1.10"], plant.pumps["Bomba São"]
    flow, pressure = first.signals["flow"], first.signals["discharge_pressure"]
    assert (flow.holding, flow.range, flow.status.holding, flow.status.bit) == (4, (0, 500), 20, 3)
    assert (pressure.scale, pressure.type, first.area, second.area) == (0.1, "int16", "Mill", None)
    assert (second.signals["flow"].unit, second.drive.rated_power) == ("l/s", 90e3)


BRAZILIAN = TAGS.replace("0; 500", "0 to 500").replace(",", ";").replace("0.1", "0,1")


@pytest.mark.parametrize(
    "saved",
    [
        TAGS,
        TAGS.encode("utf-8-sig"),
        TAGS.replace(",", "\t").encode("utf-16"),
        BRAZILIAN.replace("\n", "\r\n").encode("cp1252"),
        f"Tags of the mill,,\n\n{TAGS},,,,\n# spare,flow\n{TAGS.splitlines()[0]}\n",
    ],
)
def test_a_list_as_people_save_it(tmp_path, saved):
    assert_is_the_list(plant_with(tmp_path, saved))


def test_a_workbook(tmp_path):
    (tmp_path / "tags.csv").write_text(TAGS)
    with pandas.ExcelWriter(tmp_path / "tags.xlsx") as book:
        pandas.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="Cover")
        pandas.read_csv(tmp_path / "tags.csv", dtype={"Pump": str}).to_excel(
            book, sheet_name="IO", index=False
        )
    assert_is_the_list(plant_with(tmp_path, None, {"tags": {"file": "tags.xlsx", "sheet": "IO"}}))


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("l/s", "furlongs", 4, "pumps.Bomba São.signals.flow.unit: 'furlongs' is not a unit of flow"),
        ("plc,8", "plx,8", 4, "unknown source 'plx'; did you mean 'plc'"),
        ("8,float32", "8,", 4, "needs 'type'"),
        ("São,flow", "São,flw", 4, "did you mean 'flow'"),
        ("discharge pressure", "flow", 3, "the flow of 1.10 is given twice; the first is on line 2"),
        ("Mill,\n", "Dam,\n", 3, "area is 'Dam' here, but something else on line 2"),
        ("Scale", "Scal", 1, "unknown heading 'scal'; did you mean 'scale'"),
        ("Comment", "Unit", 1, "'unit' is given twice"),
        ("Bomba São", "", 4, "the pump is not named"),
        ("in May", "in May,more", 2, "column 13 has no heading"),
        ("0; 500", "500", 2, "needs two values"),
        ("Signal", "Tag", 1, "no row of headings"),
    ],
)
def test_an_error_names_the_row(tmp_path, old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        plant_with(tmp_path, TAGS.replace(old, new))
    assert (caught.value.path.name, caught.value.line) == ("tags.csv", line)


@pytest.mark.parametrize(
    ("written", "ends"),
    [
        ("-100..100", (-100, 100)),
        ("[1, 2]", (1, 2)),
        ("0-10", (0, 10)),
        ("1,2; 2,5", (1.2, 2.5)),
        ("0,27648", (0, 27648)),
    ],
)
def test_the_spellings_of_a_range(tmp_path, written, ends):
    plant = plant_with(tmp_path, TAGS.replace("0; 500", f'"{written}"'))
    assert plant.pumps["1.10"].signals["flow"].range == ends


def test_the_plant_file_and_the_list_add_up_but_do_not_overrule_each_other(tmp_path):
    speed = {"signals": {"speed": {"value": "900 rpm"}}}  # one mapping in two places becomes a YAML alias
    plant = plant_with(tmp_path, changes={"pumps": {"1.10": speed, "other": speed}})
    assert [len(plant.pumps[name].signals) for name in ("1.10", "other")] == [3, 1]
    with pytest.raises(InputError, match=r"tags.csv:2: .* on line \d+ of the plant file"):
        plant_with(tmp_path, changes={"pumps/1.10/signals/flow": {"value": "1 l/s"}})


def test_a_row_may_be_a_groups(tmp_path):
    group = {"arrangement": "series", "pumps": ["1.10", "Bomba São"], "line": {"bore": "200 mm"}}
    changes = {"groups/train": group, "pump_defaults/line": {"bore": "1 m"}}
    plant = plant_with(tmp_path, TAGS.replace("Mill", "") + "train,density,plc,30,float32,,t/m3\n", changes)
    assert [(p.signals["density"].holding, p.line.bore) for p in plant.pumps.values()] == [(30, 0.2)] * 2


def test_a_pump_takes_from_the_one_it_is_like_and_then_from_the_defaults(tmp_path):
    first = {
        "description": "Feed",
        "drive": {"rated_power": "55 kW"},
        "signals": {"speed": {"value": "900 rpm"}},
    }
    second = {"like": "1.10", "drive": {"max_speed": "1000 rpm"}}
    pump = plant_with(tmp_path, changes={"pumps": {"1.10": first, "Bomba São": second}}).pumps["Bomba São"]
    assert (pump.drive.rated_power, pump.drive.motor_efficiency, pump.area) == (
        55e3,
        pytest.approx(0.94),
        "Mill",
    )
    assert (pump.description, sorted(pump.signals), pump.signals["flow"].holding) == (
        None,
        ["flow", "speed"],
        8,
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"pumps/1.10/like": "1.1"}, "did you mean '1.10'"),
        ({"pumps/1.10/like": "Bomba São", "pumps/Bomba São/like": "1.10"}, "in a circle"),
        ({"pump_defaults/drive/rated_powr": "1 kW"}, "did you mean 'rated_power'"),
        ({"pump_defaults": ["a"]}, "must be a mapping"),
        ({"tags": "absent.csv"}, "there is no file"),
    ],
)
def test_faults_in_what_is_shared_name_the_plant_files_line(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause) as caught:
        plant_with(tmp_path, changes=changes)
    assert (caught.value.path.name, caught.value.line > 1) == ("plant.yaml", True)


@given(st.integers(0, len(TAGS)), st.integers(0, 9), st.text('.,;"\n# 0-[]pump', max_size=6))
def test_no_damage_to_a_list_gives_anything_but_a_plant_or_a_placed_error(tmp_path_factory, at, cut, put):
    try:
        assert plant_with(tmp_path_factory.mktemp("tags"), TAGS[:at] + put + TAGS[at + cut :]).pumps
    except InputError as error:
        assert error.path and error.line


@pytest.mark.parametrize("owner", ["train", "1.10"])
def test_a_shared_typical_value_gives_way_to_a_trains_gauge(tmp_path, owner):
    group = {"arrangement": "series", "pumps": ["1.10", "Bomba São"]}
    changes = {"groups/train": group, "pump_defaults/signals/density": {"value": "1.2 t/m3"}}
    plant = plant_with(
        tmp_path, TAGS.replace("Mill", "") + f"{owner},density,plc,30,float32,,t/m3\n", changes
    )
    assert [pump.signals["density"].holding for pump in plant.pumps.values()] == [30, 30]


def test_names_types_and_order_as_a_plcs_list_has_them(tmp_path):
    tags = TAGS.replace("1.10", "#1 Mill").replace("float32", "REAL")
    plant = plant_with(tmp_path, tags, {"pumps/Bomba São/description": "second"})
    assert [(name, pump.signals["flow"].type) for name, pump in plant.pumps.items()] == [
        ("#1 Mill", "float32"),
        ("Bomba São", "float32"),
    ]


def test_a_point_that_may_part_thousands_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"tags.csv:2: 27.648 may be read two ways"):
        plant_with(tmp_path, BRAZILIAN.replace("0 to 500", "0 to 27.648"))


def test_check_warns_of_names_that_were_meant_to_be_one(tmp_path):
    changes = {"pumps/1.1/signals/speed": {"value": "900 rpm"}}
    assert warnings_of(plant_with(tmp_path, TAGS + "bomba são,density,plc,30,float32,,t/m3\n", changes)) == [
        "Bomba São and bomba são count as two pumps. If they are one, spell them alike.",
        "1.1 has no rows in the tag list; did you mean '1.10'?",
    ]
