"""Logins, TLS, requests from other sites, and limits."""

import ssl
import subprocess

import pytest

from slurrywatch import InputError
from tests.support.basics import program, slurrywatch
from tests.support.faulty import FaultyPlc
from tests.support.plants import HEALTHY, RunningService, modbus_only, registers, warman_plant, write_plant

REBUILD = {"pump": "P-101", "kind": "rebuild"}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    plc = FaultyPlc({1: registers(HEALTHY)})
    running = RunningService(write_plant(tmp_path_factory.mktemp("access"), modbus_only(plc.port)))
    yield running
    running.close()
    plc.close()


def test_listening_beyond_loopback_needs_a_secret(tmp_path):
    with pytest.raises(InputError, match=r"plant.yaml:\d+: web.listen: .* needs web.token or web.password"):
        warman_plant(tmp_path, {"web/listen": "0.0.0.0:8400"})
    result = slurrywatch("run", write_plant(tmp_path), "--listen", "0.0.0.0:0")
    assert (result.returncode, "needs web.token" in result.stderr) == (2, True)


def test_login_over_tls(tmp_path, own, plc, monkeypatch):
    names = [
        "-subj",
        "/CN=test",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
        "-keyout",
        "key.pem",
        "-out",
        "cert.pem",
    ]
    subprocess.run(
        [program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", *names],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    monkeypatch.setenv("WEB_TOKEN", "token-in-env")
    changes = modbus_only(plc.port)
    web = {
        "listen": changes.pop("web/listen"),
        "token": "${WEB_TOKEN}",
        "username": "op",
        "password": "pässword",
    }
    plant_file = write_plant(tmp_path, changes | {"web": web | {"certificate": "cert.pem", "key": "key.pem"}})
    trust = {"verify": ssl.create_default_context(cafile=tmp_path / "cert.pem")}
    secure = own(RunningService(plant_file, url=f"https://{web['listen']}", client=trust))

    for path in ("/", "/api/v1/pumps", "/metrics", "/openapi.json"):
        assert secure.http.get(path).status_code == 401
    for login, status in (
        ({"headers": {"Authorization": "Bearer token-in-env"}}, 200),
        ({"auth": ("op", "pässword")}, 200),
        ({"auth": ("anyone", "token-in-env")}, 200),
        ({"auth": ("other", "pässword")}, 401),
        ({"auth": ("op", "")}, 401),
        ({"headers": {"Authorization": "Basic !"}}, 401),
    ):
        assert secure.http.get("/api/v1/pumps", **login).status_code == status, login
    assert "token-in-env" not in secure.log


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        ({"json": REBUILD, "headers": {"Origin": "http://other.example"}}, 403),
        ({"json": REBUILD, "headers": {"Origin": "null"}}, 403),
        ({"json": REBUILD, "headers": {"Sec-Fetch-Site": "same-site"}}, 403),
        ({"json": REBUILD, "headers": {"Host": "rebound.example"}}, 403),
        ({"data": REBUILD}, 415),
        ({"json": REBUILD | {"note": "x" * 70_000}}, 413),
        (
            {"content": b'{"pump": "\\ud800", "kind": 1}', "headers": {"Content-Type": "application/json"}},
            422,
        ),
    ],
)
def test_a_refused_request_changes_nothing(service, request_, status):
    assert service.http.post("/api/v1/events", **request_).status_code == status
    assert service.get("events") == []


@pytest.mark.parametrize(
    ("path", "query", "cause"),
    [
        ("pump/samples.csv", {"hours": 800}, "longer than 31 days"),
        ("pump/trend", {"start": "1980-01-01"}, "longer than 3660 days"),
        ("pump/trend", {"field": "head"}, "did you mean 'head_m'"),
        ("pump/trend", {"end": "yesterday"}, "is not a time"),
        ("alarms/history", {"hours": 9000}, "longer than 366 days"),
    ],
)
def test_a_bad_query_says_why(service, path, query, cause):
    reply = service.http.get(f"/api/v1/{path}", params={"pump": "P-101", **query})
    assert (reply.status_code, cause in reply.json()["detail"]) == (422, True)
