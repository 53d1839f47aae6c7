"""Units, and one clear message for each way that a plant file can be wrong."""

import shutil

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slurrywatch import InputError, load_plant
from slurrywatch.plant.units import parse_quantity, parse_unit
from tests.support.basics import ROOT, WARMAN, slurrywatch
from tests.support.plants import PUMP, warman_plant

REGISTRY = pint.UnitRegistry()


@pytest.fixture
def edit(tmp_path):
    """Writes the Warman case with one piece of text replaced, and returns the plant file and that line."""

    def write(old, new, name="plant.yaml"):
        shutil.copytree(WARMAN, tmp_path, dirs_exist_ok=True)
        text = (tmp_path / name).read_text()
        assert old in text
        (tmp_path / name).write_text(text.replace(old, new, 1))
        return tmp_path / "plant.yaml", text[: text.index(old)].count("\n") + 1

    return write


@pytest.mark.parametrize(
    ("dimension", "pairs"),
    [
        ("length", "mm=mm µm=um um=um ft=ft in=inch km=km"),
        ("flow", "m3/h=m^3/h m³/h=m^3/h L/s=l/s l/min=l/min gpm=gallon/min cfs=ft^3/s"),
        (
            "pressure",
            "kPa=kPa MPa=MPa bar=bar psi=psi psig=psi barg=bar kgf/cm²=kgf/cm^2 mmHg=mmHg inHg=inHg mca=mH2O",
        ),
        ("density", "t/m3=tonne/m^3 g/cm3=g/cm^3 lb/ft3=lb/ft^3"),
        ("power", "kW=kW MW=MW hp=hp cv=metric_horsepower"),
        ("speed", "rpm=rpm"),
        ("temperature", "degC=degC °C=degC ºC=degC °F=degF K=K"),
        ("torque", "kN·m=kN*m lbf.ft=lbf*ft kgf.m=kgf*m"),
    ],
)
def test_units_agree_with_pint(dimension, pairs):
    for ours, theirs in (pair.split("=") for pair in pairs.split()):
        expected = REGISTRY.Quantity(37.5, theirs).to_base_units().magnitude
        assert parse_quantity(f"37.5 {ours}", dimension) == pytest.approx(expected, rel=1e-6), ours


def test_only_marked_pressures_are_absolute():
    assert all(
        parse_unit(u, "pressure").absolute for u in ("bara", "psia", "kPa(a)", "kPa abs", "bar absolute")
    )
    assert not any(
        parse_unit(u, "pressure").absolute for u in ("Pa", "kPa", "MPa", "mca", "mmHg", "kPag", "bar(g)")
    )


MISTAKES = [
    ("gauge_height: 1.2", "gauge_hieght: 1.2", "did you mean 'gauge_height'?"),
    ("    slurry: ore", "    slurri: ore", "did you mean 'slurry'?"),
    ("pumps:\n", "pump:\n", "did you mean 'pumps'?"),
    ("      flow: {", "      flwo: {", "did you mean 'flow'?"),
    ("    protocol: opcua", "    protocl: opcua", "did you mean 'protocol'?"),
    ("protocol: opcua", "protocol: opc-ua", "did you mean 'opcua'?"),
    ("unit_id: 1", "unitid: 1", "did you mean 'unit_id'?"),
    ("bore: 350 mm", "bore: 350 kg", "'kg' is not a unit of length"),
    ("bore: 350 mm", "bore: 350", "350 needs a unit"),
    ("bore: 350 mm", "bore: 350 m", "is the unit right?"),
    ("impeller: 1067 mm", "impeller: '1,067 mm'", "may be read two ways"),
    ("motor_efficiency: 95 %", "motor_efficiency: 0.95", "needs a unit"),
    ("unit: m3/h", "unit: kPa", "'kPa' is not a unit of flow"),
    ("unit: m3/h, ", "", "needs a 'unit'"),
    ("unit: rpm", "unit: Hz", "drive.rated_frequency"),
    ("curve: 16/14-AH", "curve: 16/14-A", "unknown curve '16/14-A'; did you mean '16/14-AH'?"),
    ("file: curve.csv", "file: curv.csv", "there is no file"),
    ("slurry: ore", "slurry: sand", "unknown slurry 'sand'"),
    ("source: plc, holding: 4", "source: plc2, holding: 4", "unknown source 'plc2'; did you mean 'plc'?"),
    ("source: plc, holding: 4", "source: drive, holding: 4", "is OPC UA"),
    ("holding: 4, type: float32", "holding: 4", "needs 'type'"),
    ("holding: 4, type: float32", "holding: 4, type: real", "not 'real'"),
    ("holding: 4,", "holding: 4, input: 4,", "not both"),
    ("holding: 4,", "holding: 70000,", "65535"),
    ('"ns=2;s=P101.Power"', "P101.Power", "is no node id"),
    ("port: 5020", "port: many", "integer"),
    ("America/Sao_Paulo", "America/SaoPaulo", "did you mean 'America/Sao_Paulo'?"),
    ("listen: 127.0.0.1:8400", "listen: everywhere", "not an address and port"),
    ("    timeout: 1 s", "    port: 1", "given twice"),
    ("    timeout: 1 s", "\ttimeout: 1 s", "tabs"),
    ("wear: {head_loss_limit: 10 %}", "wear: 10 %", "must be a mapping"),
    ("host: 127.0.0.1", "host: ${NO_SUCH_VARIABLE}", "NO_SUCH_VARIABLE is not set"),
    ("    slurry: ore", "    impeller: 700 mm", "scales only from 80%"),
]


