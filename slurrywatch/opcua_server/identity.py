"""The server's application URI, certificate and key."""

import logging
import socket
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from collector.opcua import certificates
from collector.source import SourceError
from slurrywatch.errors import InputError, ServiceError
from slurrywatch.plant.model import Plant
from slurrywatch.plant.opcua_server import OpcuaServerConfig

_log = logging.getLogger(__name__)


def application_uri(plant: Plant) -> str:
    area = f":{quote(plant.area, safe='')}" if plant.area else ""
    return f"urn:{socket.gethostname()}:slurrywatch:server{area}"


def credentials(
    plant: Plant, config: OpcuaServerConfig, host: str
) -> tuple[str, x509.Certificate, RSAPrivateKey]:
    """The application URI is the certificate's. `host` is the one that the server listens on."""
    hosts = [name for name in (host, *config.host_names) if name not in ("0.0.0.0", "::")]
    folder = plant.store.path / "opcua"
    try:
        if config.certificate and config.key:
            identity = certificates.read_identity(config.certificate, config.key)
        else:
            every_name = list(dict.fromkeys([socket.gethostname(), *hosts]))
            identity = certificates.server_identity(folder, application_uri(plant), every_name)
        certificate = certificates.load_certificate(identity.certificate)
    except SourceError as error:
        raise InputError(str(error)) from error
    except OSError as error:
        raise ServiceError(f"the OPC UA certificate cannot be kept in {folder}: {error.strerror}") from error
    key, path, names = (
        _key(identity.key, certificate),
        identity.certificate,
        certificates.alternative_names(certificate),
    )
    advice = "Replace it" if config.certificate else "Delete it and restart, and a new one is made"
    if missing := [name for name in hosts if certificates.host_name(name) not in names]:
        _log.warning("%s does not name %s, so a client may refuse it. %s", path, ", ".join(missing), advice)
    if certificate.not_valid_after_utc < datetime.now(UTC):
        _log.warning("%s has expired, so a client may refuse it. %s", path, advice)
    _log.info(
        "the OPC UA certificate is %s, with the SHA-256 fingerprint %s",
        path,
        certificates.fingerprint_of(certificate),
    )
    return identity.application_uri, certificate, key


def _key(path: Path, certificate: x509.Certificate) -> RSAPrivateKey:
    try:
        key = load_pem_private_key(path.read_bytes(), None)
    except (OSError, ValueError, TypeError):
        key = None
    if not isinstance(key, RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise InputError("is not the OPC UA certificate's RSA key, as unencrypted and readable PEM", path)
    return key
