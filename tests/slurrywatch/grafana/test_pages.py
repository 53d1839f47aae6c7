"""What the dashboards show, by Grafana's own code, on what the service wrote to a real InfluxDB."""

import time
from functools import cache, partial
from urllib.parse import quote

import httpx
import numpy as np
import pytest

from slurrywatch.grafana.dashboards import dashboards
from slurrywatch.grafana.source import data_source
from slurrywatch.influx import lines as protocol
from tests.support.influx_run import LOST_PLC, plant_with, run, with_a_policy
from tests.support.plants import DUTY, HEALTHY, STOPPED, changed, modbus_only, warman_data

SITE = "Mine (a/b) $1 & co"
ODD = "P<b>1</b>, 'n' \"a\" (c)+$site&x=#1% \\d|.*"
CAVITATING = DUTY | {"suction_pressure": -70, "discharge_pressure": 376.82}
# As Grafana's dark theme has them.
PLAIN, GRAY, ORANGE, RED = "#ccccdc", "#808080", "#FF9830", "#F2495C"


def opener(grafana_code, plant):
    return cache(partial(grafana_code.open, dashboards(plant), data_source(plant, None)))


def rows(page, title):
    (frame,) = page["panels"][f"table: {title}"]["frames"]
    names = [field["name"] for field in frame]
    return [
        dict(zip(names, row, strict=True)) for row in zip(*(field["cells"] for field in frame), strict=True)
    ]


def by_pump(page, title="Pumps, worst first"):
    return {row["pump"]["value"]: row for row in rows(page, title)}


def lines(page, panel):
    return {field["name"]: field for frame in page["panels"][panel]["frames"] for field in frame}


def looks(cell):
    return cell["text"], cell["colour"]


@pytest.fixture(scope="module")
def shown(tmp_path_factory, influxd, grafana_code):
    """Five minutes of a plant. P-10 is near cavitation throughout, and the odd pump cavitates from 100 s on."""
    pumps = {name: {} for name in (ODD, "P-1", "P-10", "Idle", "Blind")}
    plant = plant_with(
        tmp_path_factory.mktemp("plant"), pumps, with_a_policy(influxd), {"scan": "10 s", "site/name": SITE}
    )
    steady = {"P-1": HEALTHY, "P-10": DUTY, "Idle": STOPPED}
    run(plant, [steady | {ODD: duty} for duty in [HEALTHY] * 10 + [CAVITATING] * 20], [LOST_PLC])
    return opener(grafana_code, plant)


OVERVIEW, PUMP, WEAR, HEALTH = (f"/d/slurrywatch-{name}" for name in ("overview", "pump", "wear", "health"))


def test_the_overview_joins_each_pumps_state_to_its_values(shown):
    found = {
        pump: (row["State"]["text"], looks(row["Alarm"]), row["Efficiency"]["text"])
        for pump, row in by_pump(shown(OVERVIEW)).items()
    }
    assert found == {
        ODD: ("running", ("critical", RED), "66.3%"),
        "P-10": ("running", ("warning", ORANGE), "66.3%"),
        "P-1": ("running", ("none", GRAY), "66.3%"),
        "Idle": ("stopped", ("none", GRAY), "–"),
        "Blind": ("no data", ("none", GRAY), "–"),
    }


@pytest.mark.parametrize("pump", [ODD, "P-1"])
def test_a_pumps_link_opens_that_pump_alone_over_the_same_time(shown, pump):
    link = by_pump(shown(f"{OVERVIEW}?from=now-1h&to=now"))[pump]["pump"]["link"]
    page = shown(link)
    assert "from=now-1h" in link
    assert (page["variables"]["site"]["value"], list(lines(page, "timeseries: Head"))) == (SITE, [pump])


def test_several_pumps_can_be_chosen(shown):
    assert set(by_pump(shown(f"{OVERVIEW}?var-pump=P-1&var-pump={quote(ODD)}"))) == {"P-1", ODD}


@pytest.mark.parametrize(
    ("address", "title", "name", "states"),
    [
        (OVERVIEW, "Worst alarm", ODD, [("none", GRAY), ("critical", RED)]),
        (HEALTH, "Sources", "plc", [("lost", ORANGE)]),
    ],
)
def test_a_timeline_shows_each_state_in_its_word_and_colour(shown, address, title, name, states):
    bar = lines(shown(address), f"state-timeline: {title}")[name]
    assert list(dict.fromkeys(looks(cell) for cell in bar["cells"] if cell["value"] is not None)) == states
    assert bar["config"]["color"]["mode"] == "fixed"  # the panel replaces the words under "thresholds"


