"""The secured server of a running service, with node-opcua's client as the DCS."""

import json
import os
import re
import signal
import subprocess
import time
from contextlib import ExitStack, closing

import pytest
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyAes128Sha256RsaOaep

from collector.opcua.certificates import client_identity
from slurrywatch.duty.fields import FIELDS
from tests.support.basics import end, free_port, missing, program, wait_for
from tests.support.faulty import Cable, FaultyPlc
from tests.support.peers import HERE
from tests.support.plants import (
    HEALTHY,
    WARMAN_RESULTS,
    RunningService,
    changed,
    modbus_only,
    registers,
    warman_data,
    write_plant,
)

pytestmark = pytest.mark.server

LOGIN = {"userName": "admin", "password": "s3cret-word"}  # asyncua makes an administrator of that name
FLOW = "Pumps.P-101.flow_m3h"


class Site:
    def __init__(self, folder, stack):
        if not (HERE / "opcua_server" / "node_modules").exists():
            missing("node-opcua (make node-opcua)")
        self._node = subprocess.Popen(
            [program("node"), HERE / "opcua_server" / "client.js", folder / "dcs"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"XDG_CONFIG_HOME": str(folder)},
        )
        stack.callback(end, self._node)
        self.folder, self.plc = folder, stack.enter_context(closing(FaultyPlc({1: registers(HEALTHY)})))
        self.historian, listen = client_identity(folder / "historian"), f"127.0.0.1:{free_port()}"
        section = {
            "listen": f"127.0.0.1:{free_port()}",
            "security": "sign-and-encrypt",
            "trusted_clients": ["historian/client.der"],
            "username": "admin",
            "password": "${DCS_PASSWORD}",
        }
        self.data = changed(warman_data(), modbus_only(self.plc.port) | {"opcua_server": section})
        environment = os.environ | {"DCS_PASSWORD": LOGIN["password"]}
        service = RunningService(
            write_plant(folder, data=self.data), "--opcua-listen", listen, env=environment
        )
        self.service, self.url = stack.enter_context(closing(service)), f"opc.tcp://{listen}"
        self.cable = stack.enter_context(closing(Cable(int(listen.rpartition(":")[2]))))

        self.first_try = self.connect()
        (fingerprint,) = re.findall(r"test-dcs.* add (\w{64}) to opcua_server.trusted_clients", service.log)
        section["trusted_clients"].append(fingerprint)
        self.data = changed(self.data, {"opcua_server": section})
        self.reload()
        assert self.connect() == "connected"

    def dcs(self, *command):
        print(json.dumps(command), file=self._node.stdin, flush=True)
        answer = next(line for line in self._node.stdout if line.startswith("answer "))
        return json.loads(answer.removeprefix("answer "))

    def connect(self):
        url = f"opc.tcp://127.0.0.1:{self.cable.port}"
        return self.dcs("connect", url, "SignAndEncrypt", "Basic256Sha256", LOGIN)

    def wait_for(self, path, status, value=None):
        wait_for(
            lambda: (
                [[each["status"], each["value"]] for each in self.dcs("notified", path)[-1:]]
                == [[status, value]]
            ),
            15,
        )

    def reload(self, changes=None, answer="reloaded the plant file"):
        before = self.service.log.count(answer)
        write_plant(self.folder, changes, self.data)
        self.service.process.send_signal(signal.SIGHUP)
        wait_for(lambda: self.service.log.count(answer) > before)

    async def other_client(self, password=LOGIN["password"]):
        client = Client(self.url)
        client.application_uri = self.historian.application_uri
        await client.set_security(
            SecurityPolicyAes128Sha256RsaOaep, self.historian.certificate, self.historian.key
        )
        if password:
            client.set_user("admin")
            client.set_password(password)
        return client


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with ExitStack() as stack:
        made = Site(tmp_path_factory.mktemp("dcs"), stack)
        yield made
        assert made.service.stop() == 0, "with a client still connected"
        assert not re.search("Traceback|Warning|s3cret", made.service.log), made.service.log


def test_an_unknown_client_is_refused_until_the_fingerprint_from_the_log_is_trusted(site):
    assert "BadSecurityChecksFailed" in site.first_try
    assert site.dcs("endpoints") == [
        ["SignAndEncrypt", policy]
        for policy in ("Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss")
    ]


