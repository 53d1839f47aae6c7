"""Notifications to a mail server and a webhook on loopback."""

import json
import signal
import time
from datetime import UTC, datetime
from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller
from apprise.plugins.discord import NotifyDiscord
from apprise.plugins.telegram import NotifyTelegram

from slurrywatch.display import Display
from slurrywatch.model.alarm import Alarm
from slurrywatch.notifications.messages import next_message
from slurrywatch.notifications.recipients import recipients_of
from slurrywatch.plant.model import Site
from slurrywatch.plant.notifications import Route
from slurrywatch.store import notices
from slurrywatch.store.database import Database
from tests.support.basics import free_port, slurrywatch, wait_for
from tests.support.faulty import HttpServer
from tests.support.hand_fed import HandFedService
from tests.support.plants import (
    DUTY,
    HEALTHY,
    ODD_NAME,
    PUMP,
    START,
    RunningService,
    changed,
    modbus_only,
    readings_for,
    registers,
    renamed,
    warman_data,
    warman_plant,
    write_plant,
)


@pytest.fixture
def mail():
    class Box(list):
        async def handle_RCPT(self, server, session, envelope, address, options):
            if address in refused:
                return "550 no such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            recipients.extend(envelope.rcpt_tos)
            self.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    box, refused, recipients = Box(), set(), []
    box.refused, box.recipients = refused, recipients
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
    assert all(f"P-{number} cavitation" in message["message"] for number in range(30))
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


def test_an_address_that_refuses_costs_the_others_nothing(tmp_path, own, plc, mail):
    mail.refused.add("gone@plant.example")
    plc.units[1] = registers(DUTY)
    route = {"url": f"{mail.url},gone@plant.example&cc=boss@plant.example", "kinds": "cavitation"}
    changes = modbus_only(plc.port) | {"notifications/shift": route}
    service = own(RunningService(write_plant(tmp_path, changes)))
    assert "/3) are not being delivered" in wait_for(lambda: service.alarms("notification"))[0]["message"]
    service.stop()
    mail.refused.clear()
    # The same addresses by another URL, as after a new password.
    route["url"] += "&name=Pumps"
    write_plant(tmp_path, changes)
    service.start()
    wait_for(lambda: "gone@plant.example" in mail.recipients and not service.alarms("notification"))
    assert sorted(mail.recipients) == ["boss@plant.example", "gone@plant.example", "shift@plant.example"]


def test_a_reload_during_a_slow_delivery_repeats_nothing(tmp_path, own, plc, hook):
    hook.respond = lambda request: (time.sleep(3.5) or 200, "", {})
    plc.units[1] = registers(DUTY)
    changes = modbus_only(plc.port) | {
        "notifications/shift": {"url": f"{hook.route}/a?rto=20", "interval": "0 s"}
    }
    service = own(RunningService(write_plant(tmp_path, changes)))
    wait_for(lambda: hook.requests)
    service.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "reloaded" in service.log)
    plc.units[1] = registers(HEALTHY)
    wait_for(lambda: "cleared" in bodies(hook, "/a")[-1]["title"])
    assert len(hook.requests) == 2


def test_shelving_leaves_raisings_and_clearings_in_pairs(tmp_path, own, plc, hook):
    changes = modbus_only(plc.port) | {"notifications/shift": {"url": f"{hook.route}/a", "interval": "0 s"}}
    service = own(RunningService(write_plant(tmp_path, changes | {"alarms/repeat_window": "0 s"})))

    def upset():
        plc.units[1] = registers(DUTY)
        return f"/api/v1/alarms/{wait_for(service.alarms)[0]['id']}/shelve"

    def recover():
        plc.units[1] = registers(HEALTHY)
        wait_for(lambda: not service.alarms())

    service.http.post(upset(), json={"hours": 1})
    wait_for(lambda: hook.requests)
    recover()  # its raising was told, so its clearing is too
    upset()
    recover()  # neither is told
    service.http.post(upset(), json={"hours": 0})  # it is told now
    wait_for(lambda: len(hook.requests) >= 3)
    recover()
    wait_for(lambda: len(hook.requests) >= 4)
    assert ["cleared" in body["title"] for body in bodies(hook, "/a")] == [False, True, False, True]


