"""Grafana's data source for the plant's InfluxDB."""

from collections.abc import Callable

from pydantic import SecretStr

from slurrywatch.errors import InputError
from slurrywatch.grafana.panels import DATA_SOURCE, Json
from slurrywatch.plant.model import Plant


def data_source(plant: Plant, secret: Callable[[str, SecretStr], str]) -> Json:
    """`secret` gives what to write for the token or the password."""
    if not (influx := plant.influxdb):
        raise InputError("the plant file has no 'influxdb' for Grafana to read from")
    settings = {
        "dbName": influx.database or influx.bucket,
        "httpMode": "POST",
        "timeInterval": f"{max(round(plant.scan), 1)}s",
    }
    made: Json = DATA_SOURCE | {
        "name": "slurrywatch",
        "access": "proxy",
        "url": plant.grafana.influxdb_url or influx.url,
    }
    if influx.token:
        settings["httpHeaderName1"] = "Authorization"
        made["secureJsonData"] = {"httpHeaderValue1": f"Token {secret('INFLUX_TOKEN', influx.token)}"}
    elif influx.username and influx.password:
        made |= {
            "user": influx.username,
            "secureJsonData": {"password": secret("INFLUX_PASSWORD", influx.password)},
        }
    return made | {"jsonData": settings}
