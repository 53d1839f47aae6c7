"""Sets a Grafana up through its HTTP API. Whatever is already up to date is not written again."""

import os
import re
import ssl
from collections.abc import Iterator
from typing import Any

from grafana_client.api import GrafanaApi
from grafana_client.client import GrafanaException

from slurrywatch.errors import InputError, ServiceError
from slurrywatch.grafana import alerts
from slurrywatch.grafana.dashboards import dashboards
from slurrywatch.grafana.panels import Json
from slurrywatch.grafana.source import data_source
from slurrywatch.plant.model import Plant
from slurrywatch.plant.outputs import split_proxy

FOLDER_UID = "slurrywatch"
_OLDEST_GRAFANA = (11, 6)


def push(plant: Plant, url: str | None, *, force: bool) -> Iterator[str]:
    """A line for each thing. Grafana never shows a secret again, so only `force` writes a changed one."""
    config = plant.grafana
    if not (url := url or config.url):
        raise InputError("give grafana.url in the plant file, or --url")
    source = data_source(plant, lambda _, secret: secret.get_secret_value())
    token, password = (
        secret.get_secret_value() if secret else None for secret in (config.token, config.password)
    )
    api = GrafanaApi.from_url(url, (str(config.username), password) if password else token, timeout=20)
    api.client.url = f"{url}/api"  # the library drops the slash after a sub-path
    # Left to itself, requests would ignore a company's authority that the system trusts.
    stated = config.ca_certificate or os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE")
    authorities = stated or ssl.get_default_verify_paths().cafile
    if authorities:
        api.client.verify = str(authorities)
    secrets, where = [token, password, *source.get("secureJsonData", {}).values()], url
    if config.proxy:
        proxy = split_proxy(config.proxy)
        secrets, where = secrets + proxy.secrets, f"{url} through the proxy {proxy.address}"
        api.client.s.trust_env = False  # or the environment's proxy would win
        api.client.s.proxies = dict.fromkeys(("http", "https"), config.proxy.get_secret_value())
    try:
        yield from _Provisioner(api, force).all(plant, source)
    except GrafanaException as error:
        cause = " ".join(str(error.message).split())
        for secret in filter(None, secrets):
            cause = cause.replace(secret.removeprefix("Token "), "***")
        advice = (
            "; it needs the token of a service account with the Admin role"
            if error.status_code in (401, 403)
            else ""
        )
        raise ServiceError(f"Grafana at {where}: {cause[:300]}{advice}") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ServiceError(f"no answer from a Grafana at {where} ({type(error).__name__})") from None


class _Provisioner:
    def __init__(self, api: Any, force: bool) -> None:
        self._api, self._force = api, force

    def all(self, plant: Plant, source: Json) -> Iterator[str]:
        api, folder = self._api, plant.grafana.folder
        yield from self._version_warning()
        found = self._get(f"/datasources/uid/{source['uid']}")
        visible = {key: value for key, value in source.items() if key != "secureJsonData"}
        verdict = self._verdict(
            found, visible | {"secureJsonFields": dict.fromkeys(source.get("secureJsonData", {}), True)}
        )
        if verdict == "created":
            api.datasource.create_datasource(source)
        elif verdict == "updated":
            api.client.PUT(f"/datasources/uid/{source['uid']}", json=source)
        yield f"data source: {verdict}"

        verdict = self._verdict(self._get(f"/folders/{FOLDER_UID}"), {"title": folder})
        if verdict == "created":
            api.folder.create_folder(folder, uid=FOLDER_UID)
        elif verdict == "updated":
            api.folder.update_folder(FOLDER_UID, title=folder, overwrite=True)
        yield f"folder: {verdict}"

        for dashboard in dashboards(plant):
            verdict = self._verdict(
                self._get(f"/dashboards/uid/{dashboard['uid']}"),
                {"dashboard": dashboard, "meta": {"folderUid": FOLDER_UID}},
            )
            if verdict != "unchanged":
                api.client.POST(
                    "/dashboards/db",
                    json={"dashboard": dashboard, "folderUid": FOLDER_UID, "overwrite": True},
                )
            yield f"dashboard {dashboard['title']}: {verdict}"

        path = f"/v1/provisioning/folder/{FOLDER_UID}/rule-groups/{alerts.GROUP}"
        rules = [rule | {"folderUID": FOLDER_UID, "ruleGroup": alerts.GROUP} for rule in alerts.rules(plant)]
        group = {"title": alerts.GROUP, "folderUid": FOLDER_UID, "interval": alerts.INTERVAL, "rules": rules}
        verdict = self._verdict(self._get(path), group)
        if verdict != "unchanged":
            api.client.PUT(
                path,
                json=group
                | {
                    "rules": [
                        rule | {"orgID": api.organization.get_current_organization()["id"]} for rule in rules
                    ]
                },
            )
        yield f"alert rules: {verdict}"

    def _version_warning(self) -> Iterator[str]:
        version = (self._get("/health") or {}).get("version") or ""  # a Grafana may be set to hide it
        if (parts := re.match(r"(\d+)\.(\d+)", version)) and (int(parts[1]), int(parts[2])) < _OLDEST_GRAFANA:
            yield (
                f"warning: this is Grafana {parts[0]}; the alert rules and the duty chart need"
                f" {'.'.join(map(str, _OLDEST_GRAFANA))} or later"
            )

    def _get(self, path: str) -> Any:
        try:
            return self._api.client.GET(path)
        except GrafanaException as error:
            if error.status_code == 404:
                return None
            raise

    def _verdict(self, found: Any, wanted: Json) -> str:
        return (
            "created"
            if found is None
            else "unchanged"
            if _holds(found, wanted) and not self._force
            else "updated"
        )


def _holds(found: Any, wanted: Any) -> bool:
    """Grafana adds keys of its own to what it is given, and drops some that are empty."""
    if isinstance(wanted, dict) and isinstance(found, dict):
        return all(_holds(found[key], value) if key in found else not value for key, value in wanted.items())
    if isinstance(wanted, list) and isinstance(found, list):
        return len(found) == len(wanted) and all(map(_holds, found, wanted))
    return bool(found == wanted)
