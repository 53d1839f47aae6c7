"""Notifications to a mail server and a webhook on loopback."""

import json
from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller

from tests.support.basics import free_port, slurrywatch, wait_for
from tests.support.faulty import HttpServer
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
    write_plant,
)


@pytest.fixture
def mail():
    class Box(list):
        async def handle_DATA(self, server, session, envelope):
            self.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    box = Box()
    server = Controller(box, hostname="127.0.0.1", port=free_port())
    server.start()
    box.url = f"mailto://127.0.0.1:{server.port}?smtp=127.0.0.1&mode=insecure&from=watch@plant.example&to=shift@plant.example"
    yield box
    server.stop()


@pytest.fixture
def hook(own):
    server = own(HttpServer(lambda request: (200, "", {})))
    server.route = server.url.replace("http", "json")
    return server


def bodies(hook, path):
    return [json.loads(request.content) for request in hook.requests if request.url.path == path]


def test_routing_by_kind_severity_and_area(tmp_path, own, plc, mail, hook):
    routes = {
        "operators": {
            "url": mail.url,
            "kinds": ["cavitation", "deposition"],
            "areas": "Mill",
            "interval": "0 s",
        },
        "maintenance": {"url": f"{hook.route}/wear", "kinds": "wear"},
        "manager": {"url": f"{hook.route}/critical", "severity": "critical"},
        "tailings": {"url": f"{hook.route}/tailings", "areas": ["Tailings"]},
    }
    data = renamed(modbus_only(plc.port) | {"notifications": routes, f"{PUMP}/area": "Mill"})
    data["pumps"]["other"] = {
        "area": "Tailings",
        "signals": {"flow": data["pumps"][ODD_NAME]["signals"]["flow"]},
    }
    plc.units[1] = registers(DUTY)
    own(RunningService(write_plant(tmp_path, data=data)))
    wait_for(lambda: mail)
    assert mail[0]["Subject"] == f"Warman example: {ODD_NAME} cavitation, warning"
    assert "Raise the level" in mail[0].get_body(["plain"]).get_content()
    html = mail[0].get_body(["html"])
    assert not html or "<b>1</b>" not in html.get_content()
    plc.units[1] = registers(HEALTHY)
    wait_for(lambda: len(mail) == 2)
    assert "cleared at" in mail[1]["Subject"]
    assert hook.requests == []


def test_a_flood_is_one_message_and_is_delivered_after_a_restart(tmp_path, own, plc, hook):
    hook.respond = lambda request: (500, "", {})
    data = changed(
        warman_data(),
        modbus_only(plc.port)
        | {"notifications/shift": {"url": f"{hook.route}/secret-path", "kinds": "cavitation"}},
    )
    data["pumps"] = {f"P-{number}": data["pumps"]["P-101"] for number in range(30)}
    plc.units[1] = registers(DUTY)
    service = own(RunningService(write_plant(tmp_path, data=data)))
    wait_for(lambda: service.alarms("notification"))
    assert "secret-path" not in service.log + json.dumps(service.alarms())
    service.close()

    hook.respond, hook.requests = lambda request: (200, "", {}), []
    service.start()
    (message,) = wait_for(lambda: bodies(hook, "/secret-path"))
    assert message["title"] == "Warman example: 30 alarms raised, 0 cleared"
    assert "And 10 more" in message["message"]
    wait_for(lambda: not service.alarms("notification"))
    service.stop()
    service.start()
    wait_for(lambda: service.metric("slurrywatch_samples_total") > 300)
    assert len(hook.requests) == 1


def test_the_test_command(tmp_path, mail):
    dead = f"json://127.0.0.1:{free_port()}/secret-path"
    plant_file = write_plant(tmp_path, {"notifications": {"mail": {"url": mail.url}, "dead": {"url": dead}}})
    result = slurrywatch("notify", plant_file)
    assert (result.returncode, result.stdout, mail[0]["Subject"]) == (
        1,
        "mail: delivered\n",
        "Warman example: Test",
    )
    assert ("not delivered: dead" in result.stderr, "secret-path" in result.stderr) == (True, False)
    result = slurrywatch("check", write_plant(tmp_path, {"notifications/odd/url": "nothing://secret-path"}))
    assert (result.returncode, "notifications.odd.url" in result.stderr, "secret-path" in result.stderr) == (
        2,
        True,
        False,
    )
