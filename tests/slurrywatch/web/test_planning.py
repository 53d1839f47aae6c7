"""The planner's pages in a real browser, in Portuguese, on a plant with a worn pump and a new one."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks import lives
from slurrywatch import load_plant
from slurrywatch.history.importing import Importer
from slurrywatch.plant.passwords import hash_password
from slurrywatch.store.database import Database
from tests.support.accessibility import serious_violations
from tests.support.basics import free_port, wait_for
from tests.support.paper import cropped_on_paper
from tests.support.plants import ODD_NAME, RunningService, changed, modbus_only, warman_data, write_plant

DAY, TOKEN = 86_400_000, "a token for tests"


def iso(time_ms):
    return f"{np.datetime64(int(time_ms), 'ms')}Z"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    life, now = lives.simulate(4, life=500, shape="linear"), round(1000 * time.time())
    worn = slice(int(np.argmax(life.head_loss > 0.05)))
    shift = now - 60_000 - life.times[worn][-1]
    data = changed(warman_data(), modbus_only(free_port()) | {"scan": "1 s", "site/language": "pt-BR"})
    data["web"] |= {
        "token": TOKEN,
        "users": {"wall": {"role": "view", "password_hash": hash_password("only looks")}},
    }
    data["shutdowns"] = [{"start": iso(now + days * DAY), "name": "<i>reline"} for days in (2, 60)]
    parts = [
        {"name": "impeller", "material": "high chrome", "supplier": "<b>Fundição Brasileira", "cost": 12000}
    ]
    job = {"kind": "rebuild", "work_order": "WO-2026-004711", "cost": 118_000, "parts": parts}
    events = [job | {"time": iso(life.times[0] + shift - days * DAY)} for days in (90, 0)]
    pump = data["pumps"]["P-101"]
    data["pumps"] = {ODD_NAME: pump | {"events": events, "area": "Mill"}, "P-2": pump | {"area": "Dam"}}
    plant = load_plant(plant_file := write_plant(tmp_path_factory.mktemp("plant"), data=data))
    with Database(plant.store.path, create=True) as db:
        importer = Importer(plant, db, [ODD_NAME])
        readings = life.readings(importer.channels).rows(worn)
        readings.times[:] += shift
        importer.load([readings])
    with closing(
        RunningService(plant_file, client={"headers": {"Authorization": f"Bearer {TOKEN}"}})
    ) as running:
        wait_for(lambda: len(running.get("wear")) == 2)
        yield running


@pytest.fixture
def planner(page):
    page.set_extra_http_headers({"Authorization": f"Bearer {TOKEN}"})
    return page


@pytest.mark.parametrize(("path", "text"), [("/plan", "<i>reline"), ("/lives", "<b>Fundição")])
def test_a_page_is_accessible_and_fits_a_phone_and_a_sheet(service, planner, path, text):
    planner.goto(service.url + path)
    expect(planner.locator("main")).to_contain_text(text)
    assert serious_violations(planner) == []
    planner.set_viewport_size({"width": 390, "height": 844})
    assert planner.evaluate("document.documentElement.scrollWidth") <= 390
    assert (cropped_on_paper(planner), planner.faults) == ([], [])


def test_the_plan_is_filtered_exported_and_reported(service, planner):
    planner.goto(f"{service.url}/plan")
    expect(planner.locator("#to-rebuild .who")).to_have_text([ODD_NAME])
    expect(planner.locator("#unknown")).to_contain_text("Não operou em regime estável")
    expect(planner.locator("#options")).to_contain_text("2 % mais lenta")
    planner.get_by_label("Área").select_option("Mill")
    planner.get_by_label("Chance desejada").select_option("95")
    expect(planner.locator("#plan")).to_contain_text("95 % desejados")
    expect(planner.locator("#unknown")).to_have_count(0)
    with planner.expect_download() as download:
        planner.get_by_text("Baixar CSV").click()
    _, row = download.value.path().read_text("utf-8-sig").splitlines()
    assert re.match(rf'"{ODD_NAME}",Mill,rebuild,forecast,.*,95\.0,', row)

    with planner.expect_download() as download:
        planner.get_by_role("button", name="Gerar o relatório").click()
    report = download.value.path().read_text("utf-8")
    assert ("Ordem de serviço WO-2026-004711" in report, ">P-2<" in report, planner.faults) == (
        True,
        False,
        [],
    )
    planner.locator("#report [name=end]").fill("2020-01-01T00:00")
    planner.get_by_role("button", name="Gerar o relatório").click()
    expect(planner.locator("#refusal")).to_contain_text("Não há dados")


def test_a_rebuild_is_logged_with_its_parts_and_measurements(service, planner):
    planner.goto(f"{service.url}/maintenance?pump=P-2")
    for _ in range(2):
        planner.get_by_role("button", name="Adicionar peça").click()
        planner.get_by_role("button", name="Adicionar medição").click()
    planner.get_by_role("button", name="Remover").first.click()
    for label, text in (("Peça", "<u>liner"), ("Fornecedor", "Acme"), ("Ordem de serviço", "42")):
        planner.get_by_label(label).fill(text)
    planner.locator("[data-key=cost]").fill("6500,5")
    names, values = planner.get_by_label("O que foi medido"), planner.get_by_label("Valor e unidade")
    for place, value in enumerate(("2,5 mm", "60 HB")):
        names.nth(place).fill("gap")
        values.nth(place).fill(value)
    assert names.last.evaluate("input => input.validationMessage") == "Este nome aparece duas vezes."
    names.last.fill("hardness")
    assert serious_violations(planner) == []
    planner.get_by_role("button", name="Registrar").click()
    expect(planner.locator("#events tr").first).to_contain_text(
        re.compile(r"42\s+<u>liner \(Acme, 6500\)\s+gap: 2,5 mm")
    )
    expect(names).to_have_count(0)
    (event,) = service.get("events", pump="P-2")
    assert event["parts"] == [{"name": "<u>liner", "material": None, "supplier": "Acme", "cost": 6500.5}]
    assert event["measurements"][1] == {"name": "hardness", "value": 60, "unit": "HB"}
    wait_for(lambda: [part["lives_running"] for part in service.get("parts", pump="P-2")] == [1])

    planner.get_by_label("Evento").select_option("baseline")
    planner.get_by_label("Sinal").fill("bearing")
    with planner.expect_request(lambda request: request.method == "POST") as sent:
        planner.get_by_role("button", name="Registrar").click()
    assert sent.value.post_data_json["condition"] == "bearing"


def test_a_viewer_reads_everything_and_logs_nothing(service):
    viewer = ("wall", "only looks")
    for path in ("plan", "plan.csv", "lives", "lives.csv", "parts", "parts.csv"):
        assert service.http.get(f"/api/v1/{path}", auth=viewer).status_code == 200
    refused = service.http.post("/api/v1/events", json={"pump": "P-2", "kind": "baseline"}, auth=viewer)
    assert refused.status_code == 403


@pytest.mark.parametrize(
    "query",
    [
        "plan?least_chance=100",
        "plan?area=Mil",
        "lives?pump=P-3",
        "report.html?hours=200000",
        "report.html?search=x",
    ],
)
def test_a_bad_request_is_refused(service, query):
    assert service.http.get(f"/api/v1/{query}").status_code == 422


def test_one_report_is_made_at_a_time(service):
    def ask(_):
        return service.http.get("/api/v1/report.html?hours=720").status_code

    with ThreadPoolExecutor(4) as pool:
        wait_for(lambda: set(pool.map(ask, range(4))) == {200, 429})
