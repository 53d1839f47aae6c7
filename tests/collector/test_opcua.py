"""The OPC UA collector against node-opcua."""

import asyncio
import hashlib
import ssl
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from collector.opcua.browse import browse
from collector.opcua.certificates import client_identity
from collector.opcua.settings import ServerSettings
from collector.opcua.source import OpcUaSource
from collector.readings import Quality
from tests.support.faulty import Cable
from tests.support.peers import NodeOpcUaServer

NS = NodeOpcUaServer.NAMESPACE
VALUES = {"Power": 462.3, "Running": True, "Label": "text"}
both_modes = pytest.mark.parametrize("mode", ["poll", "subscribe"])


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    # It advertises a host name that nothing here resolves or dials.
    with closing(
        NodeOpcUaServer(tmp_path_factory.mktemp("ua"), VALUES, hostname="plc.invalid", limit=7)
    ) as made:
        yield made


@pytest.fixture
async def connect(tmp_path):
    sources = []

    def make(url, names, **settings):
        settings = ServerSettings(url, tmp_path / "own", **{"timeout": 5, **settings})
        sources.append(OpcUaSource("drive", settings, [n if "=" in n else NS + n for n in names], period=0.2))
        return sources[-1]

    yield make
    for source in sources:
        await source.close()


async def until(source, condition, seconds=40):
    async with asyncio.timeout(seconds):
        while True:
            await source.poll()
            if condition():
                return
            await asyncio.sleep(0.1)


def pinned(server):
    return {"security": "sign-and-encrypt", "server_certificate": Path(server.call("certificate"))}


@both_modes
async def test_each_value_keeps_its_own_status(server, connect, mode):
    server.call("set", "Doubtful", 1, "UncertainLastUsableValue")
    server.call("set", "Broken", 1, "BadSensorFailure")
    server.call("set", "OldClock", 3, "Good", 1000)
    names = [
        "Power",
        "Running",
        "OldClock",
        "Doubtful",
        "Broken",
        "Label",
        "Nothing",
        "nsu=urn:other;s=Power",
    ]
    source = connect(server.url, names, mode=mode)
    await source.poll()
    np.testing.assert_equal(source.values, [462.3, 1, 3, *[np.nan] * 5])
    assert [Quality(quality).name for quality in source.quality[3:]] == [
        *("UNCERTAIN", "BAD", "NO_VALUE", "BAD_ADDRESS", "BAD_ADDRESS")
    ]
    assert "BadSensorFailure" in source.details[4]


@both_modes
async def test_requests_keep_to_the_servers_limits(server, connect, mode):
    for index in range(20):
        server.call("set", f"Many{index}", index)
    source = connect(server.url, [f"Many{index}" for index in range(20)], mode=mode)
    await source.poll()
    assert source.values.tolist() == list(range(20))
    server.call("set", "Many19", -1)
    await until(source, lambda: source.values[19] == -1)
    assert source.failures == 0


@both_modes
async def test_a_removed_node_blocks_no_other_and_is_found_again(server, connect, mode):
    server.call("set", "Fleeting", 1)
    source = connect(server.url, ["Fleeting", "Power"], mode=mode)
    await until(source, lambda: source.values[0] == 1)
    server.call("remove", "Fleeting")
    await until(source, lambda: source.quality[0] != Quality.GOOD)
    assert source.values[1] == 462.3
    server.call("set", "Fleeting", 2)
    await until(source, lambda: source.values[0] == 2)


async def test_a_constant_value_stays_good_but_a_dead_subscription_is_noticed(server, connect):
    source = connect(server.url, ["Power"], mode="subscribe", timeout=1.5)
    await until(source, lambda: source.answering)
    failures = source.failures
    await asyncio.sleep(3)
    await source.poll()
    assert (source.values[0], source.failures) == (462.3, failures)
    server.call("silenceSubscriptions")
    await until(source, lambda: source.fault)
    assert "keep-alive" in str(source.fault)
    await until(source, lambda: source.values[0] == 462.3)


