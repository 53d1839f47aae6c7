"""What operators do in a real browser: sign in with a role, acknowledge, filter, write notes, and hear alarms."""

import hashlib
import signal
from contextlib import closing

import pytest
from playwright.sync_api import expect

from slurrywatch import InputError
from slurrywatch.plant import passwords
from slurrywatch.web.access.throttle import Throttle
from tests.slurrywatch.service.test_silence import reload
from tests.support.accessibility import serious_violations
from tests.support.basics import slurrywatch, wait_for
from tests.support.faulty import FaultyPlc
from tests.support.plants import (
    DUTY,
    HEALTHY,
    RunningService,
    changed,
    modbus_only,
    registers,
    warman_data,
    warman_plant,
    write_plant,
)

PASSWORD, TOKEN = "pässword: 1", "shared-token"
SALT = bytes(range(16))
KEY = hashlib.scrypt(PASSWORD.encode(), salt=SALT, n=16384, r=8, p=1, dklen=32)
HASH = f"scrypt:16384:8:1:{SALT.hex()}:{KEY.hex()}"
ROLES = ("view", "operate", "maintain")
SLOW = HEALTHY | {"flow": 1500, "discharge_pressure": 517, "motor_power": 410}


class Room:
    """Four pumps in two areas, and a user of each role who is named after it."""

    def __init__(self, folder):
        self.plc = FaultyPlc({unit: registers(HEALTHY) for unit in range(1, 5)})
        data = changed(warman_data(), modbus_only(self.plc.port) | {"alarms/repeat_window": "0 s"})
        source, pump = data["sources"]["plc"], data["pumps"]["P-101"]
        data["sources"] = {f"plc{unit}": source | {"unit_id": unit} for unit in self.plc.units}
        data["pumps"] = {
            f"P-{unit}": changed(pump, {f"signals/{name}/source": f"plc{unit}" for name in HEALTHY})
            | {"area": "Mill" if unit < 3 else "Tails"}
            for unit in self.plc.units
        }
        data["web"] |= {"token": TOKEN, "users": {r: {"role": r, "password_hash": HASH} for r in ROLES}}
        self.data = data
        bearer = {"headers": {"Authorization": f"Bearer {TOKEN}"}}
        self.service = RunningService(write_plant(folder, data=data), client=bearer)

    def set(self, *duties, alarms):
        self.plc.units.update({unit: registers(duty) for unit, duty in enumerate(duties, 1)})
        wait_for(lambda: len(self.service.alarms()) == alarms)

    def calm(self):
        self.set(*[HEALTHY] * 4, alarms=0)
        ids = [alarm["id"] for alarm in self.service.get("alarms/returned")]
        self.service.http.post("/api/v1/alarms/acknowledge", json={"ids": ids}).raise_for_status()

    def sign_in(self, page, name, path="/alarms", password=PASSWORD):
        page.goto(self.service.url + path)
        page.get_by_label("User name").fill(name)
        page.get_by_label("Password").fill(password)
        page.get_by_role("button", name="Sign in").click()

    def close(self):
        self.service.close()
        self.plc.close()


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with closing(Room(tmp_path_factory.mktemp("room"))) as made:
        yield made


@pytest.fixture
def room(service):
    service.calm()
    return service


def test_many_alarms_are_filtered_and_acknowledged_at_once(room, page):
    room.set(DUTY, DUTY, DUTY, SLOW, alarms=5)
    room.sign_in(page, "operate", "/?area=Tails")
    expect(page.locator("#banner .who")).to_have_count(2)
    expect(page.locator("#banner")).to_contain_text("deposition → off BEP")
    expect(page.locator("#status .flag")).to_have_text(["4 warning"])
    by_kind = {alarm["kind"]: alarm for alarm in room.service.alarms()}
    assert (by_kind["off_bep"]["cause"], by_kind["deposition"]["cause"]) == (
        by_kind["deposition"]["id"],
        None,
    )

    def acknowledged():
        return sorted(alarm["pump"] for alarm in room.service.alarms() if alarm["acknowledged"])

    page.get_by_role("link", name="Alarms").click()
    expect(page.locator("tr[data-alarm=deposition] + tr.consequence")).to_contain_text("off BEP")
    page.get_by_label("Choose: P-1").check()
    page.get_by_label("Choose: P-4").check()
    page.get_by_role("button", name="Acknowledge those ticked").click()
    expect(page.get_by_text("✓ acknowledged (operate)")).to_have_count(3)
    assert acknowledged() == ["P-1", "P-4", "P-4"]

    page.get_by_label("Area").select_option("Mill")
    page.get_by_label("Only those not acknowledged").check()
    expect(page.locator("#active h2")).to_have_text("Active alarms (1 of 4)")
    page.get_by_role("button", name="Acknowledge all listed").click()
    expect(page.locator("#active h2")).to_have_text("Active alarms (0 of 4)")
    assert acknowledged() == ["P-1", "P-2", "P-4", "P-4"]
    assert page.faults == []


