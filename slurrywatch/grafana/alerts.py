"""Alert rules. They follow the service's own alarms, so that every limit is set in the plant file alone."""

from slurrywatch.grafana.panels import DATA_SOURCE, Json, target
from slurrywatch.grafana.queries import Queries, interval
from slurrywatch.plant.model import Plant

GROUP = "slurrywatch"
INTERVAL = 30
_EXPRESSION = {"type": "__expr__", "uid": "__expr__"}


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
    made = []  # the templates say .Labels, since a provisioning file may take $labels for a variable
    for severity in ("warning", "critical"):
        query = (
            f'SELECT last("active") FROM {ask.table("alarm_state")} WHERE "severity" = \'{severity}\' AND $timeFilter'
            ' GROUP BY "site", "area", "pump", "kind", "subject"'
        )
        summary = "{{ .Labels.pump }} {{ .Labels.subject }}: {{ .Labels.kind }} alarm, " + severity
        rule = _rule(severity, f"Pump alarm, {severity}", query, ask.patience(300), ("gt", 0.5), "OK")
        made.append(rule | {"labels": {"severity": severity}, "annotations": {"summary": summary}})
    # Over a day, so that one area's silence shows as zeros while the others still report.
    query = (
        f'SELECT moving_average(count("samples"), 2) FROM {ask.table("service")} WHERE $timeFilter'
        f' GROUP BY time({interval(ask.patience(120))}), "site", "area" fill(0)'
    )
    summary = "slurrywatch at {{ .Labels.site }} {{ .Labels.area }} has written nothing for over two minutes"
    silent = _rule("silent", "Service silent", query, 86_400, ("lt", 0.25), "Alerting")
    return [*made, silent | {"labels": {"severity": "critical"}, "annotations": {"summary": summary}}]