@pytest.mark.parametrize(("old", "new", "cause"), MISTAKES)
def test_a_mistake_names_its_file_line_and_cause(edit, old, new, cause):
    path, line = edit(old, new)
    with pytest.raises(InputError) as caught:
        load_plant(path, live=True)
    assert (caught.value.path, caught.value.line) == (path, line)
    assert cause in caught.value.cause


@pytest.mark.parametrize("mistake", [MISTAKES[index] for index in (0, 7, 15, 18)])
def test_the_command_gives_one_message_and_exits_with_2(edit, mistake):
    path, line = edit(*mistake[:2])
    result = slurrywatch("check", path)
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)
    assert result.stderr.startswith(f"error: {path}:{line}: ")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("flow (l/s)", "flow", "flow has no unit"),
        ("head (m)", "head (kg)", "not a unit of length"),
        ("41.91", "4l.91", "is not a number"),
        ("41.91", "41,91", "5 cells under 4 headings"),
        ("41.91", "-41.91", "cannot be negative"),
        ("400,41.91", "300,41.91", "already has another head"),
    ],
)
def test_a_mistake_in_a_curve_file_names_that_file(edit, old, new, cause):
    path, line = edit(old, new, "curve.csv")
    with pytest.raises(InputError, match=cause) as caught:
        load_plant(path)
    assert (caught.value.path.name, caught.value.line) == ("curve.csv", line)


def test_inline_points_with_power_give_the_efficiency(tmp_path):
    points = [
        {"flow": f"{q} l/s", "head": f"{h} m", "power": f"{p} kW"}
        for q, h, p in ((100, 50, 80), (200, 40, 100))
    ]
    plant = warman_plant(tmp_path, {("curves", "16/14-AH"): {"speed": "450 rpm", "points": points}})
    assert plant.curves["16/14-AH"].curve.efficiency(0.2) == pytest.approx(998.2 * 9.80665 * 0.2 * 40 / 100e3)


def test_names_stay_as_written_and_settings_can_be_merged(tmp_path):
    (tmp_path / "p.yaml").write_text(
        "pumps:\n  1.10: &a {area: no, signals: {flow: {column: 007, unit: l/s}}}\n  null: {<<: *a, area: on}\n"
    )
    pumps = load_plant(tmp_path / "p.yaml").pumps
    assert [(name, p.area, p.signals["flow"].column) for name, p in pumps.items()] == [
        ("1.10", "no", "007"),
        ("null", "on", "007"),
    ]


def test_secrets_come_from_the_environment_and_stay_out_of_messages(tmp_path, monkeypatch):
    influx = {"url": "http://127.0.0.1:1", "bucket": "b", "token": "${TOKEN}"}
    assert warman_plant(tmp_path, {"influxdb": influx}).pumps  # not needed for history files
    monkeypatch.setenv("TOKEN", "very: secret")
    plant = warman_plant(tmp_path, {"influxdb": influx})
    assert plant.influxdb.token.get_secret_value() == "very: secret"
    assert "secret" not in repr(plant.influxdb)
    with pytest.raises(InputError) as caught:
        warman_plant(tmp_path, {f"{PUMP}/slurry": "${TOKEN}"})
    assert "secret" not in caught.value.cause


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a plant file"),
        ("pumps: " + "[" * 50 + "]" * 50, "nested more than 32 deep"),
        (
            "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)),
            "counting aliases",
        ),
        ("pumps: &self {a: *self}", "refers to no"),
        ("site: {name: x}", "needs 'pumps'"),
    ],
    ids=["empty", "deep", "aliases", "circular", "no pumps"],
)
def test_documents_that_are_refused(tmp_path, text, cause):
    (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_plant(tmp_path / "p.yaml")


@given(st.integers(0, 2200), st.integers(0, 30), st.text(alphabet=" \n:{}[],-'\"&*%0a#", max_size=4))
def test_any_slip_of_the_hand_loads_or_is_an_input_error(tmp_path_factory, start, length, typed):
    folder = tmp_path_factory.getbasetemp() / "slips"
    shutil.copytree(WARMAN, folder, dirs_exist_ok=True)
    text = (WARMAN / "plant.yaml").read_text()
    (folder / "plant.yaml").write_text(text[:start] + typed + text[start + length :])
    try:
        assert load_plant(folder / "plant.yaml").pumps
    except InputError as error:
        assert error.path and error.line


def test_init_writes_a_valid_file_and_overwrites_none(tmp_path):
    assert slurrywatch("init", cwd=tmp_path).returncode == 0
    assert "is valid" in slurrywatch("check", "plant.yaml", cwd=tmp_path).stdout
    (tmp_path / "plant.yaml").write_text("mine")
    assert slurrywatch("init", cwd=tmp_path).returncode == 2
    assert (tmp_path / "plant.yaml").read_text() == "mine"


@pytest.mark.parametrize("path", sorted((ROOT / "config").rglob("*.yaml")), ids=lambda path: path.parent.name)
def test_the_examples_load(path):
    assert load_plant(path).pumps
