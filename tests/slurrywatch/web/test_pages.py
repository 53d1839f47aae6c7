"""The pages in a real browser."""

import json
import re
import signal
import time

import numpy as np
from playwright.sync_api import expect

from benchmarks import lives
from tests.support.basics import slurrywatch, wait_for
from tests.support.plants import (
    DUTY,
    HEALTHY,
    ODD_NAME,
    PUMP,
    RunningService,
    changed,
    modbus_only,
    registers,
    renamed,
    warman_data,
    write_life,
    write_plant,
)

LIFE = lives.simulate(4, life=500, shape="linear")
HALF_WORN = slice(int(np.argmax(LIFE.head_loss > 0.05)))


def test_an_alarm_from_the_plc_to_the_overview_the_pump_page_and_acknowledgement(tmp_path, own, plc, page):
    service = own(
        RunningService(
            write_plant(tmp_path, data=renamed(modbus_only(plc.port) | {f"{PUMP}/area": "<i>Mill"}))
        )
    )
    page.goto(service.url)
    tile = page.locator("a.pump")
    expect(tile.locator("h2")).to_have_text(ODD_NAME)
    expect(tile).to_contain_text("33.4")
    expect(page.locator(".flag")).to_have_count(0)

    plc.units[1] = registers(DUTY)
    expect(tile.locator(".heading .flag.warning")).to_have_text("cavitation")
    tile.click()
    expect(page.locator("h1")).to_have_text(ODD_NAME)
    expect(page.locator(".duty .js-plotly-plot")).to_have_count(2)
    expect(page.locator(".duty > div").first).to_contain_text("V_L")
    expect(page.locator(".chart").first).to_be_visible()
    expect(page.locator(".advice")).to_contain_text("the NPSH margin is too small")
    with page.expect_download() as download:
        page.get_by_text("Download CSV").click()
    assert f'"{ODD_NAME}",2160,' in download.value.path().read_text()

    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#alarms")).to_contain_text("✓ acknowledged")
    assert service.alarms()[0]["acknowledged"]

    page.get_by_role("link", name="Alarms").click()
    page.locator("summary", has_text="Shelve").click()
    page.get_by_label("Reason").fill("<script>sump</script>")
    page.get_by_role("button", name="8 h").click()
    expect(page.locator("#active")).to_contain_text("<script>sump</script>")
    expect(page.locator("#status .flag")).to_have_count(0)
    page.get_by_role("button", name="Unshelve").click()
    expect(page.locator("#status .flag")).to_have_count(1)
    expect(page.locator("#history")).to_contain_text(ODD_NAME)
    assert page.faults == []


def test_lost_data_and_a_lost_connection_are_unmistakable(tmp_path, own, plc, page):
    service = own(RunningService(write_plant(tmp_path, modbus_only(plc.port))))
    page.goto(service.url)
    expect(page.locator("a.pump")).to_contain_text("33.4")
    plc.close()
    expect(page.locator("a.pump.unknown")).to_contain_text("no data")
    expect(page.locator("a.pump")).not_to_contain_text("33.4")
    expect(page.locator("#count")).to_have_text("No data from 1 of 1 pumps")
    expect(page.get_by_text("Connection lost")).to_be_hidden()
    service.process.send_signal(signal.SIGSTOP)  # it still accepts connections, but answers none
    expect(page.get_by_text("Connection lost")).to_be_visible()
    service.process.send_signal(signal.SIGCONT)
    expect(page.get_by_text("Connection lost")).to_be_hidden()


def test_maintenance_logs_a_rebuild_on_a_phone_in_portuguese_and_us_units(tmp_path, own, plc, page):
    plant_file = write_plant(tmp_path, modbus_only(plc.port) | {"site/language": "pt-BR", "site/units": "us"})
    slurrywatch(
        "import",
        plant_file,
        write_life(tmp_path / "h.csv", LIFE, HALF_WORN, end=round(1000 * time.time()) - 60_000),
    )
    service = own(RunningService(plant_file))
    wait_for(lambda: service.alarms("wear"))
    page.set_viewport_size({"width": 390, "height": 844})
    for path in ("/", "/alarms", "/maintenance", "/pump?pump=P-101&hours=720"):
        page.goto(service.url + path)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, path
    expect(page.locator("#now")).to_contain_text("9510 gpm")
    expect(page.locator("#now")).to_contain_text("109,6 ft")
    expect(page.locator(".wear > div").first).to_contain_text("Previsão")
    month = re.compile(r"^\d+ (jan|fev|mar|abr|mai|jun|jul|ago|set|out|nov|dez)")
    expect(page.locator(".wear > div").last.locator(".xtick").first).to_have_text(month)
    expect(page.locator(".times span").first).to_have_text(month)

    page.get_by_role("link", name="Registrar evento").click()
    page.get_by_label("Evento").select_option("density")
    page.get_by_label("Densidade de laboratório").fill("1,46")
    page.get_by_role("button", name="Registrar").click()
    expect(page.locator("#refusal")).to_contain_text("such as '1,46 t/m3'")
    page.faults.clear()
    page.get_by_label("Evento").select_option("rebuild")
    page.get_by_role("button", name="Registrar").click()
    expect(page.locator("#events")).to_contain_text("reforma")
    expect(page.locator("#ranking")).to_contain_text("sem dados")
    assert page.faults == []
    page.get_by_role("button", name="Registrar").click()
    expect(page.locator("#refusal")).to_contain_text("already logged")
    assert len(service.get("events")) == 1


def test_a_thousand_pumps_keep_their_places_with_search_and_areas(tmp_path, own, plc, page):
    data = changed(warman_data(), modbus_only(plc.port) | {"scan": "1 s"})
    pump = data["pumps"]["P-101"]
    data["pumps"] = {f"P-{number:04}": pump | {"area": f"Area {number % 10}"} for number in range(1000)}
    data["pumps"]["P-0777"]["drive"] = {"rated_power": "300 kW", "motor_efficiency": "95 %"}
    (tmp_path / "plant.yaml").write_text(json.dumps(data))
    plc.units[1] = registers(HEALTHY)
    page.goto(own(RunningService(tmp_path / "plant.yaml")).url)
    pumps = page.locator("a.chip, .roster tbody tr")
    expect(pumps).to_have_count(1000)
    expect(pumps.nth(777)).to_contain_text("overload")
    page.get_by_label("Area").select_option("Area 3")
    expect(pumps).to_have_count(100)
    page.get_by_label("Find a pump").fill("p-01")
    expect(pumps).to_have_count(10)
    assert page.faults == []


def test_openapi_describes_every_route_of_the_api(tmp_path, own, plc):
    service = own(RunningService(write_plant(tmp_path, modbus_only(plc.port))))
    wait_for(lambda: service.values()["head_m"])
    for path, methods in service.http.get("/openapi.json").json()["paths"].items():
        assert all(method["description"] for method in methods.values())
        if "get" in methods:
            assert service.http.get(path, params={"pump": "P-101"}).status_code == 200, path
    flows = service.get("pump/trend", pump="P-101", field="flow_m3h", hours=0.1)["values"]["flow_m3h"]
    assert set(flows) - {None} == {2160}  # on a busy machine the first scan comes before the PLC's answer
    assert (
        service.get("pump/trend", pump="P-101", field="flow_m3h", hours=500)["values"]["flow_m3h"][-1] == 2160
    )