@pytest.mark.parametrize("count", [1, 15, 200])
@pytest.mark.parametrize(
    ("url", "key", "limit"),
    [
        ("tgram://123456789:abcdefg_hijklmnop/100/200", "text", 4096),
        (f"discord://{'1' * 24}/{'t' * 64}", "content", 2000),
    ],
)
def test_messages_fit_telegram_and_discord(own, monkeypatch, url, key, limit, count):
    """Apprise's own code for each, pointed at a loopback server."""
    server = own(HttpServer(lambda request: (200, '{"ok": true}', {})))
    for service in (NotifyTelegram, NotifyDiscord):
        monkeypatch.setattr(service, "notify_url", f"{server.url}/")
    text = "NPSH available is 3.20 m against 6.00 m required. " * (6 if count > 1 else 200)
    for recipient in recipients_of("chat", Route(url=url)):
        server.requests.clear()
        waiting = [Alarm(f"P-{number:03}", "cavitation", "critical", 0, text) for number in range(count)]
        while waiting:
            message, told = next_message(Display(Site()), waiting, recipient.most_bytes)
            assert recipient.send(message)
            waiting = [alarm for alarm in waiting if alarm.id not in told]
        sent = [json.loads(request.content)[key] for request in server.requests]
        assert max(map(len, sent)) <= limit
        assert [sum(f"P-{number:03}" in each for each in sent) for number in range(count)] == [1] * count


def test_a_new_webhook_hears_of_standing_alarms_and_rewind_clears_them(tmp_path, own, plc, hook):
    plc.units[1], started = registers(DUTY), datetime.now(UTC).isoformat(timespec="seconds")
    changes = modbus_only(plc.port) | {"notifications/shift": {"url": f"{hook.route}/a", "interval": "0 s"}}
    service = own(RunningService(write_plant(tmp_path, changes)))
    wait_for(lambda: bodies(hook, "/a"))
    plant_file = write_plant(tmp_path, changes | {"notifications/shift/url": f"{hook.route}/b"})
    service.process.send_signal(signal.SIGHUP)
    wait_for(lambda: bodies(hook, "/b"))
    service.stop()
    plc.units[1] = registers(HEALTHY)
    assert slurrywatch("rewind", plant_file, "--from", started).returncode == 0
    service.start()
    wait_for(lambda: len(bodies(hook, "/b")) > 1)
    assert ["cleared" in body["title"] for body in bodies(hook, "/b")] == [False, True]


def test_an_alarm_that_gave_way_before_it_was_sent_is_told_as_cleared(tmp_path, own, plc, hook):
    hook.respond = lambda request: (500, "", {})
    route = {"notifications/shift": {"url": f"{hook.route}/a", "kinds": "cavitation"}}
    service = own(RunningService(write_plant(tmp_path, modbus_only(plc.port) | route)))
    for duty, severities in (
        (DUTY, ["warning"]),
        (DUTY | {"suction_pressure": -70}, ["critical"]),
        (HEALTHY, []),
    ):
        plc.units[1] = registers(duty)
        wait_for(lambda wanted=severities: [a["severity"] for a in service.alarms("cavitation")] == wanted)
    wait_for(lambda: "0 alarms raised, 2 cleared" in bodies(hook, "/a")[-1]["title"])


def test_whoever_knows_the_cause_hears_of_a_consequence_only_if_it_outlasts_that(tmp_path, hook):
    routes = {
        "all": {"url": f"{hook.route}/all"},
        "line": {"url": f"{hook.route}/line", "kinds": ["deposition"]},
    }
    service = HandFedService(warman_plant(tmp_path, {"notifications": routes, "scan": "10 s"}))
    slow = HEALTHY | {"flow": 1500, "discharge_pressure": 517, "motor_power": 410}
    starved = slow | {"suction_pressure": -70, "discharge_pressure": 422}

    def told(rows, first):
        service.feed(readings_for(service, rows, step=10, start=START + 10_000 * first))
        with Database(tmp_path / "data") as db:
            return sorted((n.route, n.alarm.kind) for n in notices.read(db) if not n.is_clearing)

    at_first = [("all", "cavitation"), ("line", "deposition")]
    assert told([HEALTHY] * 10 + [starved] * 10, 0) == at_first
    assert told([slow] * 20, 20) == at_first
    assert told([slow] * 20, 40) == sorted([*at_first, ("all", "deposition")])
    service.stop()
