"""The `opcua_server` section, and what keeps the server from starting."""

import socket
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest

from collector.opcua import certificates
from slurrywatch.daemon import Service
from slurrywatch.errors import InputError, ServiceError
from slurrywatch.opcua_server.admission import Admission
from slurrywatch.opcua_server.identity import credentials
from slurrywatch.opcua_server.server import OpcuaServer
from tests.support.basics import free_port
from tests.support.plants import modbus_only, warman_plant

SECURED = {"security": "sign-and-encrypt", "trusted_clients": []}


@pytest.mark.parametrize(
    ("section", "cause"),
    [
        ({"listen": "0.0.0.0:4840"}, "open to the network"),
        ({"listen": "4840"}, "not an address and port"),
        ({"listen": "0.0.0.0:4840", "security": "sign-and-encrypt"}, "needs trusted_clients, or a username"),
        ({"security": "sign"}, "must be 'none' or 'sign-and-encrypt'"),
        ({"username": "dcs", "password": "long-enough"}, "needs security: sign-and-encrypt"),
        (SECURED | {"username": "dcs"}, "go together"),
        (SECURED | {"username": "dcs", "password": "short"}, "at least 8 characters"),
        (SECURED | {"trusted_clients": ["ab" * 20]}, "no SHA-256 fingerprint of 64 digits"),
        (SECURED | {"trusted_clients": "plant.yaml"}, "not a readable PEM or DER certificate"),
        (SECURED | {"host_names": ["pumps:4840"]}, "without a port"),
    ],
)
def test_an_unsafe_or_wrong_section_is_refused_with_its_line(tmp_path, section, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        warman_plant(tmp_path, {"opcua_server": section})
    assert refusal.value.line


def test_it_is_off_by_default_and_a_fingerprint_may_have_colons(tmp_path):
    assert warman_plant(tmp_path).opcua_server is None
    section = SECURED | {"trusted_clients": [":".join(["AB"] * 32)]}
    assert warman_plant(tmp_path, {"opcua_server": section}).opcua_server.trusted_clients == ["ab" * 32]


async def test_the_option_needs_the_section(tmp_path):
    service = Service(lambda: warman_plant(tmp_path, modbus_only(free_port())), opcua_listen="127.0.0.1:0")
    with pytest.raises(InputError, match="--opcua-listen: the plant file has no opcua_server"):
        async with service.running():
            pass


def test_a_port_in_use_and_an_unsafe_option_are_each_one_error(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        monitor = SimpleNamespace(plant=warman_plant(tmp_path, {"opcua_server/listen": f"127.0.0.1:{port}"}))
        with pytest.raises(ServiceError, match=r"already in use; choose another opcua_server\.listen"):
            OpcuaServer(lambda: monitor)
        with pytest.raises(InputError, match=r"--opcua-listen: .* is open to the network"):
            OpcuaServer(lambda: monitor, f"0.0.0.0:{port}")


def test_the_certificate_is_kept_and_a_name_that_it_lacks_or_a_wrong_key_is_reported(tmp_path, caplog):
    plant = warman_plant(tmp_path, {"opcua_server": SECURED | {"host_names": ["pumps.example"]}})
    first = credentials(plant, plant.opcua_server, "127.0.0.1")[1]
    assert "does not name" not in caplog.text
    assert credentials(plant, plant.opcua_server, "127.0.0.2")[1] == first
    assert "does not name 127.0.0.2" in caplog.text
    own = {"certificate": "data/opcua/server.der", "key": str(certificates.client_identity(tmp_path).key)}
    plant = warman_plant(tmp_path, {"opcua_server": SECURED | own})
    with pytest.raises(InputError, match=r"client-key\.pem: is not the OPC UA certificate's RSA key"):
        credentials(plant, plant.opcua_server, "127.0.0.1")


def test_a_trusted_certificate_that_has_expired_is_refused(tmp_path, monkeypatch):
    long_ago = SimpleNamespace(now=lambda zone: datetime.now(zone) - timedelta(days=4000))
    monkeypatch.setattr(certificates, "datetime", long_ago)
    path = certificates.client_identity(tmp_path).certificate
    config = warman_plant(tmp_path, {"opcua_server": SECURED | {"trusted_clients": [path.name]}}).opcua_server
    assert "is valid only from" in Admission(lambda: config).why_untrusted(path.read_bytes())
