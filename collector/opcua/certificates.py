"""This client's own certificate, and whether a server's is trusted."""

import os
import socket
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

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


def _self_signed(private_key: RSAPrivateKey) -> x509.Certificate:
    """asyncua would mark it as a certificate authority's, which strict servers refuse from an application."""
    host, now, public_key = socket.gethostname(), datetime.now(UTC), private_key.public_key()
    name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "slurrywatch")])
    serial = x509.random_serial_number()
    key_id = x509.SubjectKeyIdentifier.from_public_key(public_key)
    builder = x509.CertificateBuilder(
        name, name, public_key, serial, now - timedelta(days=1), now + timedelta(days=_VALID_DAYS)
    )  # valid from yesterday, since a PLC's clock may be behind
    for extension in (
        key_id,
        x509.AuthorityKeyIdentifier(key_id.digest, [x509.DirectoryName(name)], serial),
        x509.SubjectAlternativeName(
            [x509.UniformResourceIdentifier(f"urn:{host}:slurrywatch"), x509.DNSName(host)]
        ),
        x509.BasicConstraints(ca=False, path_length=None),
        x509.KeyUsage(
            digital_signature=True,
            content_commitment=True,
            key_encipherment=True,
            data_encipherment=True,
            key_agreement=False,
            key_cert_sign=True,  # it signs itself
            crl_sign=False,
            encipher_only=False,
            decipher_only=False,
        ),
        x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH]),
    ):
        builder = builder.add_extension(extension, critical=False)
    return builder.sign(private_key, hashes.SHA256())


def _generate(certificate: Path, key: Path) -> None:
    private_key = cert_gen.generate_private_key()
    made = _self_signed(private_key)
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
