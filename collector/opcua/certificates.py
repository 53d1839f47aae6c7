"""This client's own certificate, and whether a server's is trusted."""

import os
import socket
from dataclasses import dataclass
from pathlib import Path

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.x509.oid import ExtendedKeyUsageOID

from collector.opcua.settings import ServerSettings
from collector.source import SourceError

_VALID_DAYS = 3650  # a new certificate has to be trusted again by hand on every server


@dataclass(frozen=True)
class Identity:
    certificate: Path
    key: Path
    application_uri: str


def client_identity(folder: Path) -> Identity:
    """The certificate kept in the folder, made on first use. Its URI becomes the application's."""
    certificate, key = folder / "client.der", folder / "client-key.pem"
    if not certificate.exists():
        _generate(certificate, key)
    names = load_certificate(certificate).extensions.get_extension_for_class(x509.SubjectAlternativeName)
    return Identity(certificate, key, names.value.get_values_for_type(x509.UniformResourceIdentifier)[0])


def _generate(certificate: Path, key: Path) -> None:
    host = socket.gethostname()
    private_key = cert_gen.generate_private_key()
    made = cert_gen.generate_self_signed_app_certificate(
        private_key,
        "slurrywatch",
        {},
        [x509.UniformResourceIdentifier(f"urn:{host}:slurrywatch"), x509.DNSName(host)],
        [ExtendedKeyUsageOID.CLIENT_AUTH],
        days=_VALID_DAYS,
    )
    certificate.parent.mkdir(parents=True, exist_ok=True)
    with open(key, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.write(cert_gen.dump_private_key_as_pem(private_key))
    unfinished = certificate.with_suffix(".new")
    unfinished.write_bytes(made.public_bytes(serialization.Encoding.DER))
    unfinished.replace(certificate)


def load_certificate(path: Path) -> x509.Certificate:
    try:
        content = path.read_bytes()
        is_pem = b"-----BEGIN" in content
        return x509.load_pem_x509_certificate(content) if is_pem else x509.load_der_x509_certificate(content)
    except (OSError, ValueError) as error:
        raise SourceError(f"{path} is not a readable PEM or DER certificate") from error


def require_trusted(offered: x509.Certificate, settings: ServerSettings) -> None:
    """Accept only the certificate that the settings pin, by file or by SHA-256 fingerprint."""
    fingerprint = offered.fingerprint(hashes.SHA256()).hex()
    pinned_file = settings.server_certificate and load_certificate(settings.server_certificate)
    if fingerprint != settings.server_fingerprint and offered != pinned_file:
        raise SourceError(
            f"the server's certificate ({offered.subject.rfc4514_string()}) is not trusted. If the server"
            f" itself shows this SHA-256 fingerprint, set server_fingerprint: {fingerprint}"
        )
