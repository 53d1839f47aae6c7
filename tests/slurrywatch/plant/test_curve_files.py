"""Curves and sieve analyses as users have them."""

import math

import pytest

from slurrywatch import InputError, load_plant
from tests.support.basics import shared, slurrywatch
from tests.support.plants import warman_plant, write_plant

KSB_UNITS = {"flow": "m3/h", "head": "m", "power": "cv", "efficiency": "%", "npshr": "m", "impeller": "mm"}


def curve_of(folder, pump=None, **keys):
    data = {
        "curves": {"c": keys | {"file": str(keys["file"])}},
        "pumps": {"P": {"curve": "c", **(pump or {})}},
    }
    plant = load_plant(write_plant(folder, data=data))
    return plant.curve_of(plant.pumps["P"])


def written(folder, text, name="curve.csv"):
    (folder / name).write_text(text)
    return folder / name


def test_digitised_trims(tmp_path):
    keys = {"file": shared("cases/curves/ksb-megaline-40-250.csv"), "speed": "1750 rpm"}
    with pytest.raises(
        InputError,
        match=r"has no units; give the curve 'units: .flow: …, head: ….* impeller: …",
    ):
        curve_of(tmp_path, **keys)
    heads = {
        size: curve_of(tmp_path, {"impeller": f"{size} mm"}, **keys, units=KSB_UNITS).head(4.2 / 3600)
        for size in (261, 249, 241, 233)
    }
    assert (heads[261], heads[249], heads[233]) == pytest.approx(
        (33.6, 29.85, 25.13), abs=0.1
    )  # the file's second row
    assert heads[241] == pytest.approx((29.85 + 25.13) / 2, abs=0.15)
    largest = curve_of(tmp_path, **keys, units=KSB_UNITS)
    assert (largest.impeller, 3600 * largest.best_flow) == pytest.approx((0.261, 20.4), rel=0.03)


@pytest.mark.parametrize(
    ("name", "rpm"),
    [
        ("0.864x0.864x1.880m", 225),
        ("0.864x0.864x2.134m", 315),
        ("0.600x0.600x1.118m", 300),
        ("0.600x0.500x1.422m", 450),
    ],
)
def test_several_pumps_with_power_and_no_efficiency(tmp_path, name, rpm):
    path = shared("cases/curves/dredge-pumps.csv")
    with pytest.raises(InputError, match="holds several pumps; give the curve 'select'"):
        curve_of(tmp_path, file=path)
    curve = curve_of(tmp_path, file=path, select=f"{name} Pump at {rpm} RPM")
    assert curve.speed == pytest.approx(rpm * math.pi / 30)
    if rpm == 225:
        assert curve.efficiency(1.783784) == pytest.approx(
            998.2 * 9.80665 * 1.783784 * 32.921761 / 768_682, rel=0.01
        )


def test_an_epanet_network(tmp_path):
    curve = curve_of(tmp_path, file=shared("cases/curves/Anytown.inp"), speed="1780 rpm")
    flow = 4000 * 3.785411784e-3 / 60
    assert (curve.head(flow), curve.efficiency(flow)) == pytest.approx((270 * 0.3048, 0.65), rel=0.004)


def test_epanets_one_point_curve(tmp_path):
    path = written(
        tmp_path,
        "[PUMPS]\na 1 2 HEAD x\nb 1 2 HEAD y\n[CURVES]\nx 100 30\ny 1 1\n[OPTIONS]\nUnits LPS\n",
        "net.inp",
    )
    with pytest.raises(InputError, match="'select'"):
        curve_of(tmp_path, file=path, speed="1450 rpm")
    head = curve_of(tmp_path, file=path, speed="1450 rpm", select="a").head
    assert (head(0), head(0.1), head.high) == pytest.approx((40, 30, 0.2), abs=1e-3)


def test_between_two_speeds(tmp_path):
    # The faster curve is 10 % above what the affinity laws make of the slower one.
    rows = [
        f"{rpm},{q * rpm / 1000},{(40 - q**2 / 1000) * (rpm / 1000) ** 2 * more}"
        for rpm, more in ((1000, 1), (2000, 1.1))
        for q in (0, 50, 100)
    ]
    path = written(tmp_path, "\n".join(["speed (rpm),flow (l/s),head (m)", *rows]))
    assert curve_of(tmp_path, file=path, speed="1500 rpm").head(0) == pytest.approx(40 * 2.25 * 1.05)
    with pytest.raises(InputError, match="several speeds"):
        curve_of(tmp_path, file=path)