@pytest.mark.parametrize("query", ["", "?var-pump=P-1&var-pump=P-10"])
def test_the_link_to_pump_detail_keeps_the_site_and_shows_one_pump(shown, query):
    links = shown(OVERVIEW + query)["links"]
    variables = shown(links["Pump detail"])["variables"]
    assert set(links) == {
        "Pump detail",
        "Wear and maintenance",
        "Bearings and other conditions",
        "Collector health",
    }
    assert (variables["site"]["value"], variables["pump"]["value"]) == (SITE, variables["pump"]["options"][0])


def test_values_have_their_units(shown):
    panels = shown(f"{PUMP}?var-pump=P-10")["panels"]
    stats = {
        title: looks(panels[f"stat: {title}"]["stat"][0])
        for title in ("State", "Flow", "Head", "V/V_L", "NPSH margin")
    }
    assert stats == {
        "State": ("running", PLAIN),
        "Flow": ("2160 m³/h", PLAIN),
        "Head": ("33.4 m", PLAIN),
        "V/V_L": ("1.29", PLAIN),
        "NPSH margin": ("0.12 m", ORANGE),
    }


def test_only_what_is_wrong_has_a_colour(shown):
    pumps = by_pump(shown(OVERVIEW))
    assert {cell["colour"] for pump in ("P-1", "Idle") for cell in pumps[pump].values()} == {PLAIN, GRAY}
    assert looks(pumps[ODD]["NPSH margin"]) == ("-3.03 m", RED)
    assert looks(shown(f"{PUMP}?var-pump=Idle")["panels"]["stat: V/V_L"]["stat"][0]) == ("–", PLAIN)


def test_a_site_that_writes_nothing_is_shown_as_silent(shown):
    def watched(address):
        return looks(shown(address)["panels"]["stat: Pumps watched"]["stat"][0])

    assert (watched(HEALTH), watched(f"{HEALTH}?var-site=Other")) == (("5", PLAIN), ("SILENT", RED))


def plotted(page):
    """The XY chart's rule: each series takes the frame at its index, or else all, and its y, or else all but x."""
    chart, found = page["panels"]["xychart: Duty point, at the speed of the design curve"], {}
    for series in chart["options"]["series"]:
        index, x, y = (series.get(key, {}).get("matcher", {}).get("options") for key in ("frame", "x", "y"))
        for at, frame in enumerate(chart["frames"]):
            fields = {field["name"]: field for field in frame}
            if index in (None, at) and (across := fields.pop(x, None)):
                found |= {name: (across, field) for name, field in fields.items() if y in (None, name)}
    return found


def test_the_duty_point_lies_on_the_slurry_curve(shown):
    chart = plotted(shown(f"{PUMP}?var-pump=P-10"))
    styles = {name: (len(y["cells"]), y["config"]["custom"]["show"]) for name, (_, y) in chart.items()}
    assert styles == {
        "Water": (21, "lines"),
        "Slurry": (21, "lines"),
        "Trail": (30, "points"),
        "Now": (1, "points"),
    }
    assert [axis["cells"][0]["text"] for axis in chart["Now"]] == ["2160 m³/h", "33.4 m"]
    flows, heads = ([cell["value"] for cell in reversed(axis["cells"])] for axis in chart["Slurry"])
    assert np.interp(2160, flows, heads) == pytest.approx(33.4, abs=0.2)


def test_the_duty_point_stays_when_there_is_no_trail(shown):
    page = shown(f"{PUMP}?var-site={quote(SITE)}&var-pump=P-10&from=now-3h&to=now-2h")
    assert set(plotted(page)) == {"Water", "Slurry", "Now"}


@pytest.mark.parametrize("address", [OVERVIEW, f"{PUMP}?var-pump=P-10", HEALTH])
def test_every_panel_finds_its_data_under_the_plants_retention_policy(shown, address):
    assert [title for title, panel in shown(address)["panels"].items() if not panel["frames"]] == []


