"""The OPC UA collector against node-opcua."""

import asyncio
import gc
import hashlib
import logging
import ssl
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from asyncua.crypto import cert_gen, uacrypto
from cryptography import x509

from collector.opcua.browse import browse
from collector.opcua.certificates import client_identity, load_certificate
from collector.opcua.points import NodePoint
from collector.opcua.settings import ServerSettings
from collector.opcua.source import OpcUaSource
from collector.readings import Quality
from collector.scanner import Scanner
from tests.support.basics import free_port
from tests.support.faulty import Cable
from tests.support.peers import NodeOpcUaServer

NS = NodeOpcUaServer.NAMESPACE
VALUES = {"Power": 462.3, "Running": True, "Label": "text"}
both_modes = pytest.mark.parametrize("mode", ["poll", "subscribe"])


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    # It advertises a host name that nothing here resolves or dials.
    with closing(
        NodeOpcUaServer(
            tmp_path_factory.mktemp("ua"), VALUES, hostname="plc.invalid", limit=7, structures="plain"
        )
    ) as made:
        yield made


@pytest.fixture
async def connect(tmp_path):
    sources = []

    def make(url, names, **settings):
        settings = ServerSettings(url, tmp_path / "own", **{"timeout": 5, **settings})
        points = [NodePoint(n if "=" in n else NS + n) if isinstance(n, str) else n for n in names]
        sources.append(OpcUaSource("drive", settings, points, period=0.2))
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


def part(name, **keys):
    return NodePoint(NS + name, **keys)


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
    assert source.fault.check is None
    made = load_certificate(tmp_path / "own" / "client.der")
    assert not made.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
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


async def test_a_certificate_from_an_earlier_release_is_kept(server, connect, tmp_path):
    key = cert_gen.generate_private_key()
    names = [x509.UniformResourceIdentifier("urn:old:slurrywatch")]
    old = cert_gen.generate_self_signed_app_certificate(key, "slurrywatch", {}, names, [x509.OID_CLIENT_AUTH])
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "client.der").write_bytes(uacrypto.der_from_x509(old))
    (tmp_path / "own" / "client-key.pem").write_bytes(cert_gen.dump_private_key_as_pem(key))
    source = connect(server.url, ["Power"], **pinned(server))
    await source.poll()
    assert (source.values[0], load_certificate(tmp_path / "own" / "client.der")) == (462.3, old)


async def test_a_refused_connection_is_the_links_fault(connect):
    source = connect(f"opc.tcp://127.0.0.1:{free_port()}", ["Power"], security="sign")
    await source.poll()
    assert (str(source.fault), source.fault.check) == ("no session: connection refused", "link")


@both_modes
async def test_a_forced_value_is_no_measurement(server, connect, mode):
    server.call("set", "Forced", 5)
    source = connect(server.url, ["Forced"], mode=mode)
    await until(source, lambda: source.values[0] == 5)
    server.call("set", "Forced", 5, "GoodLocalOverride")
    await until(source, lambda: source.quality[0] == Quality.FORCED)
    assert np.isnan(source.values[0])
    server.call("set", "Forced", 5)
    await until(source, lambda: source.values[0] == 5)


@both_modes
async def test_a_server_that_is_not_running_gives_no_values(server, connect, mode, caplog):
    source = connect(server.url, ["Power"], mode=mode)
    await until(source, lambda: source.answering)
    server.call("state", "Suspended")
    try:
        await until(source, lambda: source.fault)
        retry = asyncio.create_task(source.poll())
        while not retry.done():  # a scan may look at any moment
            assert np.isnan(source.values[0])
            await asyncio.sleep(0)
    finally:
        server.call("state", "Running")
    assert (str(source.fault), source.fault.check) == (
        "the server's state is Suspended, not Running",
        "program",
    )
    assert sum("Suspended" in message for message in caplog.messages) == 1
    await until(source, lambda: source.values[0] == 462.3)


MEMBERS = {
    "Flow": 2160,
    "Running": 1,
    "Density": 1.45,
    "Drive.Mode": 2,
    "Drive.Speeds[1]": 450.5,
    "Spares[0].Speeds[0]": 7,
    "Span.High": 3000,
    "Extras.Bearing": 61.5,
    "Extras.Starts": 12,
    "Either.Level": 2.5,
}


@both_modes
async def test_elements_members_and_numbers_as_text(server, connect, mode):
    server.call("pump", "Pump", 2160)
    server.call("pumps", "Train", [100, 200])
    server.call("array", "Levels", [1.5, 2.5, 3.5])
    server.call("set", "Text", " 12.5 ")
    points = [
        *(part("Pump", member=member) for member in MEMBERS),
        *(part("Pump", member="Drive.Flags", bit=bit) for bit in (2, 3)),
        part("Train", element=1, member="Flow"),
        part("Levels", element=0),
        part("Levels", element=2),
        "Text",
    ]
    source = connect(server.url, points, mode=mode)
    await source.poll()
    assert source.values.tolist() == [*MEMBERS.values(), 0, 1, 200, 1.5, 3.5, 12.5], (
        source.fault,
        source.details,
    )
    server.call("pump", "Pump", 1900)
    server.call("array", "Levels", [9, 8])
    await until(source, lambda: source.values[0] == 1900 and source.values[-3] == 9)
    assert source.quality[-2] == Quality.BAD_ADDRESS


