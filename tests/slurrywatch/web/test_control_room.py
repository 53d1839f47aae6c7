"""Trends, the overview, phones, paper and accessibility, in a real browser on one plant of forty pumps."""

import re
import time
from contextlib import closing
from datetime import UTC, datetime
from functools import partial
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from slurrywatch import load_plant
from slurrywatch.history.importing import Importer
from slurrywatch.store.database import Database
from tests.support.accessibility import serious_violations
from tests.support.basics import free_port, wait_for
from tests.support.faulty import FaultyPlc
from tests.support.paper import cropped_on_paper
from tests.support.plants import (
    DUTY,
    HEALTHY,
    ODD_NAME,
    STOPPED,
    RunningService,
    changed,
    modbus_only,
    noisy,
    readings_for,
    registers,
    warman_data,
    write_plant,
)

MINUTE, HOUR, DAY = 60_000, 3_600_000, 86_400_000
FIRST = (round(1000 * time.time()) // DAY - 4) * DAY
DIP = FIRST + 36 * HOUR + 20 * MINUTE
IDS = ["P-01", ODD_NAME, *(f"P-{number:02}" for number in range(3, 41))]
IDS[20] = "3200-PP-101A"
UNITS = {
    "healthy": HEALTHY,
    "marginal": DUTY,
    "cavitating": DUTY | {"suction_pressure": -70, "discharge_pressure": 376.82},
    "stopped": STOPPED,
}
SOURCE_OF = {"P-05": "marginal", "P-30": "stopped", "P-39": "dead", "P-40": "dead"} | dict.fromkeys(
    ("P-07", "P-11", "P-23", "P-24", "P-36"), "cavitating"
)
PAGES = (
    "/",
    "/?view=tiles",
    "/alarms",
    "/maintenance",
    "/journal",
    "/pump?pump=P-07",
    "/pump?pump=P-01&hours=168&compare=P-07",
)


def iso(time_ms):
    return f"{datetime.fromtimestamp(time_ms / 1000, UTC):%Y-%m-%dT%H:%M:%S}Z"


def three_days_with_a_dip(plant):
    """For three minutes the first pump's V/V_L falls from 1.294 to 1.294 × 1,085 / 2,160 = 0.65."""
    rows = noisy(3 * 1440)
    for minute, row in enumerate(rows):
        row[ODD_NAME, "flow"] = 2000 + minute % 2
        if 0 <= FIRST + minute * MINUTE - DIP < 3 * MINUTE:
            row |= {"flow": 1085 + minute % 2 / 10, "density": 1.452}
    with Database(plant.store.path, create=True) as db:
        importer = Importer(plant, db, IDS[:2])
        importer.load([readings_for(importer, rows, step=60, start=FIRST)])


def tremble(plc, random, unit, *request):
    """Too little to show in a figure, but readings that stand still would be withheld."""
    duty = list(UNITS.values())[unit - 1]
    plc.units[unit] = registers({name: value * (1 + random.normal(0, 2e-6)) for name, value in duty.items()})


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with closing(FaultyPlc({unit: registers(duty) for unit, duty in enumerate(UNITS.values(), 1)})) as plc:
        plc.always = partial(tremble, plc, np.random.default_rng(0))
        data = changed(warman_data(), modbus_only(plc.port) | {"scan": "1 s", "site/timezone": "UTC"})
        source, pump = data["sources"]["plc"], data["pumps"]["P-101"]
        data["sources"] = {name: source | {"unit_id": unit} for unit, name in enumerate(UNITS, 1)}
        data["sources"]["dead"] = source | {"port": free_port()}
        data["pumps"] = {
            pump_id: changed(
                pump, {f"signals/{s}/source": SOURCE_OF.get(pump_id, "healthy") for s in HEALTHY}
            )
            for pump_id in IDS
        }
        data["pumps"]["P-01"]["events"] = [{"time": iso(FIRST + DAY), "kind": "adjustment", "note": "<i>gap"}]
        plant_file = write_plant(tmp_path_factory.mktemp("plant"), data=data)
        three_days_with_a_dip(load_plant(plant_file))
        with closing(RunningService(plant_file)) as running:
            wait_for(lambda: len(running.alarms("cavitation")) == 6 and running.alarms("communication"))
            (marginal,) = [alarm for alarm in running.alarms("cavitation") if alarm["pump"] == "P-05"]
            running.http.post(f"/api/v1/alarms/{marginal['id']}/shelve", json={"hours": 8}).raise_for_status()
            yield running


def visit(page, service, path):
    page.goto(service.url + path)
    if path.startswith("/pump"):
        expect(page.locator(".chart").first).to_be_visible()
        expect(page.locator(".duty .js-plotly-plot")).to_have_count(2)
        for group in page.locator("[data-plots]").all():
            wait_for(partial(group.evaluate, "group => group.drawn"))


def point_at(page, time_ms):
    """Moves the mouse to that time on the first chart."""
    charts, timeline = page.locator("#charts"), page.locator(".chart .timeline").first
    start, end = (int(charts.get_attribute(f"data-{name}")) for name in ("start", "end"))
    timeline.scroll_into_view_if_needed()
    box = timeline.bounding_box()
    page.mouse.move(box["x"] + box["width"] * (time_ms - start) / (end - start), box["y"] + box["height"] / 2)


def asked(page, name):
    return parse_qs(urlsplit(page.url).query).get(name)


def test_an_upset_is_found_in_a_month_zoomed_into_and_shown_on_the_curve(service, page):
    visit(page, service, "/pump?pump=P-01&hours=720")
    expect(page.locator("#chart-velocity_ratio")).to_contain_text("lowest 0.65")
    expect(page.locator("#step")).to_contain_text("each 1 h")
    expect(page.locator(".lane", has_text="deposition").locator(".timeline .critical")).to_have_count(1)
    expect(page.locator(".lane .event")).to_have_count(1)
    expect(page.locator("#marks")).to_contain_text("<i>gap")

    for reach, step in ((8 * HOUR, r"each 9\d s"), (30 * MINUTE, r"each \d(\.\d)? s")):
        point_at(page, DIP + reach)
        page.mouse.down()
        point_at(page, DIP - reach)
        page.mouse.up()
        expect(page.locator("#step")).to_contain_text(re.compile(step))
    start = datetime.fromisoformat(*asked(page, "start")).timestamp() * 1000
    assert start == pytest.approx(DIP - 30 * MINUTE, abs=2 * MINUTE)

    point_at(page, DIP + 90_000)
    clock = iso(DIP + MINUTE)[:-1].replace("T", " ")
    expect(page.locator("#chart-velocity_ratio .reading")).to_contain_text("0.65 · ")
    expect(page.locator("#chart-flow_m3h .reading")).to_contain_text("1085 · ")
    page.mouse.down()
    page.mouse.up()
    expect(page.locator(".duty > div").first).to_contain_text(clock)
    trail, point = page.locator(".duty > div").first.evaluate("plot => plot.data.slice(-2).map((t) => t.x)")
    assert point == [pytest.approx(1085, abs=1)]
    assert len(trail) == pytest.approx(60, abs=4)

    page.go_back()
    page.go_back()
    expect(page.locator("#step")).to_contain_text(re.compile(r"each 9\d s"))
    assert page.faults == []


def test_a_link_keeps_the_dates_the_pens_and_the_pump_compared(service, page):
    visit(page, service, "/pump?pump=P-01&pen=flow_m3h&pen=head_m")
    page.get_by_label("From", exact=True).fill(iso(FIRST + HOUR)[:16])
    page.get_by_label("To", exact=True).fill(iso(FIRST + 3 * HOUR)[:16])
    page.get_by_role("button", name="Show").click()
    expect(page.locator("#step")).to_contain_text("each 12 s")
    page.get_by_label("Compare with").select_option(ODD_NAME)
    page.locator("#pens summary").click()
    page.locator("#pen-head_m").uncheck()
    page.locator("#pen-discharge_pressure_kpa").check()
    titles = ["Flow (m³/h)", "Discharge pressure (kPa)"]
    expect(page.locator("figcaption b")).to_have_text(titles)

    for link in (page.url, service.url + page.locator("#permalink").get_attribute("href")):
        page.goto(link)
        expect(page.locator("figcaption b")).to_have_text(titles)
        expect(page.locator(".legend .key")).to_have_text(["P-01", ODD_NAME])
        expect(page.locator("#span")).to_contain_text(re.compile(r"01:00:00 – \S+ 03:00:00"))
    expect(page.locator("#chart-flow_m3h .key.pen-2")).to_contain_text("lowest 2000, highest 2001")
    page.locator("#charts").press("ArrowRight")
    expect(page.locator("#chart-flow_m3h .reading")).to_contain_text([re.compile(r"^21\d\d"), "2000"])
    page.get_by_label("Zoom out").click()
    expect(page.locator("#span")).to_contain_text(re.compile(r"00:00:00 – \S+ 04:00:00"))
    assert page.faults == []

    page.evaluate("go('?pump=P-01&compare=P-99')")
    expect(page.locator("#trend-fault")).to_contain_text("unknown pump 'P-99'")


def test_a_time_without_data_has_no_reading_and_no_duty_point(service):
    view = {"pump": "P-01", "start": iso(FIRST), "end": iso(FIRST + DAY), "at": iso(FIRST - 2 * HOUR)}
    head, _ = service.http.get("/pump/plots", params=view | {"group": "duty"}).json()
    assert head["data"][-1]["x"] == []
    trends = service.http.get("/pump/trends", params={"pump": "P-01", "end": iso(FIRST - DAY)})
    assert "There is no data in this range." in trends.text


def test_the_trail_of_a_long_range_is_its_hourly_means(service):
    view = {"pump": "P-01", "start": iso(FIRST + HOUR), "end": iso(FIRST + 48 * HOUR + 30 * MINUTE)}
    head, _ = service.http.get("/pump/plots", params=view | {"group": "duty"}).json()
    trail, point = head["data"][-2:]
    assert (trail["name"], len(trail["x"])) == ("Hourly means", 48)
    assert min(trail["x"]) == pytest.approx((57 * 2160 + 3 * 1085) / 60, abs=3)
    assert point["name"] == view["end"][:-1].replace("T", " ")


def test_the_api_gives_the_extremes_beside_the_means(service):
    trend = service.get(
        "pump/trend", pump="P-01", field="flow_m3h", start=iso(FIRST), end=iso(FIRST + 2 * DAY)
    )
    assert (trend["step_seconds"], trend["lowest"]["flow_m3h"][36]) == (3600, 1085)
    assert trend["values"]["flow_m3h"][36] == pytest.approx((57 * 2160 + 3 * 1085) / 60, abs=3)


def test_forty_pumps_fit_one_screen_and_keep_their_places(service, page):
    page.set_viewport_size({"width": 1920, "height": 1080})
    visit(page, service, "/")
    rows = page.locator(".roster tbody tr")
    expect(rows.locator("th")).to_have_text(IDS)
    expect(page.locator("#banner .flag")).to_have_count(4)
    assert page.evaluate("document.documentElement.scrollHeight") <= 1080
    expect(page.locator("#count")).to_have_text("No data from 2 of 40 pumps · 37 running · 1 stopped")
    expect(rows.nth(6).locator(".flag.critical")).to_have_text("cavitation")
    expect(rows.nth(4)).to_contain_text("1 shelved")
    expect(rows.nth(4).locator(".flag")).to_have_count(0)
    place = rows.last.bounding_box()
    assert (
        rows.last.evaluate("row => (banner.replaceChildren(), row.getBoundingClientRect().y)") == place["y"]
    )

    page.get_by_label("Tiles").check()
    expect(page.locator("a.pump h2")).to_have_text(IDS)
    expect(page.locator("a.pump").nth(4)).to_contain_text("1 shelved")
    first = page.locator("a.pump").first
    for width, height in ((390, 800), (1366, 650), (1920, 1080)):
        page.set_viewport_size({"width": width, "height": height})
        expect(page.locator("#banner .flag")).to_have_count(4)
        top = first.bounding_box()["y"]
        assert first.evaluate("tile => (banner.replaceChildren(), tile.getBoundingClientRect().y)") == top
    page.locator("a.pump").last.scroll_into_view_if_needed()
    expect(page.locator("#status .flag.critical")).to_be_in_viewport()
    assert asked(page, "view") == ["tiles"]
    assert page.faults == []


def test_the_list_cuts_no_name_on_a_screen_a_phone_or_a_sheet(service, page):
    visit(page, service, "/")
    names, flags = page.locator(".roster tbody th"), page.locator(".roster .flag")
    for media, width in (
        ("screen", 1920),
        ("screen", 390),
        ("print", 703),
    ):  # A4 has 186 mm between its margins
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 1080})
        assert (
            names.or_(flags).evaluate_all("all => all.filter((e) => e.scrollWidth > e.clientWidth).length")
            == 0
        )
        assert len({names.nth(row).locator("a").bounding_box()["height"] for row in (0, 20)}) == 1