def test_it_browses_and_reads_values_with_their_units_and_times(site):
    nodes = site.dcs("browse")
    assert {nodes[f"Pumps.P-101.{field}"]["type"] for field in FIELDS} == {17497}  # AnalogUnitType
    assert {"Service.heartbeat", "Pumps.P-101.alarms.cavitation", "Pumps.P-101.wear.limit_date"} < set(nodes)
    wait_for(lambda: site.dcs("read", FLOW)["status"] == "Good")
    for field in ("head_m", "efficiency_pct", "velocity_ms"):
        read, (expected, tolerance) = site.dcs("read", f"Pumps.P-101.{field}"), WARMAN_RESULTS[field]
        assert (read["status"], read["value"]) == ("Good", pytest.approx(expected, abs=tolerance))
    assert read["time"] % 200 == 0
    assert read["time"] == pytest.approx(1000 * time.time(), abs=10_000)
    assert [
        site.dcs("unit", f"Pumps.P-101.{field}") for field in ("flow_m3h", "speed_rpm", "energy_kwh_t")
    ] == [
        ["m³/h", "cubic_metre_per_hour"],
        ["rpm", "revolutions_per_minute"],
        ["kWh/t", None],
    ]


def test_it_can_change_nothing(site):
    outcomes = {name: re.search(r"Bad\w+|$", text)[0] for name, text in site.dcs("change", FLOW).items()}
    assert outcomes == dict.fromkeys(("value", "name", "standard"), "BadNotWritable") | dict.fromkeys(
        ("add", "delete", "call"), "BadServiceUnsupported"
    )
    assert site.dcs("read", FLOW)["value"] == 2160


def test_a_subscription_follows_the_plc_and_goes_bad_without_it_despite_a_deadband(site):
    alarm, heartbeat = "Pumps.P-101.alarms.communication", "Service.heartbeat"
    site.dcs("subscribe", [FLOW], 5)
    site.dcs("subscribe", [alarm, heartbeat])
    site.wait_for(FLOW, "Good", 2160)
    site.plc.units[1] = registers(HEALTHY | {"flow": 2150})
    site.wait_for(FLOW, "Good", 2150)
    site.plc.close()
    site.wait_for(FLOW, "BadNoCommunication")
    site.wait_for(alarm, "Good", 2)
    site.plc.units[1] = registers(HEALTHY)
    site.plc.start()
    site.wait_for(FLOW, "Good", 2160)
    assert len({each["value"] for each in site.dcs("notified", heartbeat)}) > 3


def test_a_subscription_carries_on_after_a_lost_connection(site):
    site.dcs("subscribe", [FLOW])
    site.wait_for(FLOW, "Good", 2160)
    site.cable.cut()
    for flow in (2140, 2160):
        site.plc.units[1] = registers(HEALTHY | {"flow": flow})
        site.wait_for(FLOW, "Good", flow)


def test_a_reload_adds_and_removes_pumps_and_refuses_what_needs_a_restart(site):
    added = "Pumps.A%2E1%2F%22x%22.flow_m3h"
    pump = site.data["pumps"]["P-101"]
    site.reload({"pumps": {'A.1/"x"': pump, "P-101": pump}})
    site.dcs("subscribe", [added, FLOW])
    site.wait_for(added, "Good", 2160)
    site.reload()
    site.wait_for(added, "BadNodeIdUnknown")
    site.wait_for(FLOW, "Good", 2160)
    site.reload({"opcua_server": None}, "not reloaded: a change of opcua_server needs a restart")


async def test_no_session_is_given_without_encryption(site):
    client = Client(site.url)
    await client.connect_sessionless()
    with pytest.raises(ua.uaerrors.BadSecurityPolicyRejected):
        await client.uaclient.create_session(ua.CreateSessionParameters(ClientNonce=bytes(32)))
    client.disconnect_socket()
    assert "it must use SignAndEncrypt" in site.service.log


async def test_a_trusted_client_still_needs_the_password_and_loses_its_session_with_its_trust(site):
    with pytest.raises(ua.uaerrors.BadUserAccessDenied):
        await (await site.other_client("wrong-word")).connect()
    assert "its login is wrong" in site.service.log
    client = await site.other_client()
    await client.connect()
    assert await client.get_node("ns=2;s=Pumps.P-101.watched").read_value()
    site.reload({"opcua_server/trusted_clients": site.data["opcua_server"]["trusted_clients"][1:]})
    with pytest.raises((ua.uaerrors.BadSecurityChecksFailed, ConnectionError)):
        await client.get_node(f"ns=2;s={FLOW}").read_value()
    await client.disconnect()
    site.reload()