def test_an_alarm_that_cleared_unseen_stays_with_its_note_through_a_restart(room, page):
    room.set(DUTY, alarms=1)
    room.sign_in(page, "operate")
    page.get_by_text("Add a note").click()
    page.get_by_label("Your note").fill("<b>sump</b> low")
    room.set(HEALTHY, alarms=0)
    row = page.locator("#active tr.returned")
    expect(row).to_contain_text("a margin of 0.12 m")
    expect(row.locator(".now")).to_contain_text("NPSH margin 3.63 m")  # 0.12 m and 50 kPa of this slurry
    assert [room.service.get("alarms/returned", now=now)[0]["now"] for now in (False, True)] == [
        None,
        "NPSH margin 3.63 m",
    ]
    page.get_by_role("button", name="Save").click()
    expect(row.locator(".note")).to_contain_text("operate: <b>sump</b> low")

    room.service.stop()
    room.service.start()
    page.goto(room.service.url)
    expect(page.locator("#status")).to_contain_text("1 returned")
    page.locator("#banner .returned").get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#banner tr")).to_have_count(0)
    assert room.service.get("alarms/returned") == []
    page.get_by_role("link", name="Journal").click()
    expect(page.locator("#entries tr").nth(1)).to_contain_text("operateP-1acknowledged: cavitation")
    expect(page.locator("#entries tr").nth(2)).to_contain_text("noted: cavitation <b>sump</b> low")
    assert serious_violations(page) == []


@pytest.mark.parametrize("role", ROLES)
def test_each_role_sees_and_may_do_only_its_own(room, page, role):
    room.set(DUTY, alarms=1)
    room.sign_in(page, role)
    expect(page.locator("#user")).to_have_text(role)
    expect(page.locator("#active tr[data-alarm]")).to_be_visible()
    operates, maintains = role != "view", role == "maintain"
    expect(page.get_by_role("button", name="Acknowledge", exact=True)).to_have_count(int(operates))
    page.get_by_role("link", name="Maintenance").click()
    expect(page.locator("#ranking")).to_be_visible()
    expect(page.get_by_role("button", name="Log it")).to_have_count(int(maintains))

    alarm = f"/api/v1/alarms/{room.service.alarms()[0]['id']}"
    for path, body, is_allowed in (
        (f"{alarm}/acknowledge", {}, operates),
        (f"{alarm}/shelve", {"hours": 0}, operates),
        (f"{alarm}/notes", {"text": "seen"}, operates),
        ("/api/v1/alarms/acknowledge", {"ids": []}, operates),
        ("/api/v1/events", {"pump": "P-4", "kind": "adjustment"}, maintains),
    ):
        by_browser = page.request.post(room.service.url + path, data=body).status
        by_program = room.service.http.post(path, json=body, auth=(role, PASSWORD)).status_code
        assert {by_browser, by_program} <= ({200, 201} if is_allowed else {403}), path
    for event in room.service.get("events"):
        assert (
            room.service.http.delete(f"/api/v1/events/{event['id']}", auth=("operate", PASSWORD)).status_code
            == 403
        )
        room.service.http.delete(f"/api/v1/events/{event['id']}").raise_for_status()
    if maintains:
        done = wait_for(lambda: room.service.get("journal", pump="P-4", limit=4))
        assert [(e["user"], e["action"]) for e in done] == [("token", "removed")] * 2 + [(role, "logged")] * 2

    (cookie,) = page.context.cookies()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Password")).to_be_visible()
    page.context.add_cookies([cookie])
    assert page.request.get(f"{room.service.url}/api/v1/pumps").status == 401