@both_modes
async def test_a_restart_that_moves_the_namespace(tmp_path, own, connect, mode):
    server = own(NodeOpcUaServer(tmp_path, VALUES))
    source = connect(server.url, ["Power"], mode=mode, timeout=2)
    await until(source, lambda: source.values[0] == 462.3)
    server.close()
    await until(source, lambda: source.fault)
    assert np.isnan(source.values[0])
    await asyncio.to_thread(server.start, spareNamespaces=2, values={"Power": 7})
    await until(source, lambda: source.values[0] == 7)


async def test_reconnecting_uses_one_short_session_at_a_time(server, own, connect):
    before = len(server.call("sessions"))
    cable = own(Cable(server.port))
    source = connect(f"opc.tcp://127.0.0.1:{cable.port}", ["Power"], timeout=1)
    await until(source, lambda: source.answering)
    cable.pull()
    await until(source, lambda: source.fault)
    cable.plug()
    await until(source, lambda: source.values[0] == 462.3)
    sessions = server.call("sessions")
    assert len(sessions) <= before + 2
    assert max(sessions) <= 30_000


@pytest.mark.parametrize("security", ["sign", "sign-and-encrypt"])
@pytest.mark.parametrize("policy", ["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"])
async def test_every_policy_and_mode(server, connect, security, policy):
    source = connect(server.url, ["Power"], **pinned(server) | {"security": security, "policy": policy})
    await source.poll()
    assert (source.fault, source.values[0]) == (None, 462.3)


async def test_a_server_is_trusted_only_when_pinned(server, connect, tmp_path):
    pem = Path(server.call("certificate")).read_text()
    fingerprint = hashlib.sha256(ssl.PEM_cert_to_DER_cert(pem)).hexdigest()
    other = client_identity(tmp_path / "other").certificate
    for pin in ({}, {"server_fingerprint": "0" * 64}, {"server_certificate": other}):
        source = connect(server.url, ["Power"], security="sign", **pin)
        await source.poll()
        assert "is not trusted" in str(source.fault)
        assert f"server_fingerprint: {fingerprint}" in str(source.fault)
    source = connect(server.url, ["Power"], security="sign", server_fingerprint=fingerprint)
    await source.poll()
    assert source.values[0] == 462.3


async def test_logins(tmp_path, own, connect):
    server = own(NodeOpcUaServer(tmp_path, VALUES, anonymous=False))
    user = client_identity(tmp_path / "user")
    for login, accepted in (
        ({"username": "operator", "password": "s3cret-word"}, True),
        ({"user_certificate": user.certificate, "user_key": user.key}, True),
        ({"username": "operator", "password": "wrong-word"}, False),
        ({}, False),
    ):
        source = connect(server.url, ["Power"], **pinned(server), **login)
        await source.poll()
        assert source.answering == accepted, source.fault
        assert accepted or (
            "check the user name" in str(source.fault) and "wrong-word" not in str(source.fault)
        )


async def test_the_client_certificate_is_kept_so_that_a_server_can_trust_it(tmp_path, own, connect):
    server = own(NodeOpcUaServer(tmp_path, VALUES, trustClients=False))
    source = connect(server.url, ["Power"], **pinned(server))
    await source.poll()
    assert "client.der" in str(source.fault)
    assert (tmp_path / "own" / "client-key.pem").stat().st_mode & 0o077 == 0
    server.close()
    for rejected in (tmp_path / "pki" / "rejected").iterdir():
        rejected.rename(tmp_path / "pki" / "trusted" / "certs" / rejected.name)
    server.start()
    again = connect(server.url, ["Power"], **pinned(server))
    await again.poll()
    assert (again.fault, again.values[0]) == (None, 462.3)


async def test_browsing_gives_ids_that_can_be_read(server, tmp_path):
    found = {node.name: node for node in await browse(ServerSettings(server.url, tmp_path))}
    assert (found["Power"].node, found["Power"].value, found["Power"].depth) == (f"{NS}Power", 462.3, 1)