SIDE_BY_SIDE = {
    "titles": "320 mm,,,300 mm,\nflow,head,,flow,head\n0,57,,0,50\n500,47,,500,40\n750,34.5,,,\n",
    "titles over the heads": ",Ø 320 mm,,Ø 300 mm\nflow,head,flow,head\n0,57,0,50\n500,47,500,40\n",
    "flows last": "320 mm,,300 mm,\nhead,flow,head,flow\n57,0,40,500\n47,500,50,0\n",
    "one flow": ",0.32 m at 1450 rpm,0.3 m at 1450 rpm\nflow,head,head\n0,57,50\n500,47,40\n",
    "in the headings": "flow,head 320 mm (m),head 300 mm (m)\n0,57,50\n500,47,40\n",
    "in the headings, with no unit of head": "flow,H 320 mm,H 300 mm\n0,57,50\n500,47,40\n",
}
METRIC = {"speed": "1450 rpm", "units": {"flow": "m3/h", "head": "m"}}


@pytest.mark.parametrize("layout", SIDE_BY_SIDE)
def test_trims_side_by_side(tmp_path, layout):
    path = written(tmp_path, SIDE_BY_SIDE[layout])
    for size, heads in (("300 mm", (50, 40)), ("320 mm", (57, 47))):
        head = curve_of(tmp_path, file=path, impeller=size, **METRIC).head
        assert (head(0), head(500 / 3600)) == pytest.approx(heads)


@pytest.mark.parametrize(
    ("titles", "cause", "keys"),
    [
        ("Old,,New,", "'select' with one of: Old, New", {"select": "New"}),
        (
            "320,,300,",
            "'320' has no unit",
            {"impeller": "300 mm", "units": METRIC["units"] | {"impeller": "mm"}},
        ),
        (",,,", "columns 2 and 4 both hold head; write each one's impeller", None),
    ],
)
def test_curves_side_by_side_are_never_chosen_by_guess(tmp_path, titles, cause, keys):
    path = written(tmp_path, f"{titles}\nflow,head,flow,head\n0,57,0,50\n500,47,500,40\n")
    with pytest.raises(InputError, match=cause):
        curve_of(tmp_path, file=path, **METRIC)
    assert not keys or curve_of(tmp_path, file=path, **METRIC | keys).head(0) == pytest.approx(50)


def test_each_quantity_with_flows_of_its_own(tmp_path):
    path = written(tmp_path, "Q (l/s),H (m),Q (l/s),NPSHr (m)\n0,40,20,2\n50,37.5,80,5\n100,30,,\n")
    curve = curve_of(tmp_path, file=path, speed="1450 rpm")
    assert (curve.head(0.1), curve.npshr(0.05), curve.npshr.high) == pytest.approx((30, 3.5, 0.08))


@pytest.mark.parametrize(
    "text",
    [
        "size (µm),passing (%)\n75,10\n150,40\n300,60\n600,100\n",
        "Abertura (mm);Retido (g)\n0,6;0\n0,3;200\n0,15;100\n0,075;150\nfundo;50\nTotal;500\n",
        "sieve (mm),cumulative retained (%)\n0.6,0\n0.3,40\n0.15,60\n0.075,90\n",
    ],
)
def test_a_sieve_analysis_gives_the_sizes(tmp_path, text):
    path = written(tmp_path, text, "sieve.csv")
    slurry = warman_plant(
        tmp_path, {"slurries/ore/d50": None, "slurries/ore/sieve/file": str(path)}
    ).slurries["ore"]
    assert (slurry.d50, slurry.d85) == pytest.approx((150e-6 * 2**0.5, 300e-6 * 2 ** (25 / 40)))
    assert (
        "d50_mm 0.21213"
        in slurrywatch("event", tmp_path / "plant.yaml", "P-101", "sieve", "--sieve", path).stdout
    )