@both_modes
async def test_a_node_without_the_right_key_says_what_it_holds(server, connect, mode):
    server.call("pump", "Pump", 2160)
    server.call("pumps", "Train", [100, 200])
    expected = {
        part(
            "Pump"
        ): "it holds a structure of Tag, Running, Drive, Spares, Span, Extras, Either, Density, Flow;"
        ' choose one, as in member: "Tag"',
        part("Train"): "it holds an array of 2; choose one, as in element: 0",
        part("Train", member="Flow"): "but no member Flow; choose one, as in element: 0",
        part("Train", element=2): "it holds an array of 2, but no element 2",
        part("Train", element=1, member="Drive.Speeds"): 'as in member: "Drive.Speeds[0]"',
        part(
            "Pump", member="Drive.Sped"
        ): "Drive holds a structure of Mode, Speeds, Flags, but no member Sped",
        part("Pump", member="Tag"): "Tag holds the text 'P-101', not a number",
        part("Pump", member="Extras.Seal"): "Extras.Seal holds nothing, not a number",
        part("Pump", member="Either.Counts"): "Either.Counts holds nothing, not a number",
        part("Power", element=0): "it holds a single number, which has no element 0",
        part("Power", bit=0): "it holds no integer, so it has no 'bit'",
    }
    source = connect(server.url, [*expected, "Power"], mode=mode)
    await source.poll()
    np.testing.assert_equal(source.values, [*[np.nan] * len(expected), 462.3])
    for index, ending in enumerate(expected.values()):
        assert source.details[index].endswith(ending)


@pytest.mark.parametrize(
    ("mode", "how", "cause"), [("poll", "none", "not define"), ("subscribe", "short", "not fit")]
)
async def test_a_structure_without_a_true_definition_is_withheld(server, connect, mode, how, cause):
    server.call("pump", "Pump", 2160)
    server.call("define", how)
    source = connect(server.url, [part("Pump", member="Running"), "Power"], mode=mode)
    await source.poll()
    server.call("define", "whole")
    np.testing.assert_equal(source.values, [np.nan, 462.3])
    assert cause in source.details[0]
    await until(source, lambda: source.values[0] == 1)


async def test_types_belong_to_one_session_of_one_server(server, tmp_path, own, connect):
    other = own(NodeOpcUaServer(tmp_path, VALUES, structures="reversed"))
    points = [part("Pump", member=member) for member in MEMBERS]
    sources = []
    for each, mode in ((server, "poll"), (other, "poll"), (other, "subscribe")):
        each.call("pump", "Pump", 2160)
        sources.append(connect(each.url, points, mode=mode))
    for source in sources * 2:
        await source.poll()
        assert source.values.tolist() == list(MEMBERS.values())
    other.close()
    await asyncio.to_thread(other.start, spareNamespaces=2, structures="plain")
    other.call("pump", "Pump", 5)
    for source in sources[1:]:
        await until(source, lambda source=source: source.values[0] == 5)
        assert source.values.tolist()[1:] == list(MEMBERS.values())[1:]


@pytest.fixture(scope="module")
def short_channels(tmp_path_factory):
    with closing(NodeOpcUaServer(tmp_path_factory.mktemp("ua"), VALUES, channelMs=2000)) as made:
        yield made


@pytest.mark.server
@both_modes
@pytest.mark.parametrize("how", ["fault", "error", "hang up"])
async def test_a_refused_renewal_is_one_true_line(short_channels, connect, caplog, mode, how):
    caplog.set_level(logging.CRITICAL + 1, "asyncua")  # as every command does
    caplog.handler.setLevel(logging.WARNING)
    source = connect(short_channels.url, ["Power"], mode=mode, **pinned(short_channels))
    await until(source, lambda: source.answering)
    short_channels.call("refuseRenewal", how)
    await until(source, lambda: source.fault)
    await until(source, lambda: source.values[0] == 462.3)
    await source.close()
    gc.collect()  # asyncio reports a task's lost exception only now
    (line,) = caplog.records
    assert "the server did not renew the secure channel" in line.getMessage()
    assert "trust" not in line.getMessage()
    assert not line.exc_info


@both_modes
async def test_members_that_change_places_within_a_session(tmp_path, own, connect, mode):
    server = own(NodeOpcUaServer(tmp_path, VALUES))
    server.call("duo", "Duo")
    source = connect(server.url, [part("Duo", member="Flow")], mode=mode)
    await until(source, lambda: source.values[0] == 2160)
    server.call("duo", "Duo")
    for _ in range(8):
        await source.poll()
        assert source.values[0] == 2160
        await asyncio.sleep(0.1)


async def test_a_constant_value_is_good_again_after_a_stale_spell(server, connect):
    source = connect(server.url, ["Power"], mode="subscribe")
    await until(source, lambda: source.answering)
    await asyncio.sleep(0.5)
    await source.poll()
    scanner, source.read_at = Scanner([source], period=0.2), source.read_at - 60
    assert scanner.latest(0).quality.tolist() == [[Quality.STALE]]
    await source.poll()
    assert scanner.latest(0).values.tolist() == [[462.3]]
