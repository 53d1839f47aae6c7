"""Alert rules. They follow the service's own alarms, so that every limit is set in the plant file alone."""

import hashlib

from slurrywatch.grafana.panels import DATA_SOURCE, Json, target
from slurrywatch.grafana.queries import Queries, exactly, interval
from slurrywatch.plant.model import Plant

GROUP = "slurrywatch"
INTERVAL = 30
_EXPRESSION = {"type": "__expr__", "uid": "__expr__"}
_IS_SILENT = "has stopped writing to InfluxDB, or Grafana cannot read from it"


def _rule(name: str, title: str, query: str, seconds: int, test: tuple[str, float], no_data: str) -> Json:
    evaluator = {"type": test[0], "params": [test[1]]}
    models = {
        "A": target(query),
        "B": {
            "datasource": _EXPRESSION,
            "type": "reduce",
            "expression": "A",
            "reducer": "last",
            "settings": {"mode": "dropNN"},
        },
        "C": {
            "datasource": _EXPRESSION,
            "type": "threshold",
            "expression": "B",
            "conditions": [{"evaluator": evaluator}],
        },
    }
    return {
        "uid": f"slurrywatch-{name}",
        "title": title,
        "condition": "C",
        "data": [
            {
                "refId": key,
                "datasourceUid": (DATA_SOURCE if key == "A" else _EXPRESSION)["uid"],
                "relativeTimeRange": {"from": seconds, "to": 0},
                "model": model | {"refId": key},
            }
            for key, model in models.items()
        ],
        "for": "0s",
        "noDataState": no_data,
        "execErrState": "KeepLast" if no_data == "OK" else "Alerting",
    }


def rules(plant: Plant | None = None) -> list[Json]:
    """Without the keys that only the API or only a provisioning file has."""
    ask = Queries.of(plant)
    areas = dict.fromkeys(pump.area for pump in plant.pumps.values()) if plant else {}
    return [
        *(_alarm_rule(ask, severity) for severity in ("warning", "critical")),
        _silence_of_others(ask, plant),
        *(_silence_of_area(ask, plant, area) for area in areas if plant),
    ]


def _alarm_rule(ask: Queries, severity: str) -> Json:
    query = (
        f'SELECT last("active") FROM {ask.table("alarm_state")} WHERE "severity" = \'{severity}\' AND $timeFilter'
        ' GROUP BY "site", "area", "pump", "kind", "subject"'
    )
    summary = f"{_label('pump')}{_label('subject')}{_label('kind')}alarm, {severity}"
    rule = _rule(severity, f"Pump alarm, {severity}", query, ask.patience(300), ("gt", 0.5), "OK")
    return rule | {"labels": {"severity": severity}, "annotations": {"summary": summary}}


def _silence_of_others(ask: Queries, plant: Plant | None) -> Json:
    """For the services that no plant file names here. Each is known only for a day after its last write."""
    others = f'"site" !~ {exactly(plant.site.name)} AND ' if plant else ""
    query = (
        f'SELECT moving_average(count("samples"), 2) FROM {ask.table("service")} WHERE {others}$timeFilter'
        f' GROUP BY time({interval(ask.patience(120))}), "site", "area" fill(0)'
    )
    summary = f"slurrywatch {_label('site')}{_label('area')}{_IS_SILENT}"
    rule = _rule("silent", "Service silent", query, 86_400, ("lt", 0.25), "OK" if plant else "Alerting")
    return rule | {"labels": {"severity": "critical"}, "annotations": {"summary": summary}}


def _silence_of_area(ask: Queries, plant: Plant, area: str | None) -> Json:
    """Fires for as long as it finds nothing. A status has the pump's area, however the plant is split."""
    site = plant.site.name
    where = f'"site" =~ {exactly(site)}' + (f' AND "area" =~ {exactly(area or "")}' if plant.areas else "")
    query = f'SELECT count("state") FROM {ask.table("status")} WHERE {where} AND $timeFilter'
    name = "silent-" + hashlib.sha256((area or "").encode()).hexdigest()[:12]
    labels = {"site": site} | ({"area": area} if area else {})
    place = " ".join(labels.values())
    rule = _rule(name, f"Service silent: {place}", query, ask.patience(180), ("lt", 0.5), "Alerting")
    return rule | {
        "labels": {"severity": "critical"} | {key: _as_text(value) for key, value in labels.items()},
        "annotations": {"summary": f"slurrywatch {_as_text(place)} {_IS_SILENT}"},
    }


def _label(name: str) -> str:
    """A template for the label and a space, or for nothing where Grafana would print "[no value]"."""
    return f"{{{{ with .Labels.{name} }}}}{{{{ . }}}} {{{{ end }}}}"


def _as_text(name: str) -> str:
    """Grafana takes labels and summaries for templates."""
    return name.replace("{{", '{{ "{{" }}')