@pytest.mark.parametrize(("scan", "count"), [("15 s", 12), ("90 s", 20), ("30 min", 110)])
def test_a_slow_scan_leaves_no_gaps_and_no_empty_panels(tmp_path, influxd, grafana_code, scan, count):
    plant = plant_with(tmp_path, {"P-1": {}}, with_a_policy(influxd), {"scan": scan})
    run(plant, [{"P-1": DUTY}] * count, ago=plant.scan)
    show = opener(grafana_code, plant)
    overview, pump, health = (show(f"{address}?from=now-3h&to=now") for address in (OVERVIEW, PUMP, HEALTH))
    assert by_pump(overview)["P-1"]["Head"]["text"] == "33.4 m"
    assert set(plotted(pump)) == {"Water", "Slurry", "Trail", "Now"}
    for page, panel in (
        (pump, "timeseries: Flow"),
        (overview, "state-timeline: Worst alarm"),
        (health, "timeseries: Pump samples"),
    ):
        (line,) = lines(page, panel).values()
        drawn = "".join(" " if cell["value"] is None else "x" for cell in line["cells"])
        assert len(drawn.split()) == 1, panel


@pytest.mark.parametrize(
    ("address", "pumps"),
    [
        (OVERVIEW, [[ODD, "critical"], ["P-10", "warning"]]),
        (f"{PUMP}?var-pump=P-10", [["P-10", "warning"]]),
        (HEALTH, []),
    ],
)
def test_alarms_are_marked_by_their_kind_and_so_is_a_lost_plc(shown, address, pumps):
    *of_pumps, of_plant = shown(address)["marks"]
    assert [(mark["title"], mark["tags"]) for mark in of_pumps] == [("cavitation", tags) for tags in pumps]
    assert of_plant == {"title": "communication", "text": "No answer from plc.", "tags": ["warning"]}


def test_the_lists_cover_the_time_shown_and_a_pump_without_values(shown):
    assert set(shown(OVERVIEW)["variables"]["pump"]["options"]) == {ODD, "P-1", "P-10", "Idle", "Blind"}
    for address in (OVERVIEW, PUMP, WEAR, HEALTH):
        queries = shown(f"{address}?from=2026-03-02T00:00:00.000Z&to=2026-03-05T00:00:00.000Z")["queries"]
        lists = {query.partition("time >= ")[2] for query in queries if query.startswith("SHOW")}
        assert lists == {"1772409600000ms AND time <= 1772668800000ms"}


@pytest.mark.parametrize("pump", [ODD, "P-1"])
def test_a_pumps_alarms_include_those_of_its_plc(shown, pump):
    kinds = [row["kind"]["text"] for row in rows(shown(f"{PUMP}?var-pump={quote(pump)}"), "Active alarms")]
    assert kinds == ["cavitation"] * (pump == ODD) + ["communication"]


def test_the_worst_comes_first(shown):
    first, *others = (
        (looks(row["Severity"]), row["pump"]["text"], row["kind"]["text"])
        for row in rows(shown(OVERVIEW), "Active alarms")
    )
    assert first == (("critical", RED), ODD, "cavitation")
    assert set(others) == {
        (("warning", ORANGE), "P-10", "cavitation"),
        (("warning", ORANGE), "–", "communication"),
    }
    assert list(by_pump(shown(OVERVIEW)))[:2] == [ODD, "P-10"]


@pytest.fixture(scope="module")
def changed_lately(tmp_path_factory, influxd, grafana_code):
    """Twenty seconds ago one pump stopped, and another lost its signals. Two more lack a meter."""
    signals = changed(warman_data(), modbus_only(502))["pumps"]["P-101"]["signals"]
    pumps = {"Stops": {}, "Lost": {}, "Unmetered": {"signals": changed(signals, {"flow": None})}}
    bearing = {"source": "plc", "holding": 20, "type": "float32", "unit": "degC", "warning": "80 degC"}
    pumps["Lost"] = pumps["Stops"] = {"conditions": {"DE (a/b)": bearing}}
    pumps["Typical"] = {"signals": signals | {"density": {"value": "1.452 t/m3"}}}
    plant = plant_with(tmp_path_factory.mktemp("lately"), pumps, with_a_policy(influxd), {"scan": "10 s"})
    before = dict.fromkeys(pumps, HEALTHY | {"DE (a/b)": 85})
    run(plant, [before] * 4 + [before | {"Stops": STOPPED | {"DE (a/b)": 84}, "Lost": {}}] * 3)
    return opener(grafana_code, plant)


@pytest.mark.parametrize(
    ("pump", "state", "flow"), [("Stops", "stopped", "0 m³/h"), ("Lost", "no data", "–")]
)
def test_running_values_go_as_soon_as_the_pump_has_none(changed_lately, pump, state, flow):
    expected = {"State": state, "Flow": flow, "Head": "–", "NPSH margin": "–", "V/V_L": "–"}
    row, page = by_pump(changed_lately(OVERVIEW))[pump], changed_lately(f"{PUMP}?var-pump={pump}")
    assert {name: row[name]["text"] for name in expected} == expected
    assert {name: page["panels"][f"stat: {name}"]["stat"][0]["text"] for name in expected} == expected
    assert "Now" not in plotted(page)