def test_the_sound_goes_on_until_the_alarm_is_acknowledged(room, page):
    page.add_init_script(
        "window.tones = 0; const { start } = OscillatorNode.prototype;"
        "OscillatorNode.prototype.start = function (time) { tones++; start.call(this, time); }"
    )
    room.set(DUTY, alarms=1)
    room.sign_in(page, "", password=TOKEN)

    def tones_in_a_round():
        return page.evaluate("tones = 0, new Promise((done) => setTimeout(() => done(tones), 3100))")

    expect(page.locator("#user")).to_have_text("token")
    assert tones_in_a_round() == 0
    page.get_by_role("button", name="Sound is off").click()
    expect(page.locator("#sound")).to_have_text("Sound is on")
    wait_for(tones_in_a_round)
    page.get_by_role("button", name="Acknowledge", exact=True).click()
    expect(page.locator("#loudest")).to_have_attribute("data-rank", "0")
    wait_for(lambda: tones_in_a_round() == 0)


def test_wrong_passwords_are_throttled_and_a_new_password_signs_the_user_out(tmp_path, own, page):
    room = own(Room(tmp_path))
    room.sign_in(page, "operate", password="wrong")
    expect(page.get_by_role("alert")).to_have_text("The name or the password is wrong.")
    assert serious_violations(page) == []
    room.sign_in(page, "operate")
    expect(page.locator("#user")).to_have_text("operate")

    def status(name, password):
        return room.service.http.get("/api/v1/pumps", auth=(name, password)).status_code

    assert [status("operate", f"guess {n}") for n in range(6)] == [401] * 5 + [429]
    assert (status("operate", PASSWORD), status("view", PASSWORD), status("nobody", PASSWORD)) == (
        429,
        200,
        401,
    )
    assert page.request.get(f"{room.service.url}/api/v1/pumps").ok
    (last,) = wait_for(lambda: [e for e in room.service.get("journal") if e["action"] == "locked out"])
    assert (last["user"], last["about"]) == ("operate", "127.0.0.1")

    new = slurrywatch("password", input="another one\n").stdout.strip()
    write_plant(tmp_path, {f"web/users/{name}/password_hash": new for name in ROLES}, room.data)
    room.service.process.send_signal(signal.SIGHUP)
    expect(page.get_by_label("Password")).to_be_visible()
    assert (status("view", PASSWORD), status("view", "another one")) == (401, 200)

    room.sign_in(page, "view", password="another one")
    expect(page.locator("#user")).to_have_text("view")
    page.goto("about:blank")
    for hashed in (None, {"role": "view", "password_hash": new}):
        write_plant(tmp_path, {"web/users/view": hashed}, room.data)
        reload(room.service)
    assert page.request.get(f"{room.service.url}/api/v1/pumps").status == 401


def test_the_wait_doubles_and_is_for_that_address_alone():
    throttle, waits = Throttle(), []
    for guess in range(12):
        throttle.failed("a", "name", str(guess), 0)
        waits.append(throttle.wait("a", "name", "right", 0))
    assert waits == [0, 0, 0, 0, 15, 30, 60, 120, 240, 480, 900, 900]
    for address, name, time in (("b", "name", 0), ("a", "other", 0), ("a", "name", 900)):
        assert throttle.wait(address, name, "right", time) == 0
    for number in range(18):
        throttle.failed("a", str(number), "guess", 0)
    assert throttle.wait("a", "other", "right", 0) == 15
    throttle.failed("a", "name", "guess", 4000)
    assert throttle.wait("a", "name", "right", 4000) == 0


def test_a_program_with_an_old_token_holds_up_only_itself(room):
    old = {"Authorization": "Bearer an old token"}
    statuses = [room.service.http.get("/api/v1/pumps", headers=old).status_code for _ in range(40)]
    assert statuses[:6] == [401] * 5 + [429]
    assert len(room.service.get("pumps")) == 4


def test_a_hash_is_salted_and_fits_only_its_password():
    assert passwords.hash_password(PASSWORD) != passwords.hash_password(PASSWORD)
    assert [passwords.matches(each, HASH) for each in (PASSWORD, "pa\u0308ssword: 1", "password: 1")] == [
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("users", "cause"),
    [
        ({"a": {"role": "view", "password_hash": "in the clear"}}, "slurrywatch password"),
        ({"a": {"role": "admin", "password_hash": HASH}}, "operate"),
        ({"a:b": {"role": "view", "password_hash": HASH}}, "colon"),
    ],
)
def test_a_bad_user_is_named_with_its_line_and_without_its_secret(tmp_path, users, cause):
    with pytest.raises(InputError, match=rf"plant.yaml:\d+: web.users.*{cause}") as raised:
        warman_plant(tmp_path, {"web/users": users})
    assert "in the clear" not in str(raised.value)
