"""Grafana's data source for the plant's InfluxDB."""

import re
from collections.abc import Callable
from pathlib import Path

from pydantic import SecretStr

from slurrywatch.errors import InputError
from slurrywatch.grafana.panels import DATA_SOURCE, Json
from slurrywatch.grafana.queries import Queries, interval
from slurrywatch.plant.model import Plant

_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----.+?-----END CERTIFICATE-----", re.DOTALL)


def data_source(plant: Plant, secret: Callable[[str, SecretStr], str]) -> Json:
    """`secret` gives what to write for the token or the password."""
    if not (influx := plant.influxdb):
        raise InputError("the plant file has no 'influxdb' for Grafana to read from")
    settings: Json = {
        "dbName": influx.database or influx.bucket,
        "httpMode": "POST",
        "timeInterval": interval(Queries.of(plant).point_period),
        "tlsAuthWithCACert": influx.ca_certificate is not None,
    }
    made: Json = DATA_SOURCE | {
        "name": "slurrywatch",
        "access": "proxy",
        "url": plant.grafana.influxdb_url or influx.url,
    }
    secure = {"tlsCACert": _certificates(influx.ca_certificate)} if influx.ca_certificate else {}
    if influx.token:
        settings["httpHeaderName1"] = "Authorization"
        secure["httpHeaderValue1"] = f"Token {secret('INFLUX_TOKEN', influx.token)}"
    elif influx.username and influx.password:
        made["user"], secure["password"] = influx.username, secret("INFLUX_PASSWORD", influx.password)
    return made | ({"secureJsonData": secure} if secure else {}) | {"jsonData": settings}


def _certificates(path: Path) -> str:
    """Without any private key that the file also holds."""
    try:
        found = _CERTIFICATE.findall(path.read_text(encoding="ascii", errors="replace"))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from error
    if not found:
        raise InputError("holds no certificate in PEM form", path)
    return "".join(f"{each}\n" for each in found)