def test_an_estimated_flow_is_shown_as_one(changed_lately):
    page = changed_lately(f"{PUMP}?var-pump=Unmetered")
    (stat,) = page["panels"]["stat: Flow"]["stat"]
    number, _, unit = stat["text"].partition(" ")
    assert (float(number), unit) == (pytest.approx(2160, rel=0.1), "m³/h, estimated")
    assert list(lines(page, "timeseries: Flow")) == ["Unmetered, estimated"]
    row = by_pump(changed_lately(OVERVIEW))["Unmetered"]
    assert (row["Flow"]["text"], row["Flow, estimated"]["text"]) == ("–", f"{number} m³/h")


def test_conditions_are_listed_trended_and_go_with_their_signal(changed_lately):
    page = changed_lately("/d/slurrywatch-conditions?from=now-1h&to=now")
    found = {
        pump: [row[name]["text"] for name in ("name", "Value", "unit", "Warning", "Quality")]
        for pump, row in by_pump(page, "Conditions").items()
    }
    assert found == {
        "Stops": ["DE (a/b)", "84.00", "degC", "80.00", "good"],
        "Lost": ["DE (a/b)", "–", "degC", "80.00", "missing"],
    }
    assert set(lines(page, "timeseries: $name")) == {"Stops (degC)", "Lost (degC)"}
    assert [row["kind"]["text"] for row in rows(page, "Active alarms")] == ["condition"] * 2


def test_a_fixed_density_is_shown_as_assumed(changed_lately):
    page = changed_lately(f"{PUMP}?var-pump=Typical")
    assert "Typical, assumed" in lines(page, "timeseries: Density")
    assert by_pump(page, "Estimated, not measured")["Typical"]["Estimated"]["text"].endswith(
        "density is assumed"
    )
    assert list(lines(changed_lately(f"{PUMP}?var-pump=Stops"), "timeseries: Density")) == ["Stops"]


def test_the_wear_table_has_words_for_its_codes_and_no_value_of_an_earlier_hour(
    tmp_path, influxd, grafana_code
):
    database, now = influxd.new_database(), round(1000 * time.time())
    plant = plant_with(tmp_path, {"P-1": {}}, {"url": influxd.url, "database": database}, {})
    hours = [
        {"forecast": "forecast", "limit_date": "2027-01-01", "head_loss_pct": 8},
        {"forecast": "thin_data", "limit_date": "none"},
    ]
    points = [
        protocol.line("wear", {"site": "Mine", "pump": "P-1"}, fields, now - 3_600_000 * (2 - hour))
        for hour, fields in enumerate(hours)
    ]
    httpx.post(
        f"{influxd.url}/write?db={database}&precision=ms", content="\n".join(points), trust_env=False
    ).raise_for_status()
    row = by_pump(opener(grafana_code, plant)(WEAR), "Pumps by life left")["P-1"]
    assert (row["Basis"]["text"], row["Head lost"]["text"]) == ("too little data", "–")


def test_with_an_interval_a_trend_has_no_gaps_and_shows_a_single_scans_dip(tmp_path, influxd, grafana_code):
    influxdb = {"url": influxd.url, "database": influxd.new_database(), "interval": "1 min"}
    plant = plant_with(tmp_path, {"P-1": {}}, influxdb, {"scan": "10 s", "site/name": "Mine"})
    run(plant, [{"P-1": duty} for duty in [HEALTHY] * 9 + [DUTY] + [HEALTHY] * 14])
    found = lines(opener(grafana_code, plant)(f"{OVERVIEW}?from=now-10m&to=now"), "timeseries: NPSH margin")
    mean, lowest = ([cell["value"] for cell in found[name]["cells"]] for name in ("P-1", "P-1, lowest"))
    given = [row for row, value in enumerate(mean) if value is not None]
    assert len(given) == given[-1] - given[0] + 1 >= 3
    dip = 50e3 / 1452 / 9.80665  # the suction is 50 kPa lower, in one scan of the minute's six
    usual = max(mean[row] for row in given)
    assert [usual - min(each[row] for row in given) for each in (mean, lowest)] == pytest.approx(
        [dip / 6, dip], abs=0.001
    )
