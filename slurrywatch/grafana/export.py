"""Grafana's provisioning files. They hold no secret: Grafana takes that from its own environment."""

import json
from pathlib import Path

import yaml

from slurrywatch.atomic_file import replacing
from slurrywatch.grafana import alerts
from slurrywatch.grafana.dashboards import dashboards
from slurrywatch.grafana.panels import Json
from slurrywatch.grafana.source import data_source
from slurrywatch.plant.model import Plant
from slurrywatch.plant.outputs import GrafanaConfig


def _literal(text: str) -> str:
    """Grafana reads $NAME from its environment, except in a rule's queries and annotations."""
    return text.replace("$", "$$")


def provisioning_files(plant: Plant | None) -> dict[str, str]:
    """By their paths below Grafana's provisioning folder. Without a plant there is no data source."""
    folder = _literal((plant.grafana if plant else GrafanaConfig()).folder)
    where = {"path": "/etc/grafana/provisioning/dashboards/slurrywatch"}
    group = {
        "orgId": 1,
        "name": alerts.GROUP,
        "folder": folder.replace("/", "\\/"),  # here alone a slash would start a subfolder
        "interval": f"{alerts.INTERVAL}s",
        "rules": [
            rule
            | {
                "title": _literal(rule["title"]),
                "labels": {key: _literal(text) for key, text in rule["labels"].items()},
            }
            for rule in alerts.rules(plant)
        ],
    }
    documents: dict[str, Json] = {
        # No folderUid: the rules come first and make their folder by name, so a uid would make a second one.
        "dashboards/slurrywatch.yaml": {
            "providers": [{"name": "slurrywatch", "folder": folder, "type": "file", "options": where}]
        },
        "alerting/slurrywatch.yaml": {"groups": [group]},
    }
    if plant:
        documents["datasources/slurrywatch.yaml"] = {
            "datasources": [data_source(plant, lambda name, _: f"${{{name}}}")]
        }
    # The trip through JSON keeps YAML from writing shared parts as anchors.
    files = {
        path: yaml.safe_dump(json.loads(json.dumps({"apiVersion": 1} | document)), sort_keys=False, width=120)
        for path, document in documents.items()
    }
    return files | {
        f"dashboards/slurrywatch/{each['uid']}.json": json.dumps(each, indent=1, ensure_ascii=False) + "\n"
        for each in dashboards(plant)
    }


def export(plant: Plant | None, folder: Path) -> list[Path]:
    files = {folder / path: text for path, text in provisioning_files(plant).items()}
    for path, text in files.items():
        with replacing(path) as file:
            file.write(text.encode())
    return list(files)
