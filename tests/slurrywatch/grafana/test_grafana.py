"""No Grafana server runs here: the JSON is held to its schemas, and push to a recorder."""

import json
import re
import subprocess
import sys
from functools import cache, partial

import jsonschema
import pytest
import yaml

from slurrywatch.errors import InputError
from slurrywatch.grafana.dashboards import dashboards
from slurrywatch.grafana.export import provisioning_files
from slurrywatch.grafana.push import push
from tests.support.basics import ROOT, end, program, shared, slurrywatch, wait_for
from tests.support.faulty import HttpServer
from tests.support.plants import (
    warman_plant,
    write_plant,
)


@cache
def definitions(name):
    found = json.loads(shared(f"grafana-schemas/{name}.jsonschema.json").read_text())["definitions"]
    # The schemas wrongly take these for objects.
    for kind, key in (("MatcherConfig", "options"), ("DynamicConfigValue", "value")):
        if kind in found:
            found[kind]["properties"][key] = {}
    return found


def validate(value, schema, definition):
    jsonschema.Draft7Validator(
        {"$ref": f"#/definitions/{definition}", "definitions": definitions(schema)}
    ).validate(value)


@pytest.mark.parametrize("dashboard", dashboards(), ids=lambda dashboard: dashboard["uid"])
def test_dashboards_fit_the_schemas(dashboard):
    validate(dashboard, "dashboard", "Dashboard")
    assert len(dashboard["uid"]) <= 40
    for panel in dashboard["panels"]:
        schema = panel["type"].replace("-", "")
        validate(panel, "dashboard", "Panel")
        validate(panel["options"], schema, "Options")
        if custom := panel["fieldConfig"]["defaults"].get("custom"):
            validate(custom, schema, "FieldConfig")


def test_the_committed_files_are_current():
    folder = ROOT / "dashboards"
    assert {
        str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*.*")
    } == provisioning_files(None)


def test_the_demo_fills_every_panel(tmp_path, influxd, grafana_code):
    database = influxd.new_database()
    command = [sys.executable, "-m", "slurrywatch", "demo", "--listen", "127.0.0.1:0", "--folder", tmp_path]
    demo = subprocess.Popen(
        [*command, "--influxdb", influxd.url, "--database", database], stdout=subprocess.DEVNULL
    )
    source = {"url": influxd.url, "jsonData": {"dbName": database, "timeInterval": "1s"}}

    def filled(address):
        page = grafana_code.open(dashboards(), source, f"/d/slurrywatch-{address}")
        empty = [title for title, panel in page["panels"].items() if not panel["frames"]]
        return print(empty) if empty else page

    try:
        wait_for(
            lambda: influxd.query(database, "SELECT * FROM alarm_state WHERE severity = 'critical'"), 150
        )
        *_, wear = (
            wait_for(partial(filled, address), 20)
            for address in ("overview", "pump?var-pump=P-201", "health", "wear")
        )
    finally:
        end(demo)
    (table,) = wear["panels"]["table: Pumps by life left"]["frames"]
    soonest = {column["name"]: column["cells"][0]["text"] for column in table}
    assert soonest["pump"] == "P-102"
    assert re.fullmatch(
        r"[\d.]+% \d+ h \d+ kWh", "{Head lost} {Running hours} {Extra energy a day}".format(**soonest)
    )
    assert ("wear", ["P-102", "warning"]) in [(mark["title"], mark["tags"]) for mark in wear["marks"]]


class Grafana:
    """Keeps what it is given, and hands it back with keys of its own, as Grafana's API reference describes."""

    def __init__(self, sub_path=""):
        self.held, self._sub_path = {"/api/org": {"id": 3}}, sub_path

    def __call__(self, request):
        path, body = request.url.path, json.loads(request.content or "null")
        if not path.startswith(f"{self._sub_path}/api/"):
            return 404, '{"message": "not found"}', {}
        path = path.removeprefix(self._sub_path)
        if request.headers.get("Authorization") != "Bearer grafana-token":
            return 401, json.dumps({"message": f"invalid {request.headers.get('Authorization')}"}), {}
        if path.startswith("/api/datasources") and body:
            secure = body.pop("secureJsonData", {})
            self.held[f"/api/datasources/uid/{body['uid']}"] = body | {
                "id": 1,
                "secureJsonFields": dict.fromkeys(secure, True),
            }
        elif path == "/api/dashboards/db":
            stored = {
                "dashboard": body["dashboard"] | {"id": 7, "version": 1},
                "meta": {"folderUid": body.get("folderUid", "")},
            }
            self.held[f"/api/dashboards/uid/{body['dashboard']['uid']}"] = stored
        elif body:
            self.held[f"{path}/{body['uid']}" if path == "/api/folders" else path] = body
        elif path not in self.held:
            return 404, '{"message": "not found"}', {}
        return 200, json.dumps(self.held.get(path, {})), {"Content-Type": "application/json"}


INFLUX = {"url": "http://influx.example:8086", "org": "o", "bucket": "plant", "token": "influx-token"}