def test_the_pump_page_shows_what_is_measured_and_how_good_it_is(service):
    def text(pump):
        return " ".join(re.sub("<.*?>", " ", service.http.get("/pump", params={"pump": pump}).text).split())

    # Cw = 2,650 × (1,452 − 994) / (1,452 × (2,650 − 994)), and 2,160 m³/h × 1.452 t/m³ × Cw.
    for expected in ("Suction pressure 25 kPa", "Discharge pressure 472 kPa", "weight 50.5 %", "1583 t/h"):
        assert expected in text("P-03")
    assert "Flow: ✓ good" in text("P-03")
    assert "Flow: ✕ no answer" in text("P-40")


@pytest.mark.parametrize(("pump", "count"), [("P-39", 1), ("P-40", 1), ("P-03", 0)])
def test_a_lost_plc_is_shown_and_marked_for_the_pumps_that_it_serves(service, pump, count):
    def text(path):
        return service.http.get(path, params={"pump": pump}).text

    assert [alarm["pump"] for alarm in service.alarms("communication")] == [None]
    assert text("/pump").count('data-alarm="communication"') == count
    wait_for(lambda: text("/pump/trends").count("communication</span> 1×") == count)


def test_a_refresh_keeps_what_the_user_was_doing(service, page):
    def with_rows(*names):
        rows = "".join(
            f'<tr id="{n}"><td>{n} of {len(names)}<td><input type="checkbox" id="tick-{n}">'
            f'<details><summary>more</summary><input id="text-{n}"></details>'
            for n in names
        )
        notice = "<table><tr><td>new</table>" if "c" in names else ""
        page.unroute("**/maintenance")
        body = f'<section id="events" data-live>{notice}<table>{rows}</table></section>'
        page.route("**/maintenance", lambda route: route.fulfill(body=body, content_type="text/html"))
        page.evaluate(
            "new Promise((done) => (document.addEventListener('refreshed', () => done()), refresh({ force: true })))"
        )
        expect(page.locator("#events tr[id] td:first-child")).to_have_text(
            [f"{n} of {len(names)}" for n in names]
        )

    visit(page, service, "/maintenance")
    with_rows("a", "b")
    page.locator("#tick-b").check()
    page.locator("#b summary").click()
    page.locator("#text-b").press_sequentially("low sup")
    page.keyboard.press("ArrowLeft")
    with_rows("c", "b", "a")
    page.keyboard.type("m")
    expect(page.locator("#text-b")).to_have_value("low sump")
    assert page.locator("#events :checked").evaluate_all("all => all.map((box) => box.id)") == ["tick-b"]
    assert page.locator("details[open]").evaluate_all("all => all.map((d) => d.closest('tr').id)") == ["b"]


@pytest.mark.parametrize("path", PAGES)
def test_a_page_is_accessible_and_fits_a_phone_and_a_sheet(service, page, path):
    visit(page, service, path)
    page.evaluate(
        "document.querySelectorAll('#marks, #events details').forEach((each) => (each.open = true))"
    )
    assert serious_violations(page) == []

    page.set_viewport_size({"width": 390, "height": 844})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    page.set_viewport_size({"width": 1400, "height": 900})
    assert cropped_on_paper(page) == []
    critical, warning = (
        page.locator(f"#status .{severity}").evaluate("flag => getComputedStyle(flag).backgroundColor")
        for severity in ("critical", "warning")
    )
    assert sum(map(int, re.findall(r"\d+", critical))) < sum(map(int, re.findall(r"\d+", warning))) / 2
    assert page.evaluate("getComputedStyle(document.querySelector('.flag')).printColorAdjust") == "exact"
    assert page.faults == []
