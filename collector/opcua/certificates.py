"""Our own certificates, as a client and as a server, and whether a server's is trusted."""

import os
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from collector.opcua.settings import ServerSettings
from collector.source import SourceError

_VALID_DAYS = 3650  # a new certificate has to be trusted again by hand on every peer


@dataclass(frozen=True)
class Identity:
    certificate: Path
    key: Path
    application_uri: str


def client_identity(folder: Path) -> Identity:
    """The certificate kept in the folder, made on first use. Its URI becomes the application's."""
    certificate, key, host = folder / "client.der", folder / "client-key.pem", socket.gethostname()
    if not certificate.exists():
        made = Identity(certificate, key, f"urn:{host}:slurrywatch")
        _generate(made, [host], ExtendedKeyUsageOID.CLIENT_AUTH)
    return read_identity(certificate, key)


def server_identity(folder: Path, application_uri: str, hosts: Sequence[str]) -> Identity:
    """Likewise, for a server that is reached by these names and addresses."""
    certificate, key = folder / "server.der", folder / "server-key.pem"
    if not certificate.exists():
        _generate(Identity(certificate, key, application_uri), hosts, ExtendedKeyUsageOID.SERVER_AUTH)
    return read_identity(certificate, key)


def read_identity(certificate: Path, key: Path) -> Identity:
    names = alternative_names(load_certificate(certificate))
    if not (uris := [name.value for name in names if isinstance(name, x509.UniformResourceIdentifier)]):
        raise SourceError(f"{certificate} has no application URI among its alternative names")
    return Identity(certificate, key, uris[0])


def alternative_names(certificate: x509.Certificate) -> list[x509.GeneralName]:
    try:
        return list(certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value)
    except x509.ExtensionNotFound:
        return []


def host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _self_signed(
    private_key: RSAPrivateKey, application_uri: str, hosts: Sequence[str], use: x509.ObjectIdentifier
) -> x509.Certificate:
    """asyncua would mark it as a certificate authority's, which strict servers refuse from an application."""
    now, public_key = datetime.now(UTC), private_key.public_key()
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
            [x509.UniformResourceIdentifier(application_uri), *map(host_name, hosts)]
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
        x509.ExtendedKeyUsage([use]),
    ):
        builder = builder.add_extension(extension, critical=False)
    return builder.sign(private_key, hashes.SHA256())


def _generate(identity: Identity, hosts: Sequence[str], use: x509.ObjectIdentifier) -> None:
    certificate, key, private_key = identity.certificate, identity.key, cert_gen.generate_private_key()
    made = _self_signed(private_key, identity.application_uri, hosts, use)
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


def fingerprint_of(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def require_trusted(offered: x509.Certificate, settings: ServerSettings) -> None:
    """Accept only the certificate that the settings pin, by file or by SHA-256 fingerprint."""
    fingerprint = fingerprint_of(offered)
    pinned_file = settings.server_certificate and load_certificate(settings.server_certificate)
    if fingerprint != settings.server_fingerprint and offered != pinned_file:
        raise SourceError(
            f"the server's certificate ({offered.subject.rfc4514_string()}) is not trusted. If the server"
            f" itself shows this SHA-256 fingerprint, set server_fingerprint: {fingerprint}"
        )