def test_push_sets_everything_up_and_then_changes_nothing(tmp_path, own):
    server = own(HttpServer(grafana := Grafana()))
    plant_file = write_plant(
        tmp_path, {"influxdb": INFLUX, "grafana": {"url": server.url, "token": "grafana-token"}}
    )

    def writes():
        server.requests.clear()
        result = slurrywatch("grafana", "push", plant_file)
        assert result.returncode == 0, result.stderr
        return [request for request in server.requests if request.method != "GET"]

    source, _, *boards, group = (json.loads(request.content) for request in writes())
    assert (source["jsonData"]["dbName"], source["jsonData"]["httpHeaderName1"]) == ("plant", "Authorization")
    assert source["secureJsonData"] == {"httpHeaderValue1": "Token influx-token"}
    assert [board["folderUid"] for board in boards] == ["slurrywatch"] * 5
    validate(group, "alerting", "RuleGroup")
    for rule in group["rules"]:
        assert rule["orgID"] == 3
        assert re.findall(r"\$\w+", json.dumps(rule)) == ["$timeFilter"]
        validate(rule["data"][1]["model"], "expr", "TypeReduce")
        validate(rule["data"][2]["model"], "expr", "TypeThreshold")
    assert writes() == []
    grafana.held["/api/dashboards/uid/slurrywatch-wear"]["dashboard"]["panels"].pop()
    assert len(writes()) == 1

    write_plant(tmp_path, {"influxdb": INFLUX, "grafana": {"url": server.url, "token": "wrong-token"}})
    refused = slurrywatch("grafana", "push", plant_file)
    assert (refused.returncode, refused.stderr.count("\n"), "wrong-token" in refused.stderr) == (1, 1, False)


def test_export_holds_no_secret(tmp_path):
    assert (
        slurrywatch(
            "grafana", "export", write_plant(tmp_path, {"influxdb": INFLUX}), "--out", tmp_path
        ).returncode
        == 0
    )
    text = (tmp_path / "datasources" / "slurrywatch.yaml").read_text()
    assert ("Token ${INFLUX_TOKEN}" in text, "influx-token" in text) == (True, False)


def pushed(folder, url, influxdb=INFLUX):
    plant = warman_plant(folder, {"influxdb": influxdb, "grafana": {"url": url, "token": "grafana-token"}})
    return list(push(plant, None, force=False))


@pytest.mark.parametrize("ending", ["", "/"])
def test_push_under_a_sub_path(tmp_path, own, ending):
    server = own(HttpServer(Grafana("/tools/grafana")))
    assert pushed(tmp_path, f"{server.url}/tools/grafana{ending}")[-1] == "alert rules: created"


@pytest.mark.parametrize(
    ("health", "warns"),
    [
        ({"version": "11.1.4"}, True),
        ({"version": "9.10.0"}, True),
        ({"version": "11.6.0"}, False),
        ({"version": "12.0.2+security-01"}, False),
        ({"database": "ok"}, False),
    ],
)
def test_push_warns_of_a_grafana_before_11_6(tmp_path, own, health, warns):
    server = own(HttpServer(grafana := Grafana()))
    grafana.held["/api/health"] = health
    assert ("need 11.6 or later" in pushed(tmp_path, server.url)[0]) == warns


def exported(folder, changes):
    files = provisioning_files(warman_plant(folder, {"influxdb": INFLUX} | changes))
    return {
        path.partition("/")[0]: yaml.safe_load(text) for path, text in files.items() if path.endswith(".yaml")
    }


def test_exported_dashboards_and_rules_name_one_folder(tmp_path):
    files = exported(tmp_path, {"grafana": {"folder": "Pumps A/B"}})
    (provider,), (group,) = files["dashboards"]["providers"], files["alerting"]["groups"]
    assert (provider["folder"], provider.get("folderUid"), group["folder"]) == (
        "Pumps A/B",
        None,
        r"Pumps A\/B",
    )


def test_the_data_source_trusts_the_plants_authority_and_gets_no_key(tmp_path, own):
    key, certificate, both = (tmp_path / name for name in ("key.pem", "certificate.pem", "both.pem"))
    request = "req -x509 -nodes -subj /CN=plant -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    subprocess.run(
        [program("openssl"), *request.split(), "-keyout", key, "-out", certificate],
        check=True,
        capture_output=True,
    )
    both.write_text(key.read_text() + certificate.read_text())
    influxdb = INFLUX | {"ca_certificate": str(both)}
    server = own(HttpServer(Grafana()))
    pushed(tmp_path, server.url)
    assert "data source: updated" in pushed(tmp_path, server.url, influxdb)
    sent = next(json.loads(each.content) for each in reversed(server.requests) if b"dbName" in each.content)
    for source in (sent, *exported(tmp_path, {"influxdb": influxdb})["datasources"]["datasources"]):
        assert source["jsonData"]["tlsAuthWithCACert"]
        assert source["secureJsonData"]["tlsCACert"] == certificate.read_text()
    assert "data source: updated" in pushed(tmp_path, server.url)
    with pytest.raises(InputError, match="holds no certificate"):
        pushed(tmp_path, server.url, INFLUX | {"ca_certificate": str(key)})


def test_push_and_export_read_from_the_plants_retention_policy(tmp_path, own):
    influxdb = {"url": INFLUX["url"], "database": "plant", "retention_policy": "year"}
    server = own(HttpServer(Grafana()))
    pushed(tmp_path, server.url, influxdb)
    files = provisioning_files(warman_plant(tmp_path, {"influxdb": influxdb}))
    for text in ("".join(request.content.decode() for request in server.requests), "".join(files.values())):
        assert set(re.findall(r'FROM\s+\\?"(\w+)', text)) == {"year"}
